"""Writing an analysis to a folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import __version__
from ..progress import SILENT, Progress
from ..results import FORMAT_VERSION, Analysis
from ..tracks.tracks import Tracks
from .atomic import new_folder
from .writing import to_json, write_table

_OUR_NAMES = ("result.json", "segments.csv", "populations.csv", "figures")
TABLES = ("estimation_error", "camera_ignored", "map", "drift")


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


def result_document(analysis: Analysis) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "settings": analysis.settings.model_dump(),
        "inputs": [describe_source(tracks) for tracks in analysis.tracks],
        **analysis.summary,
        "warnings": [asdict(notice) for notice in analysis.warnings],
    }


def export(
    analysis: Analysis,
    folder: Path,
    *,
    figures: tuple[str, ...] = (),
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> None:
    with new_folder(folder, our_files, overwrite=overwrite) as draft:
        write_table(analysis.segments, draft / "segments.csv", progress.part(0, 0.3, "Writing"))
        if analysis.populations is not None:
            write_table(analysis.populations, draft / "populations.csv")
        for name, table in analysis.tables.items():
            write_table(table, draft / f"{name}.csv")
        if figures:
            from ..plots.catalogue import plots_of, save_figures

            drawing = progress.part(0.3, 1, "Drawing figures")
            save_figures(plots_of(analysis), draft / "figures", figures, drawing)
        (draft / "result.json").write_text(to_json(result_document(analysis)) + "\n")
