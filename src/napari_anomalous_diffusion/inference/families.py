"""Population models: each turns a few parameters into weighted (alpha, log_step) nodes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.interpolate import CubicSpline

from ..arrays import Array
from ..motion.fbm import ALPHA_MAX, ALPHA_MIN, step_offset

# Normal scores for the quadrature of a continuous population.
_Z = np.linspace(-4.5, 4.5, 49)
_Z_WEIGHT = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_LOG_RANGE = 90.0


@dataclass(frozen=True)
class Nodes:
    """A distribution over (alpha, log_step). For a fixed particle ``log_step`` is its jitter."""

    alpha: Array
    log_step: Array
    weight: Array
    immobile: bool = False


@dataclass(frozen=True)
class Parameter:
    """A fitted number: its limits, and the largest change that one step should make."""

    name: str
    low: float
    high: float
    stride: float


class Family(ABC):
    """The shape of one population. Its first two parameters say where it lies."""

    parameters: tuple[Parameter, ...]
    continuous = immobile = False

    @abstractmethod
    def start(self, alpha: float, log_step: float, spread: Array, offset: float) -> list[float]:
        """Parameters for a cloud with this centre and spread. ``offset`` is log_step - ln D."""

    @abstractmethod
    def nodes(self, values: Array, exposure: float, dt: float) -> Nodes: ...

    @abstractmethod
    def describe(self, values: Array, exposure: float, dt: float) -> dict[str, float]:
        """The columns of the populations table, and ``log_D``, the mean of ln D."""


class Point(Family):
    """One (alpha, D)."""

    parameters = (
        Parameter("α", ALPHA_MIN, ALPHA_MAX, 0.3),
        Parameter("D", -_LOG_RANGE, _LOG_RANGE, 1.0),
    )

    def start(self, alpha: float, log_step: float, spread: Array, offset: float) -> list[float]:
        return [alpha, log_step]

    def nodes(self, values: Array, exposure: float, dt: float) -> Nodes:
        return Nodes(values[:1], values[1:2], np.ones(1))

    def describe(self, values: Array, exposure: float, dt: float) -> dict[str, float]:
        log_D = float(values[1] - step_offset(values[0], exposure, dt))
        return {"alpha": values[0], "D": np.exp(log_D), "log_D": log_D}


class Immobile(Family):
    """Fixed particles. Their jitter is their own, since it varies with brightness and focus."""

    immobile = True
    parameters: tuple[Parameter, ...] = (Parameter("jitter", -_LOG_RANGE, _LOG_RANGE, 1.0),)

    def start(self, alpha: float, log_step: float, spread: Array, offset: float) -> list[float]:
        return [log_step]

    def nodes(self, values: Array, exposure: float, dt: float) -> Nodes:
        return Nodes(np.zeros(1), values, np.ones(1), True)

    def describe(self, values: Array, exposure: float, dt: float) -> dict[str, float]:
        return {"D": 0.0, "jitter": np.exp(values[0] / 2)}


class SpreadImmobile(Immobile):
    """Fixed particles with log-normal jitter, as a continuous model has them."""

    parameters = (*Immobile.parameters, Parameter("spread of jitter", 0.0, 9.0, 0.3))

    def start(self, alpha: float, log_step: float, spread: Array, offset: float) -> list[float]:
        return [log_step, 0.1]

    def nodes(self, values: Array, exposure: float, dt: float) -> Nodes:
        return Nodes(np.zeros(len(_Z)), values[0] + np.sqrt(values[1]) * _Z, _Z_WEIGHT, True)


class _BetaCopula(Family):
    """Beta alpha on (0, 2), joined to a law of D by a Gaussian copula.

    The Beta's width is a share of the widest it can be at that mean, so that limits are a box.
    """

    continuous = True
    parameters = (
        Parameter("α", ALPHA_MIN, ALPHA_MAX, 0.3),
        Parameter("D", -_LOG_RANGE, _LOG_RANGE, 1.0),
        Parameter("spread of α", 0.005, 0.8, 0.15),
        Parameter("spread of D", 0.01, 4.0, 0.4),
        Parameter("ρ", -0.99, 0.99, 0.5),
    )

    @abstractmethod
    def _log_D(self, z: Array, width: float) -> Array:
        """ln D at normal score ``z``, up to a constant."""

    def start(self, alpha: float, log_step: float, spread: Array, offset: float) -> list[float]:
        width = spread[0] / np.sqrt(alpha * (2 - alpha))
        return [alpha, log_step - offset, float(np.clip(width, 0.05, 0.4)), spread[1], 0.0]

    def from_normals(self, values: Array, z_alpha: Array, z_other: Array) -> tuple[Array, Array]:
        """(alpha, ln D) for independent standard normal scores."""
        mean, log_D, alpha_width, D_width, rho = values
        phi = 1 / alpha_width**2 - 1
        alpha = 2 * special.betaincinv(phi * mean / 2, phi * (1 - mean / 2), special.ndtr(z_alpha))
        z_D = rho * z_alpha + np.sqrt(1 - rho**2) * z_other
        return alpha, log_D + self._log_D(z_D, D_width)

    def nodes(self, values: Array, exposure: float, dt: float) -> Nodes:
        alpha, log_D = self.from_normals(values, _Z[:, None], _Z)
        alpha = np.clip(alpha, ALPHA_MIN, ALPHA_MAX)
        log_step = log_D + step_offset(alpha, exposure, dt)
        weight = np.outer(_Z_WEIGHT, _Z_WEIGHT)
        return Nodes(np.repeat(alpha, len(_Z)), log_step.ravel(), weight.ravel())

    def describe(self, values: Array, exposure: float, dt: float) -> dict[str, float]:
        mean, centre, alpha_width, D_width, rho = values
        log_D = centre + self._log_D(_Z, D_width)
        D, D_sd = self._mean_and_sd(log_D, centre, D_width)
        return {
            "alpha": mean,
            "D": D,
            "alpha_sd": alpha_width * np.sqrt(mean * (2 - mean)),
            "D_sd": D_sd,
            "rho": rho,
            "log_D": _Z_WEIGHT @ log_D,
        }

    def _mean_and_sd(self, log_D: Array, centre: float, width: float) -> tuple[float, float]:
        mean = _Z_WEIGHT @ np.exp(log_D)
        return mean, np.sqrt(_Z_WEIGHT @ (np.exp(log_D) - mean) ** 2)


class BetaLogNormal(_BetaCopula):
    """The paper's continuous population."""

    def _log_D(self, z: Array, width: float) -> Array:
        return width * z

    def _mean_and_sd(self, log_D: Array, centre: float, width: float) -> tuple[float, float]:
        # In closed form: the quadrature cuts off the tail that dominates these when wide.
        mean = np.exp(centre + width**2 / 2)
        return mean, mean * np.sqrt(np.expm1(width**2))

    @staticmethod
    def from_moments(alpha: float, alpha_sd: float, D: float, D_sd: float, rho: float) -> Array:
        variance = np.log1p((D_sd / D) ** 2)
        width = max(alpha_sd / np.sqrt(alpha * (2 - alpha)), 1e-6)
        return np.array([alpha, np.log(D) - variance / 2, width, np.sqrt(variance), rho])


class BetaRice(_BetaCopula):
    """Rice D. Its width is sigma over the root mean square of D; 1/sqrt(2) is a Rayleigh law."""

    parameters = (
        *_BetaCopula.parameters[:3],
        Parameter("spread of D", 0.02, 0.7, 0.15),
        _BetaCopula.parameters[4],
    )

    def _log_D(self, z: Array, width: float) -> Array:
        knots = np.linspace(-6.5, 6.5, 27)
        squares = stats.ncx2.ppf(special.ndtr(knots), 2, 1 / width**2 - 2)
        return CubicSpline(knots, np.log(squares) / 2 + np.log(width))(z)


POINT, IMMOBILE, SPREAD_IMMOBILE = Point(), Immobile(), SpreadImmobile()
D_LAWS = {"lognormal": BetaLogNormal(), "rice": BetaRice()}
