"""The evidence for one fit over another: a difference in the Bayesian information criterion.

It is twice the gain in log-likelihood, less a charge for each added parameter. Positive evidence
favours the fit that is being weighed, and 6 is odds of about 20 to 1.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, count_distinct
from ..models.base import LogLikelihood
from . import thresholds


def evidence(gain: ArrayLike, added_parameters: float, n_draws: ArrayLike) -> Any:
    """Return the evidence for a fit, as a number, or as an array if an argument is one.

    Parameters
    ----------
    gain
        Its log-likelihood minus that of the other fit.
    added_parameters
        Its number of parameters minus that of the other fit.
    n_draws
        The number of independent observations behind both.
    """
    return 2 * np.asarray(gain) - added_parameters * np.log(n_draws)


def repeats(gains: Array, cluster: Array) -> float:
    """Return how many times over the terms count their evidence by sharing tracks: 1 or more.

    ``gains`` is each term's gain in log-likelihood, and ``cluster`` its track. Both are (terms,).
    """
    centred = gains - gains.mean()
    alone = centred @ centred
    if alone == 0:
        return 1.0
    return max(1.0, float((np.bincount(cluster, centred) ** 2).sum() / alone))


def evidence_for(fit: LogLikelihood, against: LogLikelihood) -> float:
    """Return the evidence for one fit against another of the same steps, of whatever model."""
    gains = fit.terms - against.terms
    gain = gains.sum() / repeats(gains, fit.cluster)
    n_draws = max(fit.n_draws, against.n_draws)
    return float(evidence(gain, fit.n_parameters - against.n_parameters, n_draws))


def independent_draws(track: Array) -> int:
    """Return the number of observations that the BIC counts, given each segment's track."""
    return max(count_distinct(track), min(len(track), thresholds.FEWEST_IN_PENALTY))
