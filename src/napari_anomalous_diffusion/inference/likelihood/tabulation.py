"""The exact likelihood under fBm at every pairing of alpha and size of motion.

Each segment is reduced to its features at each alpha: see `knots`. They serve every size of motion
and every localisation error, so a whole table is one matrix product with them.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from ...arrays import Array, chunks
from ...motion import FBM, QuadraturePoints
from ...progress import Progress
from ...recording import Recording
from .blocks import Batch
from .knots import Knots
from .linking import log_chances, spread_in_links

# Normal scores of ln error. They are coarse, but a spread of D smooths between them.
_ERROR_SCORES = np.linspace(-3, 3, 9)
# A block with gaps costs an eigendecomposition at each alpha, so it gets only this many, joined
# by a spline. Near a segment's peak that is good to about 0.01 in the log-density.
_ALPHAS_WITH_GAPS = 16
# Cells that are worked on at once: few enough to stay in the processor's cache.
_CHUNK_CELLS = 60_000
# Steps in a block whose least lambda is within a few per cent of that of any longer one.
_LONG_BLOCK = 16


def _knots_for(batches: list[Batch], alpha: Array, exposure: float, scale: Array | None) -> Knots:
    """Return knots that span the lambda of every mode, at every alpha."""
    gap_free = Batch(np.zeros(1, int), np.zeros((1, 1, _LONG_BLOCK)), None)
    low = 0.8 * np.linalg.eigvalsh(gap_free.whitened_motion(FBM, {"alpha": alpha}, exposure)).min()
    # The lambdas of a block add up to less than its points times half the MSD across it.
    high = max(
        (batch.size + 1) * FBM.half_msd(batch.longest_span, {"alpha": alpha}, exposure).max()
        for batch in batches
    )
    if scale is not None:
        low, high = low / scale.max(), high / scale.min()
    return Knots.spanning(np.log(low), np.log(high))


def _few_alphas(alpha: Array) -> tuple[Array, Array]:
    """Return a few values across ``alpha``, and the (alphas, few) spline from those to all."""
    # The likelihood changes fastest towards 0 and 2, and the logit stretches both ends.
    logit = special.logit(alpha / 2)
    few = np.linspace(logit.min(), logit.max(), _ALPHAS_WITH_GAPS)
    return 2 * special.expit(few), make_interp_spline(few, np.eye(len(few)), k=5)(logit)


class Tabulation:
    """The features of some segments at each of several alphas.

    Parameters
    ----------
    batches, n_segments
        Their blocks of steps, and their number.
    alpha
        (alphas,) The exponents of fBm.
    exposure
        As a fraction of the frame.
    relative_variance
        (segments,) Each one's squared error over the recording's, if it is stated.
    """

    def __init__(
        self,
        batches: list[Batch],
        n_segments: int,
        alpha: Array,
        exposure: float,
        relative_variance: Array | None,
        tick: Progress,
    ) -> None:
        self._ndim = len(batches[0].steps)
        self._alpha = alpha
        self._scale = relative_variance
        # The axes that share an error: z has its own.
        self._axes = [slice(0, 1), slice(1, None)] if self._ndim == 3 else [slice(None)]
        self._knots = _knots_for(batches, alpha, exposure, relative_variance)
        self._constant = np.zeros(n_segments)
        sums = np.zeros((n_segments, len(alpha), 1 + len(self._axes), self._knots.degree))
        for batch in batches:
            computed = alpha
            spline = None
            if batch.frames is not None and len(alpha) > _ALPHAS_WITH_GAPS:
                computed, spline = _few_alphas(alpha)
            for segment, of_blocks in self._series_sums(batch, computed, exposure):
                tick()
                if spline is not None:
                    of_blocks = np.tensordot(spline, of_blocks, 1)
                first = np.flatnonzero(np.diff(segment, prepend=-1))
                if len(first) < len(segment):
                    of_blocks = np.add.reduceat(of_blocks, first, axis=1)
                sums[segment[first]] += of_blocks.swapaxes(0, 1)
            scale = 1.0 if self._scale is None else self._scale[batch.segment]
            constant = batch.size * np.log(2 * np.pi * scale) + np.log(batch.size + 1)
            np.add.at(self._constant, batch.segment, -batch.sign * self._ndim * constant / 2)
        self._sums = sums.reshape(n_segments, len(alpha), -1)

    def _series_sums(
        self, batch: Batch, alpha: Array, exposure: float
    ) -> Iterator[tuple[Array, Array]]:
        """Yield, for a few blocks at a time, their segments and the series summed over their modes.

        The sums are (alphas, blocks, 1 + groups of axes, terms). The first is the plain sum. The
        others weigh each mode by its squared step over the root of its lambda, with which what is
        interpolated is bounded on both sides.
        """
        lambdas, squares = batch.diagonalised(FBM, {"alpha": alpha}, exposure)
        if self._scale is not None:
            scale = self._scale[batch.segment, None]
            lambdas = lambdas / scale
            squares = squares / scale
        # Blocks without gaps share their modes, unless each has an error of its own.
        shared = self._knots.series(lambdas[:, 0]) if lambdas.shape[1] == 1 else None
        squares *= batch.sign / np.sqrt(lambdas)
        per_block = len(alpha) * self._knots.degree * (batch.size / 4 if shared is None else 1)
        for part in chunks(len(batch.segment), _CHUNK_CELLS / per_block):
            summed = [squares[axes, :, part].sum(axis=0) for axes in self._axes]
            weights = np.stack([np.full_like(summed[0], batch.sign), *summed], axis=2)
            if shared is None:
                sums = weights @ self._knots.series(lambdas[:, part])
            else:
                sums = weights.reshape(len(alpha), -1, batch.size) @ shared
            yield batch.segment[part], sums.reshape(*weights.shape[:3], -1)

    def _coefficients(self, step: Array, errors: Array) -> Array:
        """Return (sums, sizes) of what the sums multiply, given the error variance of each axis."""
        lambdas = self._knots.lambdas[:, None]
        to_series = self._knots.from_series
        variances = [lambdas * step + errors[axes][0] for axes in self._axes]
        n_axes = [len(errors[axes]) for axes in self._axes]
        log_det = sum(n * np.log(variance) for n, variance in zip(n_axes, variances, strict=True))
        at_knots = np.array([log_det, *(np.sqrt(lambdas) / variance for variance in variances)])
        return (to_series @ at_knots).reshape(-1, len(step)) / -2

    def _links(self, log_step: Array, recording: Recording, scores: Array) -> Array:
        """Return the `log_chances` at these scores of error: (2, scores, alphas, log_steps)."""
        grid = np.meshgrid(scores, self._alpha, log_step, indexing="ij")
        errors, alphas, sizes = (values.ravel() for values in grid)
        nodes = QuadraturePoints.of(FBM, sizes, alpha=alphas)
        return log_chances(nodes, recording, self._ndim, errors).reshape(2, *grid[0].shape)

    def log_table(
        self, log_step: Array, recording: Recording, link_counts: Array, tick: Progress
    ) -> Array:
        """Return the (segments, alphas, log_steps) log-densities.

        ``link_counts`` is (segments, 2): the number of steps, and of those that follow another.
        """
        varies = self._scale is None and recording.error_spread > 0
        scores = _ERROR_SCORES if varies else np.zeros(1)
        log_weights = special.log_softmax(-(scores**2) / 2)[:, None, None]
        errors = np.outer(
            np.exp(2 * recording.error_spread * scores), recording.variances(self._ndim)
        )
        coefficients = np.array([self._coefficients(np.exp(log_step), row) for row in errors])
        sums = self._sums.reshape(-1, self._sums.shape[-1])
        result = np.empty((len(sums), len(log_step)))
        by_error = None
        if varies and spread_in_links(recording):
            by_error = self._links(log_step, recording, scores)
            segment, alpha = np.divmod(np.arange(len(sums)), len(self._alpha))
        for rows in chunks(len(sums), _CHUNK_CELLS / len(log_step) / len(scores)):
            tick()
            if not varies:
                np.matmul(sums[rows], coefficients[0], out=result[rows])
                continue
            table = sums[rows] @ coefficients
            table += log_weights
            if by_error is not None:
                for counts, chances in zip(link_counts[segment[rows]].T, by_error, strict=True):
                    table -= counts[:, None] * chances[:, alpha[rows]]
            top = table.max(axis=0)
            table -= top
            # Underflow to subnormal numbers would slow the sum a hundredfold.
            np.exp(np.maximum(table, -200, out=table), out=table)
            result[rows] = top + np.log(table.sum(axis=0))
        by_segment = result.reshape(*self._sums.shape[:2], -1)
        by_segment += self._constant[:, None, None]
        if recording.max_step and by_error is None:
            at_median = self._links(log_step, recording, np.zeros(1)).reshape(2, -1)
            by_segment -= (link_counts @ at_median).reshape(by_segment.shape)
        return by_segment
