"""Giving a population a localisation error of its own, where the steps show that it has one.

With one error for all, the slowest population sets it. What a dimmer one has beyond that would pass
for a low alpha and a high D.
"""

import numpy as np

from ...recording.dimming import LEAST_DIMMING, dimming
from ..models.climbing import improve
from ..optimiser.ascent import information
from ..populations.mixture import Fit
from . import thresholds
from .evidence import evidence
from .log import contest
from .search import Search


def _expected_gain(search: Search, start: Fit, k: int) -> float:
    """Return about twice the log-likelihood that the error of population ``k`` would add."""
    layout = start.mixture.layout
    scores = search.simplified.evaluate(start).scores
    place = layout.names.index(f"log_error.{k}")
    variance = np.linalg.inv(information(scores, layout))[place, place]
    return float(scores[:, place].sum() ** 2 * variance)


def needed_for_own_error(
    fit: Fit, k: int, slowest: int, n_steps: float, n_draws: float, *, in_microns: bool
) -> float:
    """Return the evidence that population ``k``, of so many steps, needs for its error in a fit."""
    exposure = fit.recording.exposure
    nodes = fit.quadrature(k)
    smeared = dimming(nodes, exposure) / dimming(fit.quadrature(slowest), exposure)
    if in_microns and smeared > LEAST_DIMMING and np.all(nodes.error_factor > 1):
        # Its blur predicts a larger error, so the BIC's charge for a parameter is given back.
        return thresholds.PREDICTED + float(evidence(0.0, 1, n_draws))
    return thresholds.CLEAR + thresholds.DOUBT_PER_STEP * n_steps


def with_own_errors(search: Search, model: str, fit: Fit, *, in_microns: bool) -> Fit:
    """Try an error of its own for each population that moves, apart from the slowest."""
    can_differ = "localization_error" in fit.mixture.free and not fit.recording.errors_stated
    if fit.mixture.continuous or not can_differ:
        return fit
    sizes = {k: nodes.centre[1] for k, nodes in enumerate(fit.populations) if nodes.motion.moves}
    by_speed = sorted(sizes, key=sizes.__getitem__)
    for k in by_speed[:0:-1]:
        if _expected_gain(search, fit.with_own_error(k, 1.0), k) < thresholds.PREDICTED / 2:
            continue
        other = improve(
            search.simplified, fit.with_own_error(k, 1.0), iterations=30, tolerance=0.05
        )
        members = search.simplified.membership(other)[1][:, k]
        n_steps = search.simplified.likelihood.n_steps @ members / fit.mixture.ndim
        needed = needed_for_own_error(
            other, k, by_speed[0], n_steps, len(search.track), in_microns=in_microns
        )
        found = search.evidence_for(other, fit)
        decision = contest(
            "own_error", "shared", "own", found, needed, model=model, population=k + 1
        )
        search.log.append(decision)
        fit = other if decision.chosen == "own" else fit
    return fit
