"""What the current settings would cut from the chosen tracks, kept up to date in a worker."""

from dataclasses import dataclass

from ..messages import InputError
from ..pipeline.preparation import cut, describe_cut, pieces_of, pooled
from ..plots.lengths import LengthProfile, length_profile
from ..presentation.whole_tracks import why_whole
from ..settings import Settings
from ..tracks.tracks import Tracks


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
        return Preview(problem=str(error), profile=length_profile(pieces))
    text = describe_cut(segments)
    if settings.n_points is None and filled.n_points == "all":
        text += f". Whole tracks were chosen, as {why_whole(pool, settings)}"
    return Preview(text, "", filled.n_points, length_profile(pieces))
