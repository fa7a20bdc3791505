"""Two groups fitted with the same populations, each with its own weights and camera."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, offsets_of
from ..motion.fbm import step_offset
from .families import POINT
from .mixture import Fit
from .objective import Evaluation, MaximumLikelihood


class SharedPopulations:
    """A `Surface`. The vector is the first fit's, then what the second has of its own."""

    def __init__(self, objectives: Sequence[MaximumLikelihood], fits: Sequence[Fit]) -> None:
        self.objectives, self.mixtures = objectives, [fit.mixture for fit in fits]
        first, second = self.mixtures
        self._shared = np.zeros(len(fits[1].theta), bool)
        for own, family in zip(first.slices, first.families, strict=True):
            self._shared[own] = not family.immobile
        self._ends = offsets_of(np.array([len(fits[0].theta), (~self._shared).sum()]))
        self.start = np.concatenate([fits[0].theta, fits[1].theta[~self._shared]])
        self.limits = np.hstack([first.limits, second.limits[:, ~self._shared]])

    def split(self, theta: Array) -> list[Array]:
        first, second = theta[: self._ends[1]], np.empty(len(self._shared))
        second[self._shared] = first[np.flatnonzero(self._shared)]
        second[~self._shared] = theta[self._ends[1] :]
        # The same D is another size of step at another frame interval or exposure.
        for own, family in zip(self.mixtures[0].slices, self.mixtures[0].families, strict=True):
            if family is POINT:
                a, b = (
                    step_offset(first[own.start], m.camera.exposure, m.dt) for m in self.mixtures
                )
                second[own.start + 1] += b - a
        return [first, second]

    def terms(self, theta: Array) -> Array:
        parts = zip(self.objectives, self.mixtures, self.split(theta), strict=True)
        return np.concatenate([objective.terms(mixture, own) for objective, mixture, own in parts])

    def evaluate(self, theta: Array) -> Evaluation:
        thetas, terms, scores = self.split(theta), [], []
        nudged = [self.split(theta + 1e-6 * unit) for unit in np.eye(len(theta))]
        for group, own in enumerate(thetas):
            found = self.objectives[group].evaluate(self.mixtures[group], own)
            jacobian = (np.array([moved[group] for moved in nudged]) - own) / 1e-6
            terms.append(found.terms)
            scores.append(found.scores @ jacobian.T)
        return Evaluation(np.concatenate(terms), np.concatenate(scores))
