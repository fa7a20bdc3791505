"""The scales on which maps are smoothed: the logarithm of D, and the log-odds of a share.

A *level* is a value on such a scale. Each step has a value whose mean follows from the level at its
place, and whose variance follows from that mean.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from ..arrays import Array


class Scale(Protocol):
    """How the steps' values depend on the level. Every method works element by element."""

    def level(self, mean: float) -> float:
        """Return the level at which the values have this mean."""

    def mean(self, level: Array) -> Array:
        """Return the mean of the values."""

    def slope(self, level: Array) -> Array:
        """Return the derivative of `mean`."""

    def variance(self, level: Array) -> Array:
        """Return the variance of the values, apart from a constant factor."""

    def loss(self, level: Array, weight: Array, total: Array) -> Array:
        """Return minus the log-likelihood of steps with this summed weight and weighted sum."""


@dataclass(frozen=True)
class SquaredSteps:
    """Squared steps, whose mean is the ``noise`` of the camera plus exp(level)."""

    noise: float

    def level(self, mean: float) -> float:
        # Steps may be no longer than the error, yet a logarithm needs something positive.
        return float(np.log(max(mean - self.noise, 0.01 * self.noise, 1e-300)))

    def mean(self, level: Array) -> Array:
        return np.exp(level) + self.noise

    def slope(self, level: Array) -> Array:
        return np.exp(level)

    def variance(self, level: Array) -> Array:
        return self.mean(level) ** 2

    def loss(self, level: Array, weight: Array, total: Array) -> Array:
        return weight * np.log(self.mean(level)) + total / self.mean(level)


class Shares:
    """Values whose mean is a share."""

    def level(self, mean: float) -> float:
        return float(special.logit(np.clip(mean, 1e-3, 1 - 1e-3)))

    def mean(self, level: Array) -> Array:
        return special.expit(level)

    def slope(self, level: Array) -> Array:
        return special.expit(level) * special.expit(-level)

    def variance(self, level: Array) -> Array:
        return self.slope(level)

    def loss(self, level: Array, weight: Array, total: Array) -> Array:
        return weight * np.logaddexp(0, level) - np.clip(total, 0, weight) * level
