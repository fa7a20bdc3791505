"""Choosing one model for a study, from those that its conditions chose for themselves.

Each such model is fitted to every condition, with that condition's own values and camera. Pooling
the tracks would not do: a drug that slows a population would make it two.
"""

from collections.abc import Sequence

import numpy as np

from ...findings import StudyPopulation
from ...progress import Progress
from ..populations.mixture import Fit
from ..selection import thresholds
from ..selection.evidence import evidence
from ..selection.fitted import Fitted
from ..selection.motion import needed_for
from ..selection.search import Search
from ..selection.shape import on_choosing_sample
from ..selection.stillness import needed_for_motion
from .conforming import within_study
from .populations import as_seen_by, family_of, match, of_fit

Populations = list[StudyPopulation]


def _form(populations: Populations) -> list[tuple[str, str, bool]]:
    """Return what two models must share to be the same: all but their values and their order."""
    return sorted((each.law, each.motion, each.wells_vary) for each in populations)


def _union(fits: Sequence[Fit]) -> Populations:
    """Return the populations of the richest fit, and those of the others that are unlike any."""
    first, *others = sorted(fits, key=lambda fit: -len(fit.mixture))
    populations = of_fit(first)
    for fit in others:
        own = of_fit(fit)
        matched = match(own, fit.time_shares, populations, strictly=True).values()
        populations += [each for k, each in enumerate(own) if k not in matched]
    return populations[: thresholds.MOST_POPULATIONS]


def _candidates(fits: Sequence[Fit], *, count_is_given: bool) -> list[Populations]:
    """Return each different model once, the simplest first. The first fit with it gives values."""
    found: list[Populations] = []
    for populations in [*map(of_fit, fits), *([] if count_is_given else [_union(fits)])]:
        if _form(populations) not in map(_form, found):
            found.append(populations)
    return sorted(found, key=len)


def _claims(search: Search, fit: Fit) -> float:
    """Return the evidence that a fit's wells, speeds and very slow motions have to bring."""
    objective = search.simplified
    n_steps = objective.likelihood.n_steps @ objective.membership(fit)[1] / fit.mixture.ndim
    total = 0.0
    for k, family in enumerate(fit.mixture.families):
        if k in fit.mixture.held or not family.motion.moves:
            continue
        if family.motion.marker_column != "alpha":
            total += needed_for(family.motion, n_steps[k])
        elif search.only_distinct and len(fit.mixture) > 1:
            total += needed_for_motion(objective, fit, k)
    return total


def _invents_a_kind(own: Fit, fit: Fit) -> bool:
    """Return whether a fit has a well or a speed of which the condition's own choice had none."""
    found = {family.motion.marker_column for family in own.mixture.families}
    return any(
        family.motion.moves and family.motion.marker_column not in {"alpha", *found}
        for k, family in enumerate(fit.mixture.families)
        if k not in fit.mixture.held
    )


def _merit(searches: Sequence[Search], fits: Sequence[Fit]) -> float:
    """Return a number whose difference between two models is their evidence in the whole study.

    Each condition counts by its gain for one segment, so a large one has no more say than a small.
    """
    sizes = [len(search.track) for search in searches]
    total = 0.0
    for search, fit in zip(searches, fits, strict=True):
        weighed = search.log_likelihood(fit)
        say = np.mean(sizes) / len(search.track)
        total += evidence(say * weighed.total, weighed.n_parameters, weighed.n_draws)
        total -= say * _claims(search, fit)
    if searches[0].only_distinct:
        per_population = thresholds.STRONG + thresholds.GAIN_PER_SEGMENT * sum(sizes)
        total -= len(fits[0].mixture) * per_population
    return float(total)


def _in_order_of_D(populations: Populations) -> Populations:
    def D_and_size(population: StudyPopulation) -> tuple[float, float]:
        camera = population.exposure, population.dt
        parameters = as_seen_by(population, *camera[::-1]).parameters
        D = family_of(population).describe(parameters, *camera)["D"]
        return D, population.values.get("log_step", 0.0)

    return sorted(populations, key=D_and_size)


def _with_any_own_errors(populations: Populations, fits: Sequence[Fit]) -> Populations:
    """Return the populations, with an error of its own for each that has one in any fit."""
    needs_one = {
        k
        for fit in fits
        for k, own in match(of_fit(fit), fit.time_shares, populations, strictly=True).items()
        if fit.mixture.families[own].own_error and populations[k].law in ("sharp", "spread")
    }
    moving = [k for k, each in enumerate(populations) if family_of(each).motion.moves]
    # One population that moves has to keep the recording's error.
    needs_one = needs_one & set(moving) if set(moving) - needs_one else set()
    return [
        each.model_copy(update={"own_error": k in needs_one}) for k, each in enumerate(populations)
    ]


def choose_for_study(
    conditions: Sequence[Fitted], progress: Progress, *, count_is_given: bool
) -> Populations:
    """Return the populations that best describe all the conditions, in order of D."""
    own_fits = [fitted.model.fit for fitted in conditions]
    candidates = _candidates(own_fits, count_is_given=count_is_given)
    best = candidates[0]
    if len(candidates) > 1:
        searches = [on_choosing_sample(each.search, each.model.segments) for each in conditions]
        ranks = []
        for index, populations in enumerate(candidates):
            fits = []
            for search, own in zip(searches, own_fits, strict=True):
                search.report_to(progress.step(index, len(candidates)))
                fits.append(within_study(search, own, populations))
            # A well of any size can pass for free diffusion, and would lend it a false name.
            is_fair = not any(map(_invents_a_kind, own_fits, fits))
            ranks.append((is_fair, _merit(searches, fits)))
        best = candidates[ranks.index(max(ranks))]
    return _with_any_own_errors(_in_order_of_D(best), own_fits)
