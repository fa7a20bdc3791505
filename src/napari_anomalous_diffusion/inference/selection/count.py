"""Choosing the number of populations: add one at a time, until one more is no better."""

from dataclasses import dataclass

import numpy as np

from ...findings import Decision
from ...messages import counted
from ...progress import Progress
from ..models.base import LogLikelihood
from ..models.mixture import starts
from ..populations.families import POINT, Family, LogNormalSize
from ..populations.mixture import Fit
from . import thresholds
from .evidence import evidence_for
from .log import contest, overruled
from .search import Search


@dataclass(frozen=True, eq=False)
class FitsByCount:
    """The ``fits`` of one model with one, two, three... populations, and the ``best`` of them."""

    fits: list[Fit]
    best: Fit


def capacity(n_segments: int, family: Family) -> int:
    """Return the most populations that this many segments can carry."""
    return n_segments // (thresholds.SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1))


def shape_of(family: Family) -> str:
    """Return the name of the model whose moving populations are of this family."""
    if family.continuous:
        return "continuous"
    return "spread" if isinstance(family, LogNormalSize) else "discrete"


def decide_count(
    model: str, fewer: LogLikelihood, more: LogLikelihood, needed: float = 0.0
) -> Decision:
    """Return the choice between two numbers of populations, by the evidence alone."""
    counts = fewer.n_populations, more.n_populations
    decision = contest("count", *counts, evidence_for(more, fewer), needed, model=model)
    if decision.chosen == fewer.n_populations and not more.converged:
        return overruled(decision, decision.chosen, "stopped_early")
    return decision


def settled_count(model: str, count: int, reason: str) -> Decision:
    """Return the entry for a number of populations that no larger one was weighed against."""
    return Decision(question="count", options=[count], chosen=count, reason=reason, model=model)


def _needed(search: Search) -> float:
    """Return the evidence that one more population must bring."""
    if not search.only_distinct:
        return 0.0
    return thresholds.STRONG + thresholds.GAIN_PER_SEGMENT * len(search.track)


def better_of(search: Search, family: Family, fewer: Fit, more: Fit) -> Fit:
    """Decide between two fits, and log that. The larger may come back improved."""
    more = search.at_least_as_likely(fewer, more)
    weighed = search.log_likelihood(fewer), search.log_likelihood(more)
    decision = decide_count(shape_of(family), *weighed, _needed(search))
    if decision.chosen == len(more.mixture) and not search.admits(more):
        decision = overruled(decision, len(fewer.mixture), "not_distinct")
    search.log.append(decision)
    return more if decision.chosen == len(more.mixture) else fewer


def _one_more(search: Search, family: Family, fewer: Fit, progress: Progress) -> Fit:
    """Return the best fit with one more population. A hopeless one is not polished."""
    count = len(fewer.mixture) + 1
    if search.only_distinct:
        trial = search.unpolished(search.best_on_sample(family, count, progress.part(0, 0.7)))
        # Polishing gains about this much evidence by chance. Twice that must be able to suffice.
        by_chance = len(trial.theta) * len(search.track) / len(search.sample)
        if search.evidence_for(trial, fewer) + 2 * by_chance < _needed(search):
            return trial
    return search.best(family, count, progress)


def _may_hide_more(search: Search, fewer: Fit, more: Fit, *, follows_refusal: bool) -> bool:
    """Return whether a fit that was refused for its overlap is so much better that more may part.

    Four separate states, fitted as two, give two wide populations that overlap. Once the search
    has gone past such a fit, the usual evidence is enough to go on.
    """
    overwhelming = 0 if follows_refusal else thresholds.OVERWHELMING_PER_SEGMENT * len(search.track)
    return search.evidence_for(more, fewer) > max(overwhelming, _needed(search))


def _with_slow_population(search: Search, fit: Fit, *, overlapped: bool) -> Fit | None:
    """Return the fit with bound molecules apart from a population with a very wide spread; or None.

    ``overlapped`` says that one more population was refused for its overlap. Two free spreads share
    out a bound population and a continuum as two such halves, so a sharp one is tried first.
    """
    spreads = [row["D_spread"] for row in fit.describe()]
    k = int(np.argmax(spreads))
    families = fit.mixture.families
    if type(families[k]) is not LogNormalSize or spreads[k] < thresholds.MAY_HIDE_BOUND:
        return None
    if overlapped:
        apart = search.polish(starts.with_slow_tail_apart(fit, k), iterations=40, tolerance=0.2)
        # The slow end of a flat continuum would gain too. Bound molecules move less than the error.
        if np.exp(apart.quadrature(k).centre[1]) < apart.recording.localization_error**2:
            return apart.ordered_by_D()
    error = fit.recording.localization_error**2
    slow_tail = np.exp(fit.quadrature(k).centre[1] - 2 * spreads[k])
    if slow_tail > error or not all(family.motion.moves for family in families):
        return None
    still = starts.with_slow_tail_still(fit, k)
    return search.polish(still, iterations=40, tolerance=0.2).ordered_by_D()


def _without_empty(search: Search, fit: Fit) -> Fit | None:
    """Return the fit without its emptiest population, if that holds under half a segment; or None.

    Only fits of three or more are looked at, since the search for one population seldom fails.
    """
    emptiest = int(np.argmin(fit.weights))
    if fit.weights[emptiest] * len(search.track) >= 0.5 or len(fit.mixture) < 3:
        return None
    others = [k for k in range(len(fit.mixture)) if k != emptiest]
    start = fit.with_components([fit.component(k) for k in others], fit.weights[others])
    return search.polish(start, iterations=40, tolerance=0.2).ordered_by_D()


def _finished(search: Search, family: Family, fits: list[Fit], kept: Fit) -> FitsByCount:
    """End the search. The fits go up to the one after that which is ``kept``."""
    place = fits.index(kept)
    if (fewer := _without_empty(search, kept)) is not None:
        # It won only because the search with one population less had missed this maximum.
        better_of(search, family, fits[place - 2], fewer)
        best = better_of(search, family, fewer, kept)
        return FitsByCount([*fits[: place - 1], fewer, kept if best is fewer else best], best)
    if place + 1 == len(fits):
        return FitsByCount(fits, kept)
    refused = fits[place + 1]
    for_overlap = search.evidence_for(refused, kept) > _needed(search)
    apart = _with_slow_population(search, kept, overlapped=for_overlap)
    if apart is not None and (best := better_of(search, family, kept, apart)) is not kept:
        return FitsByCount([*fits[: place + 1], best], best)
    if apart is not None or place + 2 < len(fits):
        # The log ends with the decision that stands.
        better_of(search, family, kept, refused)
    return FitsByCount(fits[: place + 2], kept)


def fit_by_count(
    search: Search,
    family: Family,
    progress: Progress,
    text: str = "",
    most: int = thresholds.MOST_POPULATIONS,
) -> FitsByCount:
    """Fit up to ``most`` populations of one family. ``text`` replaces the progress bar's own."""
    can_carry = capacity(len(search.track), family)
    fits: list[Fit] = []
    for count in range(1, int(np.clip(can_carry, 1, most)) + 1):
        label = text or f"Trying {counted(count, 'population')}"
        # The end is not known, so each fit takes a share of the bar that is left.
        step = progress.part(1 - 0.7 ** (count - 1), 1 - 0.7**count, label)
        if not fits:
            fits.append(kept := search.best(family, 1, step))
            continue
        fewer = fits[-1]
        more = _one_more(search, family, fewer, step)
        best = better_of(search, family, fewer, more)
        if best is fewer and not _may_hide_more(
            search, fewer, more, follows_refusal=fewer is not kept
        ):
            return _finished(search, family, [*fits, more], kept)
        fits.append(more if best is fewer else best)
        kept = kept if best is fewer else best
    reason = "too_few_segments" if can_carry < most else "limit"
    if kept is fits[-1]:
        search.log.append(settled_count(shape_of(family), len(fits), reason))
    return _finished(search, family, fits, kept)


def reference_fit(
    search: Search, progress: Progress, text: str = "", most: int = thresholds.MOST_POPULATIONS
) -> Fit:
    """Fit as many discrete populations as the data support: enough to find the recording."""
    return fit_by_count(search.off_the_record(), POINT, progress, text, most).best
