"""Planning an experiment: how many tracks it takes to tell two populations apart."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from ..arrays import Array
from .error_model import ErrorModel

# The chance of success that a plan is made for.
_POWER = 0.9
# No experiment has more tracks than this.
_MOST_TRACKS = 10**7


@dataclass(frozen=True, eq=False)
class Plan:
    """What `plan` returns. The counts are None for one population, or above ten million.

    Attributes
    ----------
    errors : tuple of ErrorModel
        The error model of a single track of each population.
    tracks_if_mixed : int or None
        Tracks needed for a fit to find both populations in one sample, nine times in ten.
    tracks_if_separate : int or None
        Tracks needed in each of two samples to see that they differ (p < 0.05), nine times in ten.
    misassigned : float or None
        The share of single tracks that would be put in the wrong population.
    simulated_power : float or None
        The share of 50 simulated experiments of ``tracks_if_mixed`` tracks in which the fit
        found both. None if they were not run or would be too large.
    """

    errors: tuple[ErrorModel, ...]
    tracks_if_mixed: int | None = None
    tracks_if_separate: int | None = None
    misassigned: float | None = None
    simulated_power: float | None = None


def tracks_if_separate(first: ErrorModel, second: ErrorModel) -> int | None:
    """Return the tracks in each of two samples at which their mean estimates differ."""
    shift = second.mean - first.mean
    per_track = shift @ np.linalg.solve(first.covariance + second.covariance, shift)
    critical = stats.chi2.ppf(0.95, 2)
    needed = optimize.brentq(lambda x: stats.ncx2.sf(critical, 2, x) - _POWER, 1, 100)
    return int(np.ceil(needed / per_track)) if needed < per_track * _MOST_TRACKS else None


def divergence(gains: Array) -> float:
    """Return the Kullback-Leibler divergence, from log-likelihood ratios drawn under the truth."""
    # Between close densities, exp(-gain) - 1 has mean zero and cancels most of the noise.
    return float((gains + np.expm1(-gains)).mean() if gains.std() < 0.3 else gains.mean())


def tracks_if_mixed(gains: Array, extra: int, fewest: int) -> int | None:
    """Return the tracks, ``fewest`` or more, at which the BIC prefers two populations to one.

    ``gains`` is the log-likelihood ratio of many single tracks, and ``extra`` is the number of
    parameters that the second population adds.
    """
    n = np.unique(np.geomspace(fewest, _MOST_TRACKS, 1500).astype(int))
    # Twice the log-likelihood ratio, with what free parameters gain by chance, against the BIC.
    scatter = np.sqrt(4 * n * gains.var() + 2 * extra)
    ratio = 2 * n * divergence(gains) + extra - stats.norm.ppf(_POWER) * scatter
    enough = n[ratio > extra * np.log(n)]
    return int(enough[0]) if len(enough) else None
