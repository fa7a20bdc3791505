"""Why tracks are kept whole, in words."""

from ..arrays import Array
from ..messages import InputError
from ..pipeline.preparation import cut
from ..settings import Settings
from ..tracks.pool import Pool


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
