"""Choosing how the localisation error varies: as the file states, by a fitted spread, or not."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...findings import Decision
from ...motion import FBM
from ...progress import Progress
from ...settings import Settings
from ...tracks.segments import Segments, thin_out
from ..models.climbing import improve
from ..optimiser.ascent import standard_errors
from ..populations.families import LogNormalSize
from ..populations.mixture import Fit
from . import thresholds
from .count import capacity
from .evidence import evidence
from .log import contest, overruled
from .search import Search, exact_search

# Segments and displacements on which the two treatments are compared: a wrong column shows at once.
_MOST_SEGMENTS = 1000
_MOST_STEPS = 40_000


def _error_limits(search: Search, fit: Fit) -> tuple[float, float]:
    """Return the least and the most that the median error can plausibly be, in length."""
    mixture = fit.mixture
    variance = fit.recording.localization_error**2
    reach = 0.0
    if "localization_error" in mixture.free:
        errors = standard_errors(search.sample.evaluate(fit).scores, mixture.layout)
        reach = 2 * errors["localization_error"] * mixture.noise_unit
    # Fast particles hardly show their error, but a fitted jitter does.
    jitters = (row.get("jitter", 0) for row in fit.describe())
    return np.sqrt(max(variance - reach, 0)), max(np.sqrt(variance + reach), *jitters)


def _decide_on_column(
    stated: Search, unstated: Search, median: float, progress: Progress
) -> Decision:
    """Choose between the errors as "stated", whose median is ``median`` in length, and "fitted"."""

    def settled(chosen: str, reason: str) -> Decision:
        options: list[int | str] = ["stated", "fitted"]
        return Decision(question="error_column", options=options, chosen=chosen, reason=reason)

    if stated.template.recording.error_spread < thresholds.LEAST_STATED_SPREAD:
        return settled("fitted", "all_alike")
    # Two populations with a spread are flexible enough not to blame the errors for their misfit.
    family = LogNormalSize(FBM)
    n_segments = len(stated.sample)
    if not (count := min(2, capacity(n_segments, family))):
        return settled("stated", "too_few_segments")
    with_column = stated.best_on_sample(family, count, progress.step(0, 2))
    without = unstated.best_on_sample(family, count, progress.step(1, 2))
    low, high = _error_limits(unstated, without)
    if median < low / thresholds.PLAUSIBLE_ERROR_FACTOR:
        return settled("fitted", "too_small")
    if median > high * thresholds.PLAUSIBLE_ERROR_FACTOR:
        return settled("fitted", "too_large")
    # The threshold for each segment is the only charge.
    found = evidence(without.value - with_column.value, added_parameters=0, n_draws=n_segments)
    needed = thresholds.STRONG + thresholds.COLUMN_LOSS_PER_SEGMENT * n_segments
    return contest("error_column", "stated", "fitted", found, needed)


def search_with_best_errors(
    segments: Segments, alpha_hat: Array, settings: Settings, progress: Progress
) -> Search:
    """Return `exact_search`, but with a fitted spread of errors if the stated ones plainly fail."""
    search = exact_search(segments, alpha_hat, settings, progress)
    if not search.template.recording.errors_stated:
        return search
    unstated = replace(segments, pool=replace(segments.pool, relative_errors=None))
    chosen = thin_out(segments, _MOST_SEGMENTS, _MOST_STEPS)
    with_column, without = (
        exact_search(version.take(chosen), alpha_hat[chosen], settings, progress)
        for version in (segments, unstated)
    )
    decision = _decide_on_column(with_column, without, segments.pool.median_error, progress)
    if decision.chosen == "fitted":
        search = exact_search(unstated, alpha_hat, settings, progress)
    search.log.append(decision)
    return search


def _errors_plainly_vary(search: Search, fit: Fit) -> bool:
    """Return whether the fitted spread of the localisation error is far beyond its own error."""
    errors = standard_errors(search.simplified.evaluate(fit).scores, fit.mixture.layout)
    return bool(
        fit.values["error_spread"] > thresholds.ERRORS_PLAINLY_VARY * errors["error_spread"]
    )


def settle_error_spread(search: Search, model: str, fit: Fit) -> tuple[Search, Fit]:
    """Return the search and the fit as they are, or with one error if its spread is not needed."""
    if "error_spread" not in fit.mixture.free:
        return search, fit
    if _errors_plainly_vary(search, fit):
        search.log.append(
            Decision(
                question="error_spread",
                options=["none", "fitted"],
                chosen="fitted",
                reason="beyond_doubt",
                model=model,
            )
        )
        return search, fit
    plain = search.with_error_spread(0.0)
    start = fit.with_recording(replace(fit.recording, error_spread=0.0), plain.template.free)
    without = improve(plain.simplified, start, iterations=30, tolerance=0.2)
    found = search.evidence_for(fit, without)
    decision = contest("error_spread", "none", "fitted", found, 0.0, model=model)
    alphas = [[nodes.centre[0] for nodes in each.populations] for each in (fit, without)]
    # Real spots always vary. Where a slow population could stand in for that, it must not.
    if decision.chosen == "none" and np.ptp(alphas, axis=0).max() > thresholds.ALPHA_MATTERS:
        decision = overruled(decision, "fitted", "changes_alpha")
    search.log.append(decision)
    return (search, fit) if decision.chosen == "fitted" else (plain, without)
