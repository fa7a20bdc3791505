"""Each segment's alpha and D given its data and a prior."""

import numpy as np
from scipy import sparse, special

from ..arrays import Array
from ..motion.fbm import Camera, step_offset
from ..progress import Progress
from .grid import Grid, GridLikelihood
from .likelihood import Likelihood
from .mixture import Fit
from .objective import MaximumLikelihood

COLUMNS = ("alpha", "alpha_low", "alpha_high", "D", "D_low", "D_high")
_TAILS = (0.025, 0.975)


def _quantile(shares: Array, edges: Array, level: float) -> Array:
    """With each cell's share spread evenly between its edges."""
    cumulative = np.cumsum(shares, axis=1)
    cell = np.minimum((cumulative < level).sum(axis=1), shares.shape[1] - 1)
    rows = np.arange(len(shares))
    beyond = (cumulative[rows, cell] - level) / np.maximum(shares[rows, cell], 1e-300)
    return edges[cell + 1] - np.clip(beyond, 0, 1) * (edges[1] - edges[0])


def on_grid(gridded: GridLikelihood, prior: Array, camera: Camera, dt: float) -> Array:
    """Rows of COLUMNS: the posterior mean of alpha, the geometric mean of D, and 95% limits."""
    grid, nodes = gridded.grid, gridded.grid.nodes(prior)
    log_D = nodes.log_step - step_offset(nodes.alpha, camera.exposure, dt)
    width, alpha_width = np.diff(grid.log_step)[0], np.diff(grid.alpha)[0]
    cells = np.rint((log_D - log_D.min()) / width).astype(int)
    to_D = sparse.csr_array((np.ones(grid.size), (cells, np.arange(grid.size))))
    D_edges = log_D.min() + width * (np.arange(cells.max() + 2) - 0.5)
    alpha_edges = grid.alpha[0] + alpha_width * (np.arange(len(grid.alpha) + 1) - 0.5)
    parts = []
    for _, table, _ in gridded.blocks(camera):
        shares = table * prior
        shares /= shares.sum(axis=1, keepdims=True)
        of_alpha, of_D = shares.reshape(-1, *grid.shape).sum(axis=2), (to_D @ shares.T).T
        alpha = [of_alpha @ grid.alpha, *(_quantile(of_alpha, alpha_edges, q) for q in _TAILS)]
        D = [shares @ log_D, *(_quantile(of_D, D_edges, q) for q in _TAILS)]
        parts.append(np.vstack([np.clip(alpha, 0, 2), np.exp(D)]).T)
    return np.concatenate(parts)


def under_broad_prior(
    likelihood: Likelihood, camera: Camera, dt: float, progress: Progress
) -> Array:
    """Uniform in alpha and in ln D."""
    grid = Grid.covering(likelihood)
    gridded = GridLikelihood(likelihood, grid, progress, cache=False)
    return on_grid(gridded, np.full(grid.size, 1 / grid.size), camera, dt)


def among_points(shares: Array, rows: Array) -> Array:
    """For discrete populations, each a row of COLUMNS with its own limits."""
    result = np.empty((len(shares), 6))
    for first, (forth, back) in ((0, (np.positive, np.positive)), (3, (np.log, np.exp))):
        order = np.argsort(rows[:, first])
        cumulative = np.cumsum(shares[:, order], axis=1)[:, :-1]
        result[:, first] = back(shares @ forth(rows[:, first]))
        for column, level, widest in zip((1, 2), _TAILS, (np.minimum, np.maximum), strict=True):
            limit = rows[order[(cumulative < level).sum(axis=1)], first + column]
            result[:, first + column] = widest(limit, result[:, first])
    return result


def under_fit(objective: MaximumLikelihood, fit: Fit, rows: Array, progress: Progress) -> Array:
    """With the fitted populations as the prior. An immobile segment has D = 0 and no alpha."""
    populations, camera, dt = fit.populations, fit.camera, fit.mixture.dt
    joint = objective.log_joint(fit)
    membership = objective.combine(joint)[1]
    mobile = np.array([not nodes.immobile for nodes in populations])
    result = np.zeros((len(membership), 6))
    if fit.mixture.continuous:
        deposit = objective.gridded.grid.deposit
        prior = sum(fit.weights[k] * deposit(populations[k]) for k in np.flatnonzero(mobile))
        result = on_grid(objective.gridded, np.asarray(prior), camera, dt)
    elif mobile.any():
        shares = special.softmax(joint[:, mobile], axis=1)
        result = among_points(shares, rows[mobile])
    result[~mobile[membership.argmax(axis=1)]] = [np.nan] * 3 + [0.0] * 3
    # The populations are no prior for a segment that belongs to none of them.
    if (strays := np.flatnonzero(membership.sum(axis=1) < 0.5)).size:
        result[strays] = under_broad_prior(objective.likelihood.take(strays), camera, dt, progress)
    return result
