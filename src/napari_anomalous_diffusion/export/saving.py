"""Writing an analysis to a folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import __version__
from ..progress import SILENT, Progress
from ..readers.document import ARCHIVE, DOCUMENT, FORMAT_VERSION
from ..results import Analysis, Comparison
from ..tracks.tracks import Tracks
from .archive import write_archive
from .atomic import new_folder
from .writing import checksum, safe_name, to_json, write_table

_TABLES = [
    "segments", "populations", "comparison", "candidates", "camera_ignored", "estimation_error",
    "map", "drift", "changepoints", "dwell_times", "transitions",
]  # fmt: skip


def our_files(folder: Path) -> list[Path]:
    """What a new result would replace. With no earlier result, folders are the user's own."""
    names = [DOCUMENT, ARCHIVE, "report.html", *(f"{name}.csv" for name in _TABLES)]
    names += ["conditions", "figures"] * (folder / DOCUMENT).exists()
    return [path for name in names if (path := folder / name).exists()]


def describe_source(tracks: Tracks) -> dict[str, Any]:
    return {
        "source": tracks.source,
        "sha256": tracks.sha256,
        "n_tracks": tracks.n_tracks,
        "n_points": tracks.n_points,
        "ndim": tracks.ndim,
        "axes": tracks.axes[::-1],
        "calibration": asdict(tracks.calibration),
        "left_out": tracks.left_out,
        "warnings": [asdict(notice) for notice in tracks.warnings],
    }


def _write_index(result: Analysis | Comparison, folder: Path, content: dict[str, Any]) -> None:
    head = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "settings": result.settings.model_dump(),
    }
    tail = {
        "warnings": [asdict(own) for own in result.warnings],
        "data_sha256": checksum(folder / ARCHIVE),
    }
    (folder / DOCUMENT).write_text(to_json(head | content | tail) + "\n")


def _write_analysis(analysis: Analysis, folder: Path, progress: Progress) -> None:
    main = {"segments": analysis.segments, "populations": analysis.populations}
    tables = {name: own for name, own in (main | analysis.tables).items() if own is not None}
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv", progress)
    write_archive(folder / ARCHIVE, tables, analysis)
    inputs = {"inputs": [describe_source(tracks) for tracks in analysis.tracks]}
    _write_index(analysis, folder, inputs | analysis.summary)


def _write_comparison(comparison: Comparison, folder: Path, progress: Progress) -> None:
    write_table(comparison.differences, folder / "comparison.csv")
    write_archive(folder / ARCHIVE, {"comparison": comparison.differences})
    conditions = []
    for index, (name, analysis) in enumerate(comparison.conditions.items()):
        own = f"conditions/{index + 1}_{safe_name(name)}"
        (folder / own).mkdir(parents=True)
        _write_analysis(analysis, folder / own, progress.step(index, len(comparison.conditions)))
        conditions.append({"name": name, "folder": own})
    _write_index(comparison, folder, {"units": analysis.summary["units"], "conditions": conditions})


def export(
    result: Analysis | Comparison,
    folder: Path,
    *,
    figures: tuple[str, ...] = (),
    report: bool | None = None,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> None:
    """By default there is a report for a fit or a comparison that was not quick."""
    if report is None:
        report = not result.settings.quick and (
            isinstance(result, Comparison) or result.populations is not None
        )
    with new_folder(folder, our_files, overwrite=overwrite) as draft:
        writing = progress.part(0, 0.2, "Writing tables")
        if isinstance(result, Comparison):
            _write_comparison(result, draft, writing)
        else:
            _write_analysis(result, draft, writing)
        if report:
            from .report import write_report

            write_report(
                result, draft / "report.html", progress.part(0.2, 0.4, "Writing the report")
            )
        if figures:
            from ..plots.catalogue import plots_of, save_figures

            drawing = progress.part(0.4, 1, "Drawing figures")
            save_figures(plots_of(result), draft / "figures", figures, drawing)
