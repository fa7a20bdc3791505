"""Integrals over a lattice of sizes and errors, eight segments at a time. It is compiled.

`likelihood.lognormal` sets them up. A segment's log-density at a point is a sum over its features:
some count its modes, and the others weigh them by their squares.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from . import lanes, packing
from .compiling import compiled, inlined
from .lanes import Lanes, alike, any_of, as_lanes, multiply


class Points(NamedTuple):
    """The points of several lattices, laid end to end. Each is padded to a multiple of 8.

    Attributes
    ----------
    z_size, z_error, factor
        (points,) The normal scores of size and error, and the error's variance over the median.
    of_counts, of_squares
        What the features multiply in the log-density: (counts, points) and (groups of axes, terms,
        points). The counts begin with the series of the modes.
    counts_by_error, squares_by_error
        (groups, terms, points) The same, for its derivative along each group's error variance.
    averaged
        (rows, points) Whatever is to be averaged over each segment's posterior, padded likewise.
    """

    z_size: Array
    z_error: Array
    factor: Array
    of_counts: Array
    of_squares: Array
    counts_by_error: Array
    squares_by_error: Array
    averaged: Array


class Scratch(NamedTuple):
    """Lanes for one pack of segments. `scratch_for` gives their shapes."""

    counts: Array
    squares: Array
    from_counts: Array
    from_squares: Array
    error_from_counts: Array
    error_from_squares: Array
    weight: Array
    means: Array


class Means(NamedTuple):
    """The results, each with (packs, lanes) as its last axes.

    Attributes
    ----------
    log_integral
        The logarithm of the sum over the lattice.
    misfit
        (2, ...) The posterior mean of what the squares add to the log-density, and that times the
        score of size.
    by_error
        (groups, 3, ...) That of the slope along the median error's variance, and that times the
        scores of size and of error.
    averaged
        (rows, ...) That of the points' ``averaged``.
    """

    log_integral: Array
    misfit: Array
    by_error: Array
    averaged: Array


def scratch_for(points: Points) -> Scratch:
    n_groups, n_terms, n_points = points.of_squares.shape
    return Scratch(
        counts=packing.zeros(len(points.of_counts)),
        squares=packing.zeros(n_groups, n_terms),
        from_counts=packing.zeros(n_points),
        from_squares=packing.zeros(n_groups, n_points),
        error_from_counts=packing.zeros(n_groups, n_points),
        error_from_squares=packing.zeros(n_groups, n_points),
        weight=packing.zeros(n_points),
        means=packing.zeros(len(points.averaged)),
    )


@inlined
def _fetch(source: Array, pack: int, kept: Array) -> bool:
    """Copy a pack's (rows,) lanes from (rows, packs), and return whether any has changed."""
    change = alike(0.0)
    for row in range(len(kept)):
        difference = source[row, pack] - kept[row]
        change += difference * difference
        kept[row] = source[row, pack]
    return any_of(change)


@inlined
def _weigh(room: Scratch, n_points: int) -> tuple[Lanes, Lanes]:
    """Fill in each point's posterior weight. Return their total, and the log of their unit."""
    top = alike(-np.inf)
    for point in range(n_points):
        for group in range(1, len(room.from_squares)):
            room.from_squares[0, point] += room.from_squares[group, point]
        room.weight[point] = room.from_counts[point] + room.from_squares[0, point]
        top = max(room.weight[point], top)
    total = alike(0.0)
    for point in range(n_points):
        room.weight[point] = lanes.exp(room.weight[point] - top)
        total += room.weight[point]
    return total, top


@inlined
def _average(
    points: Points, span: slice, room: Scratch, share: Lanes, out: Means, pack: int
) -> None:
    """Write a pack's means. ``share`` is 1 over the total of its weights."""
    z_size, z_error, factor = points.z_size[span], points.z_error[span], points.factor[span]
    plain = by_size = alike(0.0)
    for point in range(len(z_size)):
        term = room.weight[point] * room.from_squares[0, point]
        plain += term
        by_size += term * z_size[point]
    out.misfit[0, pack] = plain * share
    out.misfit[1, pack] = by_size * share
    for group in range(len(room.squares)):
        plain = by_size = by_spread = alike(0.0)
        for point in range(len(z_size)):
            slope = room.error_from_counts[group, point] + room.error_from_squares[group, point]
            term = room.weight[point] * slope * factor[point]
            plain += term
            by_size += term * z_size[point]
            by_spread += term * z_error[point]
        out.by_error[group, 0, pack] = plain * share
        out.by_error[group, 1, pack] = by_size * share
        out.by_error[group, 2, pack] = by_spread * share
    multiply(points.averaged[:, span].T, room.weight, room.means)
    for row in range(len(out.averaged)):
        out.averaged[row, pack] = room.means[row] * share


@compiled
def integrate(
    points: Points, spans: Array, counts: Array, squares: Array, scratch: Scratch, means: Means
) -> None:
    """Fill in the ``means`` of all segments.

    ``spans`` is (packs, 2): where the points of each pack's lattice begin and end. ``counts`` is
    (counts, packs, lanes), and ``squares`` is (groups, terms, packs, lanes).
    """
    room = as_lanes(scratch)
    out = as_lanes(means)
    for pack in range(len(spans)):
        span = slice(spans[pack, 0], spans[pack, 1])
        # Segments of one length share their counts, and so half the work.
        is_new = _fetch(as_lanes(counts), pack, room.counts)
        is_new |= pack == 0 or spans[pack, 0] != spans[pack - 1, 0]
        if is_new:
            multiply(points.of_counts[:, span], room.counts, room.from_counts)
        for group in range(len(squares)):
            of_group = room.squares[group]
            _fetch(as_lanes(squares)[group], pack, of_group)
            multiply(points.of_squares[group, :, span], of_group, room.from_squares[group])
            by_error = points.squares_by_error[group, :, span]
            multiply(by_error, of_group, room.error_from_squares[group])
            if is_new:
                by_error = points.counts_by_error[group, :, span]
                multiply(by_error, room.counts, room.error_from_counts[group])
        total, top = _weigh(room, spans[pack, 1] - spans[pack, 0])
        out.log_integral[pack] = top + lanes.log(total)
        _average(points, span, room, 1.0 / total, out, pack)
