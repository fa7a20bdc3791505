"""Whether fitted populations are things that a biologist would name, or slices of one."""

from itertools import combinations

import numpy as np

from .mixture import Fit

# Two normal laws this many standard deviations apart have a clear valley between them.
_APART = 3.0
# Even one species varies by about this much, in alpha and in ln D, with its place in the cell.
_LEAST_SD = 0.1
# Particles whose recorded MSD grows by less than this over a segment might as well stand still.
_LEAST_GROWTH = 1.5


def are_distinct(fit: Fit, n_steps: float) -> bool:
    """Return whether every two populations stand apart in alpha, in size of step, or in both.

    ``n_steps`` is the length of a typical segment.
    """
    noise = fit.recording.localization_error**2
    for first, second in combinations(fit.populations, 2):
        pair = first, second
        alpha, log_step = np.array([nodes.centre for nodes in pair]).T
        variances = [n.weight @ (n.log_step - n.centre[1]) ** 2 for n in pair]
        alpha_gap = np.ptp(alpha) / _LEAST_SD
        if first.motion.moves != second.motion.moves:
            # Jitter has no alpha, and is comparable only with steps that include the error.
            k = int(second.motion.moves)
            step = np.exp(log_step[k])
            growth = (step * n_steps ** alpha[k] + noise) / (step + noise)
            alpha_gap, log_step[k] = np.inf if growth > _LEAST_GROWTH else 0, np.log(step + noise)
        size_gap = np.ptp(log_step) / max(np.sqrt(np.mean(variances)), _LEAST_SD)
        if np.hypot(alpha_gap, size_gap) < _APART:
            return False
    return True
