"""Finding the best mixture with one, two, three... populations."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..progress import Progress
from . import starts
from .families import Family
from .likelihood import Likelihood
from .mixture import Fit, Mixture
from .objective import MaximumLikelihood
from .optimiser import improve

# Starts are compared on at most this many segments; only the winner sees them all.
_SEARCH_SEGMENTS = 2500
_RANDOM_STARTS = 2


class Search:
    """Fits of growing size to one data set, each started from the one before and afresh."""

    def __init__(self, likelihood: Likelihood, template: Mixture, seed: int) -> None:
        self.template, self.seed = template, seed
        self.full = self.sample = MaximumLikelihood(likelihood)
        if len(self.full) > _SEARCH_SEGMENTS:
            # Evenly through the sizes of motion, so that a small population is not missed.
            by_size = np.argsort(likelihood.rough[:, 1], kind="stable")
            ranks = (np.arange(_SEARCH_SEGMENTS) + 0.5) * len(by_size) / _SEARCH_SEGMENTS
            self.sample = MaximumLikelihood(likelihood.take(np.sort(by_size[ranks.astype(int)])))
        self._rough: dict[tuple[Family, int], Fit] = {}
        self._polished: dict[tuple[Family, int], Fit] = {}

    def report_to(self, progress: Progress) -> None:
        self.full.progress = self.sample.progress = progress

    def best(self, family: Family, count: int, progress: Progress) -> Fit:
        """The maximum-likelihood fit of ``count`` populations to all segments."""
        if (family, count) not in self._polished:
            fit = self.rough(family, count, progress.part(0, 0.8))
            self.report_to(progress.part(0.8, 1))
            self._polished[family, count] = improve(self.full, fit).ordered_by_D()
        return self._polished[family, count]

    def rough(self, family: Family, count: int, progress: Progress) -> Fit:
        """The best of several starts on the sample of segments."""
        if (family, count) in self._rough:
            return self._rough[family, count]
        parent = self.rough(family, count - 1, progress.part(0, 0.4)) if count > 1 else None
        trials = []
        candidates = self._starts(family, count, parent)
        for index, start in enumerate(candidates):
            self.report_to(progress.part(0.4, 0.9).step(index, len(candidates)))
            trials.append(self._climb(start))
        self.report_to(progress.part(0.9, 1))
        fit = improve(self.sample, max(trials, key=self._merit), 60, 0.02)
        n_steps = float(np.median(self.sample.likelihood.n_steps))
        if (fixed := starts.by_fixing(fit, n_steps)) is not None:
            fit = max(fit, improve(self.sample, fixed, 60, 0.02), key=self._merit)
        self._rough[family, count] = fit
        return fit

    def _merit(self, fit: Fit) -> float:
        # An immobile fraction is the simpler claim, so motion has to earn its place.
        size = len(fit.theta) - fit.mixture.has_immobile
        return fit.value - size * np.log(len(self.sample)) / 2

    def _climb(self, start: Fit) -> Fit:
        if not any(family.continuous for family in start.mixture.families):
            return improve(self.sample, start, 20, 0.05)
        # Each new camera costs a continuous model a new table, so starts share one.
        held = improve(self.sample, start.with_camera(start.camera, ()), 20, 0.05)
        return replace(held.with_camera(held.camera, start.mixture.free), value=held.value)

    def membership(self, fit: Fit) -> Array:
        columns = self.sample.log_densities(fit.populations, fit.camera)
        return self.sample.combine(columns, fit.weights)[1]

    def _starts(self, family: Family, count: int, parent: Fit | None) -> list[Fit]:
        rng = np.random.default_rng([self.seed, count])
        rough = self.sample.likelihood.rough
        fresh = [
            starts.from_peaks(self.template, family, count, rough, rng)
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
