"""Discrete populations fitted to whole tracks that switch between them.

Pieces between change points hold missed visits and misplaced ends, and fitting them alone makes
false populations in between. The switching model sums over every way of cutting, so it does not.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, log_sum_exp
from ....messages import counted
from ....motion import Motion
from ....progress import Progress
from ....tracks.segments import Segments
from ...likelihood.linking import log_chances
from ...optimiser.ascent import information, maximise
from ...populations.families import Family
from ...populations.mixture import Fit
from ...selection.motion import candidates, needed_for, recast
from ...selection.search import Search
from ..mixture.exposure import NEARLY_ZERO
from ..objective import Evaluation
from .markov import ChainBatch, Chains, Expected, States, scaled

# Steps that are fitted. They hold thousands of stays; more would add time and little precision.
_MOST_STEPS = 80_000
# Steps in the longest chain. Chains run side by side, so shorter ones are quicker.
_CHAIN_STEPS = 200
# The nudge for derivatives, which is ten times the usual since the sums are in single precision.
_DIFFERENCE = 1e-5
# A state's new kind has this many iterations to come near the old one's likelihood.
_TRIAL_ITERATIONS = 8
# The low limit, high limit and stride of the log odds of a change: from never to every few steps.
_ODDS_LIMITS = np.array([[-13], [-0.5], [1.5]])


class Switching:
    """A `Surface` with a term for each chain.

    Its vector is a fit's, whose weights are those at the start of a chain, followed by the
    logarithm of the odds per step of each change.
    """

    def __init__(self, batch: ChainBatch, start: Fit, progress: Progress) -> None:
        self.batch, self.progress, count = batch, progress, len(start.mixture)
        held = ["exposure"] if start.recording.exposure < NEARLY_ZERO else []
        start = start.without_trends().holding(*held)
        self.mixture, self._size = start.mixture, len(start.theta)
        self._others = ~np.eye(count, dtype=bool)
        odds = np.log(0.02 * np.tile(start.weights + 0.01, (count, 1)))[self._others]
        self.start = np.concatenate([start.theta, odds])
        self.limits = np.hstack([self.mixture.limits, np.tile(_ODDS_LIMITS, len(odds))])

    def fit_at(self, theta: Array) -> Fit:
        return Fit(self.mixture, theta[: self._size])

    def moves(self, theta: Array) -> Array:
        """Return the chance per step of changing from the row's population to the column's."""
        log_odds = np.zeros(self._others.shape)
        log_odds[self._others] = theta[self._size :]
        return np.exp(log_odds - log_sum_exp(log_odds)[:, None]) * self._others

    def _log_emissions(self, theta: Array) -> Array:
        fit, ndim = self.fit_at(theta), self.batch.chains.pieces.ndim
        errors = np.vstack([fit.recording.errors_of(nodes, ndim) for nodes in fit.populations])
        states = States(fit.populations, errors, fit.recording.exposure)
        log_emissions = self.batch.log_emissions(states, self.progress, np.float64)
        if fit.recording.max_step:
            chances = [log_chances(nodes, fit.recording, ndim) for nodes in fit.populations]
            of_any, of_following = np.hstack(chances)
            # At an age of 0, a step is the first in its state.
            log_emissions -= of_any
            log_emissions[:, 1:] -= of_following
        return log_emissions

    def expected(self, theta: Array) -> Expected:
        emissions, weights = scaled(self._log_emissions(theta))[0], self.fit_at(theta).weights
        return self.batch.expected(emissions, weights, self.moves(theta), self.progress)

    def terms(self, theta: Array) -> Array:
        (emissions, top), weights = scaled(self._log_emissions(theta)), self.fit_at(theta).weights
        *_, scale = self.batch.forward(emissions, weights, self.moves(theta), self.progress)
        return np.bincount(self.batch.chain, top + np.log(scale.ravel(), dtype=float))

    def evaluate(self, theta: Array) -> Evaluation:
        """By Fisher's identity, the score is that of the path of states, averaged over paths."""
        mixture, chain, log_emissions = self.mixture, self.batch.chain, self._log_emissions(theta)
        emissions, top = scaled(log_emissions.copy())
        weights, moves = self.fit_at(theta).weights, self.moves(theta)
        found = self.batch.expected(emissions, weights, moves, self.progress, by_chain=True)
        scores = np.empty((len(found.first), len(theta)))

        def slopes(indices: list[int]) -> Array:
            """Return the (chains, populations) slopes along these parameters together."""
            at_limit = np.any(theta[indices] + _DIFFERENCE > self.limits[1, indices])
            h = -_DIFFERENCE if at_limit else _DIFFERENCE
            moved = theta + h * np.isin(np.arange(len(theta)), indices)
            change = self._log_emissions(moved) - log_emissions
            by_step = np.einsum("tag,tag->tg", found.states, change)
            return np.column_stack([np.bincount(chain, column) for column in by_step.T]) / h

        # A population's parameters touch its own node alone, so one of each can be nudged at once.
        sizes = [len(family.parameters) for family in mixture.families]
        for rank in range(max(sizes)):
            owners = [k for k, size in enumerate(sizes) if rank < size]
            indices = [mixture.slices[k].start + rank for k in owners]
            scores[:, indices] = slopes(indices)[:, owners]
        for index in range(mixture.recording_start, self._size):
            scores[:, index] = slopes([index]).sum(axis=1)
        scores[:, mixture.weight_slice] = (found.first - weights)[:, 1:]
        scores[:, self._size :] = (found.changes - found.time[..., None] * moves)[:, self._others]
        return Evaluation(np.bincount(chain, top + found.log_scale), scores)


@dataclass(frozen=True, eq=False)
class KineticFit:
    """A switching model at its maximum, ``theta``, where its log-likelihood is ``value``."""

    model: Switching
    theta: Array
    value: float
    converged: bool

    @property
    def fit(self) -> Fit:
        return self.model.fit_at(self.theta)

    @property
    def bic(self) -> float:
        # Each stay is one draw of a population, and there are about as many stays as pieces.
        return len(self.theta) * np.log(max(self.model.batch.ends[-1] / 30, 10)) - 2 * self.value

    def leaving_errors(self) -> Array:
        """Return the standard error of the logarithm of each population's rate of leaving."""
        model, h = self.model, 1e-6
        covariance = np.linalg.inv(information(model.evaluate(self.theta).scores, model.limits[2]))
        nudged = self.theta + h * np.eye(len(self.theta))
        rates = np.log([model.moves(theta).sum(axis=1) for theta in nudged])
        gradient = (rates - np.log(model.moves(self.theta).sum(axis=1))) / h
        return np.sqrt(np.einsum("ik,ij,jk->k", gradient, covariance, gradient))


def _with_kinds(best: KineticFit, kinds: tuple[Motion, ...], progress: Progress) -> KineticFit:
    """Try each state as other ``kinds`` of motion, and keep those that are clearly better.

    This is judged on whole tracks. Pieces would mislead: some hold a run and a pause, and a piece
    of a random walk may be cut out just because it looks like a run.
    """
    for k, motion in candidates(best.fit, kinds):
        if best.fit.mixture.families[k].motion in kinds or motion not in kinds:
            continue
        model = Switching(best.model.batch, recast(best.fit, k, motion), progress)
        size = len(model.mixture.parameters)
        start = np.append(model.start[:size], best.theta[len(best.fit.theta) :])
        needed = needed_for(motion, best.model.expected(best.theta).time.sum(axis=0)[k])
        other = KineticFit(model, *maximise(model, start, model.limits, _TRIAL_ITERATIONS, 0.2))
        if other.bic < best.bic + needed:
            other = KineticFit(model, *maximise(model, other.theta, model.limits, 50, 0.02))
        if other.bic < best.bic - needed and motion.is_resolved(other.fit.nodes(k).shape):
            best = other
    return best


def kinetic_ladder(
    search: Search, whole: Segments, family: Family, counts: range, progress: Progress
) -> list[KineticFit]:
    """Fit switching models to ``whole`` tracks, until one more state is no better.

    Each starts from the ``search``'s fit to the pieces between change points.
    """
    # Curvature and intervals come from the scatter between chains, so there must be enough.
    longest = int(np.clip(whole.lengths.sum() / 30, 25, _CHAIN_STEPS))
    chains = Chains.of(whole, longest, 0).sample(_MOST_STEPS, np.random.default_rng(search.seed))
    batch, fits = chains.batches(2 * _MOST_STEPS)[0], list[KineticFit]()
    for index, count in enumerate(counts):
        label = f"Trying {counted(count, 'state')}"
        step = progress.part(1 - 0.65**index, 1 - 0.65 ** (index + 1), label)
        model = Switching(batch, search.rough(family, count, step.part(0, 0.3)), step.part(0.3, 1))
        fits.append(KineticFit(model, *maximise(model, model.start, model.limits, 50, 0.02)))
        if index and fits[-1].bic >= fits[-2].bic:
            break
    # Under the wrong kind one state may pass for two, so after a change fewer are tried again.
    naming = progress.part(0.9, 1, "Naming the kinds of motion")
    for index in range(int(np.argmin([kinetic.bic for kinetic in fits])), -1, -1):
        plain, fits[index] = fits[index], _with_kinds(fits[index], search.kinds, naming)
        if fits[index] is plain or fits[index].bic > min(kinetic.bic for kinetic in fits):
            break
    return fits


def with_motion_of(source: Fit, fit: Fit) -> Fit:
    """Return ``fit`` with the populations and the recording of ``source``, and its own weights."""
    moved = fit.with_recording(source.recording, fit.mixture.free)
    end = fit.mixture.weight_slice.start
    moved.theta[:end] = source.theta[:end]
    return moved
