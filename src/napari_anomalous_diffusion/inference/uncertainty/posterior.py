"""Each segment's alpha and D given its data and a prior."""

import numpy as np
from scipy import sparse, special

from ...arrays import Array
from ...progress import Progress
from ...recording import Recording
from ..likelihood.base import Likelihood
from ..likelihood.exact import ExactLikelihood
from ..likelihood.grid import SPANNED, Grid, GridLikelihood
from ..models.objective import MaximumLikelihood
from ..populations.mixture import Fit

# Every function here returns a row of these for each segment: the posterior mean of alpha, the
# geometric mean of D, and their limits. D is in the unit of time in which a frame lasts ``dt``.
COLUMNS = ("alpha", "alpha_low", "alpha_high", "D", "D_low", "D_high")
# The quantiles that bound a 95% interval.
_TAILS = (0.025, 0.975)
# A grid's margins hold the likelihood of a segment whose log_step is this far beyond the bulk.
_NEAR_EDGE = 0.2


def _quantile(shares: Array, edges: Array, level: float) -> Array:
    """Return a quantile of each row of shares, with each cell's spread evenly between its edges."""
    cumulative = np.cumsum(shares, axis=1)
    cell = np.minimum((cumulative < level).sum(axis=1), shares.shape[1] - 1)
    rows = np.arange(len(shares))
    beyond = (cumulative[rows, cell] - level) / np.maximum(shares[rows, cell], 1e-300)
    return edges[cell + 1] - np.clip(beyond, 0, 1) * (edges[1] - edges[0])


def on_grid(gridded: GridLikelihood, prior: Array, recording: Recording, dt: float) -> Array:
    """Return the (segments, COLUMNS) posteriors, given the grid's (cells,) ``prior`` weights."""
    grid = gridded.grid
    nodes = gridded.grid.quadrature(prior)
    log_D = nodes.log_D(recording.exposure, dt)
    width = np.diff(grid.log_step)[0]
    alpha_width = np.diff(grid.alpha)[0]
    cells = np.rint((log_D - log_D.min()) / width).astype(int)
    to_D = sparse.csr_array((np.ones(grid.size), (cells, np.arange(grid.size))))
    D_edges = log_D.min() + width * (np.arange(cells.max() + 2) - 0.5)
    alpha_edges = grid.alpha[0] + alpha_width * (np.arange(len(grid.alpha) + 1) - 0.5)
    parts = []
    for _, table, _ in gridded.blocks(recording):
        shares = table * prior
        shares /= shares.sum(axis=1, keepdims=True)
        of_alpha = shares.reshape(-1, *grid.shape).sum(axis=2)
        of_D = (to_D @ shares.T).T
        alpha = [of_alpha @ grid.alpha, *(_quantile(of_alpha, alpha_edges, q) for q in _TAILS)]
        D = [shares @ log_D, *(_quantile(of_D, D_edges, q) for q in _TAILS)]
        parts.append(np.vstack([np.clip(alpha, 0, 2), np.exp(D)]).T)
    return np.concatenate(parts)


def under_broad_prior(
    likelihood: Likelihood, recording: Recording, dt: float, progress: Progress
) -> Array:
    """Return the (segments, COLUMNS) posteriors under a prior uniform in alpha and in ln D."""
    grid = Grid.covering(likelihood)
    sizes = likelihood.initial_estimates[:, 1]
    gridded = GridLikelihood(likelihood.for_single_segments(), grid, progress, cache=False)
    rows = on_grid(gridded, np.full(grid.size, 1 / grid.size), recording, dt)
    # The grid spans the bulk of the segments. The few beyond it get grids of their own.
    low, high = np.quantile(sizes, SPANNED)
    for beyond in (sizes < low - _NEAR_EDGE, sizes > high + _NEAR_EDGE):
        if beyond.any():
            rest = likelihood.take(np.flatnonzero(beyond))
            rows[beyond] = under_broad_prior(rest, recording, dt, progress.part(1, 1))
    return rows


def among_points(shares: Array, rows: Array) -> Array:
    """Blend (segments, populations, COLUMNS) ``rows`` by (segments, populations) ``shares``."""
    result = np.empty((len(shares), len(COLUMNS)))
    segment = np.arange(len(shares))
    # The three columns of alpha begin at 0, and those of D at 3.
    result[:, 0] = np.einsum("sk,sk->s", shares, rows[..., 0])
    result[:, 3] = np.exp(np.einsum("sk,sk->s", shares, np.log(rows[..., 3])))
    for mean in (0, 3):
        order = np.argsort(rows[..., mean], axis=1)
        cumulative = np.cumsum(np.take_along_axis(shares, order, axis=1), axis=1)[:, :-1]
        # Each limit is that of the population in which the tail begins.
        lowest, highest = (order[segment, (cumulative < tail).sum(axis=1)] for tail in _TAILS)
        result[:, mean + 1] = np.minimum(rows[segment, lowest, mean + 1], result[:, mean])
        result[:, mean + 2] = np.maximum(rows[segment, highest, mean + 2], result[:, mean])
    return result


def _within_population(likelihood: Likelihood, fit: Fit, k: int, row: Array) -> Array:
    """Return each segment's COLUMNS if it is in population ``k``, whose own are ``row``."""
    rows = np.tile(row, (len(likelihood.n_steps), 1))
    nodes = fit.quadrature(k)
    if len(nodes) > 1:
        assert isinstance(likelihood, ExactLikelihood)
        log_step, sd = likelihood.own_sizes(nodes, fit.recording)
        log_D = (
            log_step - nodes.log_step[0] + nodes.log_D(fit.recording.exposure, fit.mixture.dt)[0]
        )
        D, low, high = row[3:]
        reach = np.hypot(special.ndtri(_TAILS[1]) * sd, np.log(high / max(low, 1e-300 * D)) / 2)
        rows[:, 3:] = np.exp(log_D[:, None] + reach[:, None] * [0, -1, 1])
    return rows


def under_fit(
    objective: MaximumLikelihood,
    fit: Fit,
    rows: Array,
    progress: Progress,
    membership: Array | None = None,
) -> Array:
    """Return the (segments, COLUMNS) posteriors with the fitted populations as the prior.

    ``rows`` is (populations, COLUMNS): each one's own values. A segment whose likeliest population
    has no alpha gets that population's row. A switching model gives its own (segments, populations)
    ``membership``, which is not that of a mixture of its states.
    """
    populations = fit.populations
    recording = fit.recording
    dt = fit.mixture.dt
    membership = objective.membership(fit)[1] if membership is None else membership
    likeliest = membership.argmax(axis=1)
    has_alpha = ~np.isnan(rows[:, 0])
    result = rows[likeliest]
    blended = has_alpha[likeliest]
    alone = objective.likelihood
    if any(len(populations[k]) > 1 for k in np.flatnonzero(has_alpha)):
        alone = alone.for_single_segments()
    if fit.mixture.continuous:
        deposit = objective.gridded.grid.deposit
        prior = sum(fit.weights[k] * deposit(populations[k]) for k in np.flatnonzero(has_alpha))
        gridded = objective.gridded
        if alone is not objective.likelihood:
            gridded = GridLikelihood(alone, gridded.grid, objective.tick, cache=False)
        result[blended] = on_grid(gridded, np.asarray(prior), recording, dt)[blended]
    elif has_alpha.any():
        shares = special.softmax(objective.log_joint(fit)[:, has_alpha], axis=1)
        each = [
            _within_population(alone, fit, k, rows[k]) for k in np.flatnonzero(has_alpha).tolist()
        ]
        result[blended] = among_points(shares, np.stack(each, axis=1))[blended]
    # The populations are no prior for a segment that belongs to none of them.
    if (strays := np.flatnonzero(membership.sum(axis=1) < 0.5)).size:
        likelihood = objective.likelihood.take(strays)
        result[strays] = under_broad_prior(likelihood, recording, dt, progress)
    return result
