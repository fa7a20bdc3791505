"""The Gaussian likelihood of a segment's displacements, with localisation error, blur and gaps.

With a search range it is that of the steps given that they were linked: see `linking`.
"""

from collections.abc import Iterable
from functools import cached_property, partial, reduce
from typing import Self

import numpy as np
from scipy import special
from scipy.linalg.lapack import dtrtri

from ...arrays import Array, groups_of, log_sum_exp
from ...motion import Motion, QuadraturePoints
from ...progress import SILENT, Progress
from ...recording.recording import Recording, error_autocovariance
from ...threads import in_parallel
from ...tracks.segments import Segments
from ..kernels.blocks import Packs
from .blocks import (
    LONGEST_EQUAL,
    LONGEST_RAGGED,
    Batch,
    deviance_of_packs,
    error_whitener,
    make_batches,
    make_packs,
    toeplitz_of,
)
from .linking import log_chances
from .lognormal import Integrator
from .tabulation import Tabulation
from .transport import Velocities

# Degrees of freedom of the steps of a tracking error: the heaviest tail with a finite variance.
_OUTLIER_TAIL = 3.0
# Blocks this long factorise quickly, and still fix alpha well enough to compare starting values.
_SKETCH_STEPS = 34
# Where all is error, its z variance over that of x and y may differ from the recording's...
_AXIAL_RATIOS = np.geomspace(0.5, 50, 9)
# ...but so rarely that only a plainly different particle takes one of those ratios.
_AXIAL_LOG_PRIOR = np.log([1 - 9e-5, *[1e-5] * 9])
# Displacements in one `Integrator`, whose tables then take some tens of MB.
_PART_STEPS = 300_000


def _axis_groups(variances: Array) -> list[tuple[slice, float]]:
    """Return the axes that share a localisation error, given its (axes,) ``variances``."""
    if variances[0] == variances[-1]:
        return [(slice(None), variances[0])]
    return [(slice(0, 1), variances[0]), (slice(1, None), variances[-1])]


class ExactLikelihood:
    """A `Likelihood`. Blocks of a long segment count as independent, with the same motion.

    Parameters
    ----------
    segments
        Their positions are in the tracks' unit of length.
    alpha_hat
        (segments,) Each one's estimate, or NaN. It serves only for starting values.
    bridge_gaps, longest, chained
        How the segments are cut into blocks: see `make_batches`.
    tick
        Called often during long evaluations, so that they can be cancelled.
    """

    def __init__(
        self,
        segments: Segments,
        alpha_hat: Array,
        bridge_gaps: bool = True,
        tick: Progress = SILENT,
        longest: int = LONGEST_EQUAL,
        chained: bool = False,
    ) -> None:
        self.segments = segments
        self.alpha_hat = alpha_hat
        self.bridge_gaps = bridge_gaps
        self.ndim = segments.ndim
        self.tick = tick
        self.longest = longest
        self.log_length = np.log(segments.lengths)
        self._chained = chained
        self._batches = make_batches(
            segments, bridge_gaps=bridge_gaps, longest=longest, chained=chained
        )
        self._one_block_each = np.all(self._total(batch.sign for batch in self._batches) == 1)
        self.n_steps = self.ndim * self._total(batch.size for batch in self._batches)
        self._integrators: dict[tuple[bool, bool], list[Integrator]] = {}
        self._velocities: dict[tuple[Motion, float], Velocities] = {}
        self._is_sketch = False
        self._tabulations: dict[tuple[bytes, float, bool], Tabulation] = {}

    def take(self, chosen: Array | slice) -> Self:
        segments = self.segments.take(chosen)
        alpha_hat = self.alpha_hat[chosen]
        return type(self)(
            segments, alpha_hat, self.bridge_gaps, self.tick, self.longest, self._chained
        )

    def free_memory(self) -> None:
        self._integrators.clear()

    def for_single_segments(self) -> Self:
        """Chain the blocks. The result serves for `log_grid` and `own_sizes` alone.

        At a high alpha, the blocks of a long segment repeat each other. A population's interval
        allows for that by resampling whole tracks, but a single segment's would be too narrow.
        """
        if self._one_block_each:
            return self
        longest = max(self.longest, LONGEST_RAGGED)
        return type(self)(
            self.segments, self.alpha_hat, self.bridge_gaps, self.tick, longest, chained=True
        )

    def simplified(self) -> Self:
        """Leave out the steps across gaps, unless they are half of all steps."""
        if all(batch.frames is None for batch in self._batches):
            return self
        simple = type(self)(
            self.segments, self.alpha_hat, bridge_gaps=False, tick=self.tick, longest=self.longest
        )
        simple.initial_estimates = self.initial_estimates
        return simple if simple.n_steps.sum() > 0.5 * self.n_steps.sum() else self

    def sketched(self) -> Self:
        """Use shorter blocks, and coarser lattices."""
        steps = min(_SKETCH_STEPS, self.longest // 2)
        if all(batch.size <= steps for batch in self._batches):
            return self
        sketch = type(self)(self.segments, self.alpha_hat, self.bridge_gaps, self.tick, steps)
        sketch._is_sketch = True
        return sketch

    def _total(self, per_batch: Iterable[Array | float]) -> Array:
        """Add up a value of each block over each segment."""
        total = np.zeros(len(self.segments))
        for batch, values in zip(self._batches, per_batch, strict=True):
            np.add.at(total, batch.segment, batch.sign * np.asarray(values, float))
        return total

    @cached_property
    def _mean_square(self) -> Array:
        """Each segment's mean squared step along one axis, in length² per frame."""
        total = self._total(batch.squares_per_frame()[0].sum(axis=1) for batch in self._batches)
        moved = total > 0
        # Only with gaps unbridged can a segment be left with no motion.
        typical = np.median(total[moved] / self.n_steps[moved]) if moved.any() else 1.0
        return np.where(moved, total / np.maximum(self.n_steps, 1), typical)

    @cached_property
    def initial_estimates(self) -> Array:
        alpha = np.clip(np.nan_to_num(self.alpha_hat, nan=1.0), -0.3, 2.0)
        return np.column_stack([alpha, np.log(self._mean_square / 2)])

    @cached_property
    def log_outlier(self) -> Array:
        """Independent steps from Student's t, at the segment's own scale."""
        d = self.ndim
        nu = _OUTLIER_TAIL
        n = np.maximum(self.n_steps, 1)
        floor = 1e-4 * self._mean_square
        log_squares = self._total(
            np.log(batch.squares_per_frame()[0] + floor[batch.segment, None]).sum(axis=1)
            for batch in self._batches
        )
        # A geometric mean, which one jump hardly moves.
        scale = np.exp(log_squares * d / n - special.digamma(d / 2)) / 2.6
        norm = special.gammaln((nu + d) / 2) - special.gammaln(nu / 2) - d / 2 * np.log(np.pi)

        def of_blocks(batch: Batch) -> Array:
            squares, spans = batch.squares_per_frame()
            width = nu * scale[batch.segment, None]
            tail = (nu + d) / 2 * np.log1p(squares / width)
            return (norm - d / 2 * np.log(width * spans) - tail).sum(axis=1)

        # Choosing the scale after seeing the steps is paid for, against a prior 20 e-folds wide.
        return self._total(map(of_blocks, self._batches)) + np.log(np.sqrt(8 * np.pi / n) / 20)

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        result = np.empty((len(self.segments), len(populations)), order="F")
        for k, nodes in enumerate(populations):
            parts = nodes.parts(recording.exposure)
            terms = [self._log_density(part, recording) + np.log(share) for part, share in parts]
            result[:, k] = reduce(np.logaddexp, terms)
        return result

    def _log_density(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        """Return the (segments,) log-densities under a population of one shape."""
        if nodes.speeds is not None:
            return self._in_transport(nodes, recording)
        errors_vary = recording.error_spread > 0 or recording.errors_stated
        if nodes.motion.moves and (len(nodes) > 1 or errors_vary):
            parts = self._integrators_for(nodes, recording)
            if len(parts) == 1:
                return parts[0].log_density(nodes, recording, self.tick)
            of_part = partial(Integrator.log_density, nodes=nodes, recording=recording, tick=SILENT)
            return np.concatenate(in_parallel(of_part, parts, self.tick))
        at_nodes = self._with_motion if nodes.motion.moves else self._with_error_alone
        table = at_nodes(nodes, recording)
        if recording.max_step:
            table -= self._log_all_linked(nodes, recording)
        return log_sum_exp(table + np.log(nodes.weight)) if len(nodes) > 1 else table[:, 0]

    @cached_property
    def _link_counts(self) -> Array:
        """(segments, 2) The number of steps, and of those that follow another in their block."""
        following = self._total(batch.size - 1 for batch in self._batches)
        return np.column_stack([self.n_steps / self.ndim, following])

    def _log_all_linked(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        """Return the (segments, nodes) log of the chance that all steps are within the range."""
        return self._link_counts @ log_chances(nodes, recording, self.ndim)

    def _stated(self, recording: Recording) -> Array | None:
        """Return each segment's error variance over the recording's, if the recording uses them."""
        return self.segments.relative_variance if recording.errors_stated else None

    def _integrators_for(self, nodes: QuadraturePoints, recording: Recording) -> list[Integrator]:
        """Return one for each of a few runs of consecutive segments."""
        of_contrasts = nodes.speeds is not None
        key = recording.errors_stated, of_contrasts
        if key not in self._integrators:
            so_far = np.cumsum(self.n_steps)
            # Equal parts, and an even number of them, keep two cores busy to the end.
            count = max(2 * np.ceil(so_far[-1] / _PART_STEPS / 2 - 0.25), 1)
            runs = [rows for _, rows in groups_of(so_far * count // (so_far[-1] + 1))]
            parts = map(self.take, runs) if len(runs) > 1 else [self]
            self._integrators[key] = [
                Integrator(
                    batches=part._batches,
                    counts=part._link_counts,
                    ndim=self.ndim,
                    relative_variance=part._stated(recording),
                    coarse=self._is_sketch,
                    of_contrasts=of_contrasts,
                )
                for part in parts
            ]
        return self._integrators[key]

    def _integrals(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        """Return (3, segments): the log-density, and the mean and sd of each one's log_step."""
        parts = self._integrators_for(nodes, recording)
        found = (part.integral(nodes.about_their_mean, recording, self.tick) for part in parts)
        return np.hstack([[part.log_density, part.log_step, part.log_step_sd] for part in found])

    def own_sizes(self, nodes: QuadraturePoints, recording: Recording) -> tuple[Array, Array]:
        """Return the (segments,) mean and sd of log_step, for a segment in this population."""
        _, mean, sd = self._integrals(nodes, recording)
        return mean, sd

    def own_errors(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        """Return (segments,) each one's error variance over the median, in this population."""
        parts = self._integrators_for(nodes, recording)
        found = (part.integral(nodes.about_their_mean, recording, self.tick) for part in parts)
        return np.concatenate([part.error_factor for part in found])

    def _in_transport(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        """Return the (segments,) log-densities under a population that has a steady speed.

        The error of a mean velocity is taken at the size that the segment's contrasts show. That
        is exact for a sharp population, and a proper density in any case.
        """
        of_contrasts, log_step, sd = self._integrals(nodes, recording)
        if (key := (nodes.about_their_mean.motion, recording.exposure)) not in self._velocities:
            # A gradient needs them at one exposure, and at a nudge of it.
            self._velocities = dict(list(self._velocities.items())[-1:])
            self._velocities[key] = Velocities(self._batches, *key)
        scale = self._stated(recording)
        if scale is None:
            scale = np.full(len(sd), np.exp(2 * recording.error_spread**2))
        errors = np.outer(recording.variances_for(nodes, self.ndim), scale)
        speeds = nodes.take(slice(1)).speeds
        assert speeds is not None
        size = np.exp(log_step + sd**2 / 2)
        return of_contrasts + self._velocities[key].log_density(
            size, errors, speeds, recording.max_step
        )

    @cached_property
    def _packs(self) -> Packs:
        return make_packs(self._batches)

    def _with_motion(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        """Return the (segments, nodes) log-densities, by a Cholesky factorisation for each node."""
        longest = max((batch.size for batch in self._batches if batch.frames is None), default=1)
        unit_motion = nodes.unit_autocovariance(longest, recording.exposure)
        motion = np.exp(nodes.log_step)[:, None] * unit_motion
        deviance = np.zeros((len(nodes), len(self.segments)))
        for axes, noise in _axis_groups(recording.variances_for(nodes, self.ndim)):
            roots = np.linalg.cholesky(toeplitz_of(motion + noise * error_autocovariance(longest)))
            whiteners = [dtrtri(root, lower=1)[0] for root in roots]
            for row, whitener in zip(deviance, whiteners, strict=True):
                found = deviance_of_packs(self._packs, range(self.ndim)[axes], whitener, self.tick)
                row += np.bincount(self._packs.segment.ravel(), found.ravel(), len(row))
            for batch in (batch for batch in self._batches if batch.frames is not None):
                lags = batch.lags[0]
                curves = nodes.half_msd(lags, recording.exposure) + noise * (lags > 0)
                for row, curve in zip(deviance, curves, strict=True):
                    self.tick()
                    np.add.at(row, batch.segment, batch.deviance(axes, curve))
        return (deviance + self.n_steps * np.log(2 * np.pi)).T / -2

    @cached_property
    def _scatter(self) -> tuple[Array, Array]:
        """The (axes, segments) sums of squares about each block's mean, and log-determinants."""
        squares = [
            self._total(
                ((batch.steps[axis] @ error_whitener(batch.size).T) ** 2).sum(axis=1)
                for batch in self._batches
            )
            for axis in range(self.ndim)
        ]
        return np.array(squares), self._total(np.log(batch.size + 1) for batch in self._batches)

    def _with_error_alone(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        """Return the (segments, nodes) log-densities of points that scatter about a fixed place.

        The scatter's variance is ``exp(log_step)``, and a sum of squares is all that matters.
        """
        squares, log_det = self._scatter
        constant = self.n_steps * np.log(2 * np.pi) + self.ndim * log_det
        if (stated := self._stated(recording)) is not None:
            squares = squares / stated
            constant = constant + self.n_steps * np.log(stated)
        features = np.column_stack([constant, self.n_steps, squares[-2:].sum(axis=0)]) / -2
        result = features @ np.array([np.ones(len(nodes)), nodes.log_step, np.exp(-nodes.log_step)])
        if self.ndim < 3:
            return result
        for node, (along_z, _, jitter) in enumerate(recording.errors_of(nodes, 3)):
            self.tick()
            ratios = np.append(along_z / jitter, _AXIAL_RATIOS)
            misfit = squares[0, :, None] / (jitter * ratios)
            deviance = self.n_steps[:, None] / 3 * np.log(ratios) + misfit
            result[:, node] += log_sum_exp(_AXIAL_LOG_PRIOR - deviance / 2)
        return result

    def tabulation(self, alpha: Array, recording: Recording) -> Tabulation:
        """Return the features at each (alphas,) exponent. They serve every size and error."""
        stated = self._stated(recording)
        return Tabulation(
            self._batches, self._link_counts, alpha, recording.exposure, stated, self.tick
        )

    def log_grid(
        self, alpha: Array, log_step: Array, recording: Recording, reuse: bool = False
    ) -> Array:
        key = alpha.tobytes(), recording.exposure, recording.errors_stated
        tabulation = self._tabulations.get(key) or self.tabulation(alpha, recording)
        if reuse:
            self._tabulations = {key: tabulation}
        return tabulation.log_table(log_step, recording, self.tick)
