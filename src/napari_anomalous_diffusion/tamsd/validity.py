"""The paper's criterion for the Gaussian transfer function."""

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from .transfer import Design, taylor_moments


def headroom(mean: Array | float, variance: Array | float) -> Array:
    """2 - <alpha_hat> - 3 sd(alpha_hat): positive where the Gaussian form is valid."""
    return 2 - mean - 3 * np.sqrt(variance)


def alpha_max(design: Design) -> float:
    """The alpha at which the criterion first fails."""

    def room(alpha: float) -> float:
        moments = taylor_moments(design, alpha)
        return float(headroom(moments.mean[0], moments.covariance[0, 0]))

    # The Taylor variance falls to zero at alpha = 2, so the criterion "holds" again up there.
    alphas = np.linspace(0.01, 1.999, 25)
    failing = next((index for index, alpha in enumerate(alphas) if room(alpha) <= 0), None)
    if failing is None:
        return 2.0
    return float(brentq(room, alphas[failing - 1], alphas[failing])) if failing else 0.0
