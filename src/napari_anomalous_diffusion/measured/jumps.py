"""The lengths of the jumps over the first few lags. A jump joins two points of one segment."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, offsets_of
from ..tracks.segments import Segments

# In frames. Few fast molecules stay in focus for longer.
_LONGEST_LAG = 4
# With fewer jumps, a lag's histogram has no shape.
_FEWEST_JUMPS = 50
# Points from which jumps are measured. More would not change how a histogram looks.
_MOST_POINTS = 300_000
# The histograms hold this share of each lag's jumps: the tail of a small fast population too.
_IN_VIEW = 0.997
# A search range up to this factor beyond that is brought into view.
_NEAR_VIEW = 1.3
# The fewest bins that show a shape, and the most that a narrow dock can resolve.
_BINS = (15, 120)


@dataclass(frozen=True, eq=False)
class Jumps:
    """The jumps over ``lag`` frames. The arrays are (jumps,); ``first`` and ``last`` are rows."""

    lag: int
    segment: Array
    first: Array
    last: Array

    def __len__(self) -> int:
        return len(self.segment)


def distances(positions: Array, first: Array, last: Array) -> Array:
    """Return the (jumps,) lengths from rows ``first`` to ``last`` of (points, axes) positions."""
    moves = np.take(positions, last, axis=0) - np.take(positions, first, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", moves, moves))


def find_jumps(segments: Segments, rng: np.random.Generator) -> list[Jumps]:
    """Return the jumps of each lag that has enough. Those across a stray step were not fitted."""
    pool = segments.pool
    offsets = offsets_of(segments.lengths)
    points = np.sort(rng.choice(offsets[-1], min(offsets[-1], _MOST_POINTS), replace=False))
    segment = np.searchsorted(offsets, points, side="right") - 1
    first = points + (segments.starts - offsets[:-1])[segment]
    following = offsets[segment + 1]
    following -= points + 1
    found = []
    for ahead in range(1, _LONGEST_LAG + 1):
        kept = following >= ahead
        if pool.strays is not None:
            kept &= ~pool.strays[np.minimum(first + ahead - 1, len(pool.strays) - 1)]
        segment = segment[kept]
        first = first[kept]
        following = following[kept]
        # Across a gap, a point that is some rows ahead is more frames ahead.
        lag = pool.frames[first + ahead] - pool.frames[first]
        found.append([lag, segment, first, first + ahead])
    lag, *columns = np.concatenate(found, axis=1)
    lags = range(1, _LONGEST_LAG + 1)
    each = (Jumps(value, *(column[lag == value] for column in columns)) for value in lags)
    return [jumps for jumps in each if len(jumps) >= _FEWEST_JUMPS]


def bin_edges(lengths: list[Array], max_step: float | None) -> Array:
    """Return even edges from 0 for all lags. The search range is one of them, if it is in view."""
    top = max(np.quantile(of_lag, _IN_VIEW) or of_lag.max() for of_lag in lengths) or 1.0
    width = top / np.clip(np.sqrt(max(map(len, lengths))), *_BINS)
    if max_step is not None and max_step < _NEAR_VIEW * top:
        width = max_step / np.ceil(max_step / width)
        top = max(top, max_step + width)
    return width * np.arange(np.ceil(top / width) + 1)
