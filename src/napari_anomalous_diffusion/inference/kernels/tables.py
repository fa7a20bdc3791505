"""Log-densities on a grid of alphas and sizes, eight segments at a time. It is compiled.

`likelihood.tabulation` sets them up. A table that would be too large to keep is summed as it is
computed.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from . import lanes, packing
from .compiling import compiled, inlined
from .lanes import Lanes, alike, as_lanes, multiply

# Weights that interpolate may undershoot where a segment is very unlikely. A sum is at least this
# share of the segment's highest density.
_LEAST = 1e-30


class Series(NamedTuple):
    """The features of some segments, which are the lanes of packs.

    Attributes
    ----------
    counts, squares
        (packs, alphas, features, lanes) Those that depend on a segment's frames alone, and the
        rest.
    is_new
        (packs,) Whether each one's counts differ from those of the pack before.
    """

    counts: Array
    squares: Array
    is_new: Array


class Terms(NamedTuple):
    """What the `Series` multiply, for each of a few errors that are then summed over.

    ``of_counts`` is (errors, alphas, features, sizes), and ``of_squares`` is (errors, features,
    sizes). The sizes are padded to a multiple of 8.
    """

    of_counts: Array
    of_squares: Array


class Scratch(NamedTuple):
    """Lanes for one pack: (errors, alphas, sizes), (errors, sizes) and (alphas * sizes,)."""

    from_counts: Array
    from_squares: Array
    table: Array


def scratch_for(terms: Terms) -> Scratch:
    n_errors, n_alphas, _, n_sizes = terms.of_counts.shape
    return Scratch(
        packing.zeros(n_errors, n_alphas, n_sizes),
        packing.zeros(n_errors, n_sizes),
        packing.zeros(n_alphas * n_sizes),
    )


@inlined
def _fill(series: Series, terms: Terms, pack: int, is_first: bool, room: Scratch) -> None:
    """Fill in the ``table`` of one pack."""
    n_errors, n_alphas, n_sizes = room.from_counts.shape
    for alpha in range(n_alphas):
        for error in range(n_errors):
            if is_first or series.is_new[pack]:
                counts = as_lanes(series.counts)[pack, alpha]
                multiply(terms.of_counts[error, alpha], counts, room.from_counts[error, alpha])
            squares = as_lanes(series.squares)[pack, alpha]
            multiply(terms.of_squares[error], squares, room.from_squares[error])
        row = room.table[alpha * n_sizes :]
        for size in range(n_sizes):
            top = alike(-np.inf)
            for error in range(n_errors):
                room.from_squares[error, size] += room.from_counts[error, alpha, size]
                top = max(room.from_squares[error, size], top)
            if n_errors > 1:
                total = alike(0.0)
                for error in range(n_errors):
                    total += lanes.exp(room.from_squares[error, size] - top)
                top += lanes.log(total)
            row[size] = top


@inlined
def _exponentiate(table: Array, out: Array) -> Lanes:
    """Fill ``out`` with the densities of a log ``table`` over their highest. Return its log."""
    top = alike(-np.inf)
    for cell in range(len(table)):
        top = max(table[cell], top)
    for cell in range(len(table)):
        # Less would be subnormal as float32, and slow.
        out[cell] = lanes.exp(table[cell] - top) * (table[cell] > top - 80.0)
    return top


@inlined
def _log_sums(densities: Array, top: Lanes, weights: Array, out: Array) -> None:
    """Fill ``out`` with ln of the sums of ``densities`` times (cells, populations) ``weights``."""
    multiply(weights, densities, out)
    for population in range(weights.shape[1]):
        out[population] = top + lanes.log(max(out[population], _LEAST))


@compiled
def tabulate(
    series: Series, terms: Terms, first: int, last: int, scratch: Scratch, weights: Array,
    out: Array, tops: Array,
) -> None:  # fmt: skip
    """Fill in ``out`` for the packs from ``first`` up to ``last``. It is one of three things.

    Given (cells, populations) ``weights``, padded to a multiple of 8, it is (packs, populations,
    lanes): ln of each one's density. Given only (packs, lanes) ``tops``, it is (packs, cells,
    lanes): the densities over their highest, whose logarithm goes there. Given neither, it is the
    log-densities. What is not given is empty.
    """
    room = as_lanes(scratch)
    for pack in range(first, last):
        _fill(series, terms, pack, pack == first, room)
        of_pack = as_lanes(out)[pack]
        if len(weights):
            _log_sums(room.table, _exponentiate(room.table, room.table), weights, of_pack)
        elif len(tops):
            as_lanes(tops)[pack] = _exponentiate(room.table, of_pack)
        else:
            for cell in range(len(room.table)):
                of_pack[cell] = room.table[cell]


@compiled
def add_table(table: Array, factors: Array, total: Array) -> None:
    """Add a (packs, cells, lanes) ``table`` of float32, times (packs, lanes) ``factors``."""
    for pack in range(len(table)):
        factor = as_lanes(factors)[pack]
        of_pack = as_lanes(total)[pack]
        for cell in range(table.shape[1]):
            of_pack[cell] += factor * lanes.widened(table[pack, cell])


@compiled
def sum_table(
    table: Array, tops: Array, cells: Array, scratch: Array, weights: Array, out: Array
) -> None:
    """As `tabulate` with weights, for some ``cells`` of a ``table`` that it gave with ``tops``."""
    chosen = as_lanes(scratch)
    for pack in range(len(table)):
        of_pack = as_lanes(table)[pack]
        for place, cell in enumerate(cells):
            chosen[place] = of_pack[cell]
        _log_sums(chosen, as_lanes(tops)[pack], weights, as_lanes(out)[pack])


@compiled
def spread_on_grid(rows: Array, columns: Array, weight: Array, grid: Array) -> None:
    """Add each ``weight`` to the nine cells about its place, in units of cells, by B-splines."""
    n_rows, n_columns = grid.shape
    for node in range(len(weight)):
        row, of_rows = _spline_shares(rows[node], n_rows)
        column, of_columns = _spline_shares(columns[node], n_columns)
        for i in range(3):
            for j in range(3):
                at = min(max(row + i, 0), n_rows - 1), min(max(column + j, 0), n_columns - 1)
                grid[at] += weight[node] * of_rows[i] * of_columns[j]


@inlined
def _spline_shares(place: float, n_cells: int) -> tuple[int, tuple[float, float, float]]:
    """Return the first of the three nearest cells, and their quadratic B-spline weights."""
    place = min(max(place, -1.0), n_cells)
    nearest = np.rint(place)
    t = place - nearest
    return int(nearest) - 1, ((0.5 - t) ** 2 / 2, 0.75 - t**2, (0.5 + t) ** 2 / 2)
