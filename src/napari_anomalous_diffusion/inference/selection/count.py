"""Weighing one model against another, and choosing the number of populations.

``track`` is the track that each segment comes from. A *ladder* is a list of the best fits with
one, two, three... populations.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array, count_distinct
from ...messages import counted
from ...progress import Progress
from ..populations.families import POINT, Family
from ..populations.mixture import Fit
from .search import Search

# More populations than this stand in for a continuum or a misfit, and take minutes to find.
MOST_AUTOMATIC = 6
# With fewer segments for each parameter, a population can collapse onto a single segment.
SEGMENTS_PER_PARAMETER = 2
# A difference in BIC that counts as strong evidence: odds of about 20 to 1.
STRONG = 6.0
# With enough real tracks, any model gains from one more population, by patching its own slight
# faults. One that is to be named must gain this much for each segment too: a likelihood 1% higher.
_GAIN_PER_SEGMENT = 0.02
# The BIC charges the logarithm of the number of tracks, which for one track is nothing. So where
# tracks are few, up to this many of their segments count in their place.
_FEWEST_IN_PENALTY = 100
CANDIDATE_COLUMNS = [
    "model",
    "components",
    "n_parameters",
    "n_segments",
    "log_likelihood",
    "delta_bic",
]


def capacity(n_segments: int, family: Family) -> int:
    """Return the most populations that this many segments can carry."""
    return n_segments // (SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1))


def dependence(differences: Array, track: Array) -> float:
    """Return how many times over the segments count their evidence by sharing tracks: 1 or more."""
    centred = differences - differences.mean()
    alone = centred @ centred
    return max(1.0, float((np.bincount(track, centred) ** 2).sum() / alone)) if alone > 0 else 1.0


def advantage(search: Search, track: Array, fit: Fit, rival: Fit) -> float:
    """Return the rival's BIC minus the fit's, which is positive where the fit is better."""
    gains = search.simplified.terms(fit) - search.simplified.terms(rival)
    count = max(count_distinct(track), min(len(track), _FEWEST_IN_PENALTY))
    penalty = (len(fit.theta) - len(rival.theta)) * np.log(count)
    return float(2 * gains.sum() / dependence(gains, track) - penalty)


def _needed(search: Search, track: Array) -> float:
    """Return the gain in BIC that one more population must bring."""
    return STRONG + _GAIN_PER_SEGMENT * len(track) if search.only_distinct else 0


def ladder(
    search: Search,
    family: Family,
    track: Array,
    progress: Progress,
    text: str = "",
    most: int = MOST_AUTOMATIC,
) -> list[Fit]:
    """Add populations until one more is no better, or the segments can carry no more."""
    fits: list[Fit] = []
    for count in range(1, int(np.clip(capacity(len(track), family), 1, most)) + 1):
        label = text or f"Trying {counted(count, 'population')}"
        # The end is not known, so each fit takes a share of the bar that is left.
        step = progress.part(1 - 0.7 ** (count - 1), 1 - 0.7**count, label)
        if search.only_distinct and count > 1:
            rough = search.rough(family, count, step.part(0, 0.7))
            # Polishing gains about this much in BIC by chance. Twice that must be able to suffice.
            by_chance = len(rough.theta) * len(track) / len(search.sample)
            if advantage(search, track, rough, fits[-1]) + 2 * by_chance < _needed(search, track):
                return [*fits, replace(rough, value=search.simplified.terms(rough).sum())]
        fits.append(search.best(family, count, step))
        if best_of(search, track, fits) is not fits[-1]:
            break
    return fits


def best_of(search: Search, track: Array, fits: list[Fit]) -> Fit:
    """Return the last fit of a ladder, or the one before if that is as good or alone admitted."""
    if len(fits) == 1:
        return fits[0]
    is_better = advantage(search, track, fits[-1], fits[-2]) > _needed(search, track)
    return fits[-1] if is_better and search.admits(fits[-1]) else fits[-2]


def reference_fit(search: Search, track: Array, progress: Progress) -> Fit:
    """Fit as many discrete populations as the data support: enough to find the recording."""
    return best_of(search, track, ladder(search, POINT, track, progress))


def candidates_table(search: Search, track: Array, ladders: dict[str, list[Fit]]) -> pd.DataFrame:
    """Return a row for each fit of some named ladders, with how far its BIC is behind the best."""
    fits = [(model, fit) for model, rungs in ladders.items() for fit in rungs]
    best = fits[0][1]
    for _, fit in fits[1:]:
        best = fit if advantage(search, track, fit, best) > 0 else best
    rows = []
    for model, fit in fits:
        behind = advantage(search, track, best, fit)
        rows.append((model, len(fit.mixture), len(fit.theta), len(track), fit.value, behind))
    return pd.DataFrame(rows, columns=CANDIDATE_COLUMNS)
