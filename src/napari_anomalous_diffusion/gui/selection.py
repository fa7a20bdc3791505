"""Fitting or exporting only the segments that the user has selected."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..export.atomic import new_folder
from ..export.writing import safe_name, write_table, write_tracks
from ..notices import Notice
from ..progress import Progress
from ..results import Analysis
from ..tracks.tracks import Tracks, select_points
from .layers.overlay import segments_by_source

_BIASED = Notice.of("selected_by_value")


def _selected_points(analysis: Analysis, selected: Array) -> list[tuple[Tracks, Array]]:
    """Return each source with a mask of its points, given a mask of the segments."""
    marked = np.append(selected, False)  # a point in no segment has index -1
    pairs = zip(analysis.tracks, segments_by_source(analysis), strict=True)
    return [(tracks, marked[segment]) for tracks, segment in pairs]


def selected_tracks(analysis: Analysis, selected: Array) -> list[Tracks]:
    """Return the same tracks, with everything but the selection marked as outside the region."""
    sources: list[Tracks] = []
    for tracks, inside in _selected_points(analysis, selected):
        regions = np.where(inside, 1 if tracks.regions is None else tracks.regions, 0)
        left_out = tracks.left_out | {"points not selected": int((~inside).sum())}
        others = tuple(notice for notice in tracks.warnings if notice != _BIASED)
        warnings = others if sources else (*others, _BIASED)  # said once, by the first source
        sources.append(replace(tracks, regions=regions, left_out=left_out, warnings=warnings))
    return sources


def export_selection(analysis: Analysis, selected: Array, folder: Path, progress: Progress) -> None:
    """Write the selected rows of the segments table, and their points in a file per source."""
    with new_folder(folder, lambda old: [*old.glob("selected_*.csv")], overwrite=False) as draft:
        write_table(analysis.segments[selected], draft / "selected_segments.csv", progress)
        for number, (tracks, inside) in enumerate(_selected_points(analysis, selected), 1):
            if np.any(inside):
                name = f"selected_tracks_{number}_{safe_name(Path(tracks.source).stem)}.csv"
                write_tracks(select_points(tracks, inside), draft / name, progress=progress)
