"""The squares of a map, and the differences between neighbours that smoothing keeps small."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import Array
from .steps import PlacedSteps

# Squares are made as small as leaves each one visited by this many tracks on average.
_VISITS = 5.0
# The most squares with steps, and in the whole frame. They bound the time and the memory.
_MOST_FILLED = 8000
_MOST_SQUARES = 400_000
# The sides that are tried, within each power of ten.
_SIDES = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.4, 8)
# Squares this near to one with steps carry the smoothing across small holes.
_MARGIN = 1
# Differences, as the offset in rows and columns of each square with its coefficient. They are
# weighted so that no direction is favoured much.
_Stencil = tuple[tuple[int, int, float], ...]
_DIAGONAL = 0.5
_SLOPES: tuple[_Stencil, ...] = (
    ((0, 0, 1), (0, 1, -1)),
    ((0, 0, 1), (1, 0, -1)),
    ((0, 0, _DIAGONAL), (1, 1, -_DIAGONAL)),
    ((0, 0, _DIAGONAL), (1, -1, -_DIAGONAL)),
)
_CROSS = 2**0.5
_BENDS: tuple[_Stencil, ...] = (
    ((0, -1, 1), (0, 0, -2), (0, 1, 1)),
    ((-1, 0, 1), (0, 0, -2), (1, 0, 1)),
    ((0, 0, _CROSS), (0, 1, -_CROSS), (1, 0, -_CROSS), (1, 1, _CROSS)),
)


@dataclass(frozen=True, eq=False)
class Grid:
    """Squares over a recording. Those with steps, or beside them, are the *nodes* that are fitted.

    Attributes
    ----------
    side, corner
        The side of a square, and the y and x at which the first begins, in length.
    counts
        (rows, columns) The number of steps whose middle is in each square.
    square
        (steps,) The index of each step's square, in the flattened ``counts``.
    """

    side: float
    corner: Array
    counts: Array
    square: Array

    @classmethod
    def with_side(cls, places: Array, side: float) -> "Grid":
        """Return the grid over (steps, 2) places. Its lines lie at multiples of the side."""
        index = np.floor(places / side).astype(np.int64)
        first = index.min(axis=0)
        shape = tuple(index.max(axis=0) - first + 1)
        square = np.ravel_multi_index(tuple((index - first).T), shape)
        counts = np.bincount(square, minlength=shape[0] * shape[1]).reshape(shape)
        return cls(side, first * side, counts, square)

    @classmethod
    def for_steps(cls, steps: PlacedSteps) -> "Grid":
        """Return the finest grid that the steps can fill. A step resolves nothing far shorter."""
        places = steps.middles
        spans = np.ptp(places, axis=0)
        least = max(
            np.sqrt(np.median(abs(steps.squares))),
            np.sqrt(spans.prod() / _MOST_SQUARES),
            spans.max() / 2000,
            1e-12,
        )
        sides = np.outer(10 ** (np.floor(np.log10(least)) + np.arange(6)), _SIDES).ravel()
        for side in sides[sides >= least]:
            grid = cls.with_side(places, float(f"{side:.3g}"))
            visits = len(np.unique(steps.track * grid.counts.size + grid.square))
            if grid.n_filled <= min(visits / _VISITS, _MOST_FILLED):
                break
        return grid

    @property
    def n_filled(self) -> int:
        return int(np.count_nonzero(self.counts))

    @cached_property
    def numbers(self) -> Array:
        """(rows, columns) Each node's number, or -1. Neighbours get near numbers, for speed."""
        is_node = ndimage.binary_dilation(self.counts > 0, np.ones((3, 3)), _MARGIN)
        by_rows = np.where(is_node, np.cumsum(is_node).reshape(is_node.shape) - 1, -1)
        slopes = _differences(by_rows, _SLOPES[:2])
        order = reverse_cuthill_mckee(sparse.csr_matrix(slopes.T @ slopes), symmetric_mode=True)
        return np.where(is_node, np.argsort(order)[by_rows], -1)

    @property
    def n_nodes(self) -> int:
        return int(self.numbers.max()) + 1

    @cached_property
    def node(self) -> Array:
        """(steps,) The node that each step is in."""
        return self.numbers.ravel()[self.square]

    @cached_property
    def slopes(self) -> sparse.csr_array:
        """The (differences, nodes) matrix of first differences."""
        return _differences(self.numbers, _SLOPES)

    @cached_property
    def bends(self) -> sparse.csr_array:
        """The (differences, nodes) matrix of second differences."""
        return _differences(self.numbers, _BENDS)

    def centres(self) -> tuple[Array, Array]:
        """Return the (squares,) y and x of the middle of each, row by row."""
        y, x = np.indices(self.counts.shape).reshape(2, -1) + 0.5
        return self.corner[0] + self.side * y, self.corner[1] + self.side * x

    def on_squares(self, values: Array) -> Array:
        """Return (nodes,) values for the (squares,), with NaN where there is no step."""
        return np.where(self.counts > 0, values[self.numbers], np.nan).ravel()


def _differences(numbers: Array, stencils: tuple[_Stencil, ...]) -> sparse.csr_array:
    """Return a row for each place at which one of the stencils lies wholly on nodes."""
    padded = np.pad(numbers, 1, constant_values=-1)
    rows, columns = np.nonzero(padded >= 0)
    blocks = []
    for stencil in stencils:
        nodes = np.column_stack([padded[rows + dy, columns + dx] for dy, dx, _ in stencil])
        nodes = nodes[(nodes >= 0).all(axis=1)]
        values = np.tile([float(value) for *_, value in stencil], len(nodes))
        starts = len(stencil) * np.arange(len(nodes) + 1)
        blocks.append(sparse.csr_array((values, nodes.ravel(), starts), (len(nodes), len(rows))))
    return sparse.csr_array(sparse.vstack(blocks))
