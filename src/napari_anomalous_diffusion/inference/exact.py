"""The Gaussian likelihood of a segment's displacements, with localisation error, blur and gaps."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special
from scipy.linalg.lapack import dtrtri

from ..arrays import Array, log_sum_exp
from ..motion.fbm import Camera, half_msd, noise_autocovariance, step_autocovariance, toeplitz_of
from ..progress import SILENT, Progress
from ..tracks.segments import Segments
from .blocks import LONGEST_EQUAL, Batch, Stack, make_batches, make_stacks, noise_whitener

_OUTLIER_TAIL, _SKETCH_STEPS = 3.0, 34
# A fixed particle's z variance over that of x and y: the camera's ratio, or rarely one of these.
_AXIAL_RATIOS = np.geomspace(0.5, 50, 9)
_AXIAL_LOG_PRIOR = np.log([1 - 9e-5, *[1e-5] * 9])
_CACHED_VALUES = 20_000_000


def _axis_groups(camera: Camera, ndim: int) -> list[tuple[slice, float]]:
    variances = camera.variances(ndim)
    if variances[0] == variances[-1]:
        return [(slice(None), variances[0])]
    return [(slice(0, 1), variances[0]), (slice(1, None), variances[-1])]


class ExactLikelihood:
    """A `Likelihood`. Blocks of a long segment count as independent, with the same (alpha, D)."""

    def __init__(
        self,
        segments: Segments,
        alpha_hat: Array,
        bridge_gaps: bool = True,
        tick: Progress = SILENT,
        longest: int = LONGEST_EQUAL,
    ) -> None:
        self.segments, self.alpha_hat, self.bridge_gaps = segments, alpha_hat, bridge_gaps
        self.ndim, self.tick, self.longest = segments.ndim, tick, longest
        self.log_length = np.log(segments.lengths)
        self._batches = make_batches(segments, bridge_gaps=bridge_gaps, longest=longest)
        self._one_block_each = np.all(
            self._total(np.ones(len(b.owner)) for b in self._batches) == 1
        )
        self.n_steps = self.ndim * self._total(np.full(len(b.owner), b.size) for b in self._batches)
        self._bases: dict[tuple[bytes, float], list[tuple[Array, Array]]] = {}

    def take(self, chosen: Array | slice) -> Self:
        return type(self)(
            self.segments.take(chosen),
            self.alpha_hat[chosen],
            self.bridge_gaps,
            self.tick,
            self.longest,
        )

    def simplified(self) -> Self:
        if all(batch.frames is None for batch in self._batches):
            return self
        simple = type(self)(self.segments, self.alpha_hat, False, self.tick)
        simple.rough = self.rough
        return simple if simple.n_steps.sum() > 0.5 * self.n_steps.sum() else self

    def sketched(self) -> Self:
        if all(batch.size <= _SKETCH_STEPS for batch in self._batches):
            return self
        return type(self)(self.segments, self.alpha_hat, self.bridge_gaps, self.tick, _SKETCH_STEPS)

    def _total(self, per_batch: Iterable[Array]) -> Array:
        """Add up each segment's blocks."""
        total = np.zeros(len(self.segments))
        for batch, values in zip(self._batches, per_batch, strict=True):
            np.add.at(total, batch.owner, values)
        return total

    @staticmethod
    def _squares_per_frame(batch: Batch) -> tuple[Array, Array]:
        spans = np.ones((1, batch.size)) if batch.frames is None else np.diff(batch.frames)
        return np.einsum("abi,abi->bi", batch.steps, batch.steps) / spans, spans

    @cached_property
    def _mean_square(self) -> Array:
        total = self._total(self._squares_per_frame(b)[0].sum(axis=1) for b in self._batches)
        moved = total > 0
        # Only with gaps unbridged can a segment be left with no motion.
        typical = np.median(total[moved] / self.n_steps[moved]) if moved.any() else 1.0
        return np.where(moved, total / np.maximum(self.n_steps, 1), typical)

    @cached_property
    def rough(self) -> Array:
        alpha = np.clip(np.nan_to_num(self.alpha_hat, nan=1.0), -0.3, 2.0)
        return np.column_stack([alpha, np.log(self._mean_square / 2)])

    @cached_property
    def log_outlier(self) -> Array:
        """Independent steps with heavy tails, at the segment's own scale."""
        d, nu, n = self.ndim, _OUTLIER_TAIL, np.maximum(self.n_steps, 1)
        floor = 1e-4 * self._mean_square
        log_squares = self._total(
            np.log(self._squares_per_frame(b)[0] + floor[b.owner, None]).sum(axis=1)
            for b in self._batches
        )
        # A geometric mean, which one jump hardly moves.
        scale = np.exp(log_squares * d / n - special.digamma(d / 2)) / 2.6
        norm = special.gammaln((nu + d) / 2) - special.gammaln(nu / 2) - d / 2 * np.log(np.pi)

        def of_blocks(batch: Batch) -> Array:
            squares, spans = self._squares_per_frame(batch)
            own = nu * scale[batch.owner, None]
            return (
                norm - d / 2 * np.log(own * spans) - (nu + d) / 2 * np.log1p(squares / own)
            ).sum(1)

        # Choosing the scale after seeing the steps is paid for, against a prior 20 e-folds wide.
        return self._total(map(of_blocks, self._batches)) + np.log(np.sqrt(8 * np.pi / n) / 20)

    @cached_property
    def _stacks(self) -> list[Stack]:
        return make_stacks(self._batches)

    def log_density(self, alpha: Array, log_step: Array, camera: Camera) -> Array:
        longest = max((b.size for b in self._batches if b.frames is None), default=1)
        step = np.exp(log_step)[:, None]
        motion = step * step_autocovariance(longest, alpha, camera.exposure)
        deviance = np.zeros((len(alpha), len(self.segments)))
        for axes, noise in _axis_groups(camera, self.ndim):
            roots = np.linalg.cholesky(toeplitz_of(motion + noise * noise_autocovariance(longest)))
            whiteners = [dtrtri(root, lower=1)[0] for root in roots]
            for stack in self._stacks:
                self.tick()
                for row, whitener in zip(deviance, whiteners, strict=True):
                    np.add.at(row, stack.owner, stack.without_gaps(axes, whitener))
            for batch in (own for own in self._batches if own.frames is not None):
                lags = batch.lags[0]
                curves = step * half_msd(lags, alpha[:, None], camera.exposure) + noise * (lags > 0)
                for row, curve in zip(deviance, curves, strict=True):
                    self.tick()
                    np.add.at(row, batch.owner, batch.with_gaps(axes, curve))
        return (deviance + self.n_steps * np.log(2 * np.pi)).T / -2

    def _diagonalised(
        self, alpha: Array, exposure: float, reuse: bool
    ) -> Iterable[tuple[Array, Array]]:
        key = alpha.tobytes(), exposure
        if key in self._bases:
            return self._bases[key]

        def one(batch: Batch) -> tuple[Array, Array]:
            self.tick()
            return batch.diagonalised(alpha, exposure)

        if len(alpha) * self.n_steps.sum() > _CACHED_VALUES or not reuse:
            return map(one, self._batches)
        # The bases serve every localisation error, so one exposure's are worth keeping.
        self._bases = {key: [one(batch) for batch in self._batches]}
        return self._bases[key]

    def log_grid(self, alpha: Array, log_step: Array, camera: Camera, reuse: bool = False) -> Array:
        step = np.exp(log_step)
        result = np.zeros((len(self.segments), len(alpha), len(step)))
        bases = self._diagonalised(alpha, camera.exposure, reuse)
        for batch, (motion, squares) in zip(self._batches, bases, strict=True):
            own = np.empty((len(batch.owner), len(alpha), len(step)))
            own[:] = -self.ndim * (batch.size * np.log(2 * np.pi) + np.log(batch.size + 1)) / 2
            for axes, noise in _axis_groups(camera, self.ndim):
                count, summed = len(squares[axes]), squares[axes].sum(axis=0) / 2
                for a in range(len(alpha)):
                    self.tick()
                    precision = 1 / (motion[a, ..., None] * step + noise)
                    if batch.frames is None:
                        misfit = summed[a] @ precision[0]
                    else:
                        misfit = (summed[a, :, None] @ precision)[:, 0]
                    own[:, a] += count / 2 * np.log(precision).sum(axis=1) - misfit
            if self._one_block_each:
                result[batch.owner] = own
            else:
                first = np.flatnonzero(np.diff(batch.owner, prepend=-1))
                result[batch.owner[first]] += np.add.reduceat(own, first)
        return result

    @cached_property
    def _scatter(self) -> tuple[Array, Array]:
        """Per axis, the sum of squares about each block's mean; and the log-determinant."""
        squares = [
            self._total(
                ((b.steps[i] @ noise_whitener(b.size).T) ** 2).sum(axis=1) for b in self._batches
            )
            for i in range(self.ndim)
        ]
        log_det = self._total(np.full(len(b.owner), np.log(b.size + 1)) for b in self._batches)
        return np.array(squares), log_det

    def log_immobile(self, log_jitter: Array, camera: Camera) -> Array:
        squares, log_det = self._scatter
        constant = self.n_steps * np.log(2 * np.pi) + self.ndim * log_det
        features = np.column_stack([constant, self.n_steps, squares[-2:].sum(axis=0)]) / -2
        precision = np.exp(-log_jitter)
        lateral = features @ np.array([np.ones(len(precision)), log_jitter, precision])
        if self.ndim < 3:
            return lateral
        variances = camera.variances(3)
        for node, jitter in enumerate(np.exp(log_jitter)):
            self.tick()
            of_camera = (variances[0] + 0.01 * jitter) / (variances[2] + 0.01 * jitter)
            ratios = np.append(of_camera, _AXIAL_RATIOS)
            axial = self.n_steps[:, None] / 3 * np.log(ratios) + squares[0, :, None] / (
                jitter * ratios
            )
            lateral[:, node] += log_sum_exp(_AXIAL_LOG_PRIOR - axial / 2)
        return lateral
