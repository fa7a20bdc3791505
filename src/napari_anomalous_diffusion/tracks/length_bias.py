"""Whether the tracks that trimming drops move as those it keeps do."""

import numpy as np

from ..arrays import Array
from .segments import Segments

_MOST_POINTS = 500_000  # A sample this large shows any difference that matters.
_STANDARD_ERRORS = 3.5  # Strict, because every analysis is checked and false alarms mislead.


def _clear_difference(values: Array, track: Array, kept: Array) -> float:
    """Return the mean over dropped tracks minus that over kept ones; 0 unless it is beyond doubt.

    ``values`` and their ``track`` have the shape (values,), and the mask ``kept`` (tracks,). Under
    ten dropped tracks, or under 5% as many as are kept, are too few to bias a result.
    """
    counts = np.bincount(track, minlength=len(kept))
    means = np.bincount(track, values, len(kept)) / np.maximum(counts, 1)
    dropped = means[~kept & (counts > 0)]
    rest = means[kept & (counts > 0)]
    if len(dropped) < max(10, 0.05 * len(rest)) or len(rest) < 3:
        return 0.0
    shift = dropped.mean() - rest.mean()
    error = np.sqrt(dropped.var(ddof=1) / len(dropped) + rest.var(ddof=1) / len(rest))
    return float(shift) if abs(shift) > _STANDARD_ERRORS * error else 0.0


def length_bias(pieces: Segments, segments: Segments) -> str:
    """Say in words how tracks with no segment move differently; "" if they do not.

    ``pieces`` are the tracks before trimming, and ``segments`` after. Single steps and single turns
    are compared, because their means are the same in a track of any length. Differences too small
    to matter are not reported: under 20% in the squared step, or 0.05 in the cosine of a turn.
    """
    pool = pieces.pool
    kept = np.zeros(len(pool.offsets) - 1, bool)
    kept[segments.track] = True
    if kept.all():
        return ""
    pieces = pieces.take(slice(None, None, len(pool.frames) // _MOST_POINTS + 1))
    first = Segments(pool, pieces.starts, pieces.lengths - 1).rows()
    steps = pool.positions[first + 1] - pool.positions[first]
    track = pool.track_of_point[first]
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.any():
        return ""
    # A step of zero has no logarithm and no direction.
    lengths = np.maximum(lengths, 0.01 * np.median(lengths[lengths > 0]))
    if abs(size := 2 * _clear_difference(np.log(lengths), track, kept)) > np.log(1.2):
        direction = "larger" if size > 0 else "smaller"
        return f"have {np.exp(abs(size)):.1f} times {direction} squared steps"
    directions = steps / lengths[:, None]
    turns = np.diff(first) == 1
    cosines = (directions[1:] * directions[:-1]).sum(axis=1)[turns]
    if abs(turn := _clear_difference(cosines, track[1:][turns], kept)) > 0.05:
        return f"turn back {'less' if turn > 0 else 'more'} often"
    return ""
