"""The paper's criterion for the Gaussian transfer function."""

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from ..motion import QuadraturePoints
from .transfer import LOG_SD_ALPHA, MEAN_ALPHA, Design, GaussianTransfer, taylor_moments


def headroom(mean: Array | float, variance: Array | float) -> Array:
    """Return 2 - <alpha_hat> - 3 sd(alpha_hat), which is positive where the Gaussian form holds."""
    return 2 - mean - 3 * np.sqrt(variance)


def alpha_max(design: Design) -> float:
    """Return the lowest alpha at which the criterion fails, without localisation error."""

    def room(alpha: float) -> float:
        moments = taylor_moments(design, alpha)
        return float(headroom(moments.mean[0], moments.covariance[0, 0]))

    # The Taylor variance falls to zero at alpha = 2, so the criterion "holds" again up there.
    alphas = np.linspace(0.01, 1.999, 25)
    failing = next((index for index, alpha in enumerate(alphas) if room(alpha) <= 0), None)
    if failing is None:
        return 2.0
    return float(brentq(room, alphas[failing - 1], alphas[failing])) if failing else 0.0


def gaussian_holds(nodes: QuadraturePoints, gaussian: GaussianTransfer) -> bool:
    """Return whether a population's estimates, its true spread included, meet the criterion."""
    if not nodes.motion.moves:
        return True
    means, log_sds = gaussian.profiles(nodes)[:, [MEAN_ALPHA, LOG_SD_ALPHA]].T
    mean = nodes.weight @ means
    variance = nodes.weight @ (np.exp(2 * log_sds) + (means - mean) ** 2)
    design = gaussian.design
    below_limit = design.noise > 0 or nodes.weight @ nodes.alpha < alpha_max(design)
    return bool(headroom(mean, variance) > 0 and below_limit)
