"""Mean squared displacements as they were measured, with localisation error and blur in them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks, offsets_of, owner_of
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tamsd import estimators
from ..tracks.segments import Segments

# Points from which displacements are measured, which gives a mean to about 1%.
_MOST_POINTS = 100_000
# Points measured between two chances to cancel: a few hundredths of a second.
_CHUNK_POINTS = 300_000


def squared_displacements(
    segments: Segments, lags: Array, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Yield for each lag the (pairs,) segment and squared displacement, averaged over the axes."""
    pool = segments.pool
    offsets = offsets_of(segments.lengths)
    points = np.sort(rng.choice(offsets[-1], min(offsets[-1], _MOST_POINTS), replace=False))
    segment = np.searchsorted(offsets, points, side="right") - 1
    first = points + (segments.starts - offsets[:-1])[segment]
    end = (segments.starts + segments.lengths - 1)[segment]
    if pool.strays is not None:
        # A stray step was not fitted, so no displacement reaches across one.
        strays = np.append(np.flatnonzero(pool.strays), len(pool.frames))
        end = np.minimum(end, strays[np.searchsorted(strays, first)])
    for lag in lags:
        last = np.minimum(first + lag, end)
        wanted = pool.frames[first] + lag
        # Across gaps, the point that is so many frames ahead is fewer rows ahead.
        beyond = np.flatnonzero(pool.frames[last] > wanted)
        while len(beyond):
            last[beyond] -= 1
            beyond = beyond[pool.frames[last[beyond]] > wanted[beyond]]
        found = pool.frames[last] == wanted
        moves = np.take(pool.positions, last[found], 0) - np.take(pool.positions, first[found], 0)
        yield segment[found], np.einsum("ij,ij->i", moves, moves) / segments.ndim


def _time_averaged(segments: Segments, max_lag: int, progress: Progress) -> Array:
    """Return each segment's TAMSD, shaped (segments, lags)."""
    parts = []
    for part in chunks(len(segments), _CHUNK_POINTS / segments.lengths.mean()):
        progress(part.start / len(segments))
        parts.append(estimators.tamsd(*segments.take(part).points(), max_lag))
    return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class SegmentEstimates:
    """What each segment shows by itself.

    Attributes
    ----------
    tamsd
        (segments, lags) The time-averaged MSD along one axis, in length².
    estimates
        (segments, 2) alpha_hat and Y_hat, with time in frames. NaN where there are none.
    moving
        (segments,) Whether each moves at all. Only those that do can be fitted.
    """

    tamsd: Array
    estimates: Array
    moving: Array


def measure_segments(
    segments: Segments, settings: Settings, progress: Progress
) -> SegmentEstimates:
    """Return the paper's estimates for each segment. Raises `InputError` if none moves."""
    tamsd = _time_averaged(segments, settings.max_lag, progress)
    estimates = estimators.alpha_and_Y(tamsd)
    moving = np.isfinite(estimates[:, 0])
    if settings.method == "exact" and not moving.all():
        # The exact method needs no TAMSD, only some motion.
        positions, _, lengths = segments.take(~moving).points()
        first = np.repeat(positions[offsets_of(lengths)[:-1]], lengths, axis=0)
        moving[~moving] = np.bincount(owner_of(lengths), (positions != first).any(axis=1)) > 0
    if not moving.any():
        raise InputError(
            "Every segment is motionless, so α and D cannot be estimated. Check that the right "
            "columns hold the positions and that they were not rounded to whole pixels."
        )
    return SegmentEstimates(tamsd, estimates, moving)
