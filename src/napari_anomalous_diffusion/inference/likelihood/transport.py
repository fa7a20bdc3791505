"""The likelihood of a steady velocity whose direction is unknown.

A block of steps splits into two parts. Its *contrasts* are what no steady velocity can change, and
have the likelihood of the random motion alone: `lognormal` integrates that. What is left is its
mean velocity, which given the contrasts is normal about the true one. This file averages that
normal law over directions and speeds. Each block has a direction of its own, so a long track may
bend. Velocities are in length per frame.
"""

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from ...arrays import Array, log_sum_exp, offsets_of, owner_of
from ...motion import Motion
from ...motion.base import Speeds
from ...recording.losses import chance_linked_in_transport
from .blocks import Batch, error_whitener

# Gives the (speeds, blocks) log of the chance that all of a block's steps are linked.
Linked = Callable[[Array], Array]

# Normal scores of ln speed and their log weights. They are laid about each block's likeliest speed.
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())
# Newton steps towards that speed. Only blocks far outside the population would need more.
_NEWTON_STEPS = 3
# Points and weights on (-1, 1) for the angle to the z axis, where z has an error of its own.
_ANGLES, _ANGLE_WEIGHTS = np.polynomial.legendre.leggauss(20)
# They reach this many standard errors of a block's direction to either side of it.
_ANGLE_REACH = 6.0


def _log_linked_per_step(variance: float, max_step: float, ndim: int) -> CubicSpline:
    """Return, as a function of speed, ln of the chance of a link over that without a speed."""
    # Few steps are linked beyond this speed, and its chance is held at the last value.
    speeds = np.linspace(0, max_step + 2 * np.sqrt(variance), 40)
    chances = chance_linked_in_transport(np.array(variance), speeds**2, max_step, ndim)
    return CubicSpline(speeds, np.log(np.maximum(chances, 1e-300) / chances[0]))


def _log_bessel(x: Array) -> Array:
    return np.log(special.i0e(x)) + x


def _over_angles(speed: Array, velocity: Array, precision: Array) -> Array:
    """Return `_over_directions` in 3-D, by quadrature over the angle to the z axis."""
    along_z = velocity[0]
    across = np.hypot(*velocity[1:])
    of_z = precision[0]
    of_plane = precision[-1]
    sharpness = np.minimum(of_z, of_plane) * speed * np.hypot(along_z, across)
    reach = _ANGLE_REACH / np.sqrt(sharpness + 1e-12)
    own = np.arctan2(across, along_z)
    low, high = np.maximum(own - reach, 0), np.minimum(own + reach, np.pi)
    angle = ((low + high) / 2)[..., None] + ((high - low) / 2)[..., None] * _ANGLES
    up = speed[..., None] * np.cos(angle)
    out = speed[..., None] * np.sin(angle)
    log_terms = of_z[:, None] * up * (along_z[:, None] - up / 2) - of_plane[:, None] * out**2 / 2
    log_terms += _log_bessel((of_plane * across)[:, None] * out)
    log_terms += np.log(np.sin(angle) * _ANGLE_WEIGHTS)
    return log_sum_exp(log_terms) + np.log((high - low) / 4)


def _over_directions(speed: Array, velocity: Array, precision: Array) -> Array:
    """Return the log of the mean over directions of a velocity's likelihood, over that of rest.

    ``speed`` and the result are (speeds, blocks); the others are (axes, blocks).
    """
    if len(velocity) == 3 and (precision[0] != precision[-1]).any():
        return _over_angles(speed, velocity, precision)
    x = np.maximum(speed * precision[0] * np.linalg.norm(velocity, axis=0), 1e-100)
    if len(velocity) == 1:
        log_mean = np.logaddexp(x, -x) - np.log(2)
    elif len(velocity) == 2:
        log_mean = _log_bessel(x)
    else:
        log_mean = x + np.log(-np.expm1(-2 * x) / (2 * x))
    return log_mean - precision[0] * speed**2 / 2


def _likeliest_speed(
    velocity: Array, precision: Array, mean: float, sd: float
) -> tuple[Array, Array]:
    """Return the (blocks,) peak and width of the law of ln speed, given each block's velocity.

    ``mean`` and ``sd`` are those of ln speed in the population.
    """
    squares = (velocity**2).sum(axis=0)
    least = precision.min(axis=0)
    d = len(velocity)
    # A fast block's likelihood is about normal in ln speed, which gives a start. But it levels
    # off at low speeds, so for slow blocks or a slow population that start can be far out.
    own = np.log(squares + 1 / least) / 2
    own_weight = squares * least
    peak = (own * own_weight + mean / sd**2) / (own_weight + sd**-2)
    for _ in range(_NEWTON_STEPS):
        down = least * np.exp(2 * peak)
        # The likelihood's slope is up - down. This is close to the ratio of Bessel functions in it.
        x_squared = down * own_weight
        up = x_squared / ((d - 1) / 2 + np.sqrt((d + 1) ** 2 / 4 + x_squared))
        curvature = np.maximum(down, 2 * down - up) + sd**-2
        # The curvature grows with the speed, so a long step up would overshoot.
        peak += np.minimum((up - down - (peak - mean) / sd**2) / curvature, 0.5)
    return peak, curvature**-0.5


def log_velocity_density(
    velocity: Array, precision: Array, speeds: Speeds, log_linked: Linked | None = None
) -> Array:
    """Return the (blocks,) log-density of measured velocities.

    Parameters
    ----------
    velocity, precision
        (axes, blocks) In length per frame, and one over the variance of its error.
    speeds
        The law of the speeds in the population.
    log_linked
        If given, the density at each speed is divided by its chance of being linked.
    """
    mean = speeds.log_mean.item()
    sd = speeds.log_sd.item()
    peak, width = _likeliest_speed(velocity, precision, mean, sd)
    log_speed = peak + width * _SCORES[:, None]
    log_weights = (_LOG_WEIGHTS + _SCORES**2 / 2)[:, None] - ((log_speed - mean) / sd) ** 2 / 2
    if log_linked:
        log_weights = log_weights - log_linked(np.exp(log_speed))
    moving = log_sum_exp((log_weights + _over_directions(np.exp(log_speed), velocity, precision)).T)
    at_rest = (np.log(precision / (2 * np.pi)) - precision * velocity**2).sum(axis=0) / 2
    return at_rest + moving + np.log(width / sd)


def steady_steps(batch: Batch) -> Array:
    """Return the whitened (blocks or 1, steps) displacements that a velocity of 1 would give."""
    spans = np.ones((1, batch.size)) if batch.frames is None else np.diff(batch.frames)
    return spans @ error_whitener(batch.size).T


def _turned(batch: Batch, basis: Array) -> Array:
    """Return the (axes, blocks, modes) whitened steps in a (blocks or 1, steps, modes) basis."""
    white = batch.steps @ error_whitener(batch.size).T
    return white @ basis[0] if len(basis) == 1 else (white[:, :, None] @ basis)[:, :, 0]


def contrasts(batch: Batch, motion: Motion, exposure: float) -> tuple[Array, Array]:
    """Return the modes of the steps that a steady velocity cannot change: one fewer than steps.

    Returns
    -------
    variances
        (blocks or 1, modes) Of the motion at ``log_step = 0``, where the error's is 1.
    squares
        (axes, blocks, modes) Of the steps, turned to those modes.
    """
    # The columns of a complete QR factor after the first are at right angles to the velocity.
    across = np.linalg.qr(steady_steps(batch)[..., None], "complete")[0][..., 1:]
    moves = batch.whitened_motion(motion, {}, exposure)[0]
    variances, basis = np.linalg.eigh(across.transpose(0, 2, 1) @ moves @ across)
    return np.maximum(variances, 1e-12), _turned(batch, across @ basis) ** 2


class Velocities:
    """Each block's mean velocity, under one kind of random ``motion`` and one exposure."""

    def __init__(self, batches: list[Batch], motion: Motion, exposure: float) -> None:
        lambdas = []
        steady = []
        products = []
        log_norms = []
        for batch in batches:
            variances, basis = np.linalg.eigh(batch.whitened_motion(motion, {}, exposure)[0])
            unit = steady_steps(batch)
            steps = _turned(batch, basis)
            turned = (unit[:, None] @ basis)[:, 0]
            lambdas.append(np.broadcast_to(np.maximum(variances, 1e-12), steps.shape[1:]).ravel())
            steady.append(np.broadcast_to(turned**2, steps.shape[1:]).ravel())
            products.append((steps * turned).reshape(len(steps), -1))
            log_norms.append(np.log((unit**2).sum(axis=1)) / 2 + np.zeros(len(batch.segment)))
        sizes = np.concatenate([np.full(len(batch.segment), batch.size) for batch in batches])
        self._sizes = sizes
        self._segment = np.concatenate([batch.segment for batch in batches])
        self._first = offsets_of(sizes)[:-1]
        self._segment_of_mode = self._segment[owner_of(sizes)]
        self._lambdas = np.concatenate(lambdas)
        self._steady = np.concatenate(steady)
        self._products = np.hstack(products)
        self._log_norms = np.concatenate(log_norms)

    def log_density(
        self, size: Array, errors: Array, speeds: Speeds, max_step: float | None
    ) -> Array:
        """Return the (segments,) log-density of the steps, given their contrasts.

        ``size`` is each segment's exp(log_step), and ``errors`` the (axes, segments) variances of
        its localisation error. The contrasts have allowed for a search range at rest, and what the
        speed adds to its toll is allowed for here.
        """
        segment = self._segment_of_mode
        weights = 1 / (size[segment] * self._lambdas + errors[:, segment])
        precision = np.add.reduceat(weights * self._steady, self._first, axis=1)
        velocity = np.add.reduceat(weights * self._products, self._first, axis=1) / precision
        log_linked = None
        if max_step:
            variance = 2 * np.exp(np.log(size + errors.mean(axis=0)).mean())
            per_step = _log_linked_per_step(variance, max_step, len(errors))

            def log_linked(speed: Array) -> Array:
                return self._sizes * per_step(np.minimum(speed, per_step.x[-1]))

        of_blocks = log_velocity_density(velocity, precision, speeds, log_linked)
        return np.bincount(self._segment, of_blocks - len(errors) * self._log_norms, len(size))
