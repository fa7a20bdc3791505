"""Finding the best mixture with one, two, three... populations."""

from dataclasses import replace

import numpy as np

from ...motion import MOTIONS
from ...progress import Progress
from ...recording import Recording
from ...settings import Settings
from ..likelihood.base import Likelihood
from ..likelihood.exact import ExactLikelihood
from ..populations.families import POINT, Family
from ..populations.mixture import Fit, Mixture
from . import starts
from .exposure import at_best_exposure, profile_exposure
from .objective import MaximumLikelihood
from .optimiser import TOLERANCE, improve_holding

# Starts are compared on at most this many segments; only the winner sees them all.
_SEARCH_SEGMENTS = 2500
# Or on fewer, where long segments would make more steps than this.
_SEARCH_STEPS = 250_000
# Fresh starts at each size, beside those grown from the fit with one population less.
_RANDOM_STARTS = 2


class Search:
    """Fits of growing size to one data set, each started from the one before and afresh.

    Attributes
    ----------
    template
        The recording and frame interval of every fit, with no populations yet.
    full, simplified, sample
        Objectives from the most exact to the cheapest: with every step; without steps across gaps;
        and on some of the segments. They are one object where there is nothing to save.
    """

    def __init__(self, likelihood: Likelihood, template: Mixture, seed: int) -> None:
        self.template, self.seed = template, seed
        self.full = self.simplified = MaximumLikelihood(likelihood)
        if (simple := likelihood.simplified()) is not likelihood:
            self.simplified = MaximumLikelihood(simple)
        count = max(300, min(_SEARCH_SEGMENTS, int(_SEARCH_STEPS / simple.n_steps.mean())))
        sample = simple
        if len(self.full) > 1.2 * count:
            # Evenly through the sizes of motion, so that a small population is not missed.
            by_size = np.argsort(likelihood.rough[:, 1], kind="stable")
            ranks = (np.arange(count) + 0.5) * len(by_size) / count
            sample = simple.take(np.sort(by_size[ranks.astype(int)]))
        sample = sample.sketched()
        self.sample = self.simplified if sample is simple else MaximumLikelihood(sample)
        self._rough: dict[tuple[Family, int], Fit] = {}
        self._polished: dict[tuple[Family, int], Fit] = {}

    def report_to(self, progress: Progress) -> None:
        self.full.progress = self.simplified.progress = self.sample.progress = progress

    def best(self, family: Family, count: int, progress: Progress) -> Fit:
        """Return the best fit of ``count`` populations, by the simplified likelihood."""
        if (family, count) not in self._polished:
            fit = self.rough(family, count, progress.part(0, 0.7))
            self.report_to(progress.part(0.7, 1))
            self._polished[family, count] = self._polish(fit, 60, 0.02).ordered_by_D()
        return self._polished[family, count]

    def settled(self, fit: Fit, progress: Progress) -> tuple[Fit, list[Fit]]:
        """Return the fit fully converged, and if the exposure is free, fits at other exposures."""
        self.report_to(progress)
        fit = self._polish(fit)
        if "exposure" not in fit.mixture.free:
            return fit, []
        profile = profile_exposure(self.simplified, fit)
        best = max(profile, key=lambda other: other.value)
        if best.value > fit.value + 0.02:
            fit = self._polish(best.freeing(fit.mixture.free))
        return fit, profile

    def final(self, fit: Fit, progress: Progress) -> Fit:
        """Return the fit under the full likelihood. A new exposure would be costly, so it stays."""
        if self.full is self.simplified:
            return fit
        self.report_to(progress)
        return improve_holding(self.full, fit, ("exposure",), 30, 0.01)

    def rough(self, family: Family, count: int, progress: Progress) -> Fit:
        """Return the best of several starts on the sample of segments."""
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
            fit = at_best_exposure(self.sample, fit)
        self._rough[family, count] = self._with_best_motions(fit)
        return self._rough[family, count]

    def _with_best_motions(self, fit: Fit) -> Fit:
        """Offer the populations to each kind of motion, and keep every change that is no worse."""
        n_steps = float(np.median(self.sample.likelihood.n_steps))
        for motion in MOTIONS:
            while (recast := starts.by_recasting(fit, motion, n_steps)) is not None:
                recast = self._climb(recast, 40)
                if self._merit(recast) < self._merit(fit):
                    break
                fit = recast
        return fit

    def _merit(self, fit: Fit) -> float:
        """Return the log-likelihood less half the BIC's penalty."""
        size = len(fit.theta) - sum(family.motion.head_start for family in fit.mixture.families)
        return fit.value - size * np.log(len(self.sample)) / 2

    def _climb(self, start: Fit, iterations: int) -> Fit:
        # Each new recording costs a continuous model a new table, so its starts share one.
        held = start.mixture.free if start.mixture.continuous else ()
        return improve_holding(self.sample, start, held, iterations, 0.05)

    def _polish(self, fit: Fit, iterations: int = 200, tolerance: float = TOLERANCE) -> Fit:
        # Each new exposure costs a continuous model new tables; `settled` tries a few.
        held = ("exposure",) if fit.mixture.continuous else ()
        return improve_holding(self.simplified, fit, held, iterations, tolerance)

    def _starts(self, family: Family, count: int, parent: Fit | None) -> list[Fit]:
        rng = np.random.default_rng([self.seed, count])
        rough, template = self.sample.likelihood.rough, self.template
        if family.continuous and template.free:
            # Discrete fits find the recording cheaply.
            largest = max([2, *(k for fitted, k in self._rough if fitted == POINT)])
            known = parent or self.rough(POINT, largest, self.sample.progress)
            template = replace(template, recording=known.recording)
        if parent is None:
            single = starts.from_peaks(template, family, count, rough, rng)
            return [single, starts.at_median(single, rough)]
        membership = self.sample.membership(parent)[1]
        return [
            *(
                starts.from_peaks(template, family, count, rough, rng)
                for _ in range(_RANDOM_STARTS)
            ),
            *starts.by_splitting(parent, family, rough, membership),
            *starts.by_adding(parent, family, rough, membership),
        ]


def recording_of(settings: Settings, ndim: int) -> tuple[Recording, tuple[str, ...]]:
    """Return what is known of the recording, with zero for the rest, and the names of the rest."""
    axial = settings.localization_error_z if ndim == 3 else None
    if ndim == 3 and axial is None and settings.method == "exact" and settings.localization_error:
        axial = "auto"
    given = {
        "localization_error": settings.localization_error,
        "localization_error_z": axial,
        "exposure": settings.exposure,
    }
    known = {name: value for name, value in given.items() if isinstance(value, float)}
    return Recording(**known), tuple(name for name, value in given.items() if value == "auto")


def exact_search(likelihood: ExactLikelihood, settings: Settings) -> Search:
    """Set up a search by the exact method, with guesses for what is not known of the recording."""
    recording, free = recording_of(settings, likelihood.ndim)
    # Noise cannot much exceed the steps of the slowest particles.
    unit = float(np.exp(np.quantile(likelihood.rough[:, 1], 0.15)))
    guesses = {name: 0.3 if name == "exposure" else np.sqrt(0.2 * unit) for name in free}
    lengths = np.quantile(likelihood.log_length, (np.arange(200) + 0.5) / 200)
    # Lengths that vary by under 15% could show no trend in the weights.
    varied = tuple(lengths) if lengths.std() > 0.15 else ()
    dt = likelihood.segments.pool.dt
    template = Mixture((), dt, replace(recording, **guesses), free, unit, varied)
    return Search(likelihood, template, settings.seed)
