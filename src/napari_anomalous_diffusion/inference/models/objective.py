"""What a fit maximises: the likelihood of the segments, or the match to their histogram."""

import weakref
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, log_sum_exp
from ...motion import Nodes
from ...progress import SILENT, Progress
from ...recording import Recording
from ...tamsd.estimators import in_time_unit
from ...tamsd.hellinger import Bins
from ..likelihood.base import Likelihood
from ..likelihood.grid import Grid, GridLikelihood
from ..likelihood.transfer import TamsdLikelihood
from ..populations.mixture import Fit

# The prior share of tracking errors. A true error outweighs it by many orders of magnitude.
OUTLIER_SHARE = 1e-3
# The nudge for derivatives: far above rounding errors, and far below any standard error.
_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Evaluation:
    """The objective's (segments,) ``terms``, and their (segments, parameters) gradients."""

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
        self._last: tuple[object, Array] = None, np.zeros(0)

    def __len__(self) -> int:
        return len(self.likelihood.rough)

    @cached_property
    def gridded(self) -> GridLikelihood:
        return GridLikelihood(self.likelihood, Grid.covering(self.likelihood), self.tick)

    def log_densities(self, populations: list[Nodes], recording: Recording) -> Array:
        """Return ln p(segment | population), shaped (segments, populations)."""
        self.progress()
        columns = np.empty((len(self.likelihood.rough), len(populations)), order="F")
        for dense in {nodes.dense for nodes in populations}:
            source = self.gridded if dense else self.likelihood
            chosen = [k for k, nodes in enumerate(populations) if nodes.dense == dense]
            columns[:, chosen] = source.log_densities([populations[k] for k in chosen], recording)
        return columns

    def _columns(self, fit: Fit) -> Array:
        # A line search's last value is where the next gradient is taken.
        if (key := (fit.mixture, fit.theta.tobytes())) != self._last[0]:
            self._last = key, self.log_densities(fit.populations, fit.recording)
        return self._last[1]

    def log_joint(self, fit: Fit) -> Array:
        """Return ln p(segment, population), shaped (segments, populations)."""
        weights = np.maximum(fit.weights_at(self.likelihood.log_length), 1e-300)
        return self._columns(fit) + np.log(weights * (1 - self.outlier_share))

    def membership(self, fit: Fit) -> tuple[Array, Array]:
        """Return each segment's log-likelihood, and its probability of being in each population.

        What a row of probabilities lacks of 1 is the chance that the segment is a tracking error.
        """
        joint = self.log_joint(fit)
        total = log_sum_exp(joint)
        if self.outlier_share:
            total = np.logaddexp(total, self.likelihood.log_outlier + np.log(self.outlier_share))
        return total, np.exp(joint - total[:, None])

    def terms(self, fit: Fit) -> Array:
        """Return each segment's share of the objective."""
        return self.membership(fit)[0]

    def evaluate(self, fit: Fit) -> Evaluation:
        """Return the terms and their gradients: exact for weights, by differences for the rest."""
        mixture, theta, log_length = fit.mixture, fit.theta, self.likelihood.log_length
        columns, (terms, membership) = self._columns(fit), self.membership(fit)
        h = np.where(theta + _DIFFERENCE > mixture.limits[1], -_DIFFERENCE, _DIFFERENCE)
        nudged = [Fit(mixture, moved) for moved in theta + np.diag(h)]
        scores = np.empty((len(terms), len(theta)), order="F")

        owner = [k for k, family in enumerate(mixture.families) for _ in family.parameters]
        moved = [nudged[j].nodes(k) for j, k in enumerate(owner)]
        change = self.log_densities(moved, fit.recording) - columns[:, owner]
        scores[:, : len(owner)] = membership[:, owner] * change / h[: len(owner)]

        explained = membership.sum(axis=1, keepdims=True)
        surprise = (membership - explained * fit.weights_at(log_length))[:, 1:]
        scores[:, mixture.weight_slice] = surprise
        if mixture.log_lengths:
            by_piece = surprise[:, :, None] * mixture.trend_basis(log_length)[:, None]
            scores[:, mixture.trend_slice] = by_piece.reshape(len(terms), -1)

        for j in range(mixture.recording_start, len(theta)):
            change = self.log_densities(nudged[j].populations, nudged[j].recording) - columns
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
        """Return the segments' terms and relative densities, and the bins' shares of sum p^2."""
        p = np.exp(np.maximum(log_p - log_p.max(), -300))
        at_segments = p[self._bin] * self._inside
        share = at_segments / at_segments.mean()
        return share - 1 + np.log(at_segments.mean()) - np.log(p @ p) / 2, share, p**2 / (p @ p)

    def terms(self, fit: Fit) -> Array:
        return self._match(super().terms(fit))[0]

    def evaluate(self, fit: Fit) -> Evaluation:
        bins = super().evaluate(fit)
        terms, share, emphasis = self._match(bins.terms)
        return Evaluation(terms, share[:, None] * (bins.scores[self._bin] - emphasis @ bins.scores))
