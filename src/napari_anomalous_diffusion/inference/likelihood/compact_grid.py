"""The likelihood of continuous populations on a grid, made cheap where tracks are short.

The likelihood of a short segment changes slowly with alpha, so it is tabulated at a few values and
interpolated. Where errors vary between tracks, it is a sum of tables at fixed errors, and only
their weights change as the median error is fitted.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from ...arrays import Array, chunks, groups_of
from ...motion import QuadraturePoints
from ...progress import SILENT, Progress
from ...recording import Recording
from ...threads import in_parallel
from ..kernels import packing
from ..kernels.tables import add_table, sum_table
from .exact import ExactLikelihood
from .grid import Grid
from .tabulation import Densities, Tabulation, in_columns

Key = TypeVar("Key")
Kept = TypeVar("Kept")

# The most displacements of a segment, counting every axis, and the alphas that serve for it.
_ALPHAS_BY_STEPS = ((3, 5), (8, 8), (20, 12), (50, 19))
_BEYOND = 0.3  # They are evenly spaced in a logit whose poles lie this far outside 0 and 2.
_PART_CELLS = 1_000_000
_CACHED_CELLS = 80_000  # Few enough to stay in the processor's cache.
# In standard deviations of ln error: the spacing of the fixed errors, and how far they reach.
_SPACING = 0.75
_REACH = 3.75
# The tables at so many fixed errors are kept: those in reach, and a few for a line search.
_KEPT_FIXED = 13
# With more cells, memory counts: only one exposure is kept, and sums need no table where they can.
_LARGE_CELLS = 6_000_000
# An error variance under this part of the grid's least step is too small for its spread to matter.
_SLIGHT_ERROR = 0.2


def _fewer_alphas(alpha: Array, count: int) -> tuple[Array, Array]:
    """Return ``count`` values across ``alpha``, and the (alphas, count) spline from them to all."""
    if count >= len(alpha):
        return alpha, np.eye(len(alpha))
    # They crowd towards 0 and 2, where the likelihood changes fastest.
    stretched = special.logit((alpha + _BEYOND) / (2 + 2 * _BEYOND))
    few = np.linspace(stretched[0], stretched[-1], count)
    spline = make_interp_spline(few, np.eye(count), k=min(5, count - 2))
    return special.expit(few) * (2 + 2 * _BEYOND) - _BEYOND, spline(stretched)


def _recall(kept: dict[Key, Kept], key: Key, most: int, make: Callable[[], Kept]) -> Kept:
    """Return an entry, which is made if it is not among the ``most`` that were last used."""
    if key not in kept:
        while len(kept) >= most:
            del kept[next(iter(kept))]
    kept[key] = kept.pop(key) if key in kept else make()
    return kept[key]


def _fixed_errors(recording: Recording) -> list[tuple[Recording, float]]:
    """Return recordings with one error each, and the weights that make this one out of them."""
    spacing = _SPACING * recording.error_spread
    place = np.log(recording.localization_error) / spacing
    places = np.arange(np.floor(place - _REACH / _SPACING) + 1, place + _REACH / _SPACING)
    # A weight falls to nothing at the reach, so the sum does not jump as the median moves.
    weights = np.exp(-((_SPACING * (places - place)) ** 2) / 2) - np.exp(-(_REACH**2) / 2)
    return [
        (replace(recording, localization_error=float(error), error_spread=0.0), weight)
        for error, weight in zip(np.exp(places * spacing), weights / weights.sum(), strict=True)
    ]


class _Exposure:
    """The ``tabulation`` of some segments at one exposure, and the tables last made from it."""

    def __init__(self, tabulation: Tabulation, log_step: Array) -> None:
        self.tabulation = tabulation
        self._log_step = log_step
        self._at_fixed: dict[Recording, Densities] = {}
        self._kept: dict[Recording, Densities] = {}

    def _at_one_error(self, recording: Recording) -> Densities:
        def make() -> Densities:
            table, tops = self.tabulation.densities(self._log_step, recording, SILENT)
            return Densities(table.astype(np.float32), tops)

        return _recall(self._at_fixed, recording, _KEPT_FIXED, make)

    def _over_errors(self, recording: Recording) -> Densities:
        recordings, weights = zip(*_fixed_errors(recording), strict=True)
        tables, tops = zip(*map(self._at_one_error, recordings), strict=True)
        highest = np.max(tops, axis=0)
        factors = np.array(weights)[:, None, None] * np.exp(np.maximum(tops - highest, -200))
        total = np.zeros(tables[0].shape)
        for some in chunks(len(total), _CACHED_CELLS / total[0].size):
            for table, factor in zip(tables, factors, strict=True):
                add_table(table[some], factor[some], total[some])
        return Densities(total, highest)

    def densities(self, recording: Recording, most_kept: int) -> Densities:
        def make() -> Densities:
            if _has_fixed_errors(recording):
                return self._over_errors(recording)
            return self.tabulation.densities(self._log_step, recording, SILENT)

        return _recall(self._kept, recording, most_kept, make)


def _has_fixed_errors(recording: Recording) -> bool:
    """A z error of its own would need fixed tables for each of its values."""
    varies = recording.error_spread > 0 and not recording.errors_stated
    return varies and recording.localization_error_z is None


class _Part:
    """Some segments of like length, at ``count`` alphas."""

    def __init__(self, likelihood: ExactLikelihood, grid: Grid, count: int, is_large: bool) -> None:
        self._likelihood = likelihood
        self._log_step = grid.log_step
        self._alpha, self._spline = _fewer_alphas(grid.alpha, count)
        self._is_large = is_large
        self._exposures: dict[tuple[float, bool], _Exposure] = {}

    def _exposure_of(self, recording: Recording) -> _Exposure:
        def make() -> _Exposure:
            tabulation = self._likelihood.tabulation(self._alpha, recording)
            return _Exposure(tabulation, self._log_step)

        key = recording.exposure, recording.errors_stated
        return _recall(self._exposures, key, 1 if self._is_large else 2, make)

    def log_densities(self, sizes: Array, weights: Array, recording: Recording) -> Array:
        """Return (segments, populations), given (alphas, ``sizes``, populations) ``weights``."""
        exposure = self._exposure_of(recording)
        tabulation = exposure.tabulation
        n_populations = weights.shape[-1]
        on_few = np.tensordot(self._spline.T, weights, 1)
        if self._is_large and (recording.errors_stated or not recording.error_spread):
            return tabulation.log_sums(self._log_step, sizes, on_few, recording, SILENT)
        table, tops = exposure.densities(recording, 2 if self._is_large else 3)
        per_alpha = packing.padded(len(self._log_step))
        cells = (per_alpha * np.arange(len(self._alpha))[:, None] + sizes).ravel()
        columns = in_columns(on_few)
        sums = np.empty((len(table), columns.shape[1], packing.WIDTH))
        sum_table(table, tops, cells, packing.zeros(len(cells)), columns, sums)
        return tabulation.by_segment(sums[:, :n_populations])


class CompactGrid:
    """Gives ln p(segment | population) for populations that are laid on a ``grid``."""

    def __init__(self, likelihood: ExactLikelihood, grid: Grid, progress: Progress) -> None:
        self._grid = grid
        self._progress = progress
        steps, counts = zip(*_ALPHAS_BY_STEPS, strict=True)
        count = np.array([*counts, len(grid.alpha)])[np.searchsorted(steps, likelihood.n_steps)]
        is_large = count.sum() * len(grid.log_step) > _LARGE_CELLS
        rows_of_parts = []
        self._parts = []
        for n_alphas, rows in groups_of(count):
            for part in chunks(len(rows), _PART_CELLS / n_alphas / len(grid.log_step)):
                rows_of_parts.append(rows[part])
                of_part = likelihood.take(rows[part])
                of_part.tick = SILENT  # It runs on another thread.
                self._parts.append(_Part(of_part, grid, n_alphas, is_large))
        self._order = np.argsort(np.concatenate(rows_of_parts))

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        """Return them shaped (segments, populations)."""
        weights = np.column_stack([self._grid.deposit(nodes) for nodes in populations])
        weights = weights.reshape(*self._grid.shape, -1)
        # Only the sizes that some population has are computed; the last is repeated as padding.
        is_held = weights.any(axis=(0, 2))
        sizes = packing.packed(np.flatnonzero(is_held)).ravel().astype(int)
        weights = weights[:, sizes]
        weights[:, is_held.sum() :] = 0
        is_slight = recording.localization_error**2 < _SLIGHT_ERROR * np.exp(self._grid.log_step[0])
        if is_slight and _has_fixed_errors(recording):
            mean = recording.localization_error * np.exp(recording.error_spread**2)
            recording = replace(recording, localization_error=float(mean), error_spread=0.0)
        columns = in_parallel(
            lambda part: part.log_densities(sizes, weights, recording), self._parts, self._progress
        )
        return np.concatenate(columns)[self._order]
