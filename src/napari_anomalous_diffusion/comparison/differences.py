"""Tests of the difference between two conditions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..arrays import Array
from ..inference.models.bootstrap import Z_95

# Where only some units are paired, fewer pairs than this say nothing of how they go together.
_FEWEST_PAIRS = 3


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
    def from_errors(
        cls, first: float, second: float, below: float, above: float, freedom: float
    ) -> "Difference":
        """Test by Student's t, given the difference's standard error on each of its sides."""
        centre = second - first
        t = stats.t.ppf(0.975, freedom)
        p = 2 * stats.t.sf(abs(centre) / max(below if centre > 0 else above, 1e-300), freedom)
        return cls(first, second, centre, centre - t * below, centre + t * above, p)


def from_draws(
    first: float, second: float, draws: Array, freedom: float, least_error: float = 0.0
) -> Difference:
    """Test a difference by its resampled values. Its standard error is at least ``least_error``."""
    centre = second - first
    low, high = np.quantile(draws, [0.025, 0.975])
    # At a bound one side can shrink to nothing, which would claim certainty.
    least = max((0.2 * (high - low) + 1e-12) / Z_95, least_error)
    below, above = np.maximum(np.array([centre - low, high - centre]) / Z_95, least)
    return Difference.from_errors(first, second, below, above, freedom)


def welch_freedom(variances: Array, counts: Array) -> float:
    """Return the degrees of freedom of a sum of two variances, each from so many units."""
    variances = variances + 1e-100
    return float(variances.sum() ** 2 / (variances**2 / (counts - 1)).sum())


def mean_and_margin(units: pd.Series) -> tuple[float, float]:
    """Return the mean of some units, and half its 95% interval by Student's t; NaN for one."""
    return units.mean(), stats.t.ppf(0.975, units.count() - 1) * units.sem()


def are_paired(first: pd.Index, second: pd.Index) -> bool:
    """Return whether enough units have the same name in both conditions to be taken as pairs."""
    shared = len(first.intersection(second))
    return shared >= _FEWEST_PAIRS or 2 <= shared == len(first) == len(second)


def between_units(
    first: pd.Series, second: pd.Series, *, may_pair: bool, least_error: float = 0.0
) -> Difference:
    """Test the difference between the means of two conditions' cells or replicates.

    This is Welch's t-test. With ``may_pair``, units of the same name are pairs: if all are, it is
    the paired t-test, and if some are it lies between the two.
    """
    counts = np.array([len(first), len(second)])
    if counts.min() == 1:
        # A lone unit is taken to vary as much as those of the other condition do.
        several = first if len(first) > 1 else second
        variance = several.var() * (1 / counts).sum()
        freedom = counts.max() - 1.0
    else:
        variances = np.array([first.var(), second.var()]) / counts
        variance = variances.sum()
        freedom = welch_freedom(variances, counts)
    if may_pair and are_paired(first.index, second.index):
        a, b = first.align(second, join="inner")
        pairs = len(a)
        alone = counts.sum() - 2 * len(a)
        correlation = a.cov(b) / max(a.std() * b.std(), 1e-300)
        variance -= 2 * correlation * first.std() * second.std() * pairs / counts.prod()
        freedom = pairs - 1 + (freedom - pairs + 1) * alone / counts.sum()
    # The least error is known, and not estimated from a few units, so it is not widened as t is.
    error = np.sqrt(max(variance, 0))
    if Z_95 * least_error > stats.t.ppf(0.975, freedom) * error:
        error, freedom = least_error, np.inf
    return Difference.from_errors(first.mean(), second.mean(), error, error, freedom)


def holm(p: Array, tests: Array | None = None) -> Array:
    """Correct p-values for being several. Those with the same label in ``tests`` count as one."""
    which = np.arange(len(p)) if tests is None else pd.factorize(tests)[0]
    of_tests = pd.Series(p).groupby(which).max().to_numpy()
    order = np.argsort(of_tests, kind="stable")
    corrected = np.empty(len(of_tests))
    corrected[order] = np.maximum.accumulate(of_tests[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected[which], 1)
