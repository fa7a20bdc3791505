"""A switching model with values, and how it gets from a start to the nearest maximum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....arrays import Array
from ....motion import Motion
from ...kernels.bounded_steps import best_step
from ...kernels.switching_terms import Slopes
from ...optimiser.ascent import Evaluation, information, maximise
from ...populations.families import Family, LogNormalSize, Sharp
from ...populations.mixture import Fit
from ..base import LogLikelihood
from .chains import Chains
from .counts import count_steps
from .routes import Exchange
from .surface import RATE, WRONG, Form, SwitchingSurface

# What a parameter starts at where nothing is known: a rate of one change in 20 frames, and a wrong
# link in 400.
_FIRST_VALUES = {"rate": 0.05, "tilt": 0.0, "wrong": 0.05}
# Steps in a typical stay of a long track. Each stay is one draw of a state, as the BIC counts them.
_STEPS_PER_STAY = 30


@dataclass(frozen=True, eq=False)
class SwitchingFit:
    """A switching model at the (parameters,) vector ``theta`` of a ``surface``."""

    surface: SwitchingSurface
    theta: Array
    converged: bool = False

    @classmethod
    def starting(cls, surface: SwitchingSurface, values: Mapping[str, float]) -> "SwitchingFit":
        """Return a start at these values, which must include those of the form's mixture."""
        layout = surface.layout
        usual = {
            name: _FIRST_VALUES.get(each.name, 0.0) for name, each in layout.parameters.items()
        }
        return cls(surface, layout.clip(layout.vector(usual | dict(values))))

    @property
    def form(self) -> Form:
        return self.surface.form

    @property
    def chains(self) -> Chains:
        return self.surface.chains

    @property
    def values(self) -> dict[str, float]:
        return self.surface.layout.named(self.theta)

    @cached_property
    def states(self) -> Fit:
        """The states and the recording."""
        return self.form.states_at(self.values)

    @property
    def exchange(self) -> Exchange:
        return self.form.exchange_at(self.values)

    def plainly_moves(self, k: int, times: float = 1.0) -> bool:
        """Return whether a frame's motion in state ``k`` has ``times`` the error's variance."""
        nodes = self.states.quadrature(k)
        error = self.states.recording.localization_error**2
        if nodes.speeds is not None:
            return True
        return bool(nodes.motion.moves and np.exp(nodes.centre[1]) > times * error)

    def with_states(self, states: Fit, *, exchanges: bool = True) -> "SwitchingFit":
        """Return a start with other states in the same places."""
        form = Form(states.mixture, exchanges)
        surface = SwitchingSurface(self.chains, form, self.surface.progress)
        return SwitchingFit.starting(surface, self.values | states.values)

    def with_values(self, values: Mapping[str, float]) -> "SwitchingFit":
        return SwitchingFit.starting(self.surface, self.values | dict(values))

    def with_family(self, k: int, family: Family) -> "SwitchingFit":
        """Return a start in which state ``k`` is of another family."""
        components = self.states.components
        components[k] = self.states.as_family(k, family)
        return self.with_states(self.states.with_like_components(components))

    def with_motion(self, k: int, motion: Motion) -> "SwitchingFit":
        """Return a start in which state ``k`` has another motion, and any spread that it had."""
        spreads = motion.moves and isinstance(self.form.mixture.families[k], LogNormalSize)
        return self.with_family(k, (LogNormalSize if spreads else Sharp)(motion))

    def with_free(self, name: str, value: float) -> "SwitchingFit":
        """Return a start with a value for a field of the recording, which is then fitted."""
        states = self.states
        others = tuple(each for each in states.mixture.free if each != name)
        changed: dict[str, Any] = {name: value}
        recording = replace(states.recording, **changed)
        return self.with_states(states.with_recording(recording, (*others, name)))

    def without_exchange(self) -> "SwitchingFit":
        """Return a start in which wrong links have to explain every change."""
        start = self.with_states(self.states, exchanges=False)
        rate = self.exchange.rates.sum() / len(self.form)
        wrong = np.minimum(np.sqrt(self.exchange.wrong**2 + rate / 2), WRONG.high / 2)
        return start.with_values({f"wrong.{k}": value for k, value in enumerate(wrong)})

    def on(self, chains: Chains) -> "SwitchingFit":
        """Return the same values, as a start for other chains."""
        if chains is self.chains:
            return self
        return SwitchingFit(SwitchingSurface(chains, self.form, self.surface.progress), self.theta)

    def improved(
        self, iterations: int, tolerance: float, fixed: tuple[str, ...] = ()
    ) -> "SwitchingFit":
        """Return the fit at the nearest maximum. See `maximise`."""
        fixed = tuple(name for name in fixed if name in self.surface.layout.names)
        best = maximise(self.surface, self.theta, iterations, tolerance, fixed=fixed)
        return SwitchingFit(self.surface, best.theta, best.converged)

    def in_order(self, order: Array) -> "SwitchingFit":
        """Return the same fit with state ``order[k]`` in place k."""
        if np.all(np.diff(order) > 0):
            return self
        exchange = self.exchange
        rates = exchange.rates[np.ix_(order, order)][~np.eye(len(order), dtype=bool)]
        values = dict(zip(self.form.rate_names, np.maximum(rates, RATE.low), strict=True))
        for k, was in enumerate(order):
            values[f"tilt.{k}"] = exchange.tilt[was] - exchange.tilt[order[0]]
            values[f"wrong.{k}"] = exchange.wrong[was]
        moved = self.with_states(self.states.reordered(order)).with_values(values)
        return replace(moved, converged=self.converged)

    @cached_property
    def _evaluated(self) -> tuple[Evaluation, Slopes]:
        return self.surface.evaluate_with_slopes(self.theta)

    @property
    def evaluation(self) -> Evaluation:
        return self._evaluated[0]

    @property
    def gain_in_reach(self) -> float:
        """About how much log-likelihood the nearest maximum has over these values."""
        layout = self.surface.layout
        scores = self.evaluation.scores
        gradient = scores.sum(axis=0)
        curvature = information(scores, layout)
        step = best_step(curvature, gradient, layout.low - self.theta, layout.high - self.theta)
        return float(gradient @ step - step @ curvature @ step / 2)

    @cached_property
    def counts(self) -> Array:
        """(groups, 2, states, states) See `count_steps`."""
        return count_steps(self.surface, self.theta, self._evaluated[1])

    @property
    def wrong_share(self) -> float:
        """The share of the steps that are wrong links."""
        counted = np.einsum("gkk->", self.counts[:, 0])
        return max(float(1 - counted / self.chains.n_steps.sum()), 0.0)

    @property
    def total(self) -> Array:
        """(states, states) The counts of all groups, with the lost steps allowed for."""
        return self.counts[:, 1].sum(axis=0)

    def changes_errors(self) -> Array:
        """Return the (states,) relative standard error of the changes into and out of each."""
        layout = self.surface.layout
        names = self.form.rate_names
        covariance = layout.block(np.linalg.inv(information(self.evaluation.scores, layout)), names)
        rates = layout.part(self.theta, names)
        pairs = np.argwhere(~np.eye(len(self.form), dtype=bool))
        touches = (pairs == np.arange(len(self.form))[:, None, None]).any(axis=2)
        variances = np.einsum("ki,ij,kj->k", touches, covariance, touches)
        return np.sqrt(variances) / (touches @ rates)

    def shares_of_steps(self, chains: Chains) -> Array:
        """Return (points, states) each one's share of the step from each point of the chains' pool.

        The rows of points from which no chain has a step are zero.
        """
        surface = self.on(chains).surface
        laws = surface.laws_at(self.theta)
        paths = surface.paths_at(self.theta, laws)
        in_slots = surface.summed(laws, paths, with_shares=True)[1].shares
        n_points = len(chains.pieces.pool.frames)
        shares = np.column_stack([np.bincount(chains.rows, each, n_points) for each in in_slots.T])
        return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)

    @property
    def n_steps(self) -> Array:
        """(states,) The number of fitted steps in each."""
        return np.diagonal(self.counts[:, 0].sum(axis=0))

    def weighed(self, terms: Array) -> LogLikelihood:
        """Return the `LogLikelihood` that has these (chains,) ``terms``."""
        n_stays = np.maximum(self.chains.n_steps / _STEPS_PER_STAY, 1).sum()
        each_alone = np.arange(len(terms))
        return LogLikelihood(
            terms, each_alone, max(n_stays, 10), len(self.theta), len(self.form), self.converged
        )

    @cached_property
    def log_likelihood(self) -> LogLikelihood:
        return self.weighed(self.surface.log_densities(self.theta))
