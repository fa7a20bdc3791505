"""Discrete populations fitted to whole tracks that switch between them.

Pieces between change points hold missed visits and misplaced ends, and fitting them alone makes
false populations in between. The switching model sums over every way of cutting, so it does not.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np

from ....arrays import Array, log_sum_exp
from ....parameters import Parameter
from ....progress import Progress
from ....tracks.segments import Segments
from ...kernels.forward_backward import Expected, forward, scaled
from ...likelihood.linking import log_chances
from ...optimiser.ascent import Evaluation, information, maximise
from ...optimiser.layout import Layout
from ...populations.mixture import Fit
from ..base import LogLikelihood
from ..exposure import NEARLY_ZERO
from .markov import ChainBatch, Chains, States

# Steps that are fitted. They hold thousands of stays; more would add time and little precision.
_MOST_STEPS = 80_000
# Steps in the longest chain. Chains run side by side, so shorter ones are quicker.
_CHAIN_STEPS = 200
# The nudge for derivatives, which is ten times the usual since the sums are in single precision.
_DIFFERENCE = 1e-5


# The logarithm of the odds per step of one change: from never to every few steps.
_ODDS = Parameter("odds", "odds of a change", -13.0, -0.5, 1.5)
# Steps in a typical stay. Each stay is one draw of a population, which is what the BIC counts.
_STEPS_PER_STAY = 30


def chains_to_fit(whole: Segments, seed: int) -> ChainBatch:
    """Return the stretches of ``whole`` tracks that a switching model is fitted to."""
    # Curvature and intervals come from the scatter between chains, so there must be enough.
    longest = int(np.clip(whole.lengths.sum() / 30, 25, _CHAIN_STEPS))
    chains = Chains.of(whole, longest, margin=0).sample(_MOST_STEPS, np.random.default_rng(seed))
    return chains.batches(2 * _MOST_STEPS)[0]


class SwitchingSurface:
    """A `Surface` with a term for each chain: its log-density, but for a constant.

    Its parameters are those of the mixture of ``start``, whose weights hold at the beginning of a
    chain, and the odds of each change.
    """

    def __init__(self, batch: ChainBatch, start: Fit, progress: Progress) -> None:
        self.batch = batch
        self.progress = progress
        held = ["exposure"] if start.recording.exposure < NEARLY_ZERO else []
        start = start.without_trends().holding(*held)
        self.mixture = start.mixture
        self._is_change = ~np.eye(len(self.mixture), dtype=bool)
        self.odds_names = [f"odds.{i}.{j}" for i, j in np.argwhere(self._is_change)]
        self.layout = self.mixture.layout + Layout(dict.fromkeys(self.odds_names, _ODDS))
        # At first, one step in fifty changes, to each population by its weight.
        odds = np.log(0.02 * np.tile(start.weights + 0.01, (len(self.mixture), 1)))[self._is_change]
        self.start = self.layout.vector(
            start.values | dict(zip(self.odds_names, odds, strict=True))
        )

    def fit_at(self, theta: Array) -> Fit:
        """Return the populations and the recording of a (parameters,) vector."""
        return Fit(self.mixture, self.layout.part(theta, self.mixture.layout.names))

    def moves(self, theta: Array) -> Array:
        """Return the (populations, populations) chance per step of changing from row to column."""
        log_odds = np.zeros(self._is_change.shape)
        log_odds[self._is_change] = self.layout.part(theta, self.odds_names)
        return np.exp(log_odds - log_sum_exp(log_odds)[:, None]) * self._is_change

    def _log_emissions(self, theta: Array) -> Array:
        """Return each step's log-density in each hidden state: (steps, ages, populations)."""
        fit = self.fit_at(theta)
        ndim = self.batch.chains.pieces.ndim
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
        """Return the posterior of each step's state, and of the changes."""
        emissions = scaled(self._log_emissions(theta))[0]
        weights = self.fit_at(theta).weights
        return self.batch.expected(emissions, weights, self.moves(theta), self.progress)

    def terms(self, theta: Array) -> Array:
        emissions, top = scaled(self._log_emissions(theta))
        weights = self.fit_at(theta).weights
        *_, scale = forward(emissions, self.batch.alive, weights, self.moves(theta), self.progress)
        return np.bincount(self.batch.chain, top + np.log(scale.ravel(), dtype=float))

    def evaluate(self, theta: Array) -> Evaluation:
        """By Fisher's identity, the score is that of the path of states, averaged over paths."""
        mixture = self.mixture
        chain = self.batch.chain
        log_emissions = self._log_emissions(theta)
        emissions, top = scaled(log_emissions.copy())
        weights = self.fit_at(theta).weights
        moves = self.moves(theta)
        found = self.batch.expected(emissions, weights, moves, self.progress, by_chain=True)
        nudges = self.layout.nudges(theta, _DIFFERENCE)

        def slopes(names: list[str]) -> Array:
            """Return the (populations, chains) slopes along these parameters together."""
            nudge = min(nudges[name] for name in names)
            change = self._log_emissions(self.layout.shifted(theta, names, nudge)) - log_emissions
            by_step = np.einsum("tag,tag->gt", found.states, change)
            return np.array([np.bincount(chain, of_one) for of_one in by_step]) / nudge

        scores = {name: slopes([name]).sum(axis=0) for name in mixture.free}
        # A population's parameters touch its own state alone, so one of each is nudged at once.
        own = [
            [name for name, owner in mixture.owners.items() if owner == k]
            for k in range(len(mixture))
        ]
        for one_of_each in zip_longest(*own):
            names = [name for name in one_of_each if name]
            together = slopes(names)
            scores |= {name: together[mixture.owners[name]] for name in names}
        scores.update(zip(mixture.weight_names, (found.first - weights).T[1:], strict=True))
        surplus = found.changes - found.time[..., None] * moves
        scores.update(zip(self.odds_names, surplus[:, self._is_change].T, strict=True))
        terms = np.bincount(chain, top + found.log_scale)
        return Evaluation(terms, self.layout.matrix(scores, len(terms)))


@dataclass(frozen=True, eq=False)
class SwitchingFit:
    """A switching model at the (parameters,) vector ``theta``."""

    surface: SwitchingSurface
    theta: Array
    converged: bool

    @classmethod
    def climbing(
        cls, surface: SwitchingSurface, start: Array, iterations: int, tolerance: float
    ) -> "SwitchingFit":
        """Return the fit at the maximum that is nearest to the vector ``start``."""
        best = maximise(surface, start, iterations, tolerance)
        return cls(surface, best.theta, best.converged)

    @property
    def fit(self) -> Fit:
        return self.surface.fit_at(self.theta)

    @property
    def chains(self) -> Segments:
        """The stretches of tracks that were fitted."""
        chains = self.surface.batch.chains
        return Segments(chains.pieces.pool, chains.starts, chains.sizes + 1)

    def _as_densities(self, terms: Array) -> Array:
        """Return the surface's (chains,) terms with their constant, as a mixture's have it."""
        chains = self.chains
        return terms - (chains.lengths - 1) * chains.ndim * np.log(2 * np.pi) / 2

    @cached_property
    def evaluation(self) -> Evaluation:
        found = self.surface.evaluate(self.theta)
        return Evaluation(self._as_densities(found.terms), found.scores)

    @cached_property
    def log_likelihood(self) -> LogLikelihood:
        terms = self._as_densities(self.surface.terms(self.theta))
        n_stays = max((self.chains.lengths - 1).sum() / _STEPS_PER_STAY, 10)
        # A chain forgets its state within a few stays, so those of one track do not repeat it.
        cluster = np.arange(len(terms))
        count = len(self.surface.mixture)
        return LogLikelihood(terms, cluster, n_stays, len(self.theta), count, self.converged)

    def leaving_errors(self) -> Array:
        """Return the (populations,) standard error of the logarithm of each rate of leaving."""
        surface = self.surface
        covariance = np.linalg.inv(information(self.evaluation.scores, surface.layout))
        nudge = 1e-6
        nudged = (
            surface.layout.shifted(self.theta, [name], nudge) for name in surface.layout.names
        )
        rates = np.log([surface.moves(theta).sum(axis=1) for theta in nudged])
        gradient = (rates - np.log(surface.moves(self.theta).sum(axis=1))) / nudge
        return np.sqrt(np.einsum("ik,ij,jk->k", gradient, covariance, gradient))
