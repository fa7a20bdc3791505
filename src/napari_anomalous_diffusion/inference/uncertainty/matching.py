"""Comparing the shares of the populations that two conditions have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...arrays import Array
from ...progress import Progress
from ..checks.trials import OF_KINDS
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
# The shares that are compared: of tracks or segments, and of molecules.
SHARES = ("weight", "molecule_share")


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

    @property
    def other_kinds(self) -> set[str]:
        """The names of the kinds of motion here that move, and have no alpha."""
        fit = self.fitted.fit
        rows = fit.describe()
        return {fit.mixture.families[k].motion.name for k in self.mobile if "alpha" not in rows[k]}

    def having(self, share: str) -> list[int]:
        """Return the populations whose ``share`` is compared. Immobile tracks have a test apart."""
        return self.mobile if share == "weight" else list(range(len(self.fitted.fit.mixture)))

    def places(self, lag: float) -> Array:
        """Return (alpha, ln MSD at ``lag``) of each, which a track resolves about equally well."""
        fit = self.fitted.fit
        places = []
        for row, nodes in zip(fit.describe(), fit.populations, strict=True):
            if "alpha" in row:
                places.append([row["alpha"], row["log_D"] + row["alpha"] * np.log(lag)])
            elif nodes.motion.moves:
                # Another kind takes the place of a power law that is like it.
                alpha, dt = nodes.centre[0], fit.mixture.dt
                places.append([alpha, np.log(row["D_apparent"] * dt) + alpha * np.log(lag / dt)])
        return np.array(places)

    def recorded_places(self, lag: float) -> Array:
        """Return each population's ln MSD at three lags about ``lag``, error included.

        Unlike alpha and D, these are known even where motion cannot be told from the error. So
        particles that are immobile in one fit and nearly still in another have the same place.
        """
        fit = self.fitted.fit
        lags = np.maximum(np.round(np.array([lag / 3, lag, 3 * lag]) / fit.mixture.dt), 1)
        return np.array([p.weight @ np.log(fit.recording.msd(p, lags, 1)) for p in fit.populations])


@dataclass(frozen=True)
class Match:
    """The test of a ``quantity`` of population ``number`` of the condition ``numbered_as_in``.

    ``quantity`` names a column of the table of populations, such as molecule_share.
    """

    quantity: str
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
                before = family.shape(first.component(k).parameters)
                one, other = self.mixtures
                after = family.motion.in_longer_frames(before, other.dt / one.dt)
                for name, value in after.items():
                    second.theta[other.index(k, name)] = value
                a = family.motion.step_offset(before, one.recording.exposure, one.dt)
                b = family.motion.step_offset(after, other.recording.exposure, other.dt)
                second.theta[other.index(k, "log_step")] += b - a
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


def _plain_pairs(first: Array, second: Array) -> list[tuple[int, int]] | None:
    """Pair two sets of (populations, n) places; None unless each is plainly the other's nearest."""
    if len(first) != len(second):
        return None
    distance = np.linalg.norm(first[:, None] - second, axis=2)
    pairs = list(zip(*linear_sum_assignment(distance), strict=True))
    for i, j in pairs:
        rivals = np.concatenate([np.delete(distance[i], j), np.delete(distance[:, j], i)])
        if distance[i, j] > _PLAINLY_NEAREST * rivals.min(initial=np.inf):
            return None
    return pairs


def _pair_up(first: Condition, second: Condition, share: str, lag: float) -> list[Match] | None:
    """Test the shares of the separate fits' populations; None unless they pair up plainly."""
    if share == "weight":
        alike = len(first.mobile) == len(second.mobile)
        pairs = _plain_pairs(first.places(lag), second.places(lag)) if alike else None
    else:
        pairs = _plain_pairs(first.recorded_places(lag), second.recorded_places(lag))
        # Populations that differ in alpha alone are better told apart without the error.
        if pairs is None and len({len(c.having(s)) for c in (first, second) for s in SHARES}) == 1:
            pairs = _plain_pairs(first.places(lag), second.places(lag))
    if pairs is None:
        return None
    matches = []
    for i, j in pairs:
        a, b = first.having(share)[i], second.having(share)[j]
        # A well or a speed is compared where both populations of a pair have one.
        for name in (share, *OF_KINDS) if share == "molecule_share" else (share,):
            keys, both = (f"{name}.{a}", f"{name}.{b}"), (first.uncertainty, second.uncertainty)
            if all(key in each.estimate for key, each in zip(keys, both, strict=True)):
                test = welch_test(*both, [{key: 1.0} for key in keys])
                matches.append(Match(name, a + 1, first.name, test))
    return matches


def _fit_together(
    more: Condition, fewer: Condition, seed: int, progress: Progress
) -> list[Match] | None:
    """Return the difference in each population's shares, ``fewer`` minus ``more``.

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

    def shares(theta: Array) -> Array:
        """Return them shaped (conditions, SHARES, populations)."""
        return np.array([[fit.weights, fit.molecule_shares] for fit in surface.split(theta)])

    model, rng = bootstrap.local_model(surface, theta, surface.limits), np.random.default_rng(seed)
    levels = (bootstrap.resampling_levels(f.segments.track, f.segments.source) for f in both)
    a, b = ([*clusters.values()][-1] for clusters in levels)
    thetas = bootstrap.resample([model], np.concatenate([a, b + a.max() + 1]), rng)
    draws, best = np.array([np.diff(shares(drawn), axis=0)[0] for drawn in thetas]), shares(theta)
    freedom, matches = min(a.max(), b.max()), []
    for index, share in enumerate(SHARES):
        for k in more.having(share):
            in_more, in_fewer = best[:, index, k]
            test = Difference.from_draws(in_more, in_fewer, draws[:, index, k], freedom)
            matches.append(Match(share, k + 1, more.name, test))
    return matches


def match_shares(
    first: Condition, second: Condition, lag: float, seed: int, progress: Progress
) -> dict[str, list[Match] | None]:
    """Test each of the SHARES of each population; None where the conditions' populations differ.

    Populations are paired by their MSD at ``lag``, which is in D's unit of time.
    """

    @cache
    def fit_together(first_has_more: bool) -> list[Match] | None:
        if first_has_more:
            return _fit_together(first, second, seed, progress)
        matches = _fit_together(second, first, seed, progress)
        return matches and [replace(match, test=match.test.reversed()) for match in matches]

    found: dict[str, list[Match] | None] = {}
    for share in SHARES:
        counts = len(first.having(share)), len(second.having(share))
        found[share] = _pair_up(first, second, share, lag) if max(counts) else []
        if max(counts) == 1:
            # A lone population is all of its condition.
            found[share] = [match for match in found[share] or [] if match.quantity != share]
        # One condition may lack a population, or be too poor in data to resolve it.
        if found[share] is None and (together := fit_together(counts[0] >= counts[1])):
            found[share] = [match for match in together if match.quantity == share]
    return found
