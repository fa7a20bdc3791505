"""Smoothing the steps' values over a grid, as much and in the way that held-out witnesses favour.

The level at each node maximises the likelihood less a penalty. One penalty is on bends, and suits
gradients. The other is on slopes, and stops growing where they are steep, so it keeps sharp edges.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ..arrays import Array
from ..progress import Progress
from .grid import Grid
from .scales import Scale

FOLDS = 4
# Every node is drawn to the mean level as if by this many steps, so that a lone spot stays near it.
_ANCHOR = 0.03
# Levels stay this near the mean, and move by at most one in an iteration.
_WIDEST = 5.0
_ITERATIONS = 4
# A slope that is far steeper than this, from one square to the next, is an edge.
_EDGE = 0.05
# The strengths that are tried, from smooth to rough, for bends and for slopes.
_FOR_BENDS = 1e5 / 5.0 ** np.arange(8)
_FOR_SLOPES = 400 / 2.0 ** np.arange(9)
_DRAWS = 150


@dataclass(frozen=True)
class Penalty:
    """How much unevenness costs, and whether it ``keeps_edges``."""

    strength: float
    keeps_edges: bool

    def rows(self, grid: Grid, level: Array) -> sparse.csr_array:
        """Return the weighted differences whose squares stand for the penalty near a level."""
        if not self.keeps_edges:
            return np.sqrt(self.strength) * grid.bends
        steepness = (grid.slopes @ level / _EDGE) ** 2
        return sparse.diags_array(np.sqrt(self.strength / (1 + steepness) ** 0.75)) @ grid.slopes


def _factorised(rows: sparse.csr_array, diagonal: Array) -> tuple[Array, bool]:
    """Return the banded Cholesky factor of ``rows.T @ rows`` plus a diagonal."""
    lower = sparse.tril(rows.T @ rows, format="coo")
    below = lower.row - lower.col
    band = np.zeros((below.max(initial=0) + 1, len(diagonal)), order="F")
    band[below, lower.col] = lower.data
    band[0] += diagonal
    return linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False), True


@dataclass(frozen=True, eq=False)
class Smoother:
    """The (steps,) ``values`` on a ``grid``, with each one's weight and witness."""

    grid: Grid
    scale: Scale
    values: Array
    weights: Array
    witness: Array

    @cached_property
    def sums(self) -> tuple[Array, Array]:
        """(nodes,) The weight of the steps in each, and the weighted sum of their values."""
        node = self.grid.node
        count = self.grid.n_nodes
        weighted = self.weights * self.values
        return np.bincount(node, self.weights, count), np.bincount(node, weighted, count)

    @cached_property
    def flat(self) -> Array:
        """(nodes,) The one level that fits all steps together."""
        weight, total = self.sums
        return np.full(self.grid.n_nodes, self.scale.level(total.sum() / weight.sum()))

    def _information(self, level: Array) -> Array:
        return self.sums[0] * self.scale.slope(level) ** 2 / self.scale.variance(level)

    def fitted(self, penalty: Penalty, start: Array, iterations: int = _ITERATIONS) -> Array:
        """Return the (nodes,) levels under a penalty."""
        weight, total = self.sums
        scale = self.scale
        level = start
        for _ in range(iterations):
            rows = penalty.rows(self.grid, level)
            score = (
                (total - weight * scale.mean(level)) * scale.slope(level) / scale.variance(level)
            )
            score -= rows.T @ (rows @ level) + _ANCHOR * (level - self.flat)
            factor = _factorised(rows, self._information(level) + _ANCHOR)
            step = linalg.cho_solve_banded(factor, score, check_finite=False)
            level = np.clip(level + np.clip(step, -1, 1), self.flat - _WIDEST, self.flat + _WIDEST)
            if abs(step).max() < 0.02:
                break
        return level

    def _trials(
        self, fold: Array, strengths: Array, progress: Progress, *, keeps_edges: bool
    ) -> Iterator[tuple[float, Penalty, Array]]:
        """Yield the held-out loss, the penalty and the mean level, until the loss rises twice."""
        pairs = [
            [replace(self, weights=self.weights * side) for side in (fold != k, fold == k)]
            for k in range(FOLDS)
        ]
        levels = [kept.flat for kept, _ in pairs]
        losses = []
        for strength in strengths:
            progress()
            penalty = Penalty(strength, keeps_edges)
            levels = [kept.fitted(penalty, at) for (kept, _), at in zip(pairs, levels, strict=True)]
            held_out = zip(levels, pairs, strict=True)
            losses.append(sum(self.scale.loss(at, *held.sums).sum() for at, (_, held) in held_out))
            yield losses[-1], penalty, np.mean(levels, axis=0)
            if len(losses) - np.argmin(losses) > 2 and losses[-1] > min(losses) + 2:
                return

    def best(self, rng: np.random.Generator, progress: Progress) -> tuple[Penalty, Array]:
        """Return the penalty that best predicts witnesses it has not seen, and its levels."""
        fold = rng.permutation(self.witness.max() + 1)[self.witness] % FOLDS
        trials = [
            *self._trials(fold, _FOR_BENDS, progress, keeps_edges=False),
            *self._trials(fold, _FOR_SLOPES, progress, keeps_edges=True),
        ]
        _, penalty, start = min(trials, key=lambda trial: trial[0])
        return penalty, self.fitted(penalty, start, 2 * _ITERATIONS)

    def errors(self, penalty: Penalty, level: Array, rng: np.random.Generator) -> Array:
        """Return the (nodes,) standard errors of fitted levels.

        One part is the scatter between witnesses. The other is the detail that smoothing hides.
        """
        scale = self.scale
        here = level[self.grid.node]
        scores = self.weights * (self.values - scale.mean(here))
        scores *= scale.slope(here) / scale.variance(here)
        by_witness = sparse.csr_array(
            (scores, (self.grid.node, self.witness)), (len(level), self.witness.max() + 1)
        )
        information = self._information(level)
        dispersion = (by_witness.data**2).sum() / information.sum()
        rows = penalty.rows(self.grid, level)
        hidden = rows.T @ rng.standard_normal((rows.shape[0], _DRAWS))
        hidden += np.sqrt(_ANCHOR) * rng.standard_normal(hidden.shape)
        scatter = by_witness @ rng.standard_normal((by_witness.shape[1], _DRAWS))
        factor = _factorised(rows, information + _ANCHOR)
        draws = linalg.cho_solve_banded(factor, scatter + np.sqrt(dispersion) * hidden)
        return np.sqrt((draws**2).mean(axis=1))
