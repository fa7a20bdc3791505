"""The fields of `Findings` that come from a fit."""

from typing import Any

import numpy as np

from ...arrays import count_distinct
from ...findings import Resampling
from ...recording import Recording
from ...tracks.pool import Pool
from ..models.base import Model
from ..uncertainty.assumptions import Alternative, Assumption
from ..uncertainty.intervals import Uncertainty
from ..uncertainty.lost_steps import lost_to_focus, lost_to_range
from ..uncertainty.ranges import Verdict
from .populations import like_error

# The fields of a recording that have another name in the findings.
_REPORTED_AS = {"error_spread": "localization_error_spread"}


def recording_facts(recording: Recording, fitted: tuple[str, ...], pool: Pool) -> dict[str, Any]:
    """Return the recording, given the names of those of its fields that were ``fitted``."""
    facts: dict[str, Any] = {
        "localization_error": recording.localization_error,
        "localization_error_spread": recording.error_spread,
        "exposure": recording.exposure,
        "camera_fitted": [_REPORTED_AS.get(name, name) for name in fitted],
    }
    if recording.errors_stated:
        facts["stated_error_factor"] = recording.localization_error / pool.median_error
    if len(pool.axes) == 3:
        facts["localization_error_z"] = recording.quantities()["localization_error_z"]
    return facts


def fit_facts(model: Model) -> dict[str, Any]:
    """Return what is known of a model before it is resampled or checked."""
    fit = model.fit
    segments = model.segments
    one_each = count_distinct(segments.track) == len(segments)
    facts = model.findings() | recording_facts(fit.recording, model.template.free, segments.pool)
    facts["n_components"] = len(fit.mixture)
    facts["converged"] = bool(fit.converged)
    facts["weight_is_share_of"] = "tracks" if one_each else "segments"
    facts["log_likelihood"] = model.log_likelihood
    if len(still := np.flatnonzero(like_error(model))):
        facts["widened_by"] = {f"alpha.{k + 1}": str(Assumption.LIKE_ERROR) for k in still}
    if fit.mixture.held:
        facts["held_populations"] = [k + 1 for k in fit.mixture.held]
    if fit.recording.max_step:
        facts["lost_to_range"] = lost_to_range(fit)
    if fit.recording.focal_depth:
        facts["lost_to_focus"] = lost_to_focus(fit)
    if model.census.unfitted:
        facts["unfitted_steps_counted"] = model.census.unfitted
    return facts


def interval_facts(model: Model, uncertainty: Uncertainty) -> dict[str, Any]:
    """Return the intervals of the recording, and what was resampled."""
    level = uncertainty.levels[-1]
    facts: dict[str, Any] = {
        "intervals": Resampling(resampled_by=level.unit, clusters=level.clusters)
    }
    for name in model.fit.recording.quantities():
        if name != "localization_error_z" or model.segments.ndim == 3:
            facts[f"{name}_low"], facts[f"{name}_high"] = uncertainty.interval(name)
    return facts


def range_facts(
    alternatives: list[Alternative], judged: list[dict[str, Verdict]]
) -> dict[str, Any]:
    """Return the assumptions that the ranges span, and what widens each range most."""
    widened_by = {
        f"{name}.{number}": str(verdict.cause)
        for number, of_population in enumerate(judged, 1)
        for name, verdict in of_population.items()
    }
    assumed = dict.fromkeys(str(alternative.assumed) for alternative in alternatives)
    return {"rivals": list(assumed), "widened_by": widened_by}
