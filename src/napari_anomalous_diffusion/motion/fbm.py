"""Fractional Brownian motion, whose MSD along one axis is 2 D t^alpha."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..parameters import Parameter
from .base import Motion, Shape

# Just inside 0 and 2, where the covariance of the steps becomes singular.
ALPHA_MIN = 0.02
ALPHA_MAX = 1.98
ALPHA = Parameter("alpha", "α", ALPHA_MIN, ALPHA_MAX, 0.3)
# An alpha this near 1 is no evidence of anomaly: slight faults of a recording shift it as far.
_AS_GOOD_AS_ONE = 0.1
# A range of alpha that reaches further from 1 than this does not show Brownian motion either.
_NEAR_ONE = 0.25
# Below this exposure over lag the closed form of the blur cancels, and its series converges fast.
_SERIES_BELOW = 0.1


def blurred_power(lags: ArrayLike, alpha: ArrayLike, exposure: float) -> Array:
    """Return f(k): |k|^alpha averaged over two exposures that start k whole frames apart."""
    k = np.abs(np.asarray(lags, float))
    a = np.asarray(alpha, float)
    if exposure == 0:
        return k**a
    if a.size == 1 and k.ndim >= a.ndim:
        a = a.flat[0]  # Arithmetic on a plain number is ten times quicker.
    x = exposure / np.maximum(k, 1)
    norm = (a + 1) * (a + 2)
    at_zero = 2 * exposure**a / norm
    needs_series = x < _SERIES_BELOW
    if not k.any():
        return at_zero + k
    wide = np.maximum(x, _SERIES_BELOW)
    blur = ((1 + wide) ** (a + 2) + (1 - wide) ** (a + 2) - 2) / (norm * wide**2)
    if needs_series.any():
        series: Array | float = 1.0
        x_squared = x**2
        for j in range(10, 0, -2):
            series = 1 + (a - j + 2) * (a - j + 1) / ((j + 1) * (j + 2)) * x_squared * series
        blur = np.where(needs_series, series, blur)
    return np.where(k == 0, at_zero, k**a * blur)


@lru_cache(maxsize=256)
def _of_one_alpha(alpha: float, exposure: float) -> tuple[Array, Array]:
    at_zero, at_one = blurred_power(np.arange(2), alpha, exposure)
    return np.asarray(at_zero), np.asarray(at_one)


def _at_zero_and_one(alpha: ArrayLike, exposure: float) -> tuple[Array, Array]:
    """Return f(0) and f(1). A fit asks for those of one alpha over and over, so they are kept."""
    alpha = np.asarray(alpha, float)
    if alpha.size != 1:
        return blurred_power(0, alpha, exposure), blurred_power(1, alpha, exposure)
    at_zero, at_one = _of_one_alpha(alpha.item(), float(exposure))
    return at_zero.reshape(alpha.shape), at_one.reshape(alpha.shape)


class FractionalBrownian(Motion):
    """Subdiffusive below alpha = 1, Brownian at 1, superdiffusive above."""

    name = "fbm"
    marker_column = "alpha"
    shape_parameters: tuple[Parameter, ...] = (ALPHA,)

    def exponent(self, shape: Shape) -> ArrayLike:
        return shape["alpha"]

    def shape_like(self, exponent: float) -> dict[str, float]:
        return {"alpha": exponent}

    def word(self, lowest_alpha: float, highest_alpha: float) -> str:
        if highest_alpha < 1 - _AS_GOOD_AS_ONE:
            return "subdiffusive"
        if lowest_alpha > 1 + _AS_GOOD_AS_ONE:
            return "superdiffusive"
        near_one = lowest_alpha >= 1 - _NEAR_ONE and highest_alpha <= 1 + _NEAR_ONE
        return "brownian" if near_one else "undetermined"

    def half_msd(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        alpha = self.exponent(shape)
        at_zero, at_one = _at_zero_and_one(alpha, exposure)
        return (blurred_power(lags, alpha, exposure) - at_zero) / (at_one - at_zero)

    def half_step(self, shape: Shape, exposure: float) -> Array | float:
        return 1.0

    def step_offset(self, shape: Shape, exposure: float, dt: float) -> Array:
        alpha = self.exponent(shape)
        if exposure == 0:
            return np.asarray(alpha) * np.log(dt)
        at_zero, at_one = _at_zero_and_one(alpha, exposure)
        return np.asarray(alpha) * np.log(dt) + np.log(at_one - at_zero)


FBM = FractionalBrownian()
