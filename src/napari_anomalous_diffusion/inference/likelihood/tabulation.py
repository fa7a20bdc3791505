"""The exact likelihood under fBm at every pairing of alpha and size of motion.

Each segment is reduced to its features at each alpha: see `knots`. They serve every size of motion
and every localisation error.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from ...arrays import Array, chunks
from ...motion import FBM, QuadraturePoints
from ...progress import Progress
from ...recording import Recording
from ...threads import in_parallel
from ..kernels import packing
from ..kernels.tables import Series, Terms, scratch_for, tabulate
from .blocks import Batch
from .features import FeatureMaker
from .knots import Knots
from .linking import STEPS_OF_LINKS, log_chances_of, spread_in_links

# Normal scores of ln error. They are coarse, but a spread of D smooths between them.
_ERROR_SCORES = np.linspace(-3, 3, 9)
# A block with gaps costs an eigendecomposition at each alpha, so it gets only this many, joined
# by a spline. Near a segment's peak that is good to about 0.01 in the log-density.
_ALPHAS_WITH_GAPS = 16
# With fewer cells, starting a thread costs more than it saves.
_CELLS_PER_THREAD = 2_000_000
# The terms of this many recordings are kept: enough for a gradient.
_KEPT_TERMS = 4
_NONE = np.zeros((0, 0))


class Densities(NamedTuple):
    """The (packs, cells, lanes) densities over their highest, and its (packs, lanes) logarithm."""

    table: Array
    tops: Array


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


def in_columns(weights: Array) -> Array:
    """Return (..., populations) weights as the (cells, populations) that the kernels want."""
    return packing.packed(weights, 1.0).reshape(-1, packing.padded(weights.shape[-1]))


class Tabulation:
    """The features of some segments at each of several alphas.

    Parameters
    ----------
    batches
        Their blocks of steps.
    link_counts
        (segments, 2) The number of steps, and of those that follow another in their block.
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
        link_counts: Array,
        alpha: Array,
        exposure: float,
        relative_variance: Array | None,
        tick: Progress,
    ) -> None:
        self._ndim = len(batches[0].steps)
        self._alpha = alpha
        self._exposure = exposure
        self._scale = relative_variance
        self._knots = _knots_for(batches, alpha, exposure, relative_variance)
        self._motion = FBM.step_autocovariance(STEPS_OF_LINKS, {"alpha": alpha}, exposure)
        self._kept: dict[tuple[Recording, bytes], Terms] = {}
        # Segments of one length lie side by side, since they share their counts.
        self._column = np.argsort(np.lexsort(link_counts.T[::-1]))
        self.n_packs = packing.n_packs(len(link_counts))

        degree = self._knots.degree
        n_groups = 2 if self._ndim == 3 else 1
        counts = packing.zeros(self.n_packs, len(alpha), degree + 3)
        squares = packing.zeros(self.n_packs, len(alpha), n_groups * degree + 1)
        for gapped in (False, True):
            if chosen := [batch for batch in batches if (batch.frames is not None) == gapped]:
                sums = self._features(chosen, gapped and len(alpha) > _ALPHAS_WITH_GAPS, tick)
                counts[:, :, :degree] += sums[:, :, :degree]
                squares[:, :, :-1] += sums[:, :, degree:]
        constant = np.zeros(len(link_counts))
        for batch in batches:
            scale = 1.0 if self._scale is None else self._scale[batch.segment]
            of_block = batch.size * np.log(2 * np.pi * scale) + np.log(batch.size + 1)
            np.add.at(constant, batch.segment, -batch.sign * self._ndim * of_block / 2)
        plain = packing.packed(np.vstack([link_counts.T, constant])[:, np.argsort(self._column)])
        counts[:, :, degree:-1] = plain[:2].swapaxes(0, 1)[:, None]
        counts[:, :, -1] = 1
        squares[:, :, -1] = plain[2][:, None]
        is_new = np.append(True, (counts[1:] != counts[:-1]).any(axis=(1, 2, 3)))
        self._series = Series(counts, squares, is_new)

    def _features(self, batches: list[Batch], by_spline: bool, tick: Progress) -> Array:
        """Return the (packs, alphas, features, lanes) features of some of the batches."""
        n_columns = packing.WIDTH * self.n_packs
        make = FeatureMaker(batches, self._ndim, self._column, n_columns, self._scale, False)
        computed, spline = _few_alphas(self._alpha) if by_spline else (self._alpha, None)
        by_alpha = []
        for alpha in computed:
            tick()
            nodes = QuadraturePoints.of(FBM, 0.0, alpha=alpha)
            by_alpha.append(make(nodes, self._exposure, self._knots).values)
        sums = np.array(by_alpha) if spline is None else np.tensordot(spline, by_alpha, 1)
        return np.moveaxis(sums.reshape(len(sums), -1, self.n_packs, packing.WIDTH), 2, 0)

    def _links(self, step: Array, recording: Recording, scores: Array) -> Array:
        """Return the `log_chances` at these scores of error: (scores or 1, alphas, 2, sizes)."""
        if not recording.max_step:
            return np.zeros((1, 1, 2, len(step)))
        scores = scores if spread_in_links(recording) else np.zeros(1)
        motion = (self._motion[:, None] * step[:, None]).reshape(-1, STEPS_OF_LINKS)
        chances = log_chances_of(
            np.tile(motion, (len(scores), 1)),
            recording.variances(self._ndim).mean(),
            np.repeat(scores, len(motion)),
            recording,
            self._ndim,
        )
        return np.moveaxis(chances.reshape(2, len(scores), len(self._alpha), len(step)), 0, 2)

    def _terms(self, log_step: Array, recording: Recording) -> Terms:
        """Return what the features multiply at each size, with no padding."""
        if (key := (recording, log_step.tobytes())) in self._kept:
            return self._kept[key]
        varies = self._scale is None and recording.error_spread > 0
        scores = _ERROR_SCORES if varies else np.zeros(1)
        step = np.exp(log_step)
        n_axes = np.array([1, 2] if self._ndim == 3 else [self._ndim])
        medians = recording.variances(self._ndim)[: len(n_axes)]
        errors = np.outer(np.exp(2 * recording.error_spread * scores), medians)
        lambdas = self._knots.lambdas
        to_series = self._knots.from_series / -2
        # (errors, groups of axes, knots, sizes) A mode's variance.
        variance = lambdas[:, None] * step + errors[..., None, None]
        degree = len(lambdas)
        of_counts = np.empty((len(scores), len(self._alpha), degree + 3, len(step)))
        log_det = (n_axes[:, None, None] * np.log(variance)).sum(axis=1)
        of_counts[:, :, :degree] = (to_series @ log_det)[:, None]
        of_counts[:, :, degree:-1] = -self._links(step, recording, scores)
        of_counts[:, :, -1] = special.log_softmax(-(scores**2) / 2)[:, None, None]
        of_squares = np.ones((len(scores), len(n_axes) * degree + 1, len(step)))
        by_group = to_series @ (np.sqrt(lambdas)[:, None] / variance)
        of_squares[:, :-1] = by_group.reshape(len(scores), -1, len(step))
        self._kept = dict(list(self._kept.items())[1 - _KEPT_TERMS :])
        self._kept[key] = Terms(of_counts, of_squares)
        return self._kept[key]

    def _tabulate(
        self, terms: Terms, tick: Progress, weights: Array = _NONE, tops: Array = _NONE
    ) -> Array:
        """Return the result of the kernel `tabulate`."""
        n_errors, n_alphas, _, n_sizes = terms.of_counts.shape
        out = np.empty((self.n_packs, weights.shape[1] or n_alphas * n_sizes, packing.WIDTH))

        def fill(run: slice) -> None:
            scratch = scratch_for(terms)
            tabulate(self._series, terms, run.start, run.stop, scratch, weights, out, tops)

        cells_of_pack = n_errors * n_alphas * n_sizes * packing.WIDTH
        in_parallel(fill, list(chunks(self.n_packs, _CELLS_PER_THREAD / cells_of_pack)), tick)
        return out

    def by_segment(self, in_packs: Array) -> Array:
        """Return (packs, ..., lanes) values as (segments, ...)."""
        return in_packs[self._column // packing.WIDTH, ..., self._column % packing.WIDTH]

    def densities(self, log_step: Array, recording: Recording, tick: Progress) -> Densities:
        """Return the table in packs. Its sizes are padded to a multiple of 8."""
        tops = packing.zeros(self.n_packs)
        terms = self._terms(packing.packed(log_step).ravel(), recording)
        return Densities(self._tabulate(terms, tick, tops=tops), tops)

    def log_table(self, log_step: Array, recording: Recording, tick: Progress) -> Array:
        """Return the (segments, alphas, log_steps) log-densities."""
        table = self._tabulate(self._terms(packing.packed(log_step).ravel(), recording), tick)
        table = table.reshape(self.n_packs, len(self._alpha), -1, packing.WIDTH)
        return self.by_segment(table[:, :, : len(log_step)])

    def log_sums(
        self, log_step: Array, chosen: Array, weights: Array, recording: Recording, tick: Progress
    ) -> Array:
        """Return the (segments, populations) logarithm of the table's sum under some weights.

        ``chosen`` has the indices of a multiple of 8 sizes, and ``weights`` is (alphas, chosen,
        populations).
        """
        terms = Terms(
            *(np.take(each, chosen, axis=-1) for each in self._terms(log_step, recording))
        )
        sums = self._tabulate(terms, tick, in_columns(weights))
        return self.by_segment(sums[:, : weights.shape[-1]])
