"""Drawing (alpha, D), and the estimates they would give, from a fitted mixture."""

import numpy as np

from ..arrays import Array
from ..theory.camera import half_msd, step_offset
from ..theory.transfer import Transfer
from .families import Nodes
from .mixture import Fit


def draw(nodes: Nodes, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """(alpha, log_step) of ``count`` particles."""
    chosen = rng.choice(len(nodes.weight), count, p=nodes.weight / nodes.weight.sum())
    return nodes.alpha[chosen], nodes.log_step[chosen]


def transferred(transfer: Transfer, nodes: Nodes, count: int, rng: np.random.Generator) -> Array:
    """(alpha_hat, Y_hat) of ``count`` segments, drawn from the transfer function."""
    if nodes.immobile:
        shapes = transfer.immobile_shapes(nodes.log_step)
    else:
        shapes = transfer.shapes(nodes.alpha, nodes.log_step)
    return transfer.sample(shapes[rng.choice(len(shapes), count, p=nodes.weight)], rng)


def true_values(fit: Fit, k: int, count: int, rng: np.random.Generator) -> Array:
    """(alpha, ln D) of ``count`` particles of a mobile population."""
    alpha, log_step = draw(fit.populations[k], count, rng)
    return np.column_stack(
        [alpha, log_step - step_offset(alpha, fit.camera.exposure, fit.mixture.dt)]
    )


def expected_tamsd(fit: Fit, max_lag: int, ndim: int) -> Array:
    """The mean TAMSD that each population should show, camera included."""
    lags, camera, curves = np.arange(1, max_lag + 1), fit.camera, []
    for nodes in fit.populations:
        size = nodes.weight * np.exp(nodes.log_step)
        if nodes.immobile:
            curves.append(np.full(max_lag, 2 * size.sum()))
        else:
            motion = size @ half_msd(lags, nodes.alpha[:, None], camera.exposure)
            curves.append(2 * (motion + camera.variances(ndim).mean()))
    return np.array(curves)
