"""Each population's mean MSD, as measured and as fitted, out to the longest lag that it supports.

The few lags of the paper's estimates show neither the plateau of a well nor the bend of transport.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ...arrays import Array
from ...measured.msd import squared_displacements
from ...motion import QuadraturePoints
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


def _error_factors(
    model: Model, nodes: QuadraturePoints, segment: Array, k: int
) -> tuple[Array, Array]:
    """Return factors on the error's variance in population ``k``, and the share of each.

    ``segment`` is (pairs,): that of each displacement. Stated errors are those of these very
    displacements, as slow particles often give brighter spots and longer tracks than the rest.
    """
    recording = model.fit.recording
    if recording.errors_stated and (stated := model.segments.relative_variance) is not None:
        odds = model.membership[segment, k] + 1e-12
        return np.array([odds @ stated[segment] / odds.sum() if len(odds) else 1.0]), np.ones(1)
    if not (recording.error_spread and nodes.motion.moves):
        return np.ones(1), np.ones(1)
    scores, weights = hermegauss(7)
    return np.exp(2 * recording.error_spread * scores), weights / weights.sum()


def _mean_square(model: Model, nodes: QuadraturePoints, lag: int, factor: float) -> float:
    """Return a population's recorded MSD along one axis, with its error's variance scaled."""
    ndim = model.segments.ndim
    recording = replace(model.fit.recording, error_spread=0.0, errors_stated=False)
    if nodes.motion.moves:
        axial = recording.localization_error_z
        recording = replace(
            recording,
            localization_error=recording.localization_error * np.sqrt(factor),
            localization_error_z=axial and axial * np.sqrt(factor),
        )
    else:
        # What does not move has an error of its own: its size.
        nodes = replace(nodes, log_step=nodes.log_step + np.log(factor))
    weight = nodes.weight * recording.shrinkage(nodes, ndim)
    return float(weight @ recording.msd(nodes, np.array([lag]), ndim)[:, 0])


def msd_curves(model: Model, max_lag: int, seed: int, progress: Progress) -> dict[str, Array]:
    """Return the ``msd_`` fields of `PlotData`. They reach ``max_lag`` frames, given the data."""
    segments = model.segments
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
            factors, shares = _error_factors(model, nodes, made_by[j], k)
            by_error = [_mean_square(model, nodes, lags[j], factor) for factor in factors]
            expected[k, j] = shares @ by_error
    return {
        "msd_lags": lags,
        "msd_counts": counts,
        "msd_measured": np.array(sums).T / np.where(shown, counts, np.nan),
        "msd_expected": np.where(lags <= longest[:, None], expected, np.nan),
    }
