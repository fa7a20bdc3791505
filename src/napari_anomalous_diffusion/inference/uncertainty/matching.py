"""Comparing the weights of the populations that two conditions have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...arrays import Array
from ...progress import Progress
from ..fitted import Fitted
from ..fitting.objective import Evaluation, MaximumLikelihood
from ..fitting.optimiser import maximise
from ..populations.families import Sharp
from ..populations.mixture import Fit
from . import bootstrap
from .differences import Difference, welch_test
from .intervals import Uncertainty

# Two populations are plainly a pair if their distance is under this share of that to any other.
_PLAINLY_NEAREST = 0.7


@dataclass(frozen=True, eq=False)
class Condition:
    """One condition, fitted on its own."""

    name: str
    fitted: Fitted
    uncertainty: Uncertainty

    @property
    def mobile(self) -> list[int]:
        """The indices of the populations that move."""
        return [k for k, nodes in enumerate(self.fitted.fit.populations) if nodes.motion.moves]

    def places(self, lag: float) -> Array:
        """Return (alpha, ln MSD at ``lag``) of each, which a track resolves about equally well."""
        known = self.uncertainty.estimate
        alpha, log_D = np.array(
            [[known[f"{n}.{k}"] for k in self.mobile] for n in ("alpha", "log_D")]
        )
        return np.column_stack([alpha, log_D + alpha * np.log(lag)])


@dataclass(frozen=True)
class Match:
    """The test of the weight of population ``number`` of the condition ``numbered_as_in``."""

    number: int
    numbered_as_in: str
    test: Difference


class SharedPopulations:
    """A `Surface` for two conditions with the same motions, and their own weights and recordings.

    Its vector is the first fit's, followed by what the second does not share.
    """

    def __init__(self, objectives: Sequence[MaximumLikelihood], first: Fit, second: Fit) -> None:
        self.objectives, self.mixtures = objectives, (first.mixture, second.mixture)
        self._shared = np.array([p.describes_motion for p in second.mixture.parameters])
        self._shared[second.mixture.weight_slice.start :] = False
        self._size = len(first.theta)
        self.start = np.concatenate([first.theta, second.theta[~self._shared]])
        self.limits = np.hstack([first.mixture.limits, second.mixture.limits[:, ~self._shared]])

    def split(self, theta: Array) -> tuple[Fit, Fit]:
        """Return the fit of each condition."""
        first = Fit(self.mixtures[0], theta[: self._size])
        second = Fit(self.mixtures[1], np.empty(len(self._shared)))
        second.theta[self._shared] = first.theta[np.flatnonzero(self._shared)]
        second.theta[~self._shared] = theta[self._size :]
        # The same D is another size of step at another frame interval or exposure.
        for k, family in enumerate(first.mixture.families):
            if isinstance(family, Sharp) and family.motion.size_parameter.describes_motion:
                shape = family.shape(first.component(k).parameters)
                a, b = (
                    family.motion.step_offset(shape, m.recording.exposure, m.dt)
                    for m in self.mixtures
                )
                second.theta[second.mixture.index(k, "log_step")] += b - a
        return first, second

    def terms(self, theta: Array) -> Array:
        parts = zip(self.objectives, self.split(theta), strict=True)
        return np.concatenate([objective.terms(fit) for objective, fit in parts])

    def evaluate(self, theta: Array) -> Evaluation:
        terms, scores, h = [], [], 1e-6
        nudged = [self.split(theta + h * unit) for unit in np.eye(len(theta))]
        for index, fit in enumerate(self.split(theta)):
            found = self.objectives[index].evaluate(fit)
            jacobian = (np.array([fits[index].theta for fits in nudged]) - fit.theta) / h
            terms.append(found.terms)
            scores.append(found.scores @ jacobian.T)
        return Evaluation(np.concatenate(terms), np.concatenate(scores))


def _pair_up(first: Condition, second: Condition, lag: float) -> list[Match] | None:
    """Pair the separate fits' populations; None unless each is plainly the other's nearest."""
    if len(first.mobile) != len(second.mobile):
        return None
    distance = np.linalg.norm(first.places(lag)[:, None] - second.places(lag), axis=2)
    matches = []
    for i, j in np.transpose(linear_sum_assignment(distance)):
        rivals = np.concatenate([np.delete(distance[i], j), np.delete(distance[:, j], i)])
        if distance[i, j] > _PLAINLY_NEAREST * rivals.min(initial=np.inf):
            return None
        weights = [{f"weight.{first.mobile[i]}": 1.0}, {f"weight.{second.mobile[j]}": 1.0}]
        test = welch_test(first.uncertainty, second.uncertainty, weights)
        matches.append(Match(first.mobile[i] + 1, first.name, test))
    return matches


def _fit_together(
    more: Condition, fewer: Condition, seed: int, progress: Progress
) -> list[Match] | None:
    """Return the difference in each population's weight, ``fewer`` minus ``more``.

    Both are fitted with the populations of the condition that has more. None if those suit the
    other condition clearly worse than its own.
    """
    both = more.fitted, fewer.fitted
    first, second = (fitted.anchor.holding("exposure") for fitted in both)
    objectives = [fitted.search.simplified for fitted in both]
    for objective in objectives:
        objective.progress = progress
    second = second.with_components(first.components, first.weights)
    surface = SharedPopulations(objectives, first, second)
    theta, value, _ = maximise(surface, surface.start, surface.limits, 100, 0.01)
    apart = sum(fitted.search.simplified.terms(fitted.anchor).sum() for fitted in both)
    if 2 * (apart - value) > len(fewer.fitted.anchor.theta) * np.log(len(fewer.fitted.segments)):
        return None

    def weights(theta: Array) -> Array:
        return np.array([fit.weights for fit in surface.split(theta)])

    model, rng = bootstrap.local_model(surface, theta, surface.limits), np.random.default_rng(seed)
    levels = (bootstrap.resampling_levels(f.segments.track, f.segments.source) for f in both)
    a, b = ([*clusters.values()][-1] for clusters in levels)
    thetas = bootstrap.resample([model], np.concatenate([a, b + a.max() + 1]), rng)
    draws, best = np.array([np.diff(weights(drawn), axis=0)[0] for drawn in thetas]), weights(theta)
    freedom = min(a.max(), b.max())
    return [
        Match(k + 1, more.name, Difference.from_draws(best[0, k], best[1, k], draws[:, k], freedom))
        for k in more.mobile
    ]


def match_weights(
    first: Condition, second: Condition, lag: float, seed: int, progress: Progress
) -> list[Match] | None:
    """Test the weight of each mobile population; None if the conditions' populations differ.

    Populations are paired by their MSD at ``lag``, which is in D's unit of time.
    """
    if max(len(first.mobile), len(second.mobile)) < 2:
        return []
    if (matches := _pair_up(first, second, lag)) is not None:
        return matches
    # One condition may lack a population, or be too poor in data to resolve it.
    if len(first.mobile) >= len(second.mobile):
        return _fit_together(first, second, seed, progress)
    matches = _fit_together(second, first, seed, progress)
    return matches and [replace(match, test=match.test.reversed()) for match in matches]
