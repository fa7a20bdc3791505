"""Discrete populations fitted to whole tracks that switch between them.

Pieces between change points hold missed visits and misplaced ends, and fitting them alone makes
false populations in between. The switching model sums over every way of cutting, so it does not.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, log_sum_exp
from ..progress import Progress
from ..tracks.segments import Segments
from .exposure import EXPOSURES
from .mixture import Fit
from .objective import Evaluation
from .optimiser import information, maximise
from .switching import Batch, Chains, Expected, States, scaled

MOST_STEPS, _CHAIN_STEPS, _DIFFERENCE = 80_000, 200, 1e-5


def chains_for(whole: Segments, seed: int) -> Batch:
    # Curvature and intervals come from the scatter between chains, so there must be enough.
    longest = int(np.clip(whole.lengths.sum() / 30, 25, _CHAIN_STEPS))
    chains = Chains.of(whole, longest, 0).sample(MOST_STEPS, np.random.default_rng(seed))
    return chains.batches(2 * MOST_STEPS)[0]


class Switching:
    """A `Surface` over chains. The vector is a fit's, whose weights are those at the start of a
    chain, and then the logarithm of the odds per step of each change.
    """  # noqa: D205

    def __init__(self, batch: Batch, start: Fit, progress: Progress) -> None:
        self.batch, self.progress, count = batch, progress, len(start.mixture)
        # No optimiser can leave an exposure of zero, where the slope is infinite.
        held = ("exposure",) * (start.camera.exposure < EXPOSURES[2])
        start = start.without_trends().with_camera(
            start.camera, tuple(n for n in start.mixture.free if n not in held)
        )
        self.mixture, self._size = start.mixture, len(start.theta)
        self._others = ~np.eye(count, dtype=bool)
        odds = np.log(0.02 * np.tile(start.weights + 0.01, (count, 1)))[self._others]
        self.start = np.concatenate([start.theta, odds])
        self.limits = np.hstack([self.mixture.limits, np.tile([[-13], [-0.5], [1.5]], len(odds))])
        self._chain = batch.chain

    def fit_at(self, theta: Array) -> Fit:
        return Fit(self.mixture, theta[: self._size])

    def moves(self, theta: Array) -> Array:
        log_odds = np.zeros(self._others.shape)
        log_odds[self._others] = theta[self._size :]
        return np.exp(log_odds - log_sum_exp(log_odds)[:, None]) * self._others

    def _log_emissions(self, theta: Array) -> Array:
        fit = self.fit_at(theta)
        nodes, ndim = fit.populations, self.batch.chains.pieces.ndim
        still, size = (
            np.array([own.immobile for own in nodes]),
            np.exp([own.log_step[0] for own in nodes]),
        )
        noise = np.where(still[:, None], size[:, None], fit.camera.variances(ndim))
        alpha = np.where(still, 1.0, [own.alpha[0] for own in nodes])
        states = States(alpha, size * ~still, noise, fit.camera.exposure)
        return self.batch.log_emissions(states, self.progress, np.float64)

    def _by_chain(self, values: Array) -> Array:
        return np.column_stack([np.bincount(self._chain, own) for own in values.T])

    def expected(self, theta: Array) -> Expected:
        emissions = scaled(self._log_emissions(theta))[0]
        return self.batch.expected(
            emissions, self.fit_at(theta).weights, self.moves(theta), self.progress
        )

    def terms(self, theta: Array) -> Array:
        emissions, top = scaled(self._log_emissions(theta))
        scale = self.batch.forward(
            emissions, self.fit_at(theta).weights, self.moves(theta), self.progress
        )[2]
        return np.bincount(self._chain, top + np.log(scale.ravel(), dtype=float))

    def evaluate(self, theta: Array) -> Evaluation:
        """By Fisher's identity, the score is that of the path of states, averaged over paths."""
        mixture, log_emissions = self.mixture, self._log_emissions(theta)
        emissions, top = scaled(log_emissions.copy())
        weights, moves = self.fit_at(theta).weights, self.moves(theta)
        found = self.batch.expected(emissions, weights, moves, self.progress, by_chain=True)
        scores = np.empty((len(found.first), len(theta)))

        def slopes(indices: list[int]) -> Array:
            h = _DIFFERENCE * (
                -1 if np.any(theta[indices] + _DIFFERENCE > self.limits[1, indices]) else 1
            )
            moved = theta + h * np.isin(np.arange(len(theta)), indices)
            change = self._log_emissions(moved) - log_emissions
            return self._by_chain(np.einsum("tag,tag->tg", found.states, change)) / h

        # A population's parameters touch its own node alone, so all can be nudged at once.
        for rank in (0, 1):
            if owners := [k for k, own in enumerate(mixture.slices) if own.start + rank < own.stop]:
                indices = [mixture.slices[k].start + rank for k in owners]
                scores[:, indices] = slopes(indices)[:, owners]
        for index in range(mixture.camera_start, self._size):
            scores[:, index] = slopes([index]).sum(axis=1)
        scores[:, mixture.weight_slice] = (found.first - weights)[:, 1:]
        scores[:, self._size :] = (found.changes - found.time[..., None] * moves)[:, self._others]
        return Evaluation(np.bincount(self._chain, top + found.log_scale), scores)


@dataclass(frozen=True, eq=False)
class KineticFit:
    """A switching model at its maximum."""

    model: Switching
    theta: Array
    value: float
    converged: bool

    @classmethod
    def of(cls, batch: Batch, start: Fit, progress: Progress) -> "KineticFit":
        model = Switching(batch, start, progress)
        return cls(model, *maximise(model, model.start, model.limits, 50, 0.02))

    @property
    def fit(self) -> Fit:
        return self.model.fit_at(self.theta)

    @property
    def bic(self) -> float:
        # Each stay is one draw of a population, and there are about as many stays as pieces.
        return len(self.theta) * np.log(max(self.model.batch.ends[-1] / 30, 10)) - 2 * self.value

    def leaving_errors(self) -> Array:
        """The standard error of the logarithm of each population's rate of leaving."""
        model = self.model
        covariance = np.linalg.inv(information(model.evaluate(self.theta).scores, model.limits[2]))
        rates = np.log(
            [model.moves(self.theta + h).sum(axis=1) for h in 1e-6 * np.eye(len(self.theta))]
        )
        gradient = (rates - np.log(model.moves(self.theta).sum(axis=1))) / 1e-6
        return np.sqrt(np.einsum("ik,ij,jk->k", gradient, covariance, gradient))


def with_motion_of(source: Fit, fit: Fit) -> Fit:
    """``fit`` with the populations and the camera of ``source``, and its own weights."""
    moved = fit.with_camera(source.camera, fit.mixture.free)
    end = fit.mixture.weight_slice.start
    moved.theta[:end] = source.theta[:end]
    return moved
