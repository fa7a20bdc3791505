"""Weighing one model against another."""

import numpy as np

from ..arrays import Array
from ..messages import counted
from ..progress import Progress
from .families import Family
from .mixture import Fit
from .objective import MaximumLikelihood
from .search import Search

MOST_AUTOMATIC = 6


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


def ladder(
    search: Search, family: Family, track: Array, most: int, progress: Progress, text: str = ""
) -> list[Fit]:
    """Fits with one, two, three... populations, until one more is no better."""
    fits: list[Fit] = []
    for count in range(1, most + 1):
        # The end is not known, so each fit takes a share of the bar that is left.
        step = progress.part(
            1 - 0.7 ** (count - 1), 1 - 0.7**count, text or f"Trying {counted(count, 'population')}"
        )
        fits.append(search.best(family, count, step))
        if count > 1 and advantage(search.wide, track, fits[-1], fits[-2]) <= 0:
            break
    return fits


def best_of(search: Search, track: Array, fits: list[Fit]) -> Fit:
    """The last of a ladder, or the one before it."""
    if len(fits) > 1 and advantage(search.wide, track, fits[-1], fits[-2]) <= 0:
        return fits[-2]
    return fits[-1]
