"""The likelihood tabulated on a grid, which makes populations of many nodes cheap to evaluate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d

from ...arrays import Array, chunks
from ...motion import FBM, QuadraturePoints
from ...motion.fbm import ALPHA_MAX, ALPHA_MIN
from ...progress import SILENT, Progress
from ...recording import Recording
from ..kernels.tables import spread_on_grid
from .base import Likelihood

# The quantiles of the segments' sizes that a grid spans. A few wild ones must not coarsen it.
SPANNED = (0.002, 0.998)
# Cells of the table that are computed at once: 32 MB.
_CHUNK_CELLS = 4_000_000
# Twice the cells that may be kept, which is 1.6 GB.
_CACHE_CELLS = 400_000_000
# A gradient needs the table at one recording, and at a nudge of each of its three fields.
_CACHED_RECORDINGS = 5


@dataclass(frozen=True, eq=False)
class Grid:
    """An even grid of fBm: (alphas,) ``alpha``, and (log_steps,) ``log_step`` in ln length²."""

    alpha: Array
    log_step: Array

    @classmethod
    def covering(cls, likelihood: Likelihood, fineness: float = 1.0) -> "Grid":
        """Return a grid that spans the data, about as fine as a typical segment can resolve."""
        # The standard error of a typical segment's log_step.
        error = np.sqrt(2 / np.median(likelihood.n_steps)) / fineness
        low, high = np.quantile(likelihood.initial_estimates[:, 1], SPANNED)
        # Far enough that mass piled on an edge explains no segment; noise hides slower motion.
        margin = 0.5 + 3 * min(error * fineness, 0.5)
        low, high = low - margin - 1.0, high + margin
        n_alpha = np.clip(2 / (0.6 * error), 40 * fineness, 60 * fineness)
        n_step = np.clip((high - low) / min(0.9 * error, 0.25), 20, 140 * fineness)
        return cls(
            np.linspace(ALPHA_MIN, ALPHA_MAX, int(n_alpha)), np.linspace(low, high, int(n_step))
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.alpha), len(self.log_step)

    @property
    def size(self) -> int:
        return len(self.alpha) * len(self.log_step)

    def quadrature(self, weight: Array) -> QuadraturePoints:
        """Return every cell as a node, given their (cells,) weights. Alpha varies slowest."""
        alpha, log_step = np.meshgrid(self.alpha, self.log_step, indexing="ij")
        return QuadraturePoints(FBM, {"alpha": alpha.ravel()}, log_step.ravel(), weight, dense=True)

    def holds(self, nodes: QuadraturePoints) -> bool:
        """Return whether some nodes are this grid's own cells."""
        return np.array_equal(nodes.log_step[: len(self.log_step)], self.log_step)

    def deposit(self, nodes: QuadraturePoints) -> Array:
        """Return the (cells,) weights for some nodes. They vary smoothly as the nodes move."""
        if self.holds(nodes):
            return nodes.weight
        rows = (nodes.alpha - self.alpha[0]) / (self.alpha[1] - self.alpha[0])
        columns = (nodes.log_step - self.log_step[0]) / (self.log_step[1] - self.log_step[0])
        weights: Array = np.zeros(self.shape)
        spread_on_grid(rows, columns, np.array(nodes.weight, float), weights)
        # The spline adds a quarter cell of variance; this takes it away again.
        for axis in (0, 1):
            weights = convolve1d(weights, [-0.125, 1.25, -0.125], axis=axis, mode="nearest")
        weights = np.maximum(weights, 0).ravel()
        return weights / weights.sum()


class GridLikelihood:
    """A likelihood's values on a grid.

    Parameters
    ----------
    cache
        Whether the tables of the last few recordings are kept, as far as memory allows.
    reuse
        As in `Likelihood.log_grid`.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        grid: Grid,
        progress: Progress = SILENT,
        *,
        cache: bool = True,
        reuse: bool = True,
    ) -> None:
        self.likelihood = likelihood
        self.grid = grid
        self.progress = progress
        n = len(likelihood.initial_estimates)
        self._reuse = reuse
        self._parts = [
            (rows, likelihood if rows == slice(0, n) else likelihood.take(rows))
            for rows in chunks(n, _CHUNK_CELLS / grid.size)
        ]
        self._capacity = cache * min(_CACHED_RECORDINGS, _CACHE_CELLS // (2 * n * grid.size))
        self._cache: dict[Recording, list[tuple[slice, Array, Array]]] = {}

    def blocks(self, recording: Recording) -> Iterator[tuple[slice, Array, Array]]:
        """Yield the table in parts, as (rows, table, top).

        ``table`` is (segments, cells): the likelihood of the segments in ``rows`` over each one's
        maximum. ``top`` is the logarithm of that maximum.
        """
        if recording in self._cache:
            self._cache[recording] = self._cache.pop(recording)
            for block in self._cache[recording]:
                self.progress()
                yield block
            return
        kept = []
        for index, (rows, part) in enumerate(self._parts):
            part.tick = self.progress.step(index, len(self._parts))
            table = part.log_grid(
                self.grid.alpha, self.grid.log_step, recording, self._capacity > 2 and self._reuse
            )
            table = table.reshape(len(table), -1)
            top = table.max(axis=1)
            table -= top[:, None]
            # Underflow to subnormal numbers would slow every later product a hundredfold.
            np.exp(np.maximum(table, -200, out=table), out=table)
            if self._capacity:
                kept.append((rows, table, top))
            yield rows, table, top
        self._cache[recording] = kept
        if len(self._cache) > self._capacity:
            del self._cache[next(iter(self._cache))]

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        """Return ln p(segment | population), shaped (segments, populations)."""
        weights = np.column_stack([self.grid.deposit(nodes) for nodes in populations])
        return np.concatenate(
            [np.log(table @ weights) + top[:, None] for _, table, top in self.blocks(recording)]
        )
