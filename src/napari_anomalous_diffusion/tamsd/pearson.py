"""Pearson's distributions, standardised to mean 0 and variance 1.

Skewness and kurtosis select the type: I is the scaled-shifted Beta and IV the paper's law for
Y_hat. Type VI lies between them, and takes over where neither has those moments.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special
from scipy.integrate import cumulative_trapezoid

from ..arrays import Array

# Normal scores at which quantiles are tabulated. Beyond 7 lies a share of only 1e-12.
_SCORES = np.linspace(-7, 7, 113)
# Types III and V and the Gaussian are the borders between types; they are stepped just across.
_BORDER = 1e-4


class Law(ABC):
    """A distribution with the table that maps it to and from normal scores."""

    values: Array
    scores: Array = _SCORES

    @abstractmethod
    def log_pdf(self, u: Array) -> Array:
        """Return the log-density at standardised values; minus infinity outside the range."""

    def normal_score(self, u: Array) -> Array:
        """Return the standard normal value with the same cumulative probability as ``u``."""
        return np.interp(u, self.values, self.scores)

    def at_score(self, z: Array) -> Array:
        """Undo `normal_score`."""
        return np.interp(z, self.scores, self.values)


def _beta_quantiles(a: float, b: float) -> tuple[Array, Array]:
    """Return a Beta's quantiles x, and 1 - x, each tail from its own end for precision."""
    half = len(_SCORES) // 2
    tail = special.ndtr(_SCORES[: half + 1])
    low, high = special.betaincinv(a, b, tail), special.betaincinv(b, a, tail[-2::-1])
    return np.append(low, 1 - high), np.append(1 - low, high)


class Beta(Law):
    """Type I, on (low, high)."""

    def __init__(self, low: float, high: float, a: float, b: float) -> None:
        self.low = low
        self.width = high - low
        self.a = a
        self.b = b
        self.values = low + self.width * _beta_quantiles(a, b)[0]

    @classmethod
    def between(cls, low: float, high: float) -> "Beta":
        """Return the paper's two-moment form: the standardised Beta with these bounds."""
        mu = -low / (high - low)
        phi = (high - low) ** 2 * mu * (1 - mu) - 1
        return cls(low, high, phi * mu, phi * (1 - mu))

    def log_pdf(self, u: Array) -> Array:
        x = (u - self.low) / self.width
        inside = (x > 0) & (x < 1)
        x = np.where(inside, x, 0.5)
        kernel = (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x)
        return np.where(
            inside, kernel - special.betaln(self.a, self.b) - np.log(self.width), -np.inf
        )


class BetaPrime(Law):
    """Type VI, from ``edge`` onwards in the direction of ``scale``."""

    def __init__(self, edge: float, scale: float, a: float, b: float) -> None:
        self.edge = edge
        self.scale = scale
        self.a = a
        self.b = b
        x, rest = _beta_quantiles(a, b)
        self.values = np.sort(edge + scale * x / rest)

    def log_pdf(self, u: Array) -> Array:
        y = (u - self.edge) / self.scale
        inside = y > 0
        y = np.where(inside, y, 1.0)
        kernel = (self.a - 1) * np.log(y) - (self.a + self.b) * np.log1p(y)
        norm = special.betaln(self.a, self.b) + np.log(abs(self.scale))
        return np.where(inside, kernel - norm, -np.inf)


class PearsonIV(Law):
    """Proportional to (1 + y^2)^-m exp(-nu arctan y), with y = (u - centre) / width."""

    def __init__(self, centre: float, width: float, m: float, nu: float) -> None:
        self.centre = centre
        self.width = width
        self.m = m
        self.nu = nu
        ratio = 2 * (special.loggamma(m + 0.5j * nu).real - special.gammaln(m))
        self.log_norm = ratio - np.log(width) - special.betaln(m - 0.5, 0.5)
        # It has no closed quantiles. Integrating over sinh(t) reaches far into its heavy tails.
        t = np.linspace(-4.5, 4.5, 721)
        u = np.sinh(t)
        density = np.exp(self.log_pdf(u)) * np.cosh(t)
        below = cumulative_trapezoid(density, t, initial=0)
        above = cumulative_trapezoid(density[::-1], t, initial=0)[::-1]
        tail = special.ndtri(np.maximum(np.minimum(below, above) / below[-1], 1e-13))
        scores = np.where(below < above, tail, -tail)
        self.values = u[abs(scores) < 7.2]
        self.scores = scores[abs(scores) < 7.2]

    def log_pdf(self, u: Array) -> Array:
        y = (u - self.centre) / self.width
        return self.log_norm - self.m * np.log1p(y**2) - self.nu * np.arctan(y)


def pearson(skewness: float, kurtosis: float) -> Law:
    """Return the law with these moments. ``kurtosis`` is 3 for a Gaussian."""
    beta1 = skewness**2
    beta2 = max(kurtosis, beta1 + 1.1)
    if abs(2 * beta2 - 3 * beta1 - 6) < _BORDER:
        beta2 = (3 * beta1 + 6 - _BORDER) / 2
    # p'/p = -(A u + b1) / (b0 + b1 u + b2 u^2)
    A = 10 * beta2 - 12 * beta1 - 18
    b0 = 4 * beta2 - 3 * beta1
    b1 = skewness * (beta2 + 3)
    b2 = 2 * beta2 - 3 * beta1 - 6
    discriminant = b1**2 - 4 * b0 * b2
    if abs(discriminant) < _BORDER * b1**2:
        return pearson(skewness, beta2 + _BORDER)
    if discriminant < 0:
        centre = -b1 / (2 * b2)
        width = np.sqrt(-discriminant) / (2 * b2)
        return PearsonIV(centre, width, A / (2 * b2), (A * centre + b1) / (b2 * width))
    q = -(b1 + np.copysign(np.sqrt(discriminant), b1)) / 2
    near = b0 / q
    far = q / b2
    power_near = -(A * near + b1) / (b2 * (near - far))
    power_far = -(A * far + b1) / (b2 * (far - near))
    if b2 > 0:
        return BetaPrime(near, near - far, power_near + 1, -power_far - power_near - 1)
    if near < far:
        return Beta(near, far, power_near + 1, power_far + 1)
    return Beta(far, near, power_far + 1, power_near + 1)
