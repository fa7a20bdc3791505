"""Finding the best mixture with one, two, three... populations."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..progress import Progress
from . import exposure, starts
from .families import POINT, Family
from .likelihood import Likelihood
from .mixture import Fit, Mixture
from .objective import MaximumLikelihood
from .optimiser import improve_holding

# Starts are compared on at most this many segments; only the winner sees them all.
_SEARCH_SEGMENTS = 2500
_SEARCH_STEPS = 250_000
_RANDOM_STARTS = 2


class Search:
    """Fits of growing size to one data set, each started from the one before and afresh."""

    def __init__(self, likelihood: Likelihood, template: Mixture, seed: int) -> None:
        self.template, self.seed = template, seed
        self.full = self.wide = MaximumLikelihood(likelihood)
        if (simple := likelihood.simplified()) is not likelihood:
            self.wide = MaximumLikelihood(simple)
        count = max(300, min(_SEARCH_SEGMENTS, int(_SEARCH_STEPS / simple.n_steps.mean())))
        sample = simple
        if len(self.full) > 1.2 * count:
            # Evenly through the sizes of motion, so that a small population is not missed.
            by_size = np.argsort(likelihood.rough[:, 1], kind="stable")
            ranks = (np.arange(count) + 0.5) * len(by_size) / count
            sample = simple.take(np.sort(by_size[ranks.astype(int)]))
        sample = sample.sketched()
        self.sample = self.wide if sample is simple else MaximumLikelihood(sample)
        self._rough: dict[tuple[Family, int], Fit] = {}
        self._polished: dict[tuple[Family, int], Fit] = {}

    def report_to(self, progress: Progress) -> None:
        self.full.progress = self.wide.progress = self.sample.progress = progress

    def best(self, family: Family, count: int, progress: Progress) -> Fit:
        """The best fit of ``count`` populations to all segments, by the simplified likelihood."""
        if (family, count) not in self._polished:
            fit = self.rough(family, count, progress.part(0, 0.7))
            self.report_to(progress.part(0.7, 1))
            self._polished[family, count] = self._improve(self.wide, fit, 60, 0.02).ordered_by_D()
        return self._polished[family, count]

    def settled(self, fit: Fit, progress: Progress) -> tuple[Fit, list[Fit]]:
        """A fit fully converged at its best exposure, and the profile along a free exposure."""
        self.report_to(progress)
        fit = self._improve(self.wide, fit)
        if "exposure" not in fit.mixture.free:
            return fit, []
        profile = exposure.profile(self.wide, fit)
        best = max(profile, key=lambda own: own.value)
        if best.value > fit.value + 0.02:
            fit = self._improve(self.wide, best.with_camera(best.camera, fit.mixture.free))
        return fit, profile

    def final(self, fit: Fit, progress: Progress) -> Fit:
        """The fit under the full likelihood. A new exposure would be costly, so it stays."""
        if self.full is self.wide:
            return fit
        self.report_to(progress)
        return improve_holding(self.full, fit, ("exposure",), 30, 0.01)

    def rough(self, family: Family, count: int, progress: Progress) -> Fit:
        """The best of several starts on the sample of segments."""
        if (family, count) in self._rough:
            return self._rough[family, count]
        parent = self.rough(family, count - 1, progress.part(0, 0.4)) if count > 1 else None
        trials = self._starts(family, count, parent)
        # A race: every start gets a few steps, and only the leaders get more.
        for lap, (runners, iterations) in enumerate(((len(trials), 6), (2, 14))):
            self.report_to(progress.part(0.4, 0.9).step(lap, 2))
            trials = [self._climb(start, iterations) for start in trials[:runners]]
            trials.sort(key=self._merit, reverse=True)
        self.report_to(progress.part(0.9, 1))
        fit = self._climb(trials[0], 40)
        if "exposure" in fit.mixture.free and not family.continuous:
            fit = exposure.at_best_exposure(self.sample, fit)
        n_steps = float(np.median(self.sample.likelihood.n_steps))
        while (fixed := starts.by_fixing(fit, n_steps)) is not None:
            fixed = self._climb(fixed, 40)
            if self._merit(fixed) < self._merit(fit):
                break
            fit = fixed
        self._rough[family, count] = fit
        return fit

    def _merit(self, fit: Fit) -> float:
        # An immobile fraction is the simpler claim, so motion has to earn its place.
        size = len(fit.theta) - fit.mixture.n_immobile
        return fit.value - size * np.log(len(self.sample)) / 2

    def _climb(self, start: Fit, iterations: int) -> Fit:
        # Each new camera costs a continuous model a new table, so its starts share one.
        held = start.mixture.free if start.mixture.continuous else ()
        return improve_holding(self.sample, start, held, iterations, 0.05)

    @staticmethod
    def _improve(objective: MaximumLikelihood, fit: Fit, *limits: Any) -> Fit:
        # Each new exposure costs a continuous model new tables; `settled` tries a few.
        return improve_holding(objective, fit, ("exposure",) * fit.mixture.continuous, *limits)

    def membership(self, fit: Fit) -> Array:
        return self.sample.combine(self.sample.log_joint(fit))[1]

    def _starts(self, family: Family, count: int, parent: Fit | None) -> list[Fit]:
        rng = np.random.default_rng([self.seed, count])
        rough = self.sample.likelihood.rough
        template = self.template
        if family.continuous and template.free:
            # Discrete fits find the camera cheaply.
            largest = max([2, *(k for own, k in self._rough if own is POINT)])
            known = parent or self.rough(POINT, largest, self.sample.progress)
            template = replace(template, camera=known.camera)
        fresh = [
            starts.from_peaks(template, family, count, rough, rng)
            for _ in range(_RANDOM_STARTS if parent else 1)
        ]
        if parent is None:
            return fresh + starts.around(fresh[0], rough)
        membership = self.membership(parent)
        return [
            *fresh,
            *starts.by_splitting(parent, family, rough, membership),
            *starts.by_adding(parent, family, rough, membership),
        ]
