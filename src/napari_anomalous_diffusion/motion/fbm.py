"""Fractional Brownian motion as a camera records it: blurred, with localisation error.

Time is in frames. The size of the motion is ``log_step``, the logarithm of half the variance
of one blurred, noise-free step along one axis. Unlike ln D it is nearly independent of the
estimate of alpha, and it does not depend on the time unit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..messages import InputError

ALPHA_MIN, ALPHA_MAX = 0.02, 1.98


@dataclass(frozen=True)
class Camera:
    """Localisation error per axis (a standard deviation) and exposure as a fraction of a frame."""

    sigma: float = 0.0
    exposure: float = 0.0
    sigma_z: float | None = None

    def variances(self, ndim: int) -> Array:
        """The noise variance of each axis, in the order z, y, x."""
        variances = np.full(ndim, self.sigma**2, float)
        if ndim == 3 and self.sigma_z is not None:
            variances[0] = self.sigma_z**2
        return variances


def blurred_power(lags: ArrayLike, alpha: ArrayLike, exposure: float) -> Array:
    """f(k): |k|^alpha averaged over two exposures that start a whole number k of frames apart."""
    k, a = np.abs(np.asarray(lags, float)), np.asarray(alpha, float)
    if exposure == 0:
        return k**a
    x = exposure / np.maximum(k, 1)
    norm = (a + 1) * (a + 2)
    # The closed form cancels at small e/k, where its series converges fast.
    term, series = np.ones(np.broadcast(x, a).shape), 1.0
    for j in range(2, 12, 2):
        term = term * (a - j + 2) * (a - j + 1) / ((j + 1) * (j + 2)) * x**2
        series = series + term
    wide = np.maximum(x, 0.1)
    closed = ((1 + wide) ** (a + 2) + (1 - wide) ** (a + 2) - 2) / (norm * wide**2)
    return np.where(k == 0, 2 * exposure**a / norm, k**a * np.where(x < 0.1, series, closed))


def half_msd(lags: ArrayLike, alpha: ArrayLike, exposure: float) -> Array:
    """Half the noise-free MSD of one axis, scaled to 1 at one frame."""
    at_zero = blurred_power(0, alpha, exposure)
    at_one = blurred_power(1, alpha, exposure)
    return (blurred_power(lags, alpha, exposure) - at_zero) / (at_one - at_zero)


def step_offset(alpha: ArrayLike, exposure: float, dt: float) -> Array:
    """``log_step - ln D``."""
    blur = blurred_power(1, alpha, exposure) - blurred_power(0, alpha, exposure)
    return np.asarray(alpha) * np.log(dt) + np.log(blur)


def step_autocovariance(n_steps: int, alpha: ArrayLike, exposure: float) -> Array:
    """Covariance of noise-free steps 0 to ``n_steps - 1`` frames apart, at ``log_step = 0``."""
    f = half_msd(np.arange(-1, n_steps + 1), np.asarray(alpha)[..., None], exposure)
    return np.diff(f, 2, axis=-1)


def noise_autocovariance(n_steps: int) -> Array:
    """Covariance of the steps of unit localisation error."""
    return np.concatenate([[2.0, -1.0], np.zeros(n_steps)])[:n_steps]


def require_recording(n_points: int, ndim: int, dt: float, camera: Camera) -> None:
    if n_points < 2 or ndim not in (1, 2, 3) or not 0 < dt < np.inf:
        raise InputError(
            "A recording needs at least 2 points per track, 1 to 3 dimensions and a positive "
            "frame interval."
        )
    if not (0 <= camera.sigma < np.inf and 0 <= camera.exposure <= 1):
        raise InputError(
            "The localisation error cannot be negative, and the exposure is a fraction of the "
            "frame from 0 to 1."
        )


def toeplitz_of(autocovariance: Array) -> Array:
    """Covariance matrices of stationary steps; leading axes are kept."""
    index = np.arange(autocovariance.shape[-1])
    return autocovariance[..., abs(index[:, None] - index)]
