"""What a fit maximises: the likelihood of the segments, or the match to their histogram."""

import weakref
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, log_sum_exp
from ..motion.fbm import Camera
from ..progress import SILENT, Progress
from ..tamsd.estimators import in_time_unit
from ..tamsd.hellinger import Bins
from .families import Nodes
from .grid import Grid, GridLikelihood
from .likelihood import Likelihood, TamsdLikelihood
from .mixture import Fit, Mixture

# The prior share of tracking errors. A true error outweighs it by many orders of magnitude.
OUTLIER_SHARE = 1e-3
_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Evaluation:
    """The objective as a sum over segments, and the gradient of each term."""

    terms: Array
    scores: Array


class MaximumLikelihood:
    """The log-likelihood of any mixture under any likelihood."""

    outlier_share = OUTLIER_SHARE

    def __init__(self, likelihood: Likelihood, progress: Progress = SILENT) -> None:
        self.likelihood, self.progress = likelihood, progress
        # A weak reference, or the tables would stay in memory until the next garbage collection.
        this = weakref.ref(self)
        self.tick = likelihood.tick = Progress(lambda *_: getattr(this(), "progress", SILENT)())
        self._last: tuple[Mixture, bytes, Array] | None = None

    def __len__(self) -> int:
        return len(self.likelihood.rough)

    @cached_property
    def gridded(self) -> GridLikelihood:
        return GridLikelihood(self.likelihood, Grid.covering(self.likelihood), self.tick)

    def log_densities(self, populations: list[Nodes], camera: Camera) -> Array:
        """ln p(segment | population), shaped (segments, populations)."""
        self.progress()
        columns = np.empty((len(self.likelihood.rough), len(populations)), order="F")
        points: list[int] = []
        spread: list[int] = []
        for k, nodes in enumerate(populations):
            if nodes.immobile:
                at_nodes = self.likelihood.log_immobile(nodes.log_step, camera)
                columns[:, k] = log_sum_exp(at_nodes + np.log(nodes.weight))
            else:
                (points if len(nodes.weight) == 1 else spread).append(k)
        if points:
            alpha = np.concatenate([populations[k].alpha for k in points])
            log_step = np.concatenate([populations[k].log_step for k in points])
            columns[:, points] = self.likelihood.log_density(alpha, log_step, camera)
        if spread:
            columns[:, spread] = self.gridded.log_density([populations[k] for k in spread], camera)
        return columns

    def log_joint(self, fit: Fit) -> Array:
        """ln p(segment, population), shaped (segments, populations)."""
        weights = fit.mixture.weights_at(fit.theta, self.likelihood.log_length)
        columns = self._columns(fit.mixture, fit.theta)
        return columns + np.log(np.maximum(weights, 1e-300) * (1 - self.outlier_share))

    def combine(self, joint: Array) -> tuple[Array, Array]:
        """Each segment's log-likelihood and its probability of being in each population."""
        total = log_sum_exp(joint)
        if self.outlier_share:
            total = np.logaddexp(total, self.likelihood.log_outlier + np.log(self.outlier_share))
        return total, np.exp(joint - total[:, None])

    def _columns(self, mixture: Mixture, theta: Array) -> Array:
        # A line search's last value is where the next gradient is taken.
        if self._last is None or self._last[:2] != (mixture, theta.tobytes()):
            populations = [mixture.nodes(theta, k) for k in range(len(mixture))]
            columns = self.log_densities(populations, mixture.camera_at(theta))
            self._last = mixture, theta.tobytes(), columns
        return self._last[2]

    def terms(self, mixture: Mixture, theta: Array) -> Array:
        return self.combine(self.log_joint(Fit(mixture, theta)))[0]

    def evaluate(self, mixture: Mixture, theta: Array) -> Evaluation:
        columns, log_length = self._columns(mixture, theta), self.likelihood.log_length
        terms, membership = self.combine(self.log_joint(Fit(mixture, theta)))
        h = np.where(theta + _DIFFERENCE > mixture.limits[1], -_DIFFERENCE, _DIFFERENCE)
        nudged = theta + np.diag(h)
        scores = np.empty((len(terms), len(theta)), order="F")

        owner = [k for k, own in enumerate(mixture.slices) for _ in range(own.stop - own.start)]
        moved = [mixture.nodes(nudged[j], k) for j, k in enumerate(owner)]
        change = self.log_densities(moved, mixture.camera_at(theta)) - columns[:, owner]
        scores[:, : len(owner)] = membership[:, owner] * change / h[: len(owner)]

        explained = membership.sum(axis=1, keepdims=True)
        surprise = (membership - explained * mixture.weights_at(theta, log_length))[:, 1:]
        scores[:, mixture.weight_slice] = surprise
        if mixture.log_lengths:
            scores[:, mixture.trend_slice] = surprise * mixture.centred(log_length)

        for j in range(mixture.camera_start, len(theta)):
            moved = [mixture.nodes(nudged[j], k) for k in range(len(mixture))]
            change = self.log_densities(moved, mixture.camera_at(nudged[j])) - columns
            scores[:, j] = (membership * change).sum(axis=1) / h[j]
        return Evaluation(terms, scores)


class HistogramMatch(MaximumLikelihood):
    """The paper's least squares between the mixed transfer function and a 2-D histogram.

    As in the paper the weights need not sum to one. With their sum at its best value, least
    squares maximises ln(sum of h p) - ln(sum of p^2) / 2 over the bins, which is what is computed.
    """

    outlier_share = 0.0

    def __init__(self, data: TamsdLikelihood, dt: float, bins: int, progress: Progress = SILENT):
        points = in_time_unit(data.estimates, dt)
        grid = Bins(points, bins)
        self._inside, self._bin = grid.inside, grid.index(points)
        super().__init__(data.at(in_time_unit(grid.centres, 1 / dt)), progress)
        self.gridded = GridLikelihood(self.likelihood, Grid.covering(data), self.tick)

    def __len__(self) -> int:
        return len(self._bin)

    def _match(self, log_p: Array) -> tuple[Array, Array, Array]:
        p = np.exp(np.maximum(log_p - log_p.max(), -300))
        at_segments = p[self._bin] * self._inside
        share = at_segments / at_segments.mean()
        return share - 1 + np.log(at_segments.mean()) - np.log(p @ p) / 2, share, p**2 / (p @ p)

    def terms(self, mixture: Mixture, theta: Array) -> Array:
        return self._match(super().terms(mixture, theta))[0]

    def evaluate(self, mixture: Mixture, theta: Array) -> Evaluation:
        bins = super().evaluate(mixture, theta)
        terms, share, emphasis = self._match(bins.terms)
        return Evaluation(terms, share[:, None] * (bins.scores[self._bin] - emphasis @ bins.scores))
