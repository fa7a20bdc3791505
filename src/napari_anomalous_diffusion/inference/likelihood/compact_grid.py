"""The likelihood of continuous populations on a grid, made cheap where tracks are short.

The likelihood of a short segment changes slowly with alpha, so it is tabulated at a few values and
interpolated. Where errors vary between tracks, a table costs several times more. It is then made
only at fixed localisation errors, and its logarithm is interpolated between those.
"""

from dataclasses import replace

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from ...arrays import Array, chunks, groups_of
from ...motion import QuadraturePoints
from ...progress import SILENT, Progress
from ...recording import Recording
from ...threads import in_parallel
from .base import Likelihood
from .grid import Grid

# The most displacements of a segment, counting every axis, and the alphas that serve for it.
_ALPHAS_BY_STEPS = ((3, 5), (8, 8), (20, 12), (50, 19))
_BEYOND = 0.3  # They are evenly spaced in a logit whose poles lie this far outside 0 and 2.
_PART_CELLS = 400_000
# The tables of this many recordings are kept: enough for a gradient. Fewer if they are large.
_KEPT = 4
_KEPT_CELLS = 50_000_000
# The spacing of the fixed errors, in ln variance, and how many of their tables are kept.
_SPACING = 0.25
_KEPT_FIXED = 6
# An error variance under this part of the grid's least step is as good as none, and has no
# logarithm to speak of.
_NO_ERROR = 0.01
# Interpolation may undershoot where a segment is very unlikely. This share of its peak is kept.
_LEAST = 1e-30


def _fewer_alphas(alpha: Array, count: int) -> tuple[Array, Array]:
    """Return ``count`` values across ``alpha``, and the (alphas, count) spline from them to all."""
    if count >= len(alpha):
        return alpha, np.eye(len(alpha))
    # They crowd towards 0 and 2, where the likelihood changes fastest.
    stretched = special.logit((alpha + _BEYOND) / (2 + 2 * _BEYOND))
    few = np.linspace(stretched[0], stretched[-1], count)
    spline = make_interp_spline(few, np.eye(count), k=min(5, count - 2))
    return special.expit(few) * (2 + 2 * _BEYOND) - _BEYOND, spline(stretched)


def _recall(kept: dict[Recording, Array], key: Recording, most: int) -> Array | None:
    """Return an entry and mark it as the newest, or else make room for it."""
    if key in kept:
        kept[key] = kept.pop(key)
        return kept[key]
    while len(kept) >= most:
        del kept[next(iter(kept))]
    return None


class _Part:
    """Some segments of like length, and their tables."""

    def __init__(self, likelihood: Likelihood, grid: Grid, count: int) -> None:
        self._likelihood = likelihood
        likelihood.tick = SILENT  # It runs on another thread.
        self._log_step = grid.log_step
        self._alpha, self._spline = _fewer_alphas(grid.alpha, count)
        self._tables: dict[Recording, Array] = {}
        self._fixed: dict[Recording, Array] = {}

    def _log_table(self, recording: Recording) -> Array:
        table = self._likelihood.log_grid(self._alpha, self._log_step, recording, reuse=True)
        return table.reshape(len(table), -1)

    def _interpolated(self, recording: Recording) -> Array:
        """Return the log table by a cubic through those at the four nearest fixed errors."""
        place = 2 * np.log(recording.localization_error) / _SPACING
        nodes = np.floor(place) + np.arange(-1, 3)
        table = np.zeros(1)
        for node in nodes:
            others = nodes[nodes != node]
            fixed = replace(recording, localization_error=float(np.exp(node * _SPACING / 2)))
            if (at_node := _recall(self._fixed, fixed, _KEPT_FIXED)) is None:
                at_node = self._fixed[fixed] = self._log_table(fixed).astype(np.float32)
            table = table + np.prod((place - others) / (node - others)) * at_node.astype(float)
        return table

    def log_densities(self, weights: Array, recording: Recording, most_kept: int) -> Array:
        """Return (segments, populations), given (alphas, log_steps, populations) ``weights``."""
        # The last column holds the logarithm by which its row has been divided.
        if (table := _recall(self._tables, recording, most_kept)) is None:
            varies = recording.error_spread > 0 and not recording.errors_stated
            varies &= recording.localization_error**2 > _NO_ERROR * np.exp(self._log_step[0])
            # A z error of its own would need fixed tables for each of its values.
            is_smooth = varies and recording.localization_error_z is None
            logs = self._interpolated(recording) if is_smooth else self._log_table(recording)
            table = np.empty((len(logs), logs.shape[1] + 1))
            table[:, -1] = logs.max(axis=1)
            logs -= table[:, -1:]
            # Underflow to subnormal numbers would slow every later product a hundredfold.
            np.exp(np.maximum(logs, -200, out=logs), out=table[:, :-1])
            self._tables[recording] = table
        on_few = np.tensordot(self._spline.T, weights, 1).reshape(-1, weights.shape[-1])
        return np.log(np.maximum(table[:, :-1] @ on_few, _LEAST)) + table[:, -1:]


class CompactGrid:
    """Gives ln p(segment | population) for populations that are laid on a ``grid``."""

    def __init__(self, likelihood: Likelihood, grid: Grid, progress: Progress) -> None:
        self._grid = grid
        self._progress = progress
        steps, counts = zip(*_ALPHAS_BY_STEPS, strict=True)
        count = np.array([*counts, len(grid.alpha)])[np.searchsorted(steps, likelihood.n_steps)]
        self._rows = []
        self._parts = []
        for n_alphas, rows in groups_of(count):
            for part in chunks(len(rows), _PART_CELLS / n_alphas / len(grid.log_step)):
                self._rows.append(rows[part])
                self._parts.append(_Part(likelihood.take(rows[part]), grid, n_alphas))
        self._kept = int(np.clip(_KEPT_CELLS // (count.sum() * len(grid.log_step)), 2, _KEPT))
        self._order = np.argsort(np.concatenate(self._rows))

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        """Return them shaped (segments, populations)."""
        weights = np.column_stack([self._grid.deposit(nodes) for nodes in populations])
        weights = weights.reshape(*self._grid.shape, -1)
        columns = in_parallel(
            lambda part: part.log_densities(weights, recording, self._kept),
            self._parts,
            self._progress,
        )
        return np.concatenate(columns)[self._order]
