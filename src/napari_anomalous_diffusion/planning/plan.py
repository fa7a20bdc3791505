"""Planning an experiment: how many tracks it takes to tell two populations apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from ..arrays import Array
from ..inference.selection.evidence import evidence
from ..tamsd.error_model import ErrorModel

# The chance of success that a plan is made for.
_POWER = 0.9
# No experiment has more tracks than this.
_MOST_TRACKS = 10**7
# Where fewer of a population's tracks reach N points, counts of such tracks would mislead.
_FEW_REACH = 0.05


@dataclass(frozen=True, eq=False)
class Plan:
    """What `plan` returns. The counts are None for one population, or above ten million.

    The first five attributes are for unbroken tracks with one localisation error. The others are
    for a live cell, and are None unless `plan` was given a ``focal_depth``, ``bleaching``, a
    ``max_step`` or an ``error_spread``. There, a track has two points or more.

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
        found both. None if they were not run, would be too large, or need longer tracks than a
        live cell would give.
    populations : pandas.DataFrame or None
        A row for each ``population``, in the order given. ``molecule_share`` is the truth, and
        ``track_share`` and ``time_share`` are what would be seen. ``lost_to_focus`` is the share
        of its steps that leave the focus, and ``lost_to_range`` the share of the others that pass
        the search range. ``median_points`` is the length of its typical track, and
        ``reach_n_points`` the share of its tracks with ``n_points`` or more.
    n_points : int or None
        The length that ``reach_n_points`` refers to.
    longest_life : int or None
        The frames after which molecules were no longer followed. None if bleaching came first.
    adequate_max_step : float or None
        The search range in µm that links 99.5% of the steps of the fastest population.
    share_precision : float or None
        Half the 95% interval of the share of molecules that is planned for: 0.02, or a quarter of
        the smaller share if that is less.
    molecules_for_share, tracks_for_share : int or None
        The molecules to be seen for that precision, and the tracks that they give. None if a fit
        to a simulated cell did not recover the share.
    share_shift_by_depth : float or None
        How far the share moves if the focal depth given to the fit is 15% off. More tracks do
        not lessen this.
    """

    errors: tuple[ErrorModel, ...]
    tracks_if_mixed: int | None = None
    tracks_if_separate: int | None = None
    misassigned: float | None = None
    simulated_power: float | None = None
    populations: pd.DataFrame | None = None
    n_points: int | None = None
    longest_life: int | None = None
    adequate_max_step: float | None = None
    share_precision: float | None = None
    molecules_for_share: int | None = None
    tracks_for_share: int | None = None
    share_shift_by_depth: float | None = None


def too_few_reach(plan: Plan) -> bool:
    """Return whether a live cell would give hardly any tracks of N points for some population."""
    return plan.populations is not None and plan.populations["reach_n_points"].min() < _FEW_REACH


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
    enough = n[evidence(ratio / 2, extra, n) > 0]
    return int(enough[0]) if len(enough) else None
