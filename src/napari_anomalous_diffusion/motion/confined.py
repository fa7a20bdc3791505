"""Diffusion in a harmonic well, whose MSD along one axis is 2 sd² (1 - exp(-t / tau)).

sd is the standard deviation of the position, and tau = sd² / D is the relaxation time. The shape
is ``log_tau``, the logarithm of tau in frames. A spread of size is one of D at a given tau, and
`VaryingWells` adds a spread of tau at a given D.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..parameters import Parameter
from .base import Motion, Shape

# A quicker well looks like localisation error, and a slower one like none.
_LOG_TAU = Parameter("log_tau", "relaxation time", np.log(0.1), np.log(2000.0), 0.7)
# The variance of ln tau between wells. That of ln sd is a quarter of it: an sd from 0.03 to 0.75.
_TAU_VARIANCE = Parameter("tau_variance", "spread of the wells", 0.004, 2.25, 0.3)
# The normal scores of ln tau that stand for all wells. One track cannot tell much finer ones apart.
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
# Below this exposure over tau the closed form of the blur cancels, and its series converges fast.
_SERIES_BELOW = 0.05
# Over a track, a well lowers the fitted alpha below this.
_HIGHEST_ALPHA = 0.93
# In frames. In a quicker well, positions a frame apart are as unrelated as localisation errors are.
_QUICKEST_SEEN = 0.5
# The lag in frames at which a well is made to look like a power law, to start a fit.
_MATCHED_LAG = 8.0


def blurred_half_msd(lags: ArrayLike, shape: Shape, exposure: float) -> Array:
    """Return half the MSD over sd², between two exposures that start whole frames apart."""
    k = np.abs(np.asarray(lags, float))
    rate = np.exp(-np.asarray(shape["log_tau"]))
    x = np.maximum(exposure * rate, 1e-100)
    wide = np.maximum(x, _SERIES_BELOW)
    # What averaging over an exposure takes from the variance of a position.
    series = x / 3 - x**2 / 12 + x**3 / 60 - x**4 / 360 + x**5 / 2520
    lost = np.where(x < _SERIES_BELOW, series, 1 - 2 * (wide + np.expm1(-wide)) / wide**2)
    # The logarithm of the mean of exp(-t / tau) over an exposure.
    series = -x / 2 + x**2 / 24 - x**4 / 2880
    log_decay = np.where(x < _SERIES_BELOW, series, np.log(-np.expm1(-wide) / wide))
    log_correlation = 2 * log_decay - (np.maximum(k, 1) - exposure) * rate
    return np.where(k == 0, 0.0, -np.expm1(log_correlation) - lost)


class Confined(Motion):
    """An Ornstein-Uhlenbeck process: a trap, a tether, or roughly a corral."""

    name = "confined"
    marker_column = "confinement_sd"
    shape_parameters: tuple[Parameter, ...] = (_LOG_TAU,)

    def _over_D(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        """Return half the MSD over D, in frames."""
        return np.exp(shape["log_tau"]) * blurred_half_msd(lags, shape, exposure)

    def half_msd(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        return self._over_D(lags, shape, exposure) / self._over_D(1, shape, exposure)

    def step_offset(self, shape: Shape, exposure: float, dt: float) -> Array:
        return np.log(dt * self._over_D(1, shape, exposure))

    def exponent(self, shape: Shape) -> ArrayLike:
        return np.log(self.half_msd(_MATCHED_LAG, shape, 0.0)) / np.log(_MATCHED_LAG)

    def shape_like(self, exponent: float) -> dict[str, float]:
        log_tau = np.linspace(np.log(0.5), np.log(100), 30)
        exponents = np.asarray(self.exponent({"log_tau": log_tau}))
        return {"log_tau": float(np.interp(exponent, exponents, log_tau))}

    def in_longer_frames(self, shape: Shape, ratio: float) -> Shape:
        return {**shape, "log_tau": np.subtract(shape["log_tau"], np.log(ratio))}

    def might_explain(self, exponent: float) -> bool:
        return exponent < _HIGHEST_ALPHA

    def is_resolved(self, shape: Shape) -> bool:
        return bool(np.all(np.exp(shape["log_tau"]) > _QUICKEST_SEEN))

    def columns(
        self, shape: Shape, log_step: float, exposure: float, dt: float
    ) -> dict[str, float]:
        log_D = float(log_step - self.step_offset(shape, exposure, dt))
        D = np.exp(log_D)
        tau = dt * float(np.exp(np.asarray(shape["log_tau"])))
        return {"D": D, "log_D": log_D, "confinement_sd": np.sqrt(D * tau), "relaxation_time": tau}


class VaryingWells(Confined):
    """Wells whose size is log-normal between particles. ``log_tau`` is that of the median well."""

    shape_parameters = (_LOG_TAU, _TAU_VARIANCE)

    def parts(self, shape: Shape) -> list[tuple[Motion, Shape, float]]:
        sd = np.sqrt(shape["tau_variance"])
        return [
            (CONFINED, {"log_tau": np.add(shape["log_tau"], sd * score)}, weight)
            for score, weight in zip(_SCORES, _WEIGHTS / _WEIGHTS.sum(), strict=True)
        ]

    def _over_D(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        parts = self.parts(shape)
        return np.sum([w * CONFINED._over_D(lags, each, exposure) for _, each, w in parts], axis=0)

    def shape_like(self, exponent: float) -> dict[str, float]:
        return CONFINED.shape_like(exponent) | {"tau_variance": 0.2}

    def columns(
        self, shape: Shape, log_step: float, exposure: float, dt: float
    ) -> dict[str, float]:
        spread = float(np.sqrt(np.asarray(shape["tau_variance"]))) / 2
        return super().columns(shape, log_step, exposure, dt) | {"confinement_spread": spread}


CONFINED = Confined()
CONFINED.widened = VaryingWells()
