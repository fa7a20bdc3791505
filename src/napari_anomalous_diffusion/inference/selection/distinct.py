"""Whether fitted populations are things that a biologist would name, or slices of one."""

from itertools import combinations

import numpy as np

from ...arrays import Array
from ...motion import Nodes
from ..populations.mixture import Fit

# The two halves of a flat continuum are 3.5 of their standard deviations apart. Populations must be
# further apart than that.
_APART = 3.8
# Even one species varies by about this much, in alpha and in ln D, with its place in the cell.
_LEAST_SD = 0.08
# Particles whose recorded MSD grows by less than this over a segment stay where they are.
_LEAST_GROWTH = 1.5
# So do those with an alpha below this, whose steps are hardly different from localisation error.
_LEAST_ALPHA = 0.2
# The scatter of spots that stay in place differs up to this factor by brightness and focus alone.
_JITTER_RANGE = 4.0


def goes_nowhere(nodes: Nodes) -> bool:
    """Return whether a population's positions are nearly unrelated from frame to frame."""
    return bool(nodes.centre[0] < _LEAST_ALPHA / 2)


def _stays_in_place(nodes: Nodes, noise: float, n_steps: float) -> bool:
    if nodes.speeds is not None:
        return False
    alpha, log_step = nodes.centre
    growth = (np.exp(log_step) * n_steps**alpha + noise) / (np.exp(log_step) + noise)
    return bool(alpha < _LEAST_ALPHA or growth < _LEAST_GROWTH)


def _stand_apart(fit: Fit, first: Nodes, second: Nodes, n_steps: float) -> bool:
    pair, noise = (first, second), fit.recording.localization_error**2
    if all(_stays_in_place(nodes, noise, n_steps) for nodes in pair):
        variances = [np.median(fit.recording.msd(nodes, np.ones(1), 1)) for nodes in pair]
        return bool(max(variances) > _JITTER_RANGE**2 * min(variances))
    if first.motion.marker_column != second.motion.marker_column or not first.motion.moves:
        return True
    alpha_gap, size_gap = abs(first.centre - second.centre)
    if (a := first.speeds) and (b := second.speeds):
        width = np.sqrt(max(a.log_sd[0], _LEAST_SD) * max(b.log_sd[0], _LEAST_SD))
        return bool(abs(a.log_mean[0] - b.log_mean[0]) / width >= _APART)
    sds = [np.sqrt(n.weight @ (n.log_step - n.centre[1]) ** 2) for n in pair]
    # A geometric mean, since a narrow peak stands out even from the flank of a wide population.
    width = np.sqrt(np.maximum(sds, _LEAST_SD).prod())
    return bool(np.hypot(alpha_gap / _LEAST_SD, size_gap / width) >= _APART)


def are_distinct(fit: Fit, n_steps: float) -> bool:
    """Return whether every two populations differ in kind, or stand apart in shape and size.

    ``n_steps`` is the length of a typical segment.
    """
    return all(_stand_apart(fit, *pair, n_steps) for pair in combinations(fit.populations, 2))


def hardly_travel(fit: Fit) -> Array:
    """Return a mask of the populations whose steps could be mistaken for localisation error."""
    alpha, log_step = np.array([nodes.centre for nodes in fit.populations]).T
    recorded = np.array([np.median(fit.recording.msd(p, np.ones(1), 1)) for p in fit.populations])
    # Below an alpha of a half, the MSD takes over four frames to double.
    slow = (alpha < 0.5) | (np.exp(log_step) < fit.recording.localization_error**2)
    # Steps three times as long as another population's cannot be the error that both share.
    return slow & (recorded < 3**2 * recorded.min())
