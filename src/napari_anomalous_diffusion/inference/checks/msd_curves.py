"""Each population's mean MSD, as measured and as fitted, out to the longest lag that it supports.

The few lags of the paper's estimates show neither the plateau of a well nor the bend of transport.
"""

import numpy as np

from ...arrays import Array
from ...measured.msd import squared_displacements
from ...progress import Progress
from ...tracks.segments import Segments
from ..models.base import Model
from .jumps import nodes_at_each_lag

# In frames. A well that takes longer to level off hardly shows in the fit.
_LONGEST_LAG = 50
# About this many lags are spread evenly along a log axis. More dots would touch.
_N_LAGS = 18
# A mean of fewer displacements than this is mostly chance.
_FEWEST_PAIRS = 10


def _longest_lags(segments: Segments, membership: Array, at_least: int) -> Array:
    """Return (populations,) half the frames of the segment that holds each one's median step."""
    order = np.argsort(segments.durations)
    durations = segments.durations[order]
    time = np.cumsum(membership[order] * durations[:, None], axis=0)
    typical = durations[np.argmax(time >= time[-1] / 2, axis=0)]
    return np.clip((typical + 1) // 2, at_least, _LONGEST_LAG)


def msd_curves(model: Model, max_lag: int, seed: int, progress: Progress) -> dict[str, Array]:
    """Return the ``msd_`` fields of `PlotData`. They reach ``max_lag`` frames, given the data."""
    segments = model.segments
    recording = model.fit.recording
    rng = np.random.default_rng(seed)
    longest = _longest_lags(segments, model.membership, max_lag)
    lags = np.union1d(np.geomspace(1, longest.max(), _N_LAGS).round().astype(int), longest)
    made_by = []
    sums = []
    pairs = []
    for segment, squares in squared_displacements(segments, lags, rng):
        odds = model.membership[segment]
        made_by.append(segment)
        sums.append(squares @ odds)
        pairs.append(odds.sum(axis=0))
    counts = np.array(pairs).T
    shown = (lags <= longest[:, None]) & (counts >= _FEWEST_PAIRS)
    expected = np.empty(shown.shape)
    for k, by_lag in enumerate(nodes_at_each_lag(model, made_by, rng, progress)):
        for j, nodes in enumerate(by_lag):
            weight = nodes.weight * recording.shrinkage(nodes, segments.ndim)
            expected[k, j] = weight @ recording.msd(nodes, lags[[j]], segments.ndim)[:, 0]
    return {
        "msd_lags": lags,
        "msd_counts": counts,
        "msd_measured": np.array(sums).T / np.where(shown, counts, np.nan),
        "msd_expected": np.where(lags <= longest[:, None], expected, np.nan),
    }
