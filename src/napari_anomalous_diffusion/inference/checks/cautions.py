"""Warnings about a fit that follow from the fit alone."""

import numpy as np

from ...arrays import Array
from ...messages import Notice, counted
from ...progress import Progress
from ...settings import Settings
from ..populations.mixture import Fit
from ..selection.count import MOST_AUTOMATIC, advantage
from ..selection.fitted import Fitted

# A good tracker mislinks fewer tracks than this.
_MANY_OUTLIERS = 0.03


def about_convergence(fit: Fit) -> list[Notice]:
    if fit.converged:
        return []
    message = (
        "The fit did not converge, so its numbers may be off. Try fewer populations or "
        "another random seed."
    )
    return [Notice("not_converged", message)]


def about_bounds(fit: Fit) -> list[Notice]:
    """Warn of parameters that ended at a limit of the fit."""
    stuck = [
        f"{parameter.label} of population {k + 1}"
        for k, component in enumerate(fit.components)
        for parameter, value in zip(component.family.parameters, component.vector(), strict=True)
        # A spread that the data do not show is a finding, and no fault.
        if not (parameter.name.endswith("variance") and value < parameter.high - 1e-4)
        if parameter.describes_motion and min(value - parameter.low, parameter.high - value) < 1e-4
    ]
    if not stuck:
        return []
    message = (
        f"At the edge of the allowed range: {', '.join(stuck)}. The data do not pin such a "
        "value down, or the model does not suit them; do not quote it as a measurement."
    )
    return [Notice("at_bound", message)]


def about_outliers(outlier: Array) -> list[Notice]:
    """Count the segments that fit no population, which the mask ``outlier`` marks."""
    if not (count := int(outlier.sum())):
        return []
    cause = "They are often mislinked tracks."
    if outlier.mean() > _MANY_OUTLIERS:
        cause = "So many point to a missing population: try more, or a continuous model."
    message = (
        f"{counted(count, 'segment')} ({outlier.mean():.1%}) fit no population and did not "
        f"count towards any. {cause}"
    )
    return [Notice("outliers", message)]


def about_count(fitted: Fitted, settings: Settings, progress: Progress) -> list[Notice]:
    """Warn of more populations than the data support, or than the search would try."""
    count = len(fitted.fit.mixture)
    if count == MOST_AUTOMATIC and settings.components == "auto":
        message = (
            f"The search stopped at its limit of {count} populations. So many usually stand in "
            "for a continuous spread, or for motion that the model does not describe."
        )
        return [Notice("component_limit", message)]
    if count == 1 or settings.components == "auto" or (choice := fitted.choice) is None:
        return []
    search = choice.search
    fewer = search.best(choice.family, count - 1, progress)
    if advantage(search, choice.track, choice.fit, fewer) > 0:
        if search.admits(choice.fit):
            return []
        message = (
            "Two of these populations overlap so much that they may be slices of one. Do not "
            "name them as species; ask for fewer (--components)."
        )
        return [Notice("too_many_components", message)]
    message = (
        f"These data do not support {count} populations: {count - 1} would explain them as "
        "well. How the extra one divides them is arbitrary. Ask for fewer."
    )
    return [Notice("too_many_components", message)]


def about_time_unit(fit: Fit, time_unit: str) -> list[Notice]:
    """Warn that where alpha varies, D's spread depends on the unit of time."""
    if not any(np.ptp(nodes.alpha) > 0 for nodes in fit.populations):
        return []
    message = (
        f"D is the size of the motion over 1 {time_unit}. Where α varies, the spread of D and "
        "its correlation with α (ρ) would be different in another unit of time."
    )
    return [Notice("time_unit", message)]
