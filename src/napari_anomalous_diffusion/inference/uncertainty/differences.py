"""Tests of the difference between two conditions."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...arrays import Array
from .intervals import Z_95, Uncertainty


@dataclass(frozen=True)
class Difference:
    """A quantity in two conditions, and second minus first with its 95% interval and p-value."""

    first_value: float
    second_value: float
    difference: float
    low: float
    high: float
    p_uncorrected: float

    @classmethod
    def from_draws(cls, first: float, second: float, draws: Array, freedom: float) -> "Difference":
        """Test resampled differences by Student's t, with a standard error for each side."""
        centre, (low, high) = second - first, np.quantile(draws, [0.025, 0.975])
        # At a bound one side can shrink to nothing, which would claim certainty.
        below, above = np.maximum([centre - low, high - centre], 0.2 * (high - low) + 1e-12) / Z_95
        t = stats.t.ppf(0.975, freedom)
        p = 2 * stats.t.sf(abs(centre) / (below if centre > 0 else above), freedom)
        return cls(first, second, centre, centre - t * below, centre + t * above, p)

    def reversed(self) -> "Difference":
        """Return the same test with the conditions exchanged."""
        values = self.second_value, self.first_value
        return Difference(*values, -self.difference, -self.high, -self.low, self.p_uncorrected)


def welch_test(first: Uncertainty, second: Uncertainty, sums: list[dict[str, float]]) -> Difference:
    """Test a weighted sum of quantities between independent groups, at their coarsest levels.

    ``sums`` has the weights, by the quantity's name, for each of the two.
    """
    centres, draws, freedoms = [], [], []
    for group, terms in zip((first, second), sums, strict=True):
        level, weights = [*group.levels.values()][-1], np.array([*terms.values()])
        centres.append(np.array([group.estimate[name] for name in terms]) @ weights)
        draws.append(level.draws[[*terms]].to_numpy() @ weights)
        freedoms.append(level.clusters - 1)
    variances = np.var(draws, axis=1) + 1e-100
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum()
    every_pair = np.subtract.outer(draws[1], draws[0]).ravel()
    return Difference.from_draws(centres[0], centres[1], every_pair, freedom)


def holm(p: Array) -> Array:
    """Correct p-values for being several. Two weights that sum to one are a single test."""
    distinct, which = np.unique(np.log(p + 1e-300).round(6), return_inverse=True)
    corrected = np.maximum.accumulate(np.exp(distinct) * np.arange(len(distinct), 0, -1))
    return np.clip(corrected[which], p, 1)
