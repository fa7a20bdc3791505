"""Matching the populations of two conditions, and what is compared for each pair."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..arrays import Array
from ..inference.populations.mixture import Fit
from ..inference.selection.distinct import hardly_travel
from ..inference.uncertainty.refits import OF_KINDS
from ..progress import Progress
from .condition import Condition, Measured, measure
from .shared import fit_together

# Two populations are plainly a pair if their distance is under this share of that to any other.
_PLAINLY_NEAREST = 0.7

# The indices of a population of the first condition and of its partner in the second.
Pairs = list[tuple[int, int]]


def _places(fit: Fit, lag: float) -> Array:
    """Return (alpha, ln MSD at ``lag``) of each population that moves.

    A track resolves those two about equally well.
    """
    places = []
    for row, nodes in zip(fit.describe(), fit.populations, strict=True):
        if "alpha" in row:
            places.append([row["alpha"], row["log_D"] + row["alpha"] * np.log(lag)])
        elif nodes.motion.moves:
            # Another kind takes the place of a power law that is like it.
            alpha = nodes.centre[0]
            dt = fit.mixture.dt
            places.append([alpha, np.log(row["D_apparent"] * dt) + alpha * np.log(lag / dt)])
    return np.array(places)


def _recorded_places(fit: Fit, lag: float) -> Array:
    """Return each population's ln MSD at three lags about ``lag``, error included.

    Unlike alpha and D, these are known even where motion cannot be told from the error. So
    particles that are immobile in one fit and nearly still in another have the same place.
    """
    lags = np.maximum(np.round(np.array([lag / 3, lag, 3 * lag]) / fit.mixture.dt), 1)
    return np.array([p.weight @ np.log(fit.recording.msd(p, lags, 1)) for p in fit.populations])


def _plain_pairs(first: Array, second: Array) -> Pairs | None:
    """Pair two sets of (populations, n) places; None unless each is plainly the other's nearest."""
    if len(first) != len(second) or not len(first):
        return None
    distance = np.linalg.norm(first[:, None] - second, axis=2)
    pairs = list(zip(*linear_sum_assignment(distance), strict=True))
    for i, j in pairs:
        others = np.concatenate([np.delete(distance[i], j), np.delete(distance[:, j], i)])
        if distance[i, j] > _PLAINLY_NEAREST * others.min(initial=np.inf):
            return None
    return pairs


def _mobile_pairs(first: Condition, second: Condition, lag: float) -> Pairs | None:
    pairs = _plain_pairs(*(_places(condition.model.fit, lag) for condition in (first, second)))
    return pairs and [(first.mobile[i], second.mobile[j]) for i, j in pairs]


def _all_pairs(first: Condition, second: Condition, lag: float) -> Pairs | None:
    fits = first.model.fit, second.model.fit
    pairs = _plain_pairs(*(_recorded_places(fit, lag) for fit in fits))
    # Populations that differ in alpha alone are better told apart without the error.
    if pairs is None and all(len(c.mobile) == len(c.model.fit.mixture) for c in (first, second)):
        return _mobile_pairs(first, second, lag)
    return pairs


def _of_pairs(name: str, first: Condition, second: Condition, pairs: Pairs) -> list[Measured]:
    """Return a quantity for each pair in which both populations have it."""
    found = []
    is_share = name in ("weight", "molecule_share")
    for a, b in pairs:
        here = f"{name}.{a}"
        there = f"{name}.{b}"
        if here in first.cells and there in second.cells:
            terms = {here: 1.0}, {there: 1.0}
            measured = measure(f"{name}_{a + 1}", first, second, terms, is_share=is_share)
            found.append(replace(measured, numbered_as_in=first.name))
    return found


def _motions_of_pairs(first: Condition, second: Condition, pairs: Pairs) -> list[Measured]:
    """Return the wells and speeds, and each D where a mean over all populations would not do."""
    found = [each for name in OF_KINDS for each in _of_pairs(name, first, second, pairs)]
    slow_here, slow_there = (hardly_travel(c.model.fit) for c in (first, second))
    plain = [(a, b) for a, b in pairs if not (slow_here[a] or slow_there[b])]
    # Motion that is lost in the localisation error has no D, and spoils the mean.
    if slow_here[first.mobile].any() or slow_there[second.mobile].any():
        found += _of_pairs("log_D_apparent", first, second, plain)
    return found


def match_populations(
    first: Condition, second: Condition, lag: float, seed: int, progress: Progress
) -> tuple[list[Measured], list[str]]:
    """Return what is compared population by population, and the shares that cannot be.

    Populations are paired by their MSD at ``lag``, which is in D's unit of time. Where they do not
    pair up, one condition may lack a population or be too poor in data to resolve it, so both are
    fitted with the same ones. ``weight`` covers mobile populations, as immobile tracks have a test
    apart.
    """

    @cache
    def together(first_has_more: bool) -> dict[str, list[Measured]] | None:
        if first_has_more:
            return fit_together(first, second, seed, progress)
        found = fit_together(second, first, seed, progress)
        return found and {share: [m.reversed() for m in each] for share, each in found.items()}

    found = []
    unmatched = []
    both = (first, second)
    all_pairs = _all_pairs(first, second, lag)
    for share, pairs, compared in (
        ("weight", _mobile_pairs(first, second, lag), [c.mobile for c in both]),
        ("molecule_share", all_pairs, [list(range(len(c.model.fit.mixture))) for c in both]),
    ):
        first_has_more = len(compared[0]) >= len(compared[1])
        if len(richer := compared[0 if first_has_more else 1]) < 2:
            continue
        if pairs is not None:
            found += _of_pairs(share, first, second, pairs)
        elif (shared := together(first_has_more)) is not None:
            found += [shared[share][k] for k in richer]
        else:
            unmatched.append(share)
    return found + _motions_of_pairs(first, second, all_pairs or []), unmatched
