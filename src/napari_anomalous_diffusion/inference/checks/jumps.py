"""The lengths of jumps as the fit predicts them, beside those that were measured.

The prediction is simulated for the very pairs of points that were measured, so it has their gaps,
their errors and, at each lag, their mix of populations.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ...arrays import Array, offsets_of, ranges
from ...measured.jumps import Jumps, bin_edges, distances, find_jumps
from ...motion import QuadraturePoints
from ...parameters import Parameters
from ...progress import Progress
from ...recording import Recording
from ...tracks.segments import Segments
from ..kernels.smoothing import smooth_shares
from ..likelihood.exact import ExactLikelihood
from ..likelihood.grid import GridLikelihood
from ..models.base import Model
from ..models.objective import MaximumLikelihood
from ..populations.continuous import Map
from ..populations.families import Component
from ..populations.mixture import Fit
from ..populations.prediction import simulate_like

# Jumps simulated at each lag for all populations together, which gives curves good to about 2%.
_SIMULATED = 12_000
# Even a small population needs this many for a curve of the right shape.
_FEWEST_SIMULATED = 2000
# Segments that are placed within their populations. Each costs a row of a likelihood's table.
_MOST_PLACED = 10_000
# Points of a predicted curve in each bin, so that a narrow peak shows no corners.
SUBDIVISIONS = 5


def _weighted_nodes(
    nodes: QuadraturePoints, counts: Array, objective: MaximumLikelihood, recording: Recording
) -> list[QuadraturePoints]:
    """Return a population at each lag, with its nodes weighted by the jumps that they made.

    ``counts`` is the (lags, segments) number of jumps that each segment gives to the population.
    """
    likelihood = objective.likelihood
    # The paper's methods fit segments of one length, so their mix is the same at every lag.
    if len(nodes) == 1 or not nodes.motion.moves or not isinstance(likelihood, ExactLikelihood):
        return [nodes] * len(counts)
    if nodes.dense:
        grid = objective.gridded.grid
        nodes = grid.quadrature(grid.deposit(nodes))
        blocks = objective.gridded.blocks(recording)
        factors = sum(counts[:, rows] / (t @ nodes.weight) @ t for rows, t, _ in blocks)
        weights = factors * nodes.weight
    else:
        mean, sd = likelihood.own_sizes(nodes, recording)
        scores = (nodes.log_step - mean[:, None]) / np.maximum(sd, 1e-6)[:, None]
        weights = counts @ special.softmax(-(scores**2) / 2, axis=1)
    # One jump's worth is spread as the population is, for a lag at which it has none.
    return [replace(nodes, weight=weight / weight.sum()) for weight in weights + nodes.weight]


def nodes_at_each_lag(
    model: Model, made_by: list[Array], rng: np.random.Generator, progress: Progress
) -> list[list[QuadraturePoints]]:
    """Return each population at each lag. ``made_by`` has, for each lag, every jump's segment.

    Within a map or a population with a spread, too, it is the slower that make the longer tracks.
    """
    fit = model.fit
    objective = model.objectives.full
    n_segments = len(model.segments)
    membership = model.membership
    chosen = np.arange(n_segments)
    if n_segments > _MOST_PLACED:
        chosen = np.sort(rng.choice(n_segments, _MOST_PLACED, replace=False))
        membership = membership[chosen]
        objective = MaximumLikelihood(objective.likelihood.take(chosen), progress)
        if fit.mixture.continuous:
            grid = model.objectives.full.gridded.grid
            objective.gridded = GridLikelihood(objective.likelihood, grid, progress, reuse=False)
    counts = np.array([np.bincount(segment, minlength=n_segments)[chosen] for segment in made_by])
    return [
        _weighted_nodes(nodes, counts * odds, objective, fit.recording)
        for nodes, odds in zip(fit.populations, membership.T, strict=True)
    ]


def _fit_at_each_lag(
    model: Model, by_lag: list[Jumps], rng: np.random.Generator, progress: Progress
) -> list[Fit]:
    """Return the fit to simulate at each lag."""
    fit = model.fit
    populations = nodes_at_each_lag(model, [jumps.segment for jumps in by_lag], rng, progress)
    # A `Map` is the family that takes any nodes as they are.
    return [
        fit.with_like_components([Component(Map(nodes), Parameters()) for nodes in at_lag])
        for at_lag in zip(*populations, strict=True)
    ]


def _simulated_lengths(
    fit: Fit, k: int, segments: Segments, jumps: Jumps, chosen: Array, rng: np.random.Generator
) -> Array:
    """Return the length that each ``chosen`` jump might have had in population ``k``."""
    first = jumps.first[chosen]
    lengths = (jumps.last - jumps.first)[chosen] + 1
    rows = ranges(first, lengths)
    offsets = offsets_of(lengths)
    # The fit gives all points of a segment one error.
    errors = segments.relative_variance
    if errors is not None:
        errors = np.repeat(np.sqrt(errors[jumps.segment[chosen]]), lengths)
    pool = replace(
        segments.pool, offsets=offsets, frames=segments.pool.frames[rows], relative_errors=errors,
        positions=np.zeros((len(rows), segments.ndim)), strays=None,
    )  # fmt: skip
    like = Segments(pool, offsets[:-1], lengths)
    positions = simulate_like(fit, like, np.full(len(like), k), rng)[0]
    return distances(positions, offsets[:-1], offsets[1:] - 1)


def _expected_counts(
    fit: Fit, model: Model, jumps: Jumps, edges: Array, rng: np.random.Generator
) -> Array:
    """Return the (populations, bins) numbers of these jumps that ``fit`` puts between ``edges``."""
    limit = fit.recording.max_step if jumps.lag == 1 else None
    counts = np.zeros((len(fit.mixture), len(edges) - 1))
    for k, membership in enumerate(model.membership.T):
        cumulative = np.cumsum(membership[jumps.segment])
        if (total := cumulative[-1]) > 0:
            count = max(round(_SIMULATED * total / len(jumps)), _FEWEST_SIMULATED)
            chosen = np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * total)
            lengths = _simulated_lengths(fit, k, model.segments, jumps, chosen, rng)
            counts[k] = total * smooth_shares(lengths, edges, model.segments.ndim, limit)
    return counts


def jump_histograms(model: Model, seed: int, progress: Progress) -> dict[str, Array]:
    """Return the ``jump_`` fields of `PlotData`, or none if there are too few jumps."""
    rng = np.random.default_rng([seed, 7])
    max_step = model.fit.recording.max_step
    if not (by_lag := find_jumps(model.segments, rng)):
        return {}
    positions = model.segments.pool.positions
    lengths = [distances(positions, jumps.first, jumps.last) for jumps in by_lag]
    edges = bin_edges(lengths, max_step)
    fine = np.linspace(0, edges[-1], SUBDIVISIONS * (len(edges) - 1) + 1)
    expected: list[Array] = []
    for fit, jumps in zip(_fit_at_each_lag(model, by_lag, rng, progress), by_lag, strict=True):
        progress(len(expected) / len(by_lag))
        expected.append(_expected_counts(fit, model, jumps, fine, rng))
    return {
        "jump_lags": np.array([jumps.lag for jumps in by_lag]),
        "jump_totals": np.array([len(jumps) for jumps in by_lag]),
        "jump_edges": edges,
        "jump_counts": np.array([np.histogram(of_lag, edges)[0] for of_lag in lengths]),
        "jump_expected": np.array(expected, np.float32),
        "jump_limit": np.array([] if max_step is None else [max_step]),
    }
