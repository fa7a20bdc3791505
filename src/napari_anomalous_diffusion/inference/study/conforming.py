"""Fitting one condition, or one cell, with the populations of its study."""

from dataclasses import replace

import numpy as np

from ...findings import Decision, StudyPopulation
from ...progress import Progress
from ...settings import Settings
from ..models.climbing import improve_holding
from ..models.exposure import PLAUSIBLE
from ..models.objective import MaximumLikelihood
from ..models.paper.model import PaperMixture
from ..optimiser.ascent import information
from ..populations.families import Component, Held
from ..populations.mixture import Fit
from ..selection import thresholds
from ..selection.count import shape_of
from ..selection.fitted import Fitted, finished
from ..selection.search import Search
from .populations import as_seen_by, family_of, match, of_fit

# The share with which a population starts where a condition's own fit did not find it.
_FIRST_SHARE = 0.03


def _climb(objective: MaximumLikelihood, start: Fit, iterations: int) -> Fit:
    # Each new recording would cost a continuous population a new table.
    held = start.mixture.free if start.mixture.continuous else ("exposure",)
    return improve_holding(objective, start, held, iterations, tolerance=0.1)


def _partners(own: Fit, populations: list[StudyPopulation]) -> dict[int, int]:
    """Return `match`. Some population must be fitted, however foreign it is."""
    found = of_fit(own), own.time_shares, populations
    strictly = len(own.mixture) < len(populations)
    return match(*found, strictly=strictly) or match(*found, strictly=False)


def _starts(own: Fit, populations: list[StudyPopulation]) -> list[Fit]:
    """Return starts from a condition's own values, and from the study's. What it lacks is held."""
    partners = _partners(own, populations)
    of_study = [as_seen_by(each, own.mixture.dt, own.recording.exposure) for each in populations]
    weights = np.full(len(populations), _FIRST_SHARE)
    from_own: list[Component] = []
    from_study: list[Component] = []
    for k, component in enumerate(of_study):
        if (partner := partners.get(k)) is None:
            component = converted = Held.of(component)
        else:
            weights[k] = own.weights[partner]
            converted = own.component(partner)
            if converted.family != component.family:
                converted = own.as_family(partner, component.family)
            if converted.family.motion.moves != own.mixture.families[partner].motion.moves:
                # The size of a jitter is no guide to that of a motion.
                converted = component
        from_own.append(converted)
        from_study.append(component)
    return [own.with_components(components, weights) for components in (from_own, from_study)]


def _without_own_errors(fit: Fit) -> Fit:
    for k, family in enumerate(fit.mixture.families):
        if family.own_error:
            fit = fit.with_own_error(k, None)
    return fit


def _release(search: Search, fit: Fit, populations: list[StudyPopulation]) -> Fit:
    """Free each held population that turns out to have tracks, unless it then leaves its place."""
    for k in fit.mixture.held:
        share = fit.weights[k]
        if share < thresholds.LEAST_SHARE or share * len(search.track) < thresholds.FEWEST_MEMBERS:
            continue
        components = fit.components
        held = components[k].family
        assert isinstance(held, Held)
        components[k] = held.component
        freed = _climb(search.simplified, fit.with_like_components(components), 30)
        unheld = freed.with_like_components(
            [getattr(each.family, "component", each) for each in freed.components]
        )
        in_place = match(of_fit(unheld), freed.time_shares, populations, strictly=False)[k] == k
        if in_place and search.admits(freed):
            fit = freed
    return fit


def within_study(search: Search, own: Fit, populations: list[StudyPopulation]) -> Fit:
    """Return the best fit with the study's populations, in their order, given the ``own`` fit.

    All its populations share one localisation error.
    """
    own = _without_own_errors(own)
    partners = _partners(own, populations)
    if len(partners) == len(own.mixture) == len(populations):
        in_order = own.reordered(np.array([partners[k] for k in range(len(populations))]))
        if list(in_order.mixture.families) == [*map(family_of, populations)]:
            return in_order
    trials = [_climb(search.sample, start, 8) for start in _starts(own, populations)]
    fit = _climb(search.simplified, max(trials, key=lambda trial: trial.value), 40)
    return _release(search, fit, populations)


def _most_share(objective: MaximumLikelihood, fit: Fit, k: int) -> float:
    """Return the upper end of the 95% interval of the weight of the held population ``k``.

    It is found along the weight itself, with all else free. Along its logarithm, which is what is
    fitted, the likelihood is flat near a weight of none.
    """
    weight = fit.weights[k]
    terms, membership = objective.membership(fit)
    layout = fit.mixture.layout.without([f"weight.{k}"])
    others = fit.mixture.layout.part(objective.evaluate(fit).scores, layout.names)
    slopes = (membership[:, k] / weight - membership.sum(axis=1)) / (1 - weight)
    shared = others.T @ slopes
    curvature = slopes @ slopes - shared @ np.linalg.solve(information(others, layout), shared)
    curvature = max(curvature, 1.0)
    rise = min(slopes.sum(), 0.0)
    return float(weight + (rise + np.sqrt(rise**2 + 2 * PLAUSIBLE * curvature)) / curvature)


def _with_limits(search: Search, fit: Fit) -> Fit:
    """Return the fit with a limit on the weight of each held population that has few tracks."""
    components = fit.components
    for k in fit.mixture.held:
        held = components[k].family
        assert isinstance(held, Held)
        if fit.weights[k] * len(search.track) < thresholds.FEWEST_MEMBERS:
            most = min(_most_share(search.simplified, fit, k), 0.9)
            odds = most / (1 - most) / fit.weights[fit.mixture.reference]
            components[k] = Held.of(held.component, float(np.log(odds)))
    return fit.with_like_components(components)


def conformed(
    fitted: Fitted, populations: list[StudyPopulation], settings: Settings, progress: Progress
) -> Fitted:
    """Return a condition's fit with the study's populations in place of those that it chose."""
    search = fitted.search
    model = fitted.model
    search.report_to(progress.part(0, 0.7))
    own = model.likelihood_optimum.fit if isinstance(model, PaperMixture) else model.optimum.fit
    fit = within_study(search, own, populations)
    can_differ = "localization_error" in fit.mixture.free and not fit.recording.errors_stated
    for k, population in enumerate(populations):
        # If one condition needs an error of its own for a population, all get to fit one.
        if population.own_error and can_differ and not fit.mixture.held:
            fit = fit.with_own_error(k, 1.0)
    if fit.mixture.families == own.mixture.families and np.allclose(fit.theta, own.theta):
        return fitted
    counts: list[int | str] = [len(own.mixture), len(populations)]
    search.log.append(Decision(question="study", options=counts, chosen=counts[1], reason="given"))
    optimum = search.settled(_with_limits(search, fit), progress.part(0.7, 0.9))
    shapes = [shape_of(family_of(each)) for each in populations if family_of(each).motion.moves]
    shape = next((name for name in ("continuous", "spread") if name in shapes), "discrete")
    model = finished(search, optimum, model.segments, shape, settings, progress.part(0.9, 1))
    if settings.method == "histogram":
        assert isinstance(model, PaperMixture)
        model = model.matched_to_histogram(settings.bins, progress.part(1, 1), by_D=False)
    return Fitted(model, replace(fitted.choice, ties=[]), search)
