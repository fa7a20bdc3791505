"""Each population's mean MSD, as measured and as fitted, out to the longest lag that it supports.

The few lags of the paper's estimates show neither the plateau of a well nor the bend of transport.
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, offsets_of
from ...progress import Progress
from ...results import PlotData
from ...tracks.segments import Segments
from ..selection.fitted import Fitted
from .jumps import nodes_at_each_lag

# In frames. A well that takes longer to level off hardly shows in the fit.
_LONGEST_LAG = 50
# About this many lags are spread evenly along a log axis. More dots would touch.
_N_LAGS = 18
# Points from which displacements are measured, which gives a mean to about 1%.
_MOST_POINTS = 100_000
# A mean of fewer displacements than this is mostly chance.
_FEWEST_PAIRS = 10


def _longest_lags(segments: Segments, membership: Array, at_least: int) -> Array:
    """Return (populations,) half the frames of the segment that holds each one's median step."""
    order = np.argsort(segments.durations)
    durations = segments.durations[order]
    time = np.cumsum(membership[order] * durations[:, None], axis=0)
    typical = durations[np.argmax(time >= time[-1] / 2, axis=0)]
    return np.clip((typical + 1) // 2, at_least, _LONGEST_LAG)


def _displacements(
    segments: Segments, lags: Array, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Yield for each lag the (pairs,) segment and squared displacement, averaged over the axes."""
    pool, offsets = segments.pool, offsets_of(segments.lengths)
    points = np.sort(rng.choice(offsets[-1], min(offsets[-1], _MOST_POINTS), replace=False))
    segment = np.searchsorted(offsets, points, side="right") - 1
    first = points + (segments.starts - offsets[:-1])[segment]
    end = (segments.starts + segments.lengths - 1)[segment]
    if pool.strays is not None:
        # A stray step was not fitted, so no displacement reaches across one.
        strays = np.append(np.flatnonzero(pool.strays), len(pool.frames))
        end = np.minimum(end, strays[np.searchsorted(strays, first)])
    for lag in lags:
        last, wanted = np.minimum(first + lag, end), pool.frames[first] + lag
        # Across gaps, the point that is so many frames ahead is fewer rows ahead.
        beyond = np.flatnonzero(pool.frames[last] > wanted)
        while len(beyond):
            last[beyond] -= 1
            beyond = beyond[pool.frames[last[beyond]] > wanted[beyond]]
        found = pool.frames[last] == wanted
        moves = np.take(pool.positions, last[found], 0) - np.take(pool.positions, first[found], 0)
        yield segment[found], np.einsum("ij,ij->i", moves, moves) / segments.ndim


def add_msd_curves(
    plot_data: PlotData, fitted: Fitted, max_lag: int, seed: int, progress: Progress
) -> None:
    """Add the curves. They reach ``max_lag`` frames at least, where there are data."""
    segments, recording, rng = fitted.segments, fitted.fit.recording, np.random.default_rng(seed)
    longest = _longest_lags(segments, fitted.membership, max_lag)
    lags = np.union1d(np.geomspace(1, longest.max(), _N_LAGS).round().astype(int), longest)
    made_by, sums, pairs = [], [], []
    for segment, squares in _displacements(segments, lags, rng):
        odds = fitted.membership[segment]
        made_by.append(segment)
        sums.append(squares @ odds)
        pairs.append(odds.sum(axis=0))
    counts = np.array(pairs).T
    shown = (lags <= longest[:, None]) & (counts >= _FEWEST_PAIRS)
    expected = np.empty(shown.shape)
    for k, by_lag in enumerate(nodes_at_each_lag(fitted, made_by, rng, progress)):
        for j, nodes in enumerate(by_lag):
            weight = nodes.weight * recording.shrinkage(nodes, segments.ndim)
            expected[k, j] = weight @ recording.msd(nodes, lags[[j]], segments.ndim)[:, 0]
    plot_data.msd_lags, plot_data.msd_counts = lags, counts
    plot_data.msd_measured = np.array(sums).T / np.where(shown, counts, np.nan)
    plot_data.msd_expected = np.where(lags <= longest[:, None], expected, np.nan)
