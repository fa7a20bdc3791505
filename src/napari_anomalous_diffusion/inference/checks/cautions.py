"""Warnings that follow from a fit, and from how it was chosen."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...findings import Decision
from ...notices import Notice
from ...parameters import Parameter
from ...progress import Progress
from ...settings import Settings
from ..models.bootstrap import Level
from ..models.mixture.template import recording_of
from ..populations.mixture import Fit
from ..selection import thresholds
from ..selection.fitted import Fitted
from ..selection.log import last

# By the reason for setting an error column aside, the cause of the notice that says so.
_FAULTS_OF_COLUMN = {
    "all_alike": "errors_all_alike",
    "too_small": "errors_too_small",
    "too_large": "errors_too_large",
    "evidence": "errors_do_not_fit",
}
# By the reason for the choice of a transfer function, the same.
_ABOUT_TRANSFER = {"given_but_invalid": "gaussian_invalid", "gaussian_invalid": "copula_used"}
# A parameter this near to a limit of the fit has ended there.
_AT_LIMIT = 1e-4


def about_error_column(log: Sequence[Decision]) -> list[Notice]:
    """Say why the errors that the files state were not used, if they were not."""
    decision = last(log, "error_column")
    if decision is None or decision.chosen == "stated":
        return []
    return [Notice.of(_FAULTS_OF_COLUMN[decision.reason])]


def about_method(fitted: Fitted, settings: Settings) -> list[Notice]:
    """Warn of what the paper's methods could not do: trust the Gaussian law, or fit the camera."""
    if (decision := last(fitted.log, "transfer")) is None:
        return []
    segments = fitted.model.segments
    notices = []
    if cause := _ABOUT_TRANSFER.get(decision.reason):
        notices.append(Notice.of(cause, n_points=int(segments.lengths[0])))
    _, unknown = recording_of(settings, segments.pool)
    if unknown:
        notices.append(Notice.of("camera_ignored", method=settings.method))
    return notices


def about_convergence(fit: Fit) -> list[Notice]:
    return [] if fit.converged else [Notice.of("not_converged")]


def _is_stuck(parameter: Parameter, value: float) -> bool:
    # A spread that the data do not show is a finding, and no fault.
    at_bottom = value - parameter.low < _AT_LIMIT and not parameter.name.endswith("variance")
    return parameter.describes_motion and (at_bottom or parameter.high - value < _AT_LIMIT)


def about_bounds(fit: Fit) -> list[Notice]:
    """Warn of parameters that ended at a limit of the fit."""
    stuck = [
        [parameter.label, number]
        for number, component in enumerate(fit.components, 1)
        for parameter, value in zip(component.family.parameters, component.vector(), strict=True)
        if _is_stuck(parameter, value)
    ]
    return [Notice.of("at_bound", parameters=stuck)] if stuck else []


def about_outliers(outlier: Array) -> list[Notice]:
    """Count the segments that fit no population, which the (segments,) mask ``outlier`` marks."""
    if not (count := int(outlier.sum())):
        return []
    cause = "many_outliers" if outlier.mean() > thresholds.MANY_OUTLIERS else "outliers"
    return [Notice.of(cause, count=count, share=outlier.mean())]


def about_count(fitted: Fitted, settings: Settings, progress: Progress) -> list[Notice]:
    """Warn of more populations than the data support, or than the search would try."""
    choice = fitted.choice
    count = len(fitted.model.fit.mixture)
    if count == thresholds.MOST_POPULATIONS and settings.components == "auto":
        return [Notice.of("component_limit", count=count)]
    if count == 1 or settings.components == "auto" or not choice.fits:
        return []
    fewer = choice.search.best(choice.family, count - 1, progress)
    if choice.search.evidence_for(choice.fit, fewer) <= 0:
        return [Notice.of("too_many_components", count=count, fewer=count - 1)]
    return [] if choice.search.admits(choice.fit) else [Notice.of("populations_overlap")]


def about_time_unit(fit: Fit, time_unit: str) -> list[Notice]:
    """Warn that where alpha varies, D's spread depends on the unit of time."""
    alpha_varies = any(np.ptp(nodes.alpha) > 0 for nodes in fit.populations)
    return [Notice.of("time_unit", unit=time_unit)] if alpha_varies else []


def about_spread(verdict: str, asked_for: str, fit: Fit) -> list[Notice]:
    """Warn where the ``verdict`` on the spread is against the model that was ``asked_for``."""
    if verdict == "continuous" and asked_for == "discrete":
        return [Notice.of("spread_is_continuous")]
    if verdict in ("discrete", "single") and asked_for == "continuous" and fit.mixture.continuous:
        return [Notice.of("spread_is_discrete")]
    return []


def about_resampling(level: Level) -> list[Notice]:
    """Warn where the coarsest ``level`` of the resamples has too few clusters."""
    if level.unit == "segment":
        return [Notice.of("one_track")]
    if level.clusters < thresholds.FEW_CLUSTERS:
        return [Notice.of("few_replicates", count=level.clusters, unit=level.unit)]
    return []
