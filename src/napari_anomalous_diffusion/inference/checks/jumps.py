"""The lengths of the jumps over the first few lags: as measured, and as the fit predicts them.

A jump joins two points of one segment. The prediction is simulated for those very pairs of points,
so it has their gaps, their errors and, at each lag, their mix of populations.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...arrays import Array, offsets_of, ranges
from ...motion import Nodes
from ...parameters import Parameters
from ...progress import Progress
from ...recording import Recording
from ...results import PlotData
from ...tracks.segments import Segments
from ..kernels.smoothing import smooth_shares
from ..likelihood.exact import ExactLikelihood
from ..likelihood.grid import GridLikelihood
from ..models.objective import MaximumLikelihood
from ..populations.continuous import Map
from ..populations.families import Component
from ..populations.mixture import Fit
from ..populations.prediction import simulate_like
from ..selection.fitted import Fitted

# In frames. Few fast molecules stay in focus for longer.
_LONGEST_LAG = 4
# With fewer jumps, a lag's histogram has no shape.
_FEWEST_JUMPS = 50
# Points from which jumps are measured. More would not change how a histogram looks.
_MOST_POINTS = 300_000
# Jumps simulated at each lag for all populations together, which gives curves good to about 2%.
_SIMULATED = 12_000
# Even a small population needs this many for a curve of the right shape.
_FEWEST_SIMULATED = 2000
# Segments that are placed within their populations. Each costs a row of a likelihood's table.
_MOST_PLACED = 10_000
# The histograms hold this share of each lag's jumps: the tail of a small fast population too.
_IN_VIEW = 0.997
# A search range up to this factor beyond that is brought into view.
_NEAR_VIEW = 1.3
# The fewest bins that show a shape, and the most that a narrow dock can resolve.
_BINS = (15, 120)
# Points of a predicted curve in each bin, so that a narrow peak shows no corners.
_SUBDIVISIONS = 5


@dataclass(frozen=True, eq=False)
class _Jumps:
    """The jumps over ``lag`` frames. The arrays are (jumps,); ``first`` and ``last`` are rows."""

    lag: int
    segment: Array
    first: Array
    last: Array

    def __len__(self) -> int:
        return len(self.segment)


def _distances(positions: Array, first: Array, last: Array) -> Array:
    moves = np.take(positions, last, axis=0) - np.take(positions, first, axis=0)
    return np.sqrt(np.einsum("ij,ij->i", moves, moves))


def _find_jumps(segments: Segments, rng: np.random.Generator) -> list[_Jumps]:
    """Return the jumps of each lag that has enough. Those across a stray step were not fitted."""
    pool, offsets = segments.pool, offsets_of(segments.lengths)
    points = np.sort(rng.choice(offsets[-1], min(offsets[-1], _MOST_POINTS), replace=False))
    segment = np.searchsorted(offsets, points, side="right") - 1
    first, following = points + (segments.starts - offsets[:-1])[segment], offsets[segment + 1]
    following -= points + 1
    found = []
    for ahead in range(1, _LONGEST_LAG + 1):
        kept = following >= ahead
        if pool.strays is not None:
            kept &= ~pool.strays[np.minimum(first + ahead - 1, len(pool.strays) - 1)]
        segment, first, following = segment[kept], first[kept], following[kept]
        # Across a gap, a point that is some rows ahead is more frames ahead.
        lag = pool.frames[first + ahead] - pool.frames[first]
        found.append([lag, segment, first, first + ahead])
    lag, *columns = np.concatenate(found, axis=1)
    lags = range(1, _LONGEST_LAG + 1)
    each = (_Jumps(value, *(column[lag == value] for column in columns)) for value in lags)
    return [jumps for jumps in each if len(jumps) >= _FEWEST_JUMPS]


def _bin_edges(lengths: list[Array], max_step: float | None) -> Array:
    """Return even edges from 0 for all lags. The search range is one of them, if it is in view."""
    top = max(np.quantile(of_lag, _IN_VIEW) or of_lag.max() for of_lag in lengths) or 1.0
    width = top / np.clip(np.sqrt(max(map(len, lengths))), *_BINS)
    if max_step is not None and max_step < _NEAR_VIEW * top:
        width = max_step / np.ceil(max_step / width)
        top = max(top, max_step + width)
    return width * np.arange(np.ceil(top / width) + 1)


def _weighted_nodes(
    nodes: Nodes, counts: Array, objective: MaximumLikelihood, recording: Recording
) -> list[Nodes]:
    """Return a population at each lag, with its nodes weighted by the jumps that they made.

    ``counts`` is the (lags, segments) number of jumps that each segment gives to the population.
    """
    likelihood = objective.likelihood
    # The paper's methods fit segments of one length, so their mix is the same at every lag.
    if len(nodes) == 1 or not nodes.motion.moves or not isinstance(likelihood, ExactLikelihood):
        return [nodes] * len(counts)
    if nodes.dense:
        grid = objective.gridded.grid
        nodes, blocks = grid.nodes(grid.deposit(nodes)), objective.gridded.blocks(recording)
        factors = sum(counts[:, rows] / (t @ nodes.weight) @ t for rows, t, _ in blocks)
        weights = factors * nodes.weight
    else:
        mean, sd = likelihood.own_sizes(nodes, recording)
        scores = (nodes.log_step - mean[:, None]) / np.maximum(sd, 1e-6)[:, None]
        weights = counts @ special.softmax(-(scores**2) / 2, axis=1)
    # One jump's worth is spread as the population is, for a lag at which it has none.
    return [replace(nodes, weight=weight / weight.sum()) for weight in weights + nodes.weight]


def nodes_at_each_lag(
    fitted: Fitted, made_by: list[Array], rng: np.random.Generator, progress: Progress
) -> list[list[Nodes]]:
    """Return each population at each lag. ``made_by`` has, for each lag, every jump's segment.

    Within a map or a population with a spread, too, it is the slower that make the longer tracks.
    """
    fit, objective, n_segments = fitted.fit, fitted.search.full, len(fitted.segments)
    membership, chosen = fitted.membership, np.arange(n_segments)
    if n_segments > _MOST_PLACED:
        chosen = np.sort(rng.choice(n_segments, _MOST_PLACED, replace=False))
        membership = membership[chosen]
        objective = MaximumLikelihood(objective.likelihood.take(chosen), progress)
        if fit.mixture.continuous:
            grid = fitted.search.full.gridded.grid
            objective.gridded = GridLikelihood(objective.likelihood, grid, progress, cache=False)
    counts = np.array([np.bincount(segment, minlength=n_segments)[chosen] for segment in made_by])
    return [
        _weighted_nodes(nodes, counts * odds, objective, fit.recording)
        for nodes, odds in zip(fit.populations, membership.T, strict=True)
    ]


def _fit_at_each_lag(
    fitted: Fitted, by_lag: list[_Jumps], rng: np.random.Generator, progress: Progress
) -> list[Fit]:
    """Return the fit to simulate at each lag."""
    fit = fitted.fit
    populations = nodes_at_each_lag(fitted, [jumps.segment for jumps in by_lag], rng, progress)
    # A `Map` is the family that takes any nodes as they are.
    return [
        fit.with_like_components([Component(Map(nodes), Parameters()) for nodes in at_lag])
        for at_lag in zip(*populations, strict=True)
    ]


def _simulated_lengths(
    fit: Fit, k: int, segments: Segments, jumps: _Jumps, chosen: Array, rng: np.random.Generator
) -> Array:
    """Return the length that each ``chosen`` jump might have had in population ``k``."""
    first, lengths = jumps.first[chosen], (jumps.last - jumps.first)[chosen] + 1
    rows, offsets = ranges(first, lengths), offsets_of(lengths)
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
    return _distances(positions, offsets[:-1], offsets[1:] - 1)


def _expected_counts(
    fit: Fit, fitted: Fitted, jumps: _Jumps, edges: Array, rng: np.random.Generator
) -> Array:
    """Return the (populations, bins) numbers of these jumps that ``fit`` puts between ``edges``."""
    limit = fit.recording.max_step if jumps.lag == 1 else None
    counts = np.zeros((len(fit.mixture), len(edges) - 1))
    for k, membership in enumerate(fitted.membership.T):
        cumulative = np.cumsum(membership[jumps.segment])
        if (total := cumulative[-1]) > 0:
            count = max(round(_SIMULATED * total / len(jumps)), _FEWEST_SIMULATED)
            chosen = np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * total)
            lengths = _simulated_lengths(fit, k, fitted.segments, jumps, chosen, rng)
            counts[k] = total * smooth_shares(lengths, edges, fitted.segments.ndim, limit)
    return counts


def add_jumps(plot_data: PlotData, fitted: Fitted, seed: int, progress: Progress) -> None:
    """Add the histograms of jump lengths and the fit's curves, unless there are too few jumps."""
    rng, max_step = np.random.default_rng([seed, 7]), fitted.fit.recording.max_step
    if not (by_lag := _find_jumps(fitted.segments, rng)):
        return
    positions = fitted.segments.pool.positions
    lengths = [_distances(positions, jumps.first, jumps.last) for jumps in by_lag]
    edges = _bin_edges(lengths, max_step)
    fine = np.linspace(0, edges[-1], _SUBDIVISIONS * (len(edges) - 1) + 1)
    expected = []
    for fit, jumps in zip(_fit_at_each_lag(fitted, by_lag, rng, progress), by_lag, strict=True):
        progress(jumps.lag / _LONGEST_LAG)
        expected.append(_expected_counts(fit, fitted, jumps, fine, rng))
    plot_data.jump_lags = np.array([jumps.lag for jumps in by_lag])
    plot_data.jump_totals = np.array([len(jumps) for jumps in by_lag])
    plot_data.jump_edges = edges
    plot_data.jump_counts = np.array([np.histogram(of_lag, edges)[0] for of_lag in lengths])
    plot_data.jump_expected = np.array(expected, np.float32)
    plot_data.jump_limit = np.array([] if max_step is None else [max_step])
