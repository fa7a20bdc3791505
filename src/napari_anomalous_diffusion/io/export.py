"""Writing an analysis to a folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import __version__
from ..progress import SILENT, Progress
from ..results import FORMAT_VERSION, Analysis, Comparison
from ..tracks.tracks import Tracks
from .atomic import new_folder
from .writing import safe_name, to_json, write_table

_OUR_NAMES = (
    "result.json",
    "segments.csv",
    "populations.csv",
    "comparison.csv",
    "conditions",
    "figures",
)
TABLES = ("estimation_error", "camera_ignored", "map", "drift", "candidates")


def our_files(folder: Path) -> list[Path]:
    names = [*_OUR_NAMES, *(f"{name}.csv" for name in TABLES)]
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


def _document(result: Analysis | Comparison, content: dict[str, Any]) -> str:
    head = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "settings": result.settings.model_dump(),
    }
    return to_json(head | content | {"warnings": [asdict(own) for own in result.warnings]}) + "\n"


def _write_analysis(analysis: Analysis, folder: Path, progress: Progress) -> None:
    write_table(analysis.segments, folder / "segments.csv", progress)
    if analysis.populations is not None:
        write_table(analysis.populations, folder / "populations.csv")
    for name, table in analysis.tables.items():
        write_table(table, folder / f"{name}.csv")
    inputs = {"inputs": [describe_source(tracks) for tracks in analysis.tracks]}
    (folder / "result.json").write_text(_document(analysis, inputs | analysis.summary))


def _write_comparison(comparison: Comparison, folder: Path, progress: Progress) -> None:
    write_table(comparison.differences, folder / "comparison.csv")
    conditions = []
    for index, (name, analysis) in enumerate(comparison.conditions.items()):
        own = f"conditions/{index + 1}_{safe_name(name)}"
        (folder / own).mkdir(parents=True)
        _write_analysis(analysis, folder / own, progress.step(index, len(comparison.conditions)))
        conditions.append({"name": name, "folder": own})
    content = {"units": analysis.summary["units"], "conditions": conditions}
    (folder / "result.json").write_text(_document(comparison, content))


def export(
    result: Analysis | Comparison,
    folder: Path,
    *,
    figures: tuple[str, ...] = (),
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> None:
    with new_folder(folder, our_files, overwrite=overwrite) as draft:
        writing = progress.part(0, 0.3, "Writing tables")
        if isinstance(result, Comparison):
            _write_comparison(result, draft, writing)
        else:
            _write_analysis(result, draft, writing)
        if figures:
            from ..plots.catalogue import plots_of, save_figures

            drawing = progress.part(0.3, 1, "Drawing figures")
            save_figures(plots_of(result), draft / "figures", figures, drawing)
