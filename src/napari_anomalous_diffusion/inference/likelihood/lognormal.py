"""The exact likelihood where the size of motion and the localisation error vary between segments.

Both are log-normal, and are integrated out on a lattice of their normal scores. Each segment is
first reduced to its `features`, which serve every point of the lattice.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, offsets_of, rank_within
from ...motion import Motion, QuadraturePoints
from ...progress import Progress
from ...recording import Recording
from ..kernels import packing
from ..kernels.lattice import Means, Points, integrate, scratch_for
from .blocks import Batch
from .features import FeatureMaker, Features
from .knots import Knots
from .lattices import LINK_SCORES, Lattices, lattices_of, level_for
from .linking import STEPS_OF_LINKS, log_chances_of, spread_in_links

# A law this near one that was just integrated is answered from that one's slopes.
_NUDGE = 1e-4
# Integrals that are kept: those of a line search's last trial, for the most populations.
_KEPT = 14


@dataclass(frozen=True, eq=False)
class Integral:
    """The integral over one law, and what comes with it at little cost.

    Attributes
    ----------
    law
        The mean and sd of log_step, the sd of ln sigma, and sigma² of each group of axes.
    links
        (2, scores) The `log_chances` at each of `LINK_SCORES`, or at the one size; and at each of
        those for every error, if that counts. With no search range there are no scores.
    log_density
        (segments,)
    slopes
        (law, columns) Its derivatives along the entries of ``law``.
    feature_slopes
        (features, columns) Its derivatives along the features.
    link_weights
        (scores, columns) How much each of those scores counts, given the segment's steps.
    log_step, log_step_sd
        (segments,) The mean and standard deviation of each segment's own size, given its steps.
    error_factor
        (segments,) The mean of its own error's variance over the median one, given its steps.
    """

    motion: Motion
    shape_and_exposure: Array
    features: Features
    law: Array
    links: Array
    log_density: Array
    slopes: Array
    feature_slopes: Array
    link_weights: Array
    log_step: Array
    log_step_sd: Array
    error_factor: Array


def _by_pack(values: Array) -> Array:
    """Return a view of (..., columns) as (..., packs, lanes)."""
    return values.reshape(*values.shape[:-1], -1, packing.WIDTH)


class Integrator:
    """Integrates over size and error for some segments.

    Parameters
    ----------
    batches
        Their blocks of steps.
    counts
        (segments, 2) The number of steps, and of those that follow another in their block.
    ndim
        The number of axes.
    relative_variance
        (segments,) Each one's squared error over the recording's, if it is stated.
    coarse
        Whether coarse lattices will do, as they do for comparing starting values.
    of_contrasts
        Whether the density is that of the modes which a steady velocity cannot change.
    """

    def __init__(
        self,
        batches: list[Batch],
        counts: Array,
        ndim: int,
        relative_variance: Array | None,
        coarse: bool,
        of_contrasts: bool = False,
    ) -> None:
        self._ndim = ndim
        n_steps = ndim * counts[:, 0]
        self._n_axes = np.array([1, 2] if ndim == 3 else [ndim])
        level = level_for(n_steps / (3 if coarse else 1))
        levels, per_level = np.unique(level, return_counts=True)
        self._levels = tuple(map(int, levels))
        # Features and slopes have a column for each segment, in order of length. Each level fills
        # whole packs of lanes.
        packs = np.array([packing.n_packs(count) for count in per_level])
        self._level_of_pack = np.repeat(np.arange(len(levels)), packs)
        starts = packing.WIDTH * offsets_of(packs)
        self._column = np.empty(len(counts), int)
        columns = np.repeat(starts[:-1], per_level) + rank_within(per_level)
        self._column[np.lexsort([counts[:, 1], counts[:, 0]])] = columns
        self._counts = np.zeros((2, starts[-1]))
        self._counts[:, self._column] = counts.T
        self._make_features = FeatureMaker(
            batches, ndim, self._column, starts[-1], relative_variance, of_contrasts
        )
        self._recent: list[Integral] = []

        self._stated = relative_variance is not None
        scale = 1.0 if relative_variance is None else relative_variance
        n_values = ndim * counts[:, 1] if of_contrasts else n_steps
        self._constant = -n_values * np.log(2 * np.pi * scale) / 2
        for batch in batches:
            np.add.at(
                self._constant, batch.segment, -batch.sign * ndim * np.log(batch.size + 1) / 2
            )

    def _features(
        self, nodes: QuadraturePoints, exposure: float, like: Features | None
    ) -> Features:
        """Return the features; with ``like``, those of the same polynomials."""
        key = Features.key_of(nodes, exposure)
        for known in (integral.features for integral in self._recent):
            if known.key == key and like in (None, known):
                return known
        return self._make_features(nodes, exposure, like.knots if like else None)

    def _points(self, lattices: Lattices, knots: Knots, law: Array, links: Array) -> Points:
        """Return what the features multiply at each point. ``law`` and ``links``: see `Integral`.

        Those that are averaged are the size's score and its square, the error's factor, the slopes
        along the features, and the weights of the ``links``.
        """
        mean, size_sd, error_sd = law[:3]
        z_size, z_error, log_weight, _, spline = lattices
        factor = np.exp(2 * error_sd * z_error)
        lambdas = knots.lambdas
        # (groups of axes, knots, points) A mode's variance.
        variance = lambdas[:, None] * np.exp(mean + size_sd * z_size) + law[3:, None, None] * factor
        inverse = 1 / variance
        of_modes = knots.from_series * self._n_axes[:, None, None] / -2
        of_roots = knots.from_series * np.sqrt(lambdas) / -2
        of_counts = (of_modes @ np.log(variance)).sum(axis=0)
        of_squares = of_roots @ inverse
        rows = [z_size, z_size**2, factor, of_counts, *of_squares, spline]
        n_rows = 3 + (1 + len(of_squares)) * knots.degree + len(spline)
        averaged = np.vstack([*rows, np.zeros((packing.padded(n_rows) - n_rows, len(factor)))])
        return Points(
            z_size,
            z_error,
            factor,
            np.vstack([of_counts, -links @ spline, log_weight]),
            of_squares,
            of_modes @ inverse,
            -of_roots @ inverse**2,
            averaged,
        )

    def _integrate(self, features: Features, law: Array, links: Array) -> list[Array]:
        """Return the fields of an `Integral` from ``log_density`` on."""
        mean, size_sd, error_sd = law[:3]
        lattices = lattices_of(self._levels, size_sd > 0, error_sd > 0, links.shape[1])
        points = self._points(lattices, features.knots, law, links)
        values = features.values
        n_kinds, degree, n_columns = values.shape
        n_features = n_kinds * degree
        shapes = (), (2,), (n_kinds - 1, 3), (3 + n_features + links.shape[1],)
        log_integral, misfit, by_error, averaged = means = [
            np.empty((*shape, n_columns)) for shape in shapes
        ]
        counts = np.vstack([values[0], self._counts, np.ones(n_columns)])
        spans = lattices.ends[self._level_of_pack[:, None] + np.arange(2)]
        integrate(
            points,
            spans,
            _by_pack(counts),
            _by_pack(values[1:]),
            scratch_for(points),
            Means(*map(_by_pack, means)),
        )
        z, z_squared, error_factor = averaged[:3]
        through_error = (law[3:, None, None] * by_error).sum(axis=0)
        # Scaling size and error together scales every variance, which has a closed form.
        along_both = -misfit - self._ndim / 2 * values[0, 0] * np.array([np.ones(n_columns), z])
        slopes = np.vstack([along_both - through_error[:2], 2 * through_error[2], by_error[:, 0]])
        own_sd = size_sd * np.sqrt(np.maximum(z_squared - z**2, 0))
        return [
            log_integral[self._column] + self._constant,
            slopes,
            *np.split(averaged[3:], [n_features]),
            (mean + size_sd * z)[self._column],
            own_sd[self._column],
            error_factor[self._column],
        ]

    def _law(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        mean = nodes.weight @ nodes.log_step
        size_sd = np.sqrt(nodes.weight @ (nodes.log_step - mean) ** 2) if len(nodes) > 1 else 0.0
        errors = recording.variances_for(nodes, self._ndim)[: len(self._n_axes)]
        return np.array([mean, size_sd, 0.0 if self._stated else recording.error_spread, *errors])

    def _links(self, nodes: QuadraturePoints, law: Array, recording: Recording) -> Array:
        """Return the ``links`` of an `Integral`."""
        if recording.max_step is None:
            return np.zeros((2, 0))
        mean, size_sd = law[:2]
        z_size = LINK_SCORES if size_sd else np.zeros(1)
        z_error = LINK_SCORES if spread_in_links(recording) else np.zeros(1)
        log_step = np.repeat(mean + size_sd * z_size, len(z_error))
        unit = nodes.unit_autocovariance(STEPS_OF_LINKS, recording.exposure)
        error = law[3:] @ self._n_axes / self._ndim
        scores = np.tile(z_error, len(z_size))
        return log_chances_of(
            np.exp(log_step)[:, None] * unit, error, scores, recording, self._ndim
        )

    def integral(self, nodes: QuadraturePoints, recording: Recording, tick: Progress) -> Integral:
        """Integrate over a population of one shape, whose log_step is sharp or normal."""
        law = self._law(nodes, recording)
        features = self._features(nodes, recording.exposure, None)
        place = np.array(features.key[1:], float)
        links = self._links(nodes, law, recording)
        for known in self._recent:
            same_law = np.array_equal(known.law, law) and np.array_equal(known.links, links)
            if same_law and known.features is features:
                return known
        tick()
        results = self._integrate(features, law, links)
        found = Integral(nodes.motion, place, features, law, links, *results)
        self._recent = [found, *self._recent[: _KEPT - 1]]
        return found

    def log_density(self, nodes: QuadraturePoints, recording: Recording, tick: Progress) -> Array:
        """Return each segment's log-density. The nudges of a gradient cost next to nothing."""
        law = self._law(nodes, recording)
        place = np.array([*(values[0] for values in nodes.shape.values()), recording.exposure])
        # Errors are compared with the variance of a step; the rest of the law has no unit.
        unit = np.append(np.ones(3), np.exp(law[0]) + law[3:])
        for known in self._recent:
            same_kind = known.motion is nodes.motion and all((known.law[1:3] > 0) == (law[1:3] > 0))
            if not same_kind or abs((law - known.law) / unit).max() > _NUDGE:
                continue
            if (distance := abs(place - known.shape_and_exposure).max()) <= _NUDGE:
                links = self._links(nodes, law, recording)
                if links.shape != known.links.shape or (abs(links - known.links) > _NUDGE).any():
                    continue
                change = (law - known.law) @ known.slopes
                if links.size:
                    change -= ((links - known.links) @ known.link_weights * self._counts).sum(0)
                if distance:
                    moved = self._features(nodes, recording.exposure, known.features).values
                    moved = (moved - known.features.values).reshape(known.feature_slopes.shape)
                    change += np.einsum("fs,fs->s", moved, known.feature_slopes)
                return known.log_density + change[self._column]
        return self.integral(nodes, recording, tick).log_density
