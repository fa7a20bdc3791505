"""What the current settings would cut from the chosen tracks, kept up to date in a worker."""

from dataclasses import dataclass

from ..arrays import count_distinct
from ..measured.lengths import LengthProfile, length_profile
from ..messages import InputError
from ..presentation.segments import describe_cut, why_whole
from ..settings import Settings
from ..tracks.cutting import cut, pieces_of, pooled
from ..tracks.tracks import Tracks
from .worker import explain


@dataclass(frozen=True)
class Preview:
    """A line for the Segments step, or why there is none; and the data of the lengths plot."""

    text: str = ""
    problem: str = ""
    n_points: int | str | None = None
    profile: LengthProfile | None = None


def preview_of(sources: list[Tracks], settings: Settings) -> Preview:
    """Cut the tracks into segments as a run would, and describe the outcome."""
    pool = pooled(sources, settings)
    pieces = pieces_of(pool, settings)
    try:
        segments, filled = cut(pool, settings)
    except InputError as error:
        return Preview(problem=explain(error), profile=length_profile(pieces))
    counts = len(pool.offsets) - 1, count_distinct(segments.track), len(segments)
    text = describe_cut(pool.sources, *counts, whole=not segments.equally_long)
    if settings.n_points is None and filled.n_points == "all":
        text += f". Whole tracks were chosen, as {why_whole(pool, settings)}"
    return Preview(text, "", filled.n_points, length_profile(pieces))
