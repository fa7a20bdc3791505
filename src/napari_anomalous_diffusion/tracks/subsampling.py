"""The same tracks seen another way, on which a model that is right gives the same numbers."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, offsets_of, owner_of, rank_within
from .segments import Segments


def every_second_frame(segments: Segments) -> tuple[Segments, Array]:
    """Return the odd and the even frames of each segment as two, and the segment each is from."""
    pool = segments.pool
    rows = segments.rows()
    half = 2 * owner_of(segments.lengths) + pool.frames[rows] % 2
    rows = rows[np.argsort(half, kind="stable")]
    lengths = np.bincount(half)
    strays = None
    if pool.strays is not None:
        before = (np.cumsum(pool.strays) - pool.strays)[rows]
        strays = np.diff(before, append=0) > 0
    errors = None if pool.relative_errors is None else pool.relative_errors[rows]
    offsets = offsets_of(lengths)
    thinned = replace(
        pool,
        offsets=offsets,
        frames=pool.frames[rows] // 2,
        positions=pool.positions[rows],
        relative_errors=errors,
        strays=strays,
        max_step=None,
    )
    kept = np.flatnonzero(lengths > 1)
    return Segments(thinned, offsets[kept], lengths[kept]), kept // 2


def short_pieces(segments: Segments, most_steps: int) -> tuple[Segments, Array]:
    """Return the segments in short pieces that share their ends, and the segment each is from."""
    counts = -(-(segments.lengths - 1) // most_steps)
    origin = owner_of(counts)
    rank = rank_within(counts)
    first, last = (
        (rank + end) * (segments.lengths - 1)[origin] // counts[origin] for end in (0, 1)
    )
    return Segments(segments.pool, segments.starts[origin] + first, last - first + 1), origin
