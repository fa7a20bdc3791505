"""The chance that a step is recorded: the tracker has to link it, and it has to stay in focus.

A ``variance`` is that of one step along one axis, in length². All arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array

# The share of the fastest steps that an adequate search range loses. The fit makes up for so few.
LOST_IF_ADEQUATE = 0.005
# A focal depth is seldom known better than to this fraction of itself.
DEPTH_DOUBT = 0.15


def chance_linked(variance: ArrayLike, max_step: float, ndim: int) -> Array:
    """Return p, the chance that a Gaussian step is no longer than the search range."""
    x = max_step**2 / (2 * np.asarray(variance))
    # The general form is ten times slower, and 2-D is the usual case.
    return -np.expm1(-x) if ndim == 2 else special.gammainc(ndim / 2, x)


def chance_linked_in_transport(
    variance: Array, mean_square: Array, max_step: float, ndim: int
) -> Array:
    """Return p for a Gaussian step whose mean has a squared length of ``mean_square``."""
    return special.chndtr(max_step**2 / variance, ndim, mean_square / variance)


def shrinkage(variance: ArrayLike, max_step: float, ndim: int) -> Array:
    """Return the mean square of the steps that are linked, over that of all steps."""
    return chance_linked(variance, max_step, ndim + 2) / chance_linked(variance, max_step, ndim)


def linked_lengths(variance: Array, max_step: float, ndim: int, rng: np.random.Generator) -> Array:
    """Draw the length of a step for each variance, given that it is within the search range."""
    quantile = rng.random(len(variance)) * chance_linked(variance, max_step, ndim)
    return np.sqrt(2 * variance * special.gammaincinv(ndim / 2, quantile))


def chance_in_focus(variance: ArrayLike, depth: float, edge: float = 0.0) -> Array:
    """Return s, the chance that a molecule somewhere in the focal plane is still there a step on.

    ``depth`` is the plane's thickness. With an ``edge``, its faces are blurred by a Gaussian of
    that standard deviation, and the chance is relative to that of a molecule at rest.
    """
    if edge:
        # Blurring the faces at both ends of a step is the same as adding to the step.
        blur = 2 * edge**2
        return chance_in_focus(np.add(variance, blur), depth) / chance_in_focus(blur, depth)
    u = depth / np.sqrt(2 * np.maximum(variance, 1e-200))
    return special.erf(u) + np.expm1(-(u**2)) / (u * np.sqrt(np.pi))
