"""Each population's mean MSD, as measured and as fitted, out to the longest lag that it supports.

The few lags of the paper's estimates show neither the plateau of a well nor the bend of transport.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...measured.msd import squared_displacements
from ...motion import QuadraturePoints
from ...progress import Progress
from ...tracks.segments import Segments, thin_out
from ..likelihood.exact import ExactLikelihood
from ..models.base import Model
from .jumps import nodes_at_each_lag

# In frames. A well that takes longer to level off hardly shows in the fit.
_LONGEST_LAG = 50
# About this many lags are spread evenly along a log axis. More dots would touch.
_N_LAGS = 18
# A mean of fewer displacements than this is mostly chance.
FEWEST_PAIRS = 10
# Segments and displacements whose errors stand for all.
_MOST_SEGMENTS = 5000
_MOST_STEPS = 300_000


def lags_to_show(segments: Segments, membership: Array, at_least: int) -> tuple[Array, Array]:
    """Return the (lags,) lags in frames, and the (populations,) longest for each.

    That is half the frames of the segment that holds its median step.
    """
    order = np.argsort(segments.durations)
    durations = segments.durations[order]
    time = np.cumsum(membership[order] * durations[:, None], axis=0)
    typical = durations[np.argmax(time >= time[-1] / 2, axis=0)]
    longest = np.clip((typical + 1) // 2, at_least, _LONGEST_LAG)
    return np.union1d(np.geomspace(1, longest.max(), _N_LAGS).round().astype(int), longest), longest


def _error_factors(model: Model, made_by: list[Array], progress: Progress) -> Array:
    """Return the (populations, lags) mean variance of the error, over that of the recording.

    ``made_by`` has, for each lag, every displacement's segment. The errors are those of these very
    segments, since slow and bright particles give longer tracks than the rest.
    """
    recording = model.fit.recording
    likelihood = model.objectives.full.likelihood
    stated = model.segments.relative_variance if recording.errors_stated else None
    chosen = thin_out(model.segments, _MOST_SEGMENTS, _MOST_STEPS)
    counts = np.array(
        [np.bincount(each, minlength=len(model.segments))[chosen] for each in made_by]
    )
    factors = np.ones((len(model.fit.mixture), len(made_by)))
    if stated is None and not recording.error_spread:
        return factors
    sample = likelihood.take(chosen).simplified()
    sample.tick = progress
    for k, nodes in enumerate(model.fit.populations):
        if stated is not None:
            own = stated[chosen]
        elif not nodes.motion.moves:
            continue
        elif isinstance(sample, ExactLikelihood) and not nodes.dense:
            own = sample.own_errors(nodes, recording)
        else:
            own = np.full(len(chosen), np.exp(2 * recording.error_spread**2))
        weights = counts * model.membership[chosen, k] + 1e-12
        factors[k] = weights @ own / weights.sum(axis=1)
    return factors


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
    lags, longest = lags_to_show(segments, model.membership, max_lag)
    made_by = []
    sums = []
    pairs = []
    for segment, squares in squared_displacements(segments, lags, rng):
        odds = model.membership[segment]
        made_by.append(segment)
        sums.append(squares @ odds)
        pairs.append(odds.sum(axis=0))
    counts = np.array(pairs).T
    shown = (lags <= longest[:, None]) & (counts >= FEWEST_PAIRS)
    expected = np.empty(shown.shape)
    factors = _error_factors(model, made_by, progress)
    for k, by_lag in enumerate(nodes_at_each_lag(model, made_by, rng, progress)):
        for j, nodes in enumerate(by_lag):
            expected[k, j] = _mean_square(model, nodes, lags[j], factors[k, j])
    return {
        "msd_lags": lags,
        "msd_counts": counts,
        "msd_measured": np.array(sums).T / np.where(shown, counts, np.nan),
        "msd_expected": np.where(lags <= longest[:, None], expected, np.nan),
    }
