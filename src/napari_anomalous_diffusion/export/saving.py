"""Writing an analysis to a folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..messages import COMMAND, FrontEnd
from ..presentation.msd_values import msd_table
from ..presentation.worded import worded_analysis
from ..progress import SILENT, Progress
from ..readers.document import ARCHIVE, DOCUMENT, FORMAT_VERSION
from ..readers.reader import checksum
from ..results import Analysis, Comparison
from ..tracks.tracks import Tracks
from .archive import write_archive
from .atomic import new_folder
from .inventory import our_files, record_files
from .map_images import write_map_images
from .writing import notice_records, safe_name, to_json, write_table, write_tracks


def describe_source(tracks: Tracks) -> dict[str, Any]:
    """Return a recording's entry in result.json, which ``anomdiff inspect`` prints too."""
    return {
        "source": tracks.source,
        "sha256": tracks.sha256,
        "n_tracks": tracks.n_tracks,
        "n_points": tracks.n_points,
        "ndim": tracks.ndim,
        "axes": tracks.axes[::-1],
        "has_errors": tracks.errors is not None,
        "max_step": tracks.max_step,
        "calibration": asdict(tracks.calibration),
        "read_with": tracks.read_with,
        "left_out": tracks.left_out,
        "warnings": notice_records(tracks.warnings),
    }


def _write_document(result: Analysis | Comparison, folder: Path, content: dict[str, Any]) -> None:
    """Write result.json. It holds the checksum of data.npz, so that is written first."""
    document = {
        "format_version": FORMAT_VERSION,
        "version": result._version,
        "settings": result.settings.model_dump(),
        **content,
        "warnings": notice_records(result.warnings),
        "data_sha256": checksum(folder / ARCHIVE),
    }
    (folder / DOCUMENT).write_text(to_json(document) + "\n", "utf-8", newline="\n")


def _write_tracks_of_movies(analysis: Analysis, folder: Path) -> None:
    """Write as CSV the tracks that were found here, since the user has them in no other file."""
    for number, tracks in enumerate(analysis.tracks, 1):
        if "diameter" in tracks.read_with:
            folder.mkdir(exist_ok=True)
            write_tracks(tracks, folder / f"{number}_{safe_name(tracks.source)}.csv")


def _write_analysis(analysis: Analysis, folder: Path, progress: Progress) -> None:
    main = {"segments": analysis.segments, "populations": analysis.populations}
    tables = {name: table for name, table in (main | analysis.tables).items() if table is not None}
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv", progress)
    write_table(msd_table(analysis), folder / "msd.csv")
    write_map_images(analysis, folder)
    _write_tracks_of_movies(analysis, folder / "tracks")
    write_archive(folder / ARCHIVE, tables, analysis)
    inputs = {"inputs": [describe_source(tracks) for tracks in analysis.tracks]}
    _write_document(analysis, folder, inputs | worded_analysis(analysis).summary)


def _write_comparison(comparison: Comparison, folder: Path, progress: Progress) -> None:
    tables = {"comparison": comparison.differences}
    if comparison.cells is not None:
        tables["cells"] = comparison.cells
    if comparison.by_condition is not None:
        tables["conditions"] = comparison.by_condition
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
    write_table(msd_table(comparison), folder / "msd.csv")
    write_archive(folder / ARCHIVE, tables)
    fits = comparison.conditions
    conditions = []
    for index, (name, analysis) in enumerate(fits.items()):
        subfolder = f"conditions/{index + 1}_{safe_name(name)}"
        (folder / subfolder).mkdir(parents=True)
        _write_analysis(analysis, folder / subfolder, progress.step(index, len(fits)))
        conditions.append({"name": name, "folder": subfolder})
    units = analysis._findings.units.model_dump()
    _write_document(
        comparison,
        folder,
        {"units": units, "conditions": conditions, "study": comparison._study.model_dump()},
    )


def export(
    result: Analysis | Comparison,
    folder: Path,
    *,
    figures: tuple[str, ...] = (),
    of_each_condition: bool = True,
    report: bool | None = None,
    overwrite: bool = False,
    front_end: FrontEnd = COMMAND,
    progress: Progress = SILENT,
) -> None:
    """Write a result to a folder, wholly or not at all.

    ``figures`` names the formats of the plots, such as "png". A study has its own, and those
    ``of_each_condition``. Unless ``report`` says otherwise, there is a report for a fit or a
    comparison that was not quick. Earlier results in the folder raise `InputError` unless
    ``overwrite`` is set. The report names the settings as ``front_end`` does.
    """
    if report is None:
        is_fitted = isinstance(result, Comparison) or result.populations is not None
        report = is_fitted and not result.settings.quick
    with new_folder(folder, our_files, overwrite=overwrite) as draft:
        writing = progress.part(0, 0.2, "Writing tables")
        if isinstance(result, Comparison):
            _write_comparison(result, draft, writing)
        else:
            _write_analysis(result, draft, writing)
        if report:
            from .report import write_report

            reporting = progress.part(0.2, 0.4, "Writing the report")
            write_report(result, draft / "report.html", reporting, front_end=front_end)
        if figures:
            from ..plots.catalogue import comparison_plots, plots_of
            from .figures import save_figures

            drawing = progress.part(0.4, 1, "Drawing figures")
            if isinstance(result, Comparison) and not of_each_condition:
                plots = comparison_plots(result)
            else:
                plots = plots_of(result)
            save_figures(plots, draft / "figures", figures, drawing)
        record_files(draft)
