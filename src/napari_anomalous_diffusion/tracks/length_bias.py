"""Whether the tracks that trimming drops move as those it keeps do."""

import numpy as np

from ..arrays import Array
from .segments import Segments

_MOST_POINTS = 500_000


def _difference(values: Array, track: Array, kept: Array) -> float:
    """Dropped minus kept, in the mean over tracks; zero unless it is beyond doubt."""
    counts = np.bincount(track, minlength=len(kept))
    means = np.bincount(track, values, len(kept)) / np.maximum(counts, 1)
    dropped, rest = means[~kept & (counts > 0)], means[kept & (counts > 0)]
    if len(dropped) < max(10, 0.05 * len(rest)) or len(rest) < 3:
        return 0.0
    shift = dropped.mean() - rest.mean()
    error = np.sqrt(dropped.var(ddof=1) / len(dropped) + rest.var(ddof=1) / len(rest))
    return float(shift) if abs(shift) > 3.5 * error else 0.0


def length_bias(pieces: Segments, segments: Segments) -> str:
    """How the dropped tracks differ, in words; empty if they do not."""
    pool = pieces.pool
    kept = np.zeros(len(pool.offsets) - 1, bool)
    kept[segments.track] = True
    if kept.all():
        return ""
    pieces = pieces.take(slice(None, None, len(pool.frames) // _MOST_POINTS + 1))
    first = Segments(pool, pieces.starts, pieces.lengths - 1).rows()
    steps, track = pool.positions[first + 1] - pool.positions[first], pool.track_of_point[first]
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.any():
        return ""
    # Statistics of single steps and of single turns have the same mean in a track of any length.
    lengths = np.maximum(lengths, 0.01 * np.median(lengths[lengths > 0]))
    if abs(size := 2 * _difference(np.log(lengths), track, kept)) > np.log(1.2):
        direction = "larger" if size > 0 else "smaller"
        return f"have {np.exp(abs(size)):.1f} times {direction} squared steps"
    directions, turns = steps / lengths[:, None], np.diff(first) == 1
    cosines = (directions[1:] * directions[:-1]).sum(axis=1)[turns]
    if abs(turn := _difference(cosines, track[1:][turns], kept)) > 0.05:
        return f"turn back {'less' if turn > 0 else 'more'} often"
    return ""
