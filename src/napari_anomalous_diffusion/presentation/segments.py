"""How the tracks were cut into segments, in words."""

from collections.abc import Sequence

from ..arrays import Array
from ..messages import InputError, counted
from ..results import Analysis
from ..settings import Settings
from ..tracks.cutting import cut
from ..tracks.pool import Pool
from ..tracks.tracks import Tracks


def why_whole(pool: Pool, settings: Settings, cuts: Array | None = None) -> str:
    """Return a clause on what a fixed N would lose, if that is enough to choose whole tracks.

    Otherwise it is empty. Tracks are also split before the rows ``cuts``.
    """
    whole, chosen = cut(pool, settings.replace(n_points=None), cuts)
    if chosen.n_points != "all":
        return ""
    try:
        segments, fixed = cut(pool, settings.replace(n_points="fixed"), cuts)
    except InputError:
        return "none is long enough for a segment of fixed length"
    kept = (segments.lengths - 1).sum() / (whole.lengths - 1).sum()
    return f"segments of {fixed.n_points} points would keep only {kept:.0%} of the steps"


def describe_cut(
    sources: Sequence[Tracks], n_tracks: int, n_used: int, n_segments: int, *, whole: bool
) -> str:
    """Say how many segments there are, and how many tracks gave none.

    ``n_used`` of the ``n_tracks`` gave a segment, and ``whole`` says that they were not trimmed.
    """
    restricted = any(tracks.regions is not None for tracks in sources)
    reason = "too short or outside" if restricted else "too short"
    short = f"; {n_tracks - n_used:,} {reason}" if n_used < n_tracks else ""
    tracks = f"{n_used:,} of {counted(n_tracks, 'track')}"
    if whole and n_used == n_segments:
        return f"{tracks}, kept whole{short}"
    return f"{counted(n_segments, 'segment')} from {tracks}{short}"


def segmentation_of(analysis: Analysis) -> str:
    """Return `describe_cut` for a result. One that was saved has it already."""
    found = analysis._findings
    if found.segmentation:
        return found.segmentation
    n_used = found.n_tracks - found.left_out["tracks too short"]
    whole = analysis.settings.n_points == "all"
    return describe_cut(analysis.tracks, found.n_tracks, n_used, found.n_segments, whole=whole)
