"""Reducing segments to their features, for one shape of motion. `knots` explains them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...motion import QuadraturePoints
from ..kernels import packing
from ..kernels.blocks import Modes, Scratch, add_own_modes, add_shared_modes
from .blocks import LONGEST_RAGGED, Batch, make_packs
from .knots import Knots
from .modes import modes_of
from .transport import contrasts


@dataclass(frozen=True, eq=False)
class Features:
    """The (1 + groups of axes, terms, columns) ``values`` for the shape and exposure of a ``key``.

    They are series in the ``knots``, summed over a segment's modes. The first is the plain sum. The
    others weigh each mode by its squared step over the root of its lambda, with which what is
    interpolated is bounded on both sides.
    """

    key: tuple[object, ...]
    values: Array
    knots: Knots

    @staticmethod
    def key_of(nodes: QuadraturePoints, exposure: float) -> tuple[object, ...]:
        return (nodes.motion, *(values[0] for values in nodes.shape.values()), exposure)


@lru_cache(maxsize=32)
def _recent_modes(autocovariance: bytes, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """The fits of one search come back to the same shapes, and to Brownian motion above all."""
    return modes_of(np.frombuffer(autocovariance), sizes)


class FeatureMaker:
    """Makes the features of some segments.

    Parameters
    ----------
    batches
        Their blocks of steps.
    column, n_columns
        (segments,) The column of the features that each is to have, and how many there are.
    relative_variance
        (segments,) Each one's squared error over the recording's, if it is stated.
    of_contrasts
        Whether only those modes count which a steady velocity cannot change.
    """

    def __init__(
        self,
        batches: list[Batch],
        ndim: int,
        column: Array,
        n_columns: int,
        relative_variance: Array | None,
        of_contrasts: bool,
    ) -> None:
        self._ndim = ndim
        # The axes that share an error: z has its own.
        self.axes = [slice(0, 1), slice(1, None)] if ndim == 3 else [slice(None)]
        self._column = column
        self._n_columns = n_columns
        self._scale = np.ones(len(column)) if relative_variance is None else relative_variance
        self._of_contrasts = of_contrasts
        # Gap-free blocks of one size share their modes.
        self._own = [batch for batch in batches if of_contrasts or batch.frames is not None]
        self._packs = make_packs([] if of_contrasts else batches)
        sizes, which = np.unique(self._packs.size, return_inverse=True)
        self._sizes = tuple(map(int, sizes))
        self._first_half = 2 * which
        self._log_scale = np.log(self._scale)[self._packs.segment]

    def _own_modes(self, batch: Batch, nodes: QuadraturePoints, exposure: float) -> list[Array]:
        """Return the (blocks, modes) lambdas and (axes, blocks, modes) squares, over any scale."""
        if self._of_contrasts:
            lambdas, squares = contrasts(batch, nodes.motion, exposure)
        else:
            shape = {name: values[:1] for name, values in nodes.shape.items()}
            lambdas, squares = batch.diagonalised(nodes.motion, shape, exposure)
            lambdas = lambdas[0]
            squares = squares[:, 0]
        scale = self._scale[batch.segment, None]
        return [lambdas / scale, squares / scale]

    def _shared_modes(self, nodes: QuadraturePoints, exposure: float) -> tuple[Array, Array]:
        autocovariance = nodes.unit_autocovariance(self._sizes[-1], exposure)
        # Those of longer blocks take too much memory to keep.
        if self._sizes[-1] > LONGEST_RAGGED:
            return modes_of(autocovariance, self._sizes)
        return _recent_modes(autocovariance.tobytes(), self._sizes)

    def _add_shared(self, lambdas: Array, bases: Array, knots: Knots, sums: Array) -> None:
        width = bases.shape[1]
        add_shared_modes(
            self._packs,
            self._ndim,
            self._first_half,
            Modes(bases, knots.place(lambdas), lambdas**-0.5),
            self._log_scale / knots.half_width,
            np.exp(self._log_scale / -2),
            self._column[self._packs.segment],
            Scratch(
                packing.zeros(width),
                packing.zeros(width),
                packing.zeros(len(self.axes), width),
                packing.zeros(*sums.shape[:2]),
            ),
            sums,
        )

    def __call__(self, nodes: QuadraturePoints, exposure: float, knots: Knots | None) -> Features:
        """Return the features: in these ``knots``, or else in some that span the modes."""
        own = [self._own_modes(batch, nodes, exposure) for batch in self._own]
        shared = self._shared_modes(nodes, exposure) if self._sizes else None
        if knots is None:
            limits = [limit(each) for each, _ in own if each.size for limit in (np.min, np.max)]
            if shared:
                limits += [shared[0].min() / self._scale.max(), shared[0].max() / self._scale.min()]
            # Single steps have no contrasts, so there may be no modes at all.
            knots = Knots.spanning(np.log(min(limits, default=1)), np.log(max(limits, default=1)))
        sums = np.zeros((1 + len(self.axes), knots.degree, self._n_columns))
        if shared:
            self._add_shared(*shared, knots, sums)
        for batch, (lambdas, squares) in zip(self._own, own, strict=True):
            over_root = [squares[axes].sum(axis=0) / np.sqrt(lambdas) for axes in self.axes]
            weights = batch.sign * np.array([np.ones(lambdas.shape), *over_root])
            place = np.ascontiguousarray(knots.place(lambdas))
            add_own_modes(place, weights, self._column[batch.segment], sums)
        return Features(Features.key_of(nodes, exposure), sums, knots)
