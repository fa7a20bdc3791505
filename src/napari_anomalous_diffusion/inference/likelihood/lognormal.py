"""The exact likelihood where the size of motion and the localisation error vary between segments.

Both are log-normal, and are integrated out on a lattice of their normal scores. Each segment is
first reduced to its features, as `knots` explains. The whole lattice is one matrix product with
them.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from ...arrays import Array, chunks, offsets_of
from ...motion import Motion, QuadraturePoints
from ...progress import Progress
from ...recording import Recording
from .blocks import Batch, error_whitener, toeplitz_of
from .knots import Knots
from .linking import log_chances, spread_in_links
from .transport import contrasts

# The lattice reaches this many standard deviations; beyond lies 1e-4 of a 2-D normal law.
_REACH = 4.3
# Longer segments have sharper likelihoods and need finer lattices. Each row is the most
# displacements that it serves, then two neighbouring Fibonacci numbers: a stride and a count.
_LATTICES = ((6, 34, 55), (28, 89, 144), (90, 233, 377), (260, 610, 987), (2000, 1597, 2584))
# Segments times lattice points in one table: few enough to stay in the processor's cache.
_TABLE_CELLS = 30_000
# A law this near one that was just integrated is answered from that one's slopes.
_NUDGE = 1e-4
# Integrals that are kept: those of a line search's last trial, for the most populations.
_KEPT = 14
# The modes of longer blocks take too much memory to keep.
_MOST_STEPS_KEPT = 64
# Normal scores of size, and of error, at which the chance of being linked is computed. A spline
# joins them. With fewer it would overshoot, and a fit would gain from that.
_LINK_SCORES = np.linspace(-_REACH, _REACH, 17)


@cache
def _lattice(level: int, size_varies: bool, error_varies: bool) -> tuple[Array, Array, Array]:
    """Return the normal scores of size and of error at each point, and the points' log weights."""
    most_steps, stride, count = _LATTICES[level]
    if size_varies and error_varies:
        # A Fibonacci lattice: its points are evenly spread along either axis, and over the plane.
        unit = np.outer([1, stride], np.arange(count)) / count
        scores = 2 * _REACH * ((unit + 0.5) % 1 - 0.5)
        scores = scores[:, np.hypot(*scores) < _REACH]
    elif size_varies or error_varies:
        spacing = 1.3 / np.sqrt(1 + 0.4 * most_steps)
        half = np.ceil(_REACH / spacing)
        scores = np.outer([size_varies, error_varies], spacing * np.arange(-half, half + 1))
    else:
        scores = np.zeros((2, 1))
    log_weight = -(scores**2).sum(axis=0) / 2
    return scores[0], scores[1], log_weight - np.logaddexp.reduce(log_weight)


@cache
def _link_spline(level: int, size_varies: bool, error_varies: bool, n_scores: int) -> Array:
    """Return the (scores, points) matrix that carries an `Integral`'s ``links`` to a lattice."""
    z_size, z_error, _ = _lattice(level, size_varies, error_varies)
    along_size = np.ones((1, len(z_size)))
    if size_varies:
        along_size = CubicSpline(_LINK_SCORES, np.eye(len(_LINK_SCORES)))(z_size).T
    if n_scores == len(along_size):
        return along_size
    along_error = CubicSpline(_LINK_SCORES, np.eye(len(_LINK_SCORES)))(z_error).T
    return (along_size[:, None] * along_error).reshape(n_scores, -1)


class _GapFreeModes:
    """The modes of gap-free blocks of up to ``longest`` steps, for one shape of motion."""

    def __init__(self, motion: Motion, exposure: float, longest: int, **shape: float) -> None:
        shapes = {name: np.array([value]) for name, value in shape.items()}
        moves = toeplitz_of(motion.step_autocovariance(longest, shapes, exposure).ravel())
        # The whitener is triangular, so the leading corner of this serves every shorter block.
        self._whitened = error_whitener(longest) @ moves @ error_whitener(longest).T
        self._by_size: dict[int, tuple[Array, Array]] = {}

    def of_size(self, size: int) -> tuple[Array, Array]:
        """Return the (size,) lambdas and the (size, size) basis."""
        if size not in self._by_size:
            lambdas, basis = np.linalg.eigh(self._whitened[:size, :size])
            self._by_size[size] = np.maximum(lambdas, 1e-12), basis
        return self._by_size[size]


# The fits of one search come back to the same shapes, and to Brownian motion above all.
_recent_modes = lru_cache(maxsize=64)(_GapFreeModes)


@dataclass(frozen=True, eq=False)
class _Features:
    """The (features, segments) ``values`` for one shape of motion and one exposure.

    There is one at each knot for the number of modes, and then as many for the squared steps of
    each group of axes.
    """

    key: tuple[object, ...]
    values: Array
    knots: Knots


@dataclass(frozen=True, eq=False)
class Integral:
    """The integral over one law, and what comes with it at little cost.

    Attributes
    ----------
    law
        The mean and sd of log_step, the sd of ln sigma, and sigma² of each group of axes.
    links
        (2, scores) The `log_chances` at each of `_LINK_SCORES`, or at the one size; and at each of
        those for every error, if that counts. With no search range there are no scores.
    log_density
        (segments,)
    slopes
        (law, segments) Its derivatives along the entries of ``law``.
    feature_slopes
        (features, segments) Its derivatives along the features.
    link_weights
        (scores, segments) How much each of those scores counts, given the segment's steps.
    log_step, log_step_sd
        (segments,) The mean and standard deviation of each segment's own size, given its steps.
    error_factor
        (segments,) The mean of its own error's variance over the median one, given its steps.
    """

    motion: Motion
    shape_and_exposure: Array
    features: _Features
    law: Array
    links: Array
    log_density: Array
    slopes: Array
    feature_slopes: Array
    link_weights: Array
    log_step: Array
    log_step_sd: Array
    error_factor: Array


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
        self._batches = batches
        self._ndim = ndim
        n_steps = ndim * counts[:, 0]
        self._axes = [slice(0, 1), slice(1, None)] if ndim == 3 else [slice(None)]
        self._n_axes = [1, 2] if ndim == 3 else [ndim]
        level = np.searchsorted([row[0] for row in _LATTICES[:-1]], n_steps / (3 if coarse else 1))
        # Features and slopes are kept in order of level. This is each segment's place there.
        self._place = np.argsort(np.argsort(level, kind="stable"))
        self._counts = counts[np.argsort(self._place)].T
        ends = offsets_of(np.bincount(level))
        self._levels = [(int(k), slice(ends[k], ends[k + 1])) for k in np.unique(level)]
        self._white = [batch.steps @ error_whitener(batch.size).T for batch in batches]
        self._recent: list[Integral] = []
        self._of_contrasts = of_contrasts

        # Gap-free blocks of one size share their modes, unless each has an error of its own.
        self._stated = relative_variance is not None
        scale = np.ones(len(n_steps)) if relative_variance is None else relative_variance
        n_values = ndim * counts[:, 1] if of_contrasts else n_steps
        self._constant = -n_values * np.log(2 * np.pi * scale) / 2
        segment = [np.zeros(0, int)]
        mode = [np.zeros(0, int)]
        n_modes = 0
        for batch in batches:
            np.add.at(
                self._constant, batch.segment, -batch.sign * ndim * np.log(batch.size + 1) / 2
            )
            size = batch.size - of_contrasts
            n_entries = len(batch.segment) * size
            distinct = n_entries if self._stated or batch.frames is not None else size
            segment.append(np.repeat(batch.segment, size))
            mode.append(n_modes + np.arange(n_entries) % max(distinct, 1))
            n_modes += distinct
        rows = self._place[np.concatenate(segment)]
        self._order = np.argsort(rows, kind="stable")
        self._scale = scale
        layout = np.concatenate(mode)[self._order], offsets_of(np.bincount(rows, None, len(scale)))
        sizes = [len(entries) for entries in segment[1:]]
        self._signs = np.repeat([float(batch.sign) for batch in batches], sizes)[self._order]
        # A row for each segment and a column for each mode. Its entries change with the motion.
        self._matrix = sparse.csr_array((np.ones(len(rows)), *layout), (len(scale), n_modes))

    def _modes(self, nodes: QuadraturePoints, exposure: float) -> tuple[Array, Array]:
        """Return each mode's lambda, and the (groups of axes, entries) squares over its root."""
        motion = nodes.motion
        shape = {name: values[:1] for name, values in nodes.shape.items()}
        longest = max((batch.size for batch in self._batches if batch.frames is None), default=1)
        modes_of = _recent_modes if longest <= _MOST_STEPS_KEPT else _GapFreeModes
        gap_free = modes_of(motion, exposure, longest, **{k: v.item() for k, v in shape.items()})
        lambdas = []
        entries = []
        for batch, white in zip(self._batches, self._white, strict=True):
            if self._of_contrasts:
                variances, squares = contrasts(batch, motion, exposure)
            elif batch.frames is None:
                variances, basis = gap_free.of_size(batch.size)
                squares = np.square(white @ basis)
            else:
                variances, squares = batch.diagonalised(motion, shape, exposure)
                variances = variances[0]
                squares = squares[:, 0]
            if self._stated:
                scale = self._scale[batch.segment, None]
                variances = variances / scale
                squares = squares / scale
            # Over the root of lambda, what is expanded is bounded on both sides.
            squares /= np.sqrt(variances)
            lambdas.append(variances.ravel())
            entries.append([squares[axes].sum(axis=0).ravel() for axes in self._axes])
        return np.concatenate(lambdas), np.concatenate(entries, axis=1)

    def _features(
        self, nodes: QuadraturePoints, exposure: float, like: _Features | None
    ) -> _Features:
        """Return the features; with ``like``, those of the same polynomials."""
        key = (nodes.motion, *(values[0] for values in nodes.shape.values()), exposure)
        for known in (integral.features for integral in self._recent):
            if known.key == key and like in (None, known):
                return known
        lambdas, entries = self._modes(nodes, exposure)
        # Single steps have no contrasts, so there may be no modes at all.
        limits = (lambdas.min(), lambdas.max()) if len(lambdas) else (1.0, 1.0)
        knots = like.knots if like else Knots.spanning(*np.log(limits))
        # Each mode's weight at each knot.
        shares = knots.series(lambdas) @ knots.from_series
        root = np.sqrt(knots.lambdas)
        values = np.empty((1 + len(entries), knots.degree, len(self._scale)))
        self._matrix.data = self._signs
        values[0] = (self._matrix @ shares).T
        for group, squares in enumerate(entries, 1):
            self._matrix.data = squares[self._order] * self._signs
            values[group] = (self._matrix @ (shares * root)).T
        return _Features(key, values.reshape(-1, len(self._scale)), knots)

    def _coefficients(self, variances: list[Array]) -> tuple[Array, Array]:
        """Return what the features multiply, given the (knots, points) variances of each group.

        That is (features, points) for the log-density, and (groups, features, points) for
        its derivative along each group's error variance.
        """
        degree, n_points = variances[0].shape
        terms = np.zeros((1 + len(variances), degree, n_points))
        by_error = np.zeros((len(variances), *terms.shape))
        for group, (n_axes, variance) in enumerate(zip(self._n_axes, variances, strict=True)):
            terms[0] -= n_axes / 2 * np.log(variance)
            np.divide(-0.5, variance, out=terms[group + 1])
            np.multiply(terms[group + 1], n_axes, out=by_error[group, 0])
            np.divide(terms[group + 1], -variance, out=by_error[group, group + 1])
        return terms.reshape(-1, n_points), by_error.reshape(len(variances), -1, n_points)

    def _on_lattice(
        self,
        values: Array,
        counts: Array,
        lambdas: Array,
        law: Array,
        links: Array,
        level: int,
        tick: Progress,
    ) -> Array:
        """Integrate for the segments of one ``level`` of `_LATTICES`.

        Parameters
        ----------
        values, counts
            (features, segments) and (2, segments) Their features, and their numbers of steps.
        lambdas
            (knots, 1) The variance of the motion at each knot, at a log_step of 0.
        law, links
            As in `Integral`.

        Returns
        -------
        Array
            A column for each segment: the log of the integral, then sums over the lattice that are
            divided by it. Those are of the size's score and its square, of the error's factor, of
            the log-density's slopes along the law and the features, and of the weights of
            ``links``.
        """
        mean, size_sd, error_sd, *errors = law
        z_size, z_error, log_weight = _lattice(level, size_sd > 0, error_sd > 0)
        size = np.exp(mean + size_sd * z_size)
        factor = np.exp(2 * error_sd * z_error)
        terms, by_error = self._coefficients([lambdas * size + error * factor for error in errors])
        ones = np.ones(len(size))
        degree = len(lambdas)
        summed = np.vstack([ones, z_size, z_size**2, factor, terms])
        of_error = factor * np.array([ones, z_size, z_error])
        if links.size:
            spline = _link_spline(level, size_sd > 0, error_sd > 0, links.shape[1])
            summed = np.vstack([summed, spline])
            on_lattice = (links @ spline).T
        result = np.empty((len(law) + len(summed), values.shape[1]))
        for part in chunks(values.shape[1], _TABLE_CELLS / len(size)):
            tick()
            here = values[:, part]
            out = result[:, part]
            misfit = terms[degree:].T @ here[degree:]
            table = terms[:degree].T @ here[:degree]
            table += log_weight[:, None]
            table += misfit
            if links.size:
                table -= on_lattice @ counts[:, part]
            top = table.max(axis=0)
            table -= top
            # Underflow to subnormal numbers would slow every later product a hundredfold.
            np.exp(np.maximum(table, -200, out=table), out=table)
            sums = summed @ table
            along_error = np.array([of_error @ ((by.T @ here) * table) for by in by_error])
            through_error = np.einsum("g,gis->is", errors, along_error)
            # Scaling size and error together scales every variance, which has a closed form. The
            # features for the number of modes add up to that of one axis.
            misfit *= table
            along_both = (
                -summed[:2] @ misfit - self._ndim / 2 * here[:degree].sum(axis=0) * sums[:2]
            )
            along_size = along_both - through_error[:2]
            np.concatenate(
                [sums[:4], along_size, 2 * through_error[2:], along_error[:, 0], sums[4:]], out=out
            )
            out /= sums[0]
            out[0] = top + np.log(sums[0])
        return result

    def _integrate(
        self, features: _Features, law: Array, links: Array, tick: Progress
    ) -> list[Array]:
        """Return the fields of an `Integral` from ``log_density`` on."""
        lambdas = features.knots.lambdas[:, None]
        mean, size_sd = law[:2]
        parts = [
            self._on_lattice(
                features.values[:, columns],
                self._counts[:, columns],
                lambdas,
                law,
                links,
                level,
                tick,
            )
            for level, columns in self._levels
        ]
        (log_integral, z, z_squared, error_factor), *slopes = np.split(
            np.hstack(parts), np.cumsum([4, len(law), len(features.values)])
        )
        own_sd = size_sd * np.sqrt(np.maximum(z_squared - z**2, 0))
        sizes = (mean + size_sd * z)[self._place], own_sd[self._place]
        return [
            log_integral[self._place] + self._constant,
            *slopes,
            *sizes,
            error_factor[self._place],
        ]

    def _law(self, nodes: QuadraturePoints, recording: Recording) -> Array:
        mean = nodes.weight @ nodes.log_step
        size_sd = np.sqrt(nodes.weight @ (nodes.log_step - mean) ** 2) if len(nodes) > 1 else 0.0
        errors = recording.variances_for(nodes, self._ndim)[: len(self._axes)]
        return np.array([mean, size_sd, 0.0 if self._stated else recording.error_spread, *errors])

    def _links(self, nodes: QuadraturePoints, law: Array, recording: Recording) -> Array:
        """Return the ``links`` of an `Integral`."""
        if recording.max_step is None:
            return np.zeros((2, 0))
        mean, size_sd = law[:2]
        shape = {name: values[0] for name, values in nodes.shape.items()}
        z_size, z_error = np.meshgrid(
            _LINK_SCORES if size_sd else 0.0,
            _LINK_SCORES if spread_in_links(recording) else 0.0,
            indexing="ij",
        )
        sizes = QuadraturePoints.of(nodes.motion, mean + size_sd * z_size.ravel(), **shape)
        sizes = replace(sizes, error_factor=nodes.error_factor)
        return log_chances(sizes, recording, self._ndim, z_error.ravel())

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
        results = self._integrate(features, law, links, tick)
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
                    moved = moved - known.features.values
                    change += np.einsum("fs,fs->s", moved, known.feature_slopes)
                return known.log_density + change[self._place]
        return self.integral(nodes, recording, tick).log_density
