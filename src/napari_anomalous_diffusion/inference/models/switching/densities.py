"""The density of a step in each state, and in each blend of states, as the camera records it.

A track keeps one localisation error and one factor on D throughout. A *variant* is one pairing of
those, and they are integrated out over a few of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....motion import QuadraturePoints
from ....recording import Recording, losses
from ....recording.recording import error_autocovariance
from ...kernels.recursions import predictors_of
from ...kernels.steady_speed import log_gain_of_speed
from ...kernels.switching_terms import Densities
from ...likelihood.blocks import toeplitz_of
from ...populations.families import LogNormalSize, Sharp
from ...populations.mixture import Fit, Mixture
from .chains import Chains
from .routes import blends_of, shares_of_variance

# Earlier steps from which a step is predicted. Older ones add little.
MEMORY = 7
# Normal scores and their weights, which average a smooth function: of one normal number, and of
# two.
_ONE = np.zeros((1, 2)), np.ones(1)
_THREE_ERRORS = np.array([[0, 0], [-(3**0.5), 0], [3**0.5, 0]]), np.array([4, 1, 1]) / 6
_SIZES, _SIZE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_FIVE_SIZES = np.column_stack([0 * _SIZES, _SIZES]), _SIZE_WEIGHTS / _SIZE_WEIGHTS.sum()
# A hexagon and its centre are as exact as three by three points would be, and have five sizes.
_CORNERS = np.pi / 3 * np.arange(6)
_SEVEN_OF_BOTH = (
    np.vstack([[0, 0], 2 * np.column_stack([np.sin(_CORNERS), np.cos(_CORNERS)])]),
    np.array([6, 1, 1, 1, 1, 1, 1]) / 12,
)


def _rule(mixture: Mixture) -> tuple[Array, Array]:
    """Return the (points, 2) normal scores of the error and of the size, and their weights."""
    recording = mixture.recording
    errors_vary = "error_spread" in mixture.free or recording.error_spread > 0
    errors_vary &= not recording.errors_stated
    if any(isinstance(family, LogNormalSize) for family in mixture.families):
        return _SEVEN_OF_BOTH if errors_vary else _FIVE_SIZES
    return _THREE_ERRORS if errors_vary else _ONE


def prior_of_variants(mixture: Mixture, chains: Chains) -> Array:
    """Return the (chains, variants) chance of each variant."""
    weights = _rule(mixture)[1]
    if mixture.recording.errors_stated:
        levels, level = chains.error_levels
        return np.kron(np.eye(len(levels))[level], weights)
    return np.tile(weights, (len(chains), 1))


def variants_of(states: Fit, chains: Chains) -> tuple[Array, Array]:
    """Return each variant's (variants,) error variance over the median, and score of size."""
    errors, sizes = _rule(states.mixture)[0].T
    if states.recording.errors_stated:
        levels = chains.error_levels[0]
        return np.repeat(levels, len(sizes)), np.tile(sizes, len(levels))
    return np.exp(2 * states.recording.error_spread * errors), sizes


def typical_particle(states: Fit, k: int) -> tuple[QuadraturePoints, float]:
    """Return state ``k`` at its median size, and the standard deviation of its ln size."""
    component = states.component(k)
    sharp = Sharp(component.family.motion, component.family.own_error)
    node = sharp.quadrature(component.parameters, states.recording.exposure, states.mixture.dt)
    return node, float(np.sqrt(getattr(component.parameters, "variance", 0.0)))


class StepLaws(NamedTuple):
    """The ``densities`` of steps, and the (variants, blends) chance that each is ``kept``.

    ``log_boost`` is what a steady speed adds to the log-densities: see the kernel's `Steps`.
    """

    densities: Densities
    kept: Array
    log_boost: Array


def _covariances(states: Fit, chains: Chains, memory: int) -> tuple[Array, Array, Array]:
    """Return the (variants, states, lags) autocovariance of the motion, and two more variances.

    The errors' are (variants, states, errors): one for all axes, or in 3-D that of z and that of y
    and x. That which a steady velocity adds to a step is (states,).
    """
    recording = states.recording
    ndim = states.mixture.ndim
    error_factors, size_scores = variants_of(states, chains)
    n_states = len(states.mixture)
    motions = np.empty((len(size_scores), n_states, memory + 1))
    errors = np.empty((len(size_scores), n_states, 2 if ndim == 3 else 1))
    steady = np.empty(n_states)
    for k in range(n_states):
        node, spread = typical_particle(states, k)
        size = np.exp(node.log_step + spread * size_scores)
        motions[:, k] = size[:, None] * node.unit_autocovariance(memory + 1, recording.exposure)
        of_axes = recording.errors_of(node, ndim)[0, : errors.shape[2]]
        errors[:, k] = error_factors[:, None] * of_axes
        steady[k] = node.steady_msd(np.ones(1), ndim)[0, 0]
    return motions, errors, steady


def _chances(
    variance: Array, motion: Array, recording: Recording, ndim: int
) -> tuple[Array, Array]:
    """Return the chances that steps of this variance are linked, and that they are recorded."""
    linked = np.ones(variance.shape)
    if recording.max_step:
        linked = losses.chance_linked(variance, recording.max_step, ndim)
    if not recording.focal_depth:
        return linked, linked
    return linked, linked * losses.chance_in_focus(
        motion, recording.focal_depth, recording.focal_edge
    )


def _linked_together(covariance: Array, max_step: float, ndim: int) -> Array:
    """Return what earlier steps, being linked too, add to ln of a step's chance of a link, by age.

    The argument and the result are (variants, states, lags or ages). See `likelihood.linking`.
    """
    correlation = covariance / covariance[..., :1]
    correlation[..., 1:] *= 1 - losses.shrinkage(covariance[..., :1], max_step, ndim)
    left = predictors_of(correlation.reshape(-1, covariance.shape[-1]))[1]
    return -ndim / 2 * np.log(left).reshape(covariance.shape)


def _fresh_steps(
    variance: Array, with_next: Array, n_states: int, squares: Array, axes: Array
) -> tuple[Array, Array]:
    """Return how to predict a step from the one before, whose blend of states is not known.

    The two share a localisation error and an exposure. How much the earlier step says of those
    depends on its variance, and its length is a guide to that.

    Parameters
    ----------
    variance, with_next
        (variants, blends, errors) That of a step, and (variants, blends, blends, errors) its
        covariance with the next.
    squares, axes
        (levels,) Typical squared lengths of the earlier step, and (errors,) the axes of each error.

    Returns
    -------
    weight, variance
        (variants, levels + 1, blends, errors) The first level is for no earlier step at all.
    """
    n_blends = variance.shape[1]
    # A stay has no age only after a route. A route more often follows a stay than another route.
    prior = np.full((n_blends, n_blends), 0.5 / max(n_blends - n_states, 1))
    prior[:n_states] = np.where(np.arange(n_blends) < n_states, 1e-9, 1)
    mean = (variance @ axes / axes.sum())[:, None]
    log_chance = -(axes.sum() * np.log(mean) + squares[:, None] / mean) / 2
    chance = np.exp(log_chance - log_chance.max(axis=2, keepdims=True))
    total = (chance @ prior)[..., None]
    shape = *total.shape[:3], -1
    inverse = prior[..., None] / variance[:, :, None]
    precision = (chance @ inverse.reshape(*variance.shape[:2], -1)).reshape(shape) / total
    weight = (chance @ (inverse * with_next).reshape(*variance.shape[:2], -1)).reshape(shape)
    weight = np.concatenate([np.zeros_like(weight[:, :1]), weight / total], axis=1)
    precision = np.concatenate([np.ones_like(precision[:, :1]), precision], axis=1)
    return weight, variance[:, None] - weight**2 / precision


def _log_boost(states: Fit, chains: Chains, covariance: Array) -> Array:
    """Return what steady speeds add to the log-densities, given the covariances without them.

    The argument is (variants, states, errors, lags), and the result as the kernel's ``boost``.
    """
    if all(family.motion.about_its_mean is None for family in states.mixture.families):
        return np.zeros((0, 0, 0, 0))
    speeds = [typical_particle(states, k)[0].speeds for k in range(len(states.mixture))]
    steps = chains.steps
    n_variants, n_states, n_errors, n_ages = covariance.shape
    error_of_axis = np.minimum(np.arange(states.mixture.ndim), n_errors - 1)
    # The steps before a chain's first belong to another chain, but no path is old enough for them.
    recent = steps.moves.T[
        :, np.maximum(np.arange(len(steps.seen))[:, None] - np.arange(n_ages), 0)
    ]
    result = np.zeros((n_variants, len(steps.seen), n_states, n_ages))
    for k, law in enumerate(speeds):
        for v in range(n_variants) if law else ():
            assert law is not None
            matrices = toeplitz_of(covariance[v, k, error_of_axis])
            gain = log_gain_of_speed(recent, np.ones(n_ages), matrices, law.log_mean, law.log_sd)
            result[v, :, k] = np.clip(gain, -150, 150) * steps.seen[:, None]
    return result


def step_laws(versions: Sequence[Fit], chains: Chains, memory: int = MEMORY) -> list[StepLaws]:
    """Return the laws of the steps, given that they were linked, for each version of some states.

    The versions differ in their values alone, as those for a gradient do. Their variants are laid
    end to end, since many then cost little more than one.
    """
    recording = versions[0].recording
    ndim = versions[0].mixture.ndim
    n_states = len(versions[0].mixture)
    axes = np.array([1.0, 2.0] if ndim == 3 else [float(ndim)])
    motions, of_errors, steadies = zip(
        *(_covariances(states, chains, memory) for states in versions), strict=True
    )
    n_variants = len(motions[0])
    motion = np.concatenate(motions)
    errors = np.concatenate(of_errors)
    steady = np.repeat(steadies, n_variants, axis=0)

    time = blends_of(n_states)
    exposures = [states.recording.exposure for states in versions]
    by_exposure = {exposure: shares_of_variance(time, exposure) for exposure in set(exposures)}
    shares = np.repeat([by_exposure[exposure] for exposure in exposures], n_variants, axis=0)
    # In part of a frame, a steady velocity in any direction is taken to be Gaussian.
    moved = (shares @ motion[..., :1])[..., 0] + steady @ (time * (time < 1)).T ** 2
    blend_errors = time @ errors
    blend_variance = moved[..., None] + 2 * blend_errors
    shared_motion = (shares * motion[:, None, :, 1]) @ shares.swapaxes(1, 2)
    with_next = shared_motion[..., None] - np.minimum(
        blend_errors[:, :, None], blend_errors[:, None]
    )
    with_next[:, :, np.flatnonzero(steady[0])] = 0
    weight, left = _fresh_steps(blend_variance, with_next, n_states, chains.typical_squares, axes)
    linked, kept = _chances(blend_variance @ axes / ndim, moved, recording, ndim)
    fresh_log_peak = -np.log(2 * np.pi * left) @ axes / 2 - np.log(linked)[:, None]

    covariance = motion[:, :, None] + errors[..., None] * error_autocovariance(memory + 1)
    predictors, variance = predictors_of(covariance.reshape(-1, memory + 1))
    predictors = predictors.reshape(*covariance.shape, memory).swapaxes(2, 3)
    variance = variance.reshape(covariance.shape).swapaxes(2, 3)
    log_peak = -np.log(2 * np.pi * variance) @ axes / 2 - np.log(linked[:, :n_states, None])
    if recording.max_step:
        mean_covariance = covariance.swapaxes(2, 3) @ axes / ndim
        log_peak -= _linked_together(mean_covariance, recording.max_step, ndim)

    tables = predictors, 0.5 / variance, log_peak, weight, 0.5 / left, fresh_log_peak
    parts = (slice(i * n_variants, (i + 1) * n_variants) for i in range(len(versions)))
    return [
        StepLaws(
            Densities(*(table[part] for table in tables)),
            kept[part],
            _log_boost(states, chains, covariance[part]),
        )
        for states, part in zip(versions, parts, strict=True)
    ]
