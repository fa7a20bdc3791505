"""Weighing one model against another."""

import numpy as np

from ..arrays import Array
from .mixture import Fit
from .objective import MaximumLikelihood


def dependence(differences: Array, track: Array) -> float:
    """How many times over the segments count their evidence, by sharing tracks. At least 1."""
    centred = differences - differences.mean()
    alone = centred @ centred
    return max(1.0, float((np.bincount(track, centred) ** 2).sum() / alone)) if alone > 0 else 1.0


def advantage(objective: MaximumLikelihood, track: Array, fit: Fit, rival: Fit) -> float:
    """The rival's BIC minus the fit's: positive where the fit is better."""
    gains = objective.terms(fit.mixture, fit.theta) - objective.terms(rival.mixture, rival.theta)
    penalty = (len(fit.theta) - len(rival.theta)) * np.log(len(np.unique(track)))
    return float(2 * gains.sum() / dependence(gains, track) - penalty)
