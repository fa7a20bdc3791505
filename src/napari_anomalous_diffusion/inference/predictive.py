"""Drawing (alpha, D), and the estimates they would give, from a fitted mixture."""

import numpy as np

from ..arrays import Array, groups_of, offsets_of, owner_of, ranges
from ..motion.fbm import half_msd, step_offset
from ..motion.simulation import simulate_paths
from ..tamsd.transfer import Transfer
from ..tracks.segments import Segments
from .families import Nodes
from .mixture import Fit

LONGEST_SIMULATED = 5000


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


def recorded(
    fit: Fit, like: Segments, member: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Positions, frames and lengths of simulated segments with the lengths and gaps of ``like``.

    ``member`` is each one's population.
    """
    alpha, log_step = np.empty((2, len(like)))
    still = np.zeros(len(like), bool)
    for k, nodes in enumerate(fit.populations):
        alpha[member == k], log_step[member == k] = draw(nodes, (member == k).sum(), rng)
        still[member == k] = nodes.immobile
    lengths = np.minimum(like.lengths, LONGEST_SIMULATED)
    first = offsets_of(lengths)[:-1]
    # A gap of any length hides the same short lags.
    frames = np.cumsum(
        np.clip(np.diff(like.pool.frames[ranges(like.starts, lengths)], prepend=0), 1, 51)
    )
    frames -= np.repeat(frames[first], lengths)
    spans = frames[first + lengths - 1] + 1
    positions = np.empty((len(frames), like.ndim))
    for _, chosen in groups_of(np.where(still, -1, np.ceil(2 * np.log2(spans)))):
        rows, which = ranges(first[chosen], lengths[chosen]), owner_of(lengths[chosen])
        if still[chosen[0]]:
            positions[rows] = rng.normal(size=(len(rows), like.ndim)) * np.exp(
                log_step[chosen][which, None] / 2
            )
            continue
        longest = spans[chosen].max()
        paths = simulate_paths(alpha[chosen], log_step[chosen], longest, like.ndim, fit.camera, rng)
        positions[rows] = np.take(
            paths.reshape(-1, like.ndim), which * longest + frames[rows], axis=0
        )
    return positions, frames, lengths
