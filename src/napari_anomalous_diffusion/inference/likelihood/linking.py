"""The chance that a run of steps is all within the search range. The likelihood is divided by it.

For independent steps it is p to the power of their number. Correlated steps tend to be short
together, so they are linked more often than that. Without allowing for this, a fit would gain by
inventing a correlation. The allowance treats the sharp limit as a Gaussian window that keeps as
many steps, of the same mean square. That is exact to second order in the correlation, and again
where the range is far below the steps.
"""

import numpy as np

from ...arrays import Array
from ...motion import QuadraturePoints
from ...recording.losses import chance_linked
from ...recording.recording import Recording, error_autocovariance
from ..kernels.recursions import predictors_of

# A step's chance is taken given this many steps in all. Earlier ones would change it little.
STEPS_OF_LINKS = 8
_OF_ERROR = error_autocovariance(STEPS_OF_LINKS)


def spread_in_links(recording: Recording) -> float:
    """Return the spread of ln error with which the chance of a link varies between tracks.

    Were every track given the chance of the median error, a fit would gain without limit from a
    huge median and a wide spread. Where errors are far below the range, it cannot get there, and
    the median's chance is as good and much cheaper.
    """
    counts = recording.max_step and recording.errors_near_range and not recording.errors_stated
    return recording.error_spread if counts else 0.0


def log_chances(
    nodes: QuadraturePoints, recording: Recording, ndim: int, error_scores: Array | float = 0.0
) -> Array:
    """Return (2, nodes): ln p for any step, and what is added for one that follows another.

    ``error_scores`` is (nodes,): the normal score of each one's ln error. 0 is the median.
    """
    motion = nodes.motion.step_autocovariance(STEPS_OF_LINKS, nodes.shape, recording.exposure)
    error = recording.errors_of(nodes, ndim).mean(axis=1)
    return log_chances_of(
        np.exp(nodes.log_step)[:, None] * motion, error, error_scores, recording, ndim
    )


def log_chances_of(
    motion: Array, error: Array, error_scores: Array | float, recording: Recording, ndim: int
) -> Array:
    """Return the `log_chances`, given the (nodes, `STEPS_OF_LINKS`) autocovariance of the motion.

    ``error`` is the variance of the median error, as a mean over the axes.
    """
    assert recording.max_step is not None
    error = error * np.exp(2 * spread_in_links(recording) * error_scores)
    covariance = motion + error[:, None] * _OF_ERROR
    variance = covariance[:, 0]
    linked = chance_linked(variance, recording.max_step, ndim)
    shrinkage = chance_linked(variance, recording.max_step, ndim + 2) / linked
    # The correlation, drawn towards none as far as the range leaves steps alone.
    correlation = covariance * ((1 - shrinkage) / variance)[:, None]
    correlation[:, 0] = 1
    unexplained = predictors_of(correlation)[1][:, -1]
    return np.array([np.log(linked), -ndim / 2 * np.log(unexplained)])
