"""What the paper's theory says about a fit: validity, the apparent D-alpha relation, accuracy."""

import numpy as np
import pandas as pd

from ..inference.families import Nodes
from ..inference.mixture import Fit
from ..tamsd.error_model import fbm_error_model, summarise
from ..tamsd.transfer import Design, GaussianTransfer, Transfer
from ..tamsd.validity import alpha_max, headroom


def _gaussian_holds(nodes: Nodes, gaussian: GaussianTransfer, limit: float) -> bool:
    if nodes.immobile:
        return True
    shapes = gaussian.shapes(nodes.alpha, nodes.log_step)
    mean = nodes.weight @ shapes[:, 0]
    variance = nodes.weight @ (np.exp(2 * shapes[:, 2]) + (shapes[:, 0] - mean) ** 2)
    below_limit = gaussian.design.noise > 0 or nodes.weight @ nodes.alpha < limit
    return bool(headroom(mean, variance) > 0 and below_limit)


def gaussian_validity(fit: Fit, gaussian: GaussianTransfer) -> list[bool]:
    """The paper's criterion on each population's estimates, its true spread included."""
    limit = alpha_max(gaussian.design)
    return [_gaussian_holds(nodes, gaussian, limit) for nodes in fit.populations]


def error_table(fit: Fit, design: Design, transfer: Transfer | None) -> pd.DataFrame:
    """The error of a single segment at the centre of each mobile population."""
    rows = []
    for k, nodes in enumerate(fit.populations):
        if not nodes.immobile:
            centre = float(nodes.weight @ nodes.alpha), float(nodes.weight @ nodes.log_step)
            model = fbm_error_model(design, *centre, fit.mixture.dt, transfer)
            rows.append({"population": k + 1, "n_points": design.n_points, **summarise(model)})
    return pd.DataFrame(rows)
