"""Populations of fBm in which both alpha and D vary: the paper's, and a map of any shape."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np
from scipy import optimize, special, stats
from scipy.interpolate import CubicSpline

from ...arrays import Array
from ...motion import FBM, QuadraturePoints
from ...motion.fbm import ALPHA, ALPHA_MAX, ALPHA_MIN
from ...parameters import LOG_RANGE, Parameter, Parameters
from .families import SCORE_WEIGHTS, SCORES, Cloud, Family

_LOG_D = Parameter("log_D", "D", -LOG_RANGE, LOG_RANGE, 1.0)
# The Beta's standard deviation over the largest possible at its mean: limits are then a box.
_ALPHA_WIDTH = Parameter("alpha_width", "spread of α", 0.005, 0.8, 0.15)
_RHO = Parameter("rho", "ρ", -0.99, 0.99, 0.5)


def widest_alpha_sd(mean: float) -> float:
    """Return the largest standard deviation that a law on (0, 2) can have with this mean."""
    return np.sqrt(mean * (2 - mean))


def _alpha_at(z: Array, mean: float, width: float) -> Array:
    """Return the quantiles of a Beta law on (0, 2) at the normal scores ``z``."""
    phi = 1 / width**2 - 1
    return 2 * special.betaincinv(phi * mean / 2, phi * (1 - mean / 2), special.ndtr(z))


@lru_cache(maxsize=32)
def _alphas_and_offsets(
    mean: float, width: float, exposure: float, dt: float
) -> tuple[Array, Array]:
    """Return alpha at the `SCORES`, and its `step_offset`. Most nudges of a fit change neither."""
    alpha = np.clip(_alpha_at(SCORES, mean, width), ALPHA_MIN, ALPHA_MAX)
    return alpha, FBM.step_offset({"alpha": alpha}, exposure, dt)


def _apparent_cells(
    nodes: QuadraturePoints, exposure: float, dt: float, cell: float
) -> dict[str, float]:
    """Return the median of the nodes' apparent D, and the standard deviation of their ln D.

    Each node's weight is spread over ``cell`` in ln D, so that the median does not jump.
    """
    log_D = nodes.log_D(exposure, dt)
    spread = np.sqrt(nodes.weight @ (log_D - nodes.weight @ log_D) ** 2)
    apparent = log_D + (nodes.alpha - 1) * np.log(dt)

    def past_half(x: float) -> float:
        return nodes.weight @ np.clip((x - apparent) / cell + 0.5, 0, 1) - 0.5

    median = optimize.brentq(past_half, apparent.min() - cell, apparent.max() + cell, xtol=1e-9)
    return {"D_apparent": np.exp(median), "D_spread": spread}


class BetaCopula(Family):
    """Beta alpha on (0, 2), joined to a law of D by a Gaussian copula with correlation rho."""

    motion = FBM
    continuous = True
    _D_width: Parameter

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return ALPHA, _LOG_D, _ALPHA_WIDTH, self._D_width, _RHO

    @abstractmethod
    def _log_D_shift(self, z: Array, width: float) -> Array:
        """Return ln D at the normal scores ``z``, less the parameter ``log_D``."""

    def start(self, cloud: Cloud, exposure: float, dt: float) -> Parameters:
        return Parameters(
            alpha=cloud.alpha,
            log_D=cloud.log_step - float(FBM.step_offset({"alpha": cloud.alpha}, exposure, dt)),
            alpha_width=np.clip(cloud.alpha_sd / widest_alpha_sd(cloud.alpha), 0.05, 0.4),
            D_width=cloud.log_step_sd,
            rho=0.0,
        )

    def at_exposure(self, parameters: Parameters, before: float, after: float) -> Parameters:
        old, new = (FBM.step_offset({"alpha": parameters.alpha}, e, 1) for e in (before, after))
        return Parameters(**vars(parameters) | {"log_D": parameters.log_D + (old - new)})

    def from_normals(self, parameters: Parameters, z: Array, other_z: Array) -> tuple[Array, Array]:
        """Return (alpha, ln D) for two independent standard normal scores."""
        alpha = _alpha_at(z, parameters.alpha, parameters.alpha_width)
        return alpha, self._log_D_at(parameters, z, other_z)

    def _log_D_at(self, parameters: Parameters, z: Array, other_z: Array) -> Array:
        z_D = parameters.rho * z + np.sqrt(1 - parameters.rho**2) * other_z
        return parameters.log_D + self._log_D_shift(z_D, parameters.D_width)

    def quadrature(self, parameters: Parameters, exposure: float, dt: float) -> QuadraturePoints:
        alpha, offset = _alphas_and_offsets(parameters.alpha, parameters.alpha_width, exposure, dt)
        log_step = self._log_D_at(parameters, SCORES[:, None], SCORES) + offset[:, None]
        shape = {"alpha": np.repeat(alpha, len(SCORES))}
        weight = np.outer(*[SCORE_WEIGHTS] * 2)
        return QuadraturePoints(FBM, shape, log_step.ravel(), weight.ravel(), dense=True)

    def describe(self, parameters: Parameters, exposure: float, dt: float) -> dict[str, float]:
        log_D = parameters.log_D + self._log_D_shift(SCORES, parameters.D_width)
        cell = np.ptp(log_D) / len(SCORES)
        D, D_sd = self._mean_and_sd(parameters, log_D)
        return {
            "alpha": parameters.alpha,
            "D": D,
            "alpha_sd": parameters.alpha_width * widest_alpha_sd(parameters.alpha),
            "D_sd": D_sd,
            "rho": parameters.rho,
            "log_D": SCORE_WEIGHTS @ log_D,
            **_apparent_cells(self.quadrature(parameters, exposure, dt), exposure, dt, cell),
        }

    def _mean_and_sd(self, parameters: Parameters, log_D: Array) -> tuple[float, float]:
        """Return those of D, given ln D at each of the scores."""
        mean = SCORE_WEIGHTS @ np.exp(log_D)
        return mean, np.sqrt(SCORE_WEIGHTS @ (np.exp(log_D) - mean) ** 2)


class BetaLogNormal(BetaCopula):
    """The paper's continuous population. Its ``D_width`` is the standard deviation of ln D."""

    _D_width = Parameter("D_width", "spread of D", 0.01, 4.0, 0.4)

    def _log_D_shift(self, z: Array, width: float) -> Array:
        return width * z

    def _mean_and_sd(self, parameters: Parameters, log_D: Array) -> tuple[float, float]:
        # In closed form: the quadrature cuts off the tail that dominates these when wide.
        mean = np.exp(parameters.log_D + parameters.D_width**2 / 2)
        return mean, mean * np.sqrt(np.expm1(parameters.D_width**2))

    @staticmethod
    def from_moments(
        alpha: float, alpha_sd: float, D: float, D_sd: float, rho: float
    ) -> Parameters:
        """Return the parameters of the population with these cells in the table."""
        variance = np.log1p((D_sd / D) ** 2)
        width = max(alpha_sd / widest_alpha_sd(alpha), 1e-6)
        log_D = np.log(D) - variance / 2
        return Parameters(
            alpha=alpha, log_D=log_D, alpha_width=width, D_width=np.sqrt(variance), rho=rho
        )


class BetaRice(BetaCopula):
    """Rice D. Its ``D_width`` is sigma over the root mean square of D; 1/sqrt(2) is Rayleigh's."""

    _D_width = Parameter("D_width", "spread of D", 0.02, 0.7, 0.15)

    def _log_D_shift(self, z: Array, width: float) -> Array:
        # The quantiles are slow to compute and smooth in the score, so they are interpolated.
        knots = np.linspace(-6.5, 6.5, 27)
        squares = stats.ncx2.ppf(special.ndtr(knots), 2, 1 / width**2 - 2)
        return CubicSpline(knots, np.log(squares) / 2 + np.log(width))(z)


D_LAWS = {"lognormal": BetaLogNormal(), "rice": BetaRice()}


class Map(Family):
    """A population that is given by the weights of a grid's nodes. It has no parameters."""

    motion = FBM
    continuous = True
    parameters = ()

    def __init__(self, nodes: QuadraturePoints) -> None:
        self._nodes = nodes

    def start(self, cloud: Cloud, exposure: float, dt: float) -> Parameters:
        return Parameters()

    def quadrature(self, parameters: Parameters, exposure: float, dt: float) -> QuadraturePoints:
        return self._nodes

    def describe(self, parameters: Parameters, exposure: float, dt: float) -> dict[str, float]:
        weight = self._nodes.weight
        log_D = self._nodes.log_D(exposure, dt)
        table = np.array([self._nodes.alpha, np.exp(log_D), log_D])
        covariance = np.cov(table, aweights=weight, ddof=0)
        means = dict(zip(("alpha", "D", "log_D"), table @ weight, strict=True))
        alpha_sd, D_sd, log_D_sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        cell = self._nodes.log_step[1] - self._nodes.log_step[0]
        rho = covariance[0, 2] / (alpha_sd * log_D_sd)
        return (
            means
            | {"alpha_sd": alpha_sd, "D_sd": D_sd, "rho": rho}
            | _apparent_cells(self._nodes, exposure, dt, cell)
        )
