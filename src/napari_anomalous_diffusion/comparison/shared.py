"""Fitting one set of populations to two conditions, whose own populations do not pair up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference.models.cells import values_by_cell
from ..inference.models.molecules import take_census
from ..inference.models.objective import Evaluation, MaximumLikelihood
from ..inference.optimiser import quadratic as bootstrap
from ..inference.optimiser.ascent import MixtureSurface, maximise
from ..inference.populations.families import Sharp
from ..inference.populations.mixture import Fit
from ..progress import Progress
from .condition import Condition, Measured

# The shares that are compared: of tracks or segments, and of molecules.
SHARES = ("weight", "molecule_share")
# The nudge for derivatives: far above rounding errors, and far below any standard error.
_NUDGE = 1e-6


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
        terms, scores, h = [], [], _NUDGE
        nudged = [self.split(theta + h * unit) for unit in np.eye(len(theta))]
        for index, fit in enumerate(self.split(theta)):
            found = self.objectives[index].evaluate(fit)
            jacobian = (np.array([fits[index].theta for fits in nudged]) - fit.theta) / h
            terms.append(found.terms)
            scores.append(found.scores @ jacobian.T)
        return Evaluation(np.concatenate(terms), np.concatenate(scores))


def _cells_with(condition: Condition, fit: Fit) -> pd.DataFrame:
    """Return a condition's values by cell, with the populations held as they are in ``fit``."""
    segments, objective = condition.fitted.segments, condition.fitted.search.simplified
    counted = take_census(objective, fit, segments, objective.membership(fit)[1]).shares
    varying = np.arange(len(fit.theta)) >= fit.mixture.weight_slice.start
    model = bootstrap.local_model(
        MixtureSurface(objective, fit.mixture), fit.theta, fit.mixture.limits
    )
    return values_by_cell(objective, fit, segments, model, varying, counted).loc[
        condition.n_tracks.index
    ]


def fit_together(
    more: Condition, fewer: Condition, seed: int, progress: Progress
) -> dict[str, list[Measured]] | None:
    """Return each of the SHARES of each population, with ``more`` as the first condition.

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

    best, draws, freedom = shares(theta), np.zeros((0, len(SHARES), len(first.mixture))), 0.0
    # Where there are several cells, they are tested, and resampled tracks are not needed.
    if max(len(more.n_tracks), len(fewer.n_tracks)) == 1:
        model, rng = (
            bootstrap.local_model(surface, theta, surface.limits),
            np.random.default_rng(seed),
        )
        levels = (bootstrap.resampling_levels(f.segments.track, f.segments.source) for f in both)
        a, b = ([*clusters.values()][-1] for clusters in levels)
        thetas = bootstrap.resample([model], np.concatenate([a, b + a.max() + 1]), rng)
        # The shares follow in a straight line. The log weight of a population that one condition
        # lacks is free to roam, and in full it would take that share anywhere.
        nudged = np.array([shares(theta + _NUDGE * unit) for unit in np.eye(len(theta))])
        drawn = best + np.tensordot(thetas - theta, (nudged - best) / _NUDGE, 1)
        draws = drawn[:, 1] - drawn[:, 0]
        freedom = min(a.max(), b.max())
    in_more, in_fewer = map(_cells_with, (more, fewer), surface.split(theta))
    return {
        share: [
            Measured(
                name=f"{share}_{k + 1}",
                cells=(in_more[f"{share}.{k}"], in_fewer[f"{share}.{k}"]),
                pooled=(best[0, index, k], best[1, index, k]),
                draws=draws[:, index, k],
                freedom=freedom,
                is_share=True,
                numbered_as_in=more.name,
            )
            for k in range(len(first.mixture))
        ]
        for index, share in enumerate(SHARES)
    }
