"""Comparing the weights of the populations that two conditions have in common."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..arrays import Array
from ..inference import bootstrap
from ..inference.intervals import Difference, Uncertainty, between, difference
from ..inference.joint import SharedPopulations
from ..inference.mixture import Fit
from ..inference.optimiser import maximise
from ..progress import Progress
from ..results import Analysis
from .fitting import Fitted


@dataclass(frozen=True, eq=False)
class Group:
    """One condition, fitted on its own."""

    name: str
    analysis: Analysis
    fitted: Fitted
    uncertainty: Uncertainty

    @property
    def mobile(self) -> list[int]:
        return [k for k, own in enumerate(self.fitted.fit.mixture.families) if not own.immobile]


@dataclass(frozen=True)
class Match:
    """A population's weight in each condition. ``number`` is its row in the table of ``of``."""

    number: int
    of: str
    weights: tuple[float, float]
    test: Difference


def _places(group: Group, lag: float) -> Array:
    known = group.uncertainty.estimate
    alpha, log_D = (
        np.array([known[f"{name}.{k}"] for k in group.mobile]) for name in ("alpha", "log_D")
    )
    # A single track resolves alpha and the logarithm of its MSD about equally well.
    return np.column_stack([alpha, log_D + alpha * np.log(lag)])


def _one_to_one(first: Group, second: Group, lag: float) -> list[Match] | None:
    """Pairs from the separate fits, if each population is plainly the other's nearest."""
    if len(first.mobile) != len(second.mobile):
        return None
    distance = np.linalg.norm(_places(first, lag)[:, None] - _places(second, lag), axis=2)
    pairs = np.transpose(linear_sum_assignment(distance))
    for i, j in pairs:
        rivals = np.concatenate([np.delete(distance[i], j), np.delete(distance[:, j], i)])
        if distance[i, j] > 0.7 * rivals.min(initial=np.inf):
            return None
    matches = []
    for i, j in pairs:
        a, b = f"weight.{first.mobile[i]}", f"weight.{second.mobile[j]}"
        weights = first.uncertainty.estimate[a], second.uncertainty.estimate[b]
        test = between(first.uncertainty, second.uncertainty, [{a: 1.0}, {b: 1.0}])
        matches.append(Match(first.mobile[i] + 1, first.name, weights, test))
    return matches


def _shared(rich: Group, poor: Group, seed: int, progress: Progress) -> list[Match] | None:
    """Poor minus rich, from one fit of the rich group's populations to both. None if it fails."""
    own = [group.fitted.anchor for group in (rich, poor)]
    fits = [
        fit.with_camera(fit.camera, tuple(n for n in fit.mixture.free if n != "exposure"))
        for fit in own
    ]
    fits[1] = fits[1].with_populations(
        list(fits[0].mixture.families), fits[0].values, fits[0].weights
    )
    objectives = [group.fitted.search.wide for group in (rich, poor)]
    for objective in objectives:
        objective.progress = progress
    surface = SharedPopulations(objectives, fits)
    theta, value, _ = maximise(surface, surface.start, surface.limits, 100, 0.01)
    apart = sum(
        o.terms(fit.mixture, fit.theta).sum() for o, fit in zip(objectives, own, strict=True)
    )
    if 2 * (apart - value) > len(own[1].theta) * np.log(len(objectives[1])):
        return None

    def weights(theta: Array) -> Array:
        return np.array(
            [Fit(m, t).weights for m, t in zip(surface.mixtures, surface.split(theta), strict=True)]
        )

    model, rng = bootstrap.local_model(surface, theta, surface.limits), np.random.default_rng(seed)
    a, b = (
        [*bootstrap.resampling_levels(own.track, own.source).values()][-1]
        for own in (rich.fitted.segments, poor.fitted.segments)
    )
    thetas = bootstrap.resample([model], np.concatenate([a, b + a.max() + 1]), rng)
    draws, best = np.array([np.diff(weights(own), axis=0)[0] for own in thetas]), weights(theta)
    freedom = min(a.max(), b.max())
    return [
        Match(
            k + 1,
            rich.name,
            (best[0, k], best[1, k]),
            difference(best[1, k] - best[0, k], draws[:, k], freedom),
        )
        for k in rich.mobile
    ]


def matched_weights(
    first: Group, second: Group, lag: float, seed: int, progress: Progress
) -> list[Match] | None:
    """None where the conditions do not have the same populations."""
    if max(len(first.mobile), len(second.mobile)) < 2:
        return []
    if (matches := _one_to_one(first, second, lag)) is not None:
        return matches
    # One condition may lack a population, or be too poor in data to resolve it.
    if len(first.mobile) >= len(second.mobile):
        return _shared(first, second, seed, progress)
    matches = _shared(second, first, seed, progress)
    return matches and [
        Match(
            m.number,
            m.of,
            m.weights[::-1],
            Difference(-m.test.difference, -m.test.high, -m.test.low, m.test.p),
        )
        for m in matches
    ]
