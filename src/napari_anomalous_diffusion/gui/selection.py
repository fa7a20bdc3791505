"""What can be done with some of a result's segments."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..export.atomic import new_folder
from ..export.writing import safe_name, write_table, write_tracks
from ..messages import Notice
from ..progress import Progress
from ..results import Analysis
from ..tracks.tracks import Tracks, select_points
from .overlay import segments_by_source

_BIASED = Notice(
    "selected_by_value",
    "These segments were selected by hand, by their own estimates or population. That cuts the "
    "estimation error unevenly, so this fit is biased: use it to explore, not to publish.",
)


def _marks(analysis: Analysis, selected: Array) -> list[tuple[Tracks, Array]]:
    marked = np.append(selected, False)
    pairs = zip(analysis.tracks, segments_by_source(analysis), strict=True)
    return [(tracks, marked[segment]) for tracks, segment in pairs]


def selected_tracks(analysis: Analysis, selected: Array) -> list[Tracks]:
    """The same tracks, with everything but the selection marked as outside the region."""
    return [
        replace(
            tracks,
            regions=inside * (1 if tracks.regions is None else tracks.regions),
            left_out={**tracks.left_out, "points not selected": int((~inside).sum())},
            warnings=(
                *(own for own in tracks.warnings if own != _BIASED),
                *[_BIASED] * (index == 0),
            ),
        )
        for index, (tracks, inside) in enumerate(_marks(analysis, selected))
    ]


def export_selection(analysis: Analysis, selected: Array, folder: Path, progress: Progress) -> None:
    with new_folder(folder, lambda own: [*own.glob("selected_*.csv")], overwrite=False) as draft:
        write_table(analysis.segments[selected], draft / "selected_segments.csv", progress)
        for number, (tracks, inside) in enumerate(_marks(analysis, selected), 1):
            if np.any(inside):
                name = f"selected_tracks_{number}_{safe_name(Path(tracks.source).stem)}.csv"
                write_tracks(select_points(tracks, inside), draft / name, progress=progress)
