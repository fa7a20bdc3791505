"""What a fit maximises: the likelihood of the segments under a mixture."""

import weakref
from functools import cached_property

import numpy as np

from ...arrays import Array, log_sum_exp
from ...motion import QuadraturePoints
from ...progress import SILENT, Progress
from ...recording import Recording
from ..likelihood.base import Likelihood
from ..likelihood.compact_grid import CompactGrid
from ..likelihood.exact import ExactLikelihood
from ..likelihood.grid import Grid, GridLikelihood
from ..optimiser.ascent import Evaluation
from ..populations.mixture import Fit

# The prior share of tracking errors. A true error outweighs it by many orders of magnitude.
OUTLIER_SHARE = 1e-3
# The nudge for derivatives: far above rounding errors, and far below any standard error.
_DIFFERENCE = 1e-6


class MaximumLikelihood:
    """The log-likelihood of any mixture under any likelihood."""

    outlier_share = OUTLIER_SHARE

    def __init__(self, likelihood: Likelihood, progress: Progress = SILENT) -> None:
        self.likelihood = likelihood
        self.progress = progress
        # A weak reference, or the tables would stay in memory until the next garbage collection.
        this = weakref.ref(self)
        self.tick = likelihood.tick = Progress(lambda *_: getattr(this(), "progress", SILENT)())
        self._last: tuple[object, Array] = None, np.zeros(0)

    def __len__(self) -> int:
        return len(self.likelihood.initial_estimates)

    @cached_property
    def gridded(self) -> GridLikelihood:
        return GridLikelihood(self.likelihood, Grid.covering(self.likelihood), self.tick)

    @cached_property
    def _compact(self) -> CompactGrid:
        assert isinstance(self.likelihood, ExactLikelihood)
        return CompactGrid(self.likelihood, self.gridded.grid, self.tick)

    def _on_grid(self, populations: list[QuadraturePoints]) -> GridLikelihood | CompactGrid:
        """Return what evaluates these dense populations. A distribution needs the whole table."""
        is_smooth = not any(map(self.gridded.grid.holds, populations))
        return (
            self._compact
            if is_smooth and isinstance(self.likelihood, ExactLikelihood)
            else self.gridded
        )

    def log_densities(self, populations: list[QuadraturePoints], recording: Recording) -> Array:
        """Return ln p(segment | population), shaped (segments, populations)."""
        self.progress()
        columns = np.empty((len(self.likelihood.initial_estimates), len(populations)), order="F")
        for dense in {nodes.dense for nodes in populations}:
            chosen = [k for k, nodes in enumerate(populations) if nodes.dense == dense]
            alike = [populations[k] for k in chosen]
            source = self._on_grid(alike) if dense else self.likelihood
            columns[:, chosen] = source.log_densities(alike, recording)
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
        mixture = fit.mixture
        columns = self._columns(fit)
        terms, membership = self.membership(fit)
        nudges = mixture.layout.nudges(fit.theta, _DIFFERENCE)
        scores = self._weight_scores(fit, membership)

        # A population's own parameters change its own density alone.
        owners = mixture.owners.items()
        moved = [fit.nudged(name, nudges[name]).quadrature(k) for name, k in owners]
        for (name, k), density in zip(
            owners, self.log_densities(moved, fit.recording).T, strict=True
        ):
            scores[name] = membership[:, k] * (density - columns[:, k]) / nudges[name]

        for name in mixture.free:
            nudged = fit.nudged(name, nudges[name])
            change = self.log_densities(nudged.populations, nudged.recording) - columns
            scores[name] = (membership * change).sum(axis=1) / nudges[name]
        return Evaluation(terms, mixture.layout.matrix(scores, len(terms)))

    def _weight_scores(self, fit: Fit, membership: Array) -> dict[str, Array]:
        """Return the (segments,) gradient along each log weight and each of their trends."""
        mixture = fit.mixture
        log_length = self.likelihood.log_length
        explained = membership.sum(axis=1, keepdims=True)
        surprise = (membership - explained * fit.weights_at(log_length)).T
        scores = dict(zip(mixture.weight_names, surprise[mixture.weighted], strict=True))
        if mixture.log_lengths:
            basis = mixture.trend_basis(log_length).T
            by_piece = (of_one * piece for of_one in surprise[mixture.trending] for piece in basis)
            scores.update(zip(mixture.trend_names, by_piece, strict=True))
        return scores


# A sample has fewer segments where long ones would make more displacements than this.
_SEARCH_STEPS = 250_000


class Objectives:
    """The likelihood of one set of segments, from the most exact to the cheapest.

    Two of them are one object where there is nothing to save.

    Attributes
    ----------
    full
        With every step.
    simplified
        Without the steps across gaps. Models are compared on this.
    unsketched
        As that, on a sample of at most about ``sample_size`` segments.
    sample
        As that, in short blocks. Starting values are compared on this.
    """

    def __init__(self, likelihood: Likelihood, sample_size: int) -> None:
        self.full = self.simplified = MaximumLikelihood(likelihood)
        if (simple := likelihood.simplified()) is not likelihood:
            self.simplified = MaximumLikelihood(simple)
        count = max(300, min(sample_size, int(_SEARCH_STEPS / simple.n_steps.mean())))
        sample = simple
        if len(self.full) > 1.2 * count:
            # Evenly through the sizes of motion, so that a small population is not missed.
            by_size = np.argsort(likelihood.initial_estimates[:, 1], kind="stable")
            ranks = (np.arange(count) + 0.5) * len(by_size) / count
            sample = simple.take(np.sort(by_size[ranks.astype(int)]))
        self.unsketched = self.simplified if sample is simple else MaximumLikelihood(sample)
        sketch = sample.sketched()
        self.sample = self.unsketched if sketch is sample else MaximumLikelihood(sketch)

    def report_to(self, progress: Progress) -> None:
        """Send the progress of all later evaluations here."""
        for objective in (self.full, self.simplified, self.unsketched, self.sample):
            objective.progress = progress

    def free_memory(self) -> None:
        """Drop what speeds up the next evaluation, while other segments are worked on."""
        for objective in (self.full, self.simplified, self.unsketched, self.sample):
            objective.likelihood.free_memory()
            vars(objective).pop("_compact", None)
