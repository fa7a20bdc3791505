"""Warnings about steps that were lost to the search range or the focal plane."""

import numpy as np
from scipy import optimize

from ...motion import QuadraturePoints
from ...notices import Notice
from ...recording import losses
from ...recording.losses import LOST_IF_ADEQUATE
from ..models.base import Model
from ..populations.mixture import Fit
from ..selection import thresholds
from ..selection.distinct import goes_nowhere
from ..uncertainty.lost_steps import lost_to_range, shorter_fast_tracks


def _adequate_range(fit: Fit, nodes: QuadraturePoints, used: float) -> float:
    """Return the search range that would keep nearly all the steps of a population."""
    ndim = fit.mixture.ndim
    variances = fit.recording.step_variances(nodes, ndim)

    def excess(length: float) -> float:
        return 1 - nodes.weight @ losses.chance_linked(variances, length, ndim) - LOST_IF_ADEQUATE

    widest = thresholds.MOST_WIDENING * used
    return widest if excess(widest) > 0 else optimize.brentq(excess, used, widest)


def about_search_range(model: Model, unit: str) -> list[Notice]:
    """Warn where the range cuts off so much of a population that its numbers are a guess."""
    fit = model.fit
    lost = lost_to_range(model.fit)
    if (used := model.segments.pool.max_step) is None:
        return []
    if fit.recording.max_step is None:
        return [Notice.of("range_needs_exact_method", max_step=used, unit=unit)]
    k = int(np.argmax(lost))
    nodes = fit.quadrature(k)
    beyond = nodes.weight @ (fit.recording.chance_linked(nodes, fit.mixture.ndim) < 0.5)
    if lost[k] <= thresholds.MOST_LOST and beyond <= thresholds.MOST_BEYOND:
        return []
    facts = {"population": k + 1, "max_step": used, "unit": unit}
    if goes_nowhere(nodes):
        return [Notice.of("false_links", **facts)]
    return [
        Notice.of(
            "search_range_tight", **facts, lost=lost[k], adequate=_adequate_range(fit, nodes, used)
        )
    ]


def about_focus(model: Model) -> list[Notice]:
    """Suggest the focal depth where it is missing and seems to matter."""
    if (means := shorter_fast_tracks(model)) is None:
        return []
    return [Notice.of("focal_depth_missing", fast_steps=means[0], slow_steps=means[1])]
