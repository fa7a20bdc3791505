"""Whether fitted populations are things that a biologist would name, or slices of one."""

from itertools import combinations

import numpy as np

from ...arrays import Array
from ...motion import QuadraturePoints
from ..populations.mixture import Fit
from . import thresholds


def goes_nowhere(nodes: QuadraturePoints) -> bool:
    """Return whether a population's positions are nearly unrelated from frame to frame."""
    return bool(nodes.centre[0] < thresholds.LEAST_ALPHA / 2)


def _stays_in_place(nodes: QuadraturePoints, noise: float, n_steps: float) -> bool:
    if nodes.speeds is not None:
        return False
    alpha, log_step = nodes.centre
    growth = (np.exp(log_step) * n_steps**alpha + noise) / (np.exp(log_step) + noise)
    return bool(alpha < thresholds.LEAST_ALPHA or growth < thresholds.LEAST_GROWTH)


def _stand_apart(
    fit: Fit, first: QuadraturePoints, second: QuadraturePoints, n_steps: float
) -> bool:
    pair = (first, second)
    noise = fit.recording.localization_error**2
    if all(_stays_in_place(nodes, noise, n_steps) for nodes in pair):
        variances = [np.median(fit.recording.msd(nodes, np.ones(1), 1)) for nodes in pair]
        return bool(max(variances) > thresholds.JITTER_RANGE**2 * min(variances))
    if first.motion.marker_column != second.motion.marker_column or not first.motion.moves:
        return True
    alpha_gap, size_gap = abs(first.centre - second.centre)
    if (a := first.speeds) and (b := second.speeds):
        width = np.sqrt(
            max(a.log_sd[0], thresholds.LEAST_SD) * max(b.log_sd[0], thresholds.LEAST_SD)
        )
        return bool(abs(a.log_mean[0] - b.log_mean[0]) / width >= thresholds.SDS_APART)
    sds = [np.sqrt(n.weight @ (n.log_step - n.centre[1]) ** 2) for n in pair]
    # A geometric mean, since a narrow peak stands out even from the flank of a wide population.
    # Within the bulk of that, it only makes it lopsided.
    width = max(np.sqrt(np.maximum(sds, thresholds.LEAST_SD).prod()), max(sds) / 2)
    alpha_width = max(thresholds.LEAST_SD, thresholds.ALPHA_SD_PER_SPREAD * min(max(sds), 1))
    return bool(np.hypot(alpha_gap / alpha_width, size_gap / width) >= thresholds.SDS_APART)


def are_distinct(fit: Fit, n_steps: float) -> bool:
    """Return whether every two populations differ in kind, or stand apart in shape and size.

    ``n_steps`` is the length of a typical segment, in frames.
    """
    return all(_stand_apart(fit, *pair, n_steps) for pair in combinations(fit.populations, 2))


def hardly_travel(fit: Fit) -> Array:
    """Return a mask of the populations whose steps could be mistaken for localisation error."""
    alpha, log_step = np.array([nodes.centre for nodes in fit.populations]).T
    recorded = np.array([np.median(fit.recording.msd(p, np.ones(1), 1)) for p in fit.populations])
    slow = (alpha < thresholds.SLOW_ALPHA) | (
        np.exp(log_step) < fit.recording.localization_error**2
    )
    return slow & (recorded < thresholds.LONGER_THAN_ERROR**2 * recorded.min())
