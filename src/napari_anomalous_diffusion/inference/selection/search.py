"""Finding the best mixture with one, two, three... populations."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ...arrays import Array
from ...findings import Decision
from ...motion import MOTIONS, Motion
from ...progress import Progress
from ...settings import Settings
from ...tracks.segments import Segments
from ..likelihood.base import Likelihood
from ..likelihood.blocks import LONGEST_BLOCK, LONGEST_EQUAL
from ..likelihood.exact import ExactLikelihood
from ..models.base import LogLikelihood
from ..models.climbing import improve_holding
from ..models.exposure import at_best_exposure, profile_exposure
from ..models.mixture import starts
from ..models.mixture.template import exact_template, motions_of
from ..models.objective import Objectives
from ..models.optimum import Optimum
from ..optimiser.ascent import TOLERANCE
from ..populations.families import POINT, Family, LogNormalSize, Sharp
from ..populations.mixture import Fit, Mixture
from . import thresholds
from .distinct import are_distinct
from .evidence import evidence, evidence_for, independent_draws
from .log import ranking

# Starts are compared on at most this many segments; only the winner sees them all.
_SEARCH_SEGMENTS = 2500
# Populations that must stand apart show in fewer.
_SEARCH_SEGMENTS_IF_DISTINCT = 1500
# In ln D. The halves of a population start so close that the fit is nearly as likely as before.
HALVES_APART = 0.3
# Iterations for a fit that has fallen behind a smaller one. They are ample to catch up.
_GROWING_ITERATIONS = 10
# An error whose variance is under this part of the motion's in one frame is as good as none.
_NO_ERROR = 0.01
# A gain in log-likelihood this small moves a parameter by a tenth of its standard error.
_TOLERANCE_ON_GRID = 0.01


@dataclass(frozen=True)
class _Effort:
    """How starts are raced: each gets a few iterations, two get more, and the winner finishes.

    ``random_starts`` are fresh ones, beside those grown from the fit with one population less.
    ``recast`` is the iterations for trying a population as another kind of motion.
    The race stops at a gain of ``tolerance``, and the fit to all segments at one of ``polish``.
    ``held`` names fields of the recording that are left for the fit to all segments.
    """

    random_starts: int
    first_lap: int
    second_lap: int
    finish: int
    recast: int
    tolerance: float
    polish: float
    held: tuple[str, ...] = ()


def _effort(family: Family) -> _Effort:
    # A spread of D smooths away most local maxima, and makes each iteration dearer.
    if type(family) is LogNormalSize:
        return _Effort(
            random_starts=1,
            # Behind a wall, fresh starts lie at the recorded steps, far under the free D.
            first_lap=12 if family.motion.cell else 2,
            second_lap=3,
            finish=8,
            recast=5,
            tolerance=0.3,
            polish=0.2,
            held=("exposure",),
        )
    # Spreads and correlations creep on for many iterations, and gain nothing that would decide.
    if family.continuous:
        return _Effort(
            random_starts=2,
            first_lap=4,
            second_lap=8,
            finish=20,
            recast=10,
            tolerance=0.3,
            polish=0.2,
        )
    return _Effort(
        random_starts=2,
        first_lap=6,
        second_lap=14,
        finish=40,
        recast=40,
        tolerance=0.05,
        polish=0.02,
    )


def _has_lost_its_error(fit: Fit) -> bool:
    """Return whether a low alpha with a spread of D may be standing in for errors that vary.

    Once the error has reached zero its spread has no slope, so no climb leads back from there.
    """
    if not {"localization_error", "error_spread"} <= set(fit.mixture.free):
        return False
    smallest_step = min(np.exp(nodes.centre[1]) for nodes in fit.populations)
    is_zero = fit.recording.localization_error**2 < _NO_ERROR * smallest_step
    return bool(is_zero and (fit.alphas < 1 - thresholds.ANOMALOUS).any())


class Search(Objectives):
    """Fits of growing size to one data set, each started from the one before and afresh.

    Parameters
    ----------
    likelihood, track
        That of the segments, and the (segments,) track of each.
    template
        The recording and frame interval of every fit, with no populations yet.
    seed
        That of the random starts.
    one_per_kind
        Immobile particles are one population with a spread of jitter, and not several.
    only_distinct
        Populations that are mere slices of a continuum are not admitted.
    kinds
        The other kinds of motion that a population which moves may turn out to have.

    Attributes
    ----------
    log
        The decisions so far. Searches that are made from this one add to the same list.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        track: Array,
        template: Mixture,
        seed: int,
        *,
        one_per_kind: bool = False,
        only_distinct: bool = False,
        kinds: tuple[Motion, ...] = (),
    ) -> None:
        super().__init__(
            likelihood, _SEARCH_SEGMENTS_IF_DISTINCT if only_distinct else _SEARCH_SEGMENTS
        )
        self.track = track
        self.template = template
        self.seed = seed
        self.kinds = kinds
        self.one_per_kind = one_per_kind
        self.only_distinct = only_distinct
        self.log: list[Decision] = []
        self._on_sample: dict[tuple[Family, int], Fit] = {}
        self._polished: dict[tuple[Family, int], Fit] = {}
        self._weighed: dict[Fit, LogLikelihood] = {}
        self._continued: dict[Fit, Fit] = {}

    def on(self, chosen: Array) -> "Search":
        """Return a search by the same rules on the segments with these indices."""
        if len(chosen) == len(self.track):
            return self
        search = Search(
            self.full.likelihood.take(chosen),
            self.track[chosen],
            self.template,
            self.seed,
            one_per_kind=self.one_per_kind,
            only_distinct=self.only_distinct,
            kinds=self.kinds,
        )
        search.log = self.log
        return search

    def off_the_record(self) -> "Search":
        """Return the same search, for fits whose choice has no part in the result."""
        search = copy(self)
        search.log = []
        return search

    def log_likelihood(self, fit: Fit) -> LogLikelihood:
        """Return a fit's simplified likelihood on all the segments."""
        if fit not in self._weighed:
            self._weighed[fit] = LogLikelihood(
                terms=self.simplified.terms(fit),
                cluster=self.track,
                n_draws=independent_draws(self.track),
                n_parameters=len(fit.theta),
                n_populations=len(fit.mixture),
                converged=bool(fit.converged),
            )
        return self._weighed[fit]

    def evidence_for(self, fit: Fit, against: Fit) -> float:
        """Return the evidence for one fit against another."""
        return evidence_for(self.log_likelihood(fit), self.log_likelihood(against))

    def unpolished(self, fit: Fit) -> Fit:
        """Return a fit to the sample, valued on all segments, where it has not converged."""
        weighed = self.log_likelihood(fit)
        valued = replace(fit, value=weighed.total, converged=False)
        self._weighed[valued] = replace(weighed, converged=False)
        return valued

    def at_least_as_likely(self, fewer: Fit, more: Fit) -> Fit:
        """Return the fit with one population ``more``, or a better one if it is behind ``fewer``.

        The larger mixture contains the smaller. A lower likelihood only shows that its search was
        given up early, or had other kinds of motion, and would misstate the evidence.
        """
        best = self._continued.get(more, more)
        if best.value >= fewer.value or len(more.mixture) != len(fewer.mixture) + 1:
            return best
        largest = int(np.argmax(fewer.weights))
        # If the smaller fit is still on its way up, further climbing would be credited to the
        # added population.
        if fewer.converged:
            has_same_kinds = set(fewer.mixture.families) <= set(best.mixture.families)
            if has_same_kinds and not best.converged:
                best = self._continue(best)
            if best.value < fewer.value:
                best = self._continue(starts.by_halving(fewer, largest, HALVES_APART))
        if best.value < fewer.value:
            # Two equal halves are the smaller fit itself.
            best = self.unpolished(starts.by_halving(fewer, largest, 0.0))
        self._continued[more] = best
        return best

    def _continue(self, start: Fit) -> Fit:
        # Each new recording would cost a continuous model a new table.
        held = start.mixture.free if start.mixture.continuous else ("exposure",)
        fit = improve_holding(self.simplified, start, held, _GROWING_ITERATIONS, tolerance=0.2)
        return fit.ordered_by_D()

    def rank(self, fits: Mapping[str, Sequence[Fit]], reason: str) -> None:
        """Log how some fits, by their model, compare. ``reason`` is as in `ranking`."""
        weighed = {
            model: [
                self.log_likelihood(fit) for fit in accumulate(by_count, self.at_least_as_likely)
            ]
            for model, by_count in fits.items()
        }
        self.log.append(ranking(weighed, len(self.track), reason))

    def with_error_spread(self, spread: float) -> "Search":
        """Return a search on the same segments, with the spread of the error held at a value."""
        if "error_spread" not in self.template.free:
            return self
        search = copy(self)
        recording = replace(self.template.recording, error_spread=spread)
        free = tuple(name for name in self.template.free if name != "error_spread")
        search.template = replace(self.template, recording=recording, free=free)
        search._on_sample = {}
        search._polished = {}
        return search

    def admits(self, fit: Fit) -> bool:
        """Return whether a fit's populations may be offered to the user."""
        if not self.only_distinct or fit.mixture.continuous:
            return True
        return are_distinct(fit, self.typical_length)

    @property
    def typical_length(self) -> float:
        """The points in the typical step's segment. It is the long tracks that show slow motion."""
        log_length = self.simplified.likelihood.log_length
        return float(np.exp(np.average(log_length, weights=np.exp(log_length))))

    def best(self, family: Family, count: int, progress: Progress) -> Fit:
        """Return the best fit of ``count`` populations, by the simplified likelihood."""
        if (family, count) not in self._polished:
            fit = self.best_on_sample(family, count, progress.part(0, 0.7))
            self.report_to(progress.part(0.7, 1))
            polished = self.polish(fit, iterations=60, tolerance=_effort(family).polish)
            self._polished[family, count] = polished.ordered_by_D()
        return self._polished[family, count]

    def settled(self, fit: Fit, progress: Progress) -> Optimum:
        """Return the fit fully converged, with a profile along the exposure if that is free."""
        self.report_to(progress)
        # The ripples of a grid are larger than the usual tolerance.
        tolerance = _TOLERANCE_ON_GRID if fit.mixture.continuous else TOLERANCE
        fit = self.polish(fit, tolerance=tolerance)
        if "exposure" not in fit.mixture.free:
            return Optimum(self.simplified, fit)
        profile = profile_exposure(self.simplified, fit)
        best = max(profile, key=lambda other: other.value)
        if best.value > fit.value + 0.02:
            fit = self.polish(best.freeing(fit.mixture.free), tolerance=tolerance)
        return Optimum(self.simplified, fit, profile)

    def final(self, fit: Fit, progress: Progress) -> Fit:
        """Return the fit under the full likelihood. A new exposure would be costly, so it stays."""
        if self.full is self.simplified:
            return fit
        self.report_to(progress)
        return improve_holding(self.full, fit, ("exposure",), 30, 0.01)

    def best_on_sample(self, family: Family, count: int, progress: Progress) -> Fit:
        """Return the best of several starts on the sample of segments."""
        if (family, count) in self._on_sample:
            return self._on_sample[family, count]
        parent = (
            self.best_on_sample(family, count - 1, progress.part(0, 0.4)) if count > 1 else None
        )
        trials = self._starts(family, count, parent)
        effort = _effort(family)
        laps = (len(trials), effort.first_lap), (2, effort.second_lap)
        for lap, (runners, iterations) in enumerate(laps):
            self.report_to(progress.part(0.4, 0.9).step(lap, 2))
            trials = [self._climb(start, iterations, effort) for start in trials[:runners]]
            trials.sort(key=self._merit, reverse=True)
        self.report_to(progress.part(0.9, 1))
        fit = self._climb(next(filter(self.admits, trials), trials[0]), effort.finish, effort)
        if type(family) is LogNormalSize and _has_lost_its_error(fit):
            other = self._climb(starts.with_large_error(fit), 3 * effort.finish, effort)
            fit = other if self._merit(other) > self._merit(fit) + thresholds.STRONG else fit
        if "exposure" in fit.mixture.free and type(family) is Sharp:
            fit = at_best_exposure(self.sample, fit)
        self._on_sample[family, count] = self._with_best_motions(fit, effort)
        return self._on_sample[family, count]

    def _with_best_motions(self, fit: Fit, effort: _Effort) -> Fit:
        """Offer the populations to each kind that does not move. Keep what is no worse."""
        n_steps = float(np.median(self.sample.likelihood.n_steps))
        for motion in MOTIONS:
            while (
                recast := starts.by_recasting(fit, motion, n_steps, self.one_per_kind)
            ) is not None:
                recast = self._climb(recast, effort.recast, effort)
                if self._merit(recast) < self._merit(fit) or not self._shows(recast, motion):
                    break
                fit = recast
        return fit

    def _shows(self, fit: Fit, motion: Motion) -> bool:
        """Return whether the segments of this kind of motion are long enough to show their kind.

        A single step has no shape: it is as likely under one kind as under any other.
        """
        of_kind = [family.motion is motion for family in fit.mixture.families]
        shares = self.sample.membership(fit)[1][:, of_kind].sum(axis=1)
        longer = shares[self.sample.likelihood.log_length > np.log(2.5)].sum()
        return bool(longer >= min(thresholds.FEWEST_TO_SHOW_KIND, shares.sum() / 2))

    def _merit(self, fit: Fit) -> float:
        """Return a number whose difference between two fits to the sample is their evidence."""
        size = len(fit.theta) - sum(family.motion.head_start for family in fit.mixture.families)
        return float(evidence(fit.value, size, len(self.sample)))

    def _climb(self, start: Fit, iterations: int, effort: _Effort) -> Fit:
        # Each new recording costs a continuous model a new table, so its starts share one.
        held = start.mixture.free if start.mixture.continuous else ()
        return improve_holding(
            self.sample, start, (*held, *effort.held), iterations, effort.tolerance
        )

    def polish(self, fit: Fit, iterations: int = 200, tolerance: float = TOLERANCE) -> Fit:
        """Return the fit at the nearest maximum of the simplified likelihood of all segments."""
        # Each new exposure costs a continuous model new tables; `settled` tries a few.
        held = ("exposure",) if fit.mixture.continuous else ()
        return improve_holding(self.simplified, fit, held, iterations, tolerance)

    def _starts(self, family: Family, count: int, parent: Fit | None) -> list[Fit]:
        rng = np.random.default_rng([self.seed, count])
        estimates = self.sample.likelihood.initial_estimates
        template = self.template
        if family.continuous and template.free:
            # Discrete fits find the recording cheaply.
            largest = max([2, *(k for fitted, k in self._on_sample if fitted == POINT)])
            known = parent or self.best_on_sample(POINT, largest, self.sample.progress)
            template = replace(template, recording=known.recording)
        if parent is None:
            single = starts.from_peaks(template, family, count, estimates, rng)
            return [single, starts.at_median(single, estimates)]
        membership = self.sample.membership(parent)[1]
        trials = [
            *(
                starts.from_peaks(template, family, count, estimates, rng)
                for _ in range(_effort(family).random_starts)
            ),
            *starts.by_splitting(parent, family, estimates, membership),
            *starts.by_parting(parent),
            *starts.by_adding(parent, family, estimates, membership),
        ]
        if family.motion.cell:
            trials.append(starts.with_bound_behind_wall(template, parent, family, estimates))
        return trials


def exact_search(
    segments: Segments, alpha_hat: Array, settings: Settings, tick: Progress
) -> Search:
    """Set up a search by the exact method. ``alpha_hat`` has each segment's estimate, or NaN."""
    nameable = settings.model in ("auto", "spread")
    varies = nameable or settings.error_spread != 0
    longest = LONGEST_BLOCK if varies and not segments.equally_long else LONGEST_EQUAL
    likelihood = ExactLikelihood(segments, alpha_hat, tick=tick, longest=longest)
    template = exact_template(likelihood, settings)
    return Search(
        likelihood,
        segments.track,
        template,
        settings.seed,
        one_per_kind=varies,
        only_distinct=nameable,
        kinds=motions_of(settings, segments.ndim)[1:],
    )
