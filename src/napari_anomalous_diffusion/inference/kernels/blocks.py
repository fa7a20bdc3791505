"""Sums over blocks of steps, eight blocks at a time as `lanes`. It is compiled.

`likelihood.knots` explains the modes and the series that are summed over them.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .compiling import compiled, inlined
from .lanes import Lanes, alike, as_lanes, multiply
from .packing import WIDTH


class Packs(NamedTuple):
    """Blocks without gaps. Those of one pack are equally long.

    Attributes
    ----------
    steps
        (rows, lanes) The displacements: pack after pack, and within one, axis after axis.
    first, size
        (packs,) Each pack's first row, and its number of steps.
    segment, sign
        (packs, lanes) As in a `Batch`. A spare lane has the sign 0.
    """

    steps: Array
    first: Array
    size: Array
    segment: Array
    sign: Array


@compiled
def sum_whitened_squares(
    packs: Packs, chosen: Array, axes: Array, whitener: Array, scratch: Array, squares: Array
) -> None:
    """Fill in the (packs, lanes) ``squares`` of the ``chosen`` packs, summed over some ``axes``.

    ``whitener`` is upper triangular, and its columns are padded to a multiple of 8. Its leading
    corner serves every shorter block. ``scratch`` is (8, lanes).
    """
    steps = as_lanes(packs.steps)
    white = as_lanes(scratch)
    for pack in chosen:
        size = packs.size[pack]
        total = alike(0.0)
        for axis in axes:
            start = packs.first[pack] + axis * size
            for first in range(0, size, 8):
                last = min(first + 8, size)
                multiply(whitener[:last, first : first + 8], steps[start:], white)
                for step in range(last - first):
                    total += white[step] * white[step]
        as_lanes(squares)[pack] = total


class Modes(NamedTuple):
    """The modes of blocks of several sizes. Those of each size come in two halves.

    A block's steps are folded about its middle: added in pairs for the first half, and subtracted
    for the second. The two are independent, since the steps look alike backwards in time.

    Attributes
    ----------
    bases
        (halves, folded steps, modes) They turn the folded steps into modes. Padded with zeros.
    place, over_root
        (halves, modes) The place of each one's ln lambda among the knots, and 1 over its root.
    """

    bases: Array
    place: Array
    over_root: Array


class Scratch(NamedTuple):
    """(folded steps,) twice, (groups of axes, modes) and (1 + groups of axes, terms), of lanes."""

    folded: Array
    turned: Array
    squares: Array
    series: Array


@inlined
def _square_modes(
    steps: Array, size: int, ndim: int, half: int, basis: Array, room: Scratch
) -> int:
    """Fill in the ``squares`` of one half of a pack's modes, and return their number."""
    n_modes = (size + 1 - half) // 2
    n_groups = len(room.squares)
    for axis in range(ndim):
        of_axis = steps[axis * size :]
        for step in range(n_modes):
            room.folded[step] = of_axis[step] + (1 - 2 * half) * of_axis[size - 1 - step]
        multiply(basis[:n_modes, : (n_modes + 7) // 8 * 8], room.folded, room.turned)
        group = min(axis, n_groups - 1)
        for mode in range(n_modes):
            so_far = room.squares[group, mode] if axis > group else alike(0.0)
            room.squares[group, mode] = so_far + room.turned[mode] * room.turned[mode]
    return n_modes


@inlined
def _add_series(place: Lanes, weight: Lanes, series: Array) -> None:
    """Add the Chebyshev polynomials at a ``place``, times a ``weight``, to (terms,) lanes."""
    before = weight * place
    now = weight
    twice = 2.0 * place
    for term in range(len(series)):
        series[term] += now
        before, now = now, twice * now - before


@compiled
def add_shared_modes(
    packs: Packs, ndim: int, first_half: Array, modes: Modes, shift: Array, factor: Array,
    column: Array, scratch: Scratch, sums: Array,
) -> None:  # fmt: skip
    """Add the series of every block to its ``column`` of (1 + groups, terms, columns) ``sums``.

    ``first_half`` is (packs,): where each one's modes are. ``column``, ``shift`` and ``factor`` are
    (packs, lanes). A block with an error of its own has its places lowered by that shift, and its
    squares multiplied by that factor.
    """
    room = as_lanes(scratch)
    n_kinds, n_terms = room.series.shape
    for pack in range(len(packs.size)):
        steps = as_lanes(packs.steps)[packs.first[pack] :]
        sign = as_lanes(packs.sign)[pack]
        for kind in range(n_kinds):
            for term in range(n_terms):
                room.series[kind, term] = alike(0.0)
        for half in range(2):
            index = first_half[pack] + half
            for mode in range(
                _square_modes(steps, packs.size[pack], ndim, half, modes.bases[index], room)
            ):
                place = modes.place[index, mode] - as_lanes(shift)[pack]
                weight = sign * as_lanes(factor)[pack] * modes.over_root[index, mode]
                _add_series(place, sign, room.series[0])
                for group in range(n_kinds - 1):
                    _add_series(place, weight * room.squares[group, mode], room.series[group + 1])
        for kind in range(n_kinds):
            for term in range(n_terms):
                for lane in range(WIDTH):
                    at = np.uint64(column[pack, lane])
                    sums[kind, term, at] += scratch.series[kind, term, lane]


@compiled
def add_own_modes(place: Array, weights: Array, column: Array, sums: Array) -> None:
    """As `add_shared_modes`, for blocks that each have modes of their own.

    ``place`` is (blocks, modes), ``weights`` (1 + groups, blocks, modes), and ``column`` (blocks,).
    """
    polynomials = np.empty(sums.shape[1])
    for block in range(len(place)):
        for mode in range(place.shape[1]):
            before = place[block, mode]
            now = 1.0
            for term in range(len(polynomials)):
                polynomials[term] = now
                before, now = now, 2 * place[block, mode] * now - before
            for kind in range(len(sums)):
                for term in range(len(polynomials)):
                    sums[kind, term, column[block]] += (
                        weights[kind, block, mode] * polynomials[term]
                    )
