"""Finding the best mixture with one, two, three... populations."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...motion import MOTIONS, Motion
from ...progress import Progress
from ...recording import Recording
from ...settings import Settings
from ...tracks.pool import Pool
from ...tracks.segments import Segments
from ..likelihood.base import Likelihood
from ..likelihood.blocks import LONGEST_EQUAL
from ..likelihood.exact import ExactLikelihood
from ..models.mixture import starts
from ..models.mixture.exposure import at_best_exposure, profile_exposure
from ..models.objective import MaximumLikelihood
from ..optimiser.ascent import TOLERANCE, improve_holding
from ..populations.families import POINT, Family, LogNormalSize, Sharp
from ..populations.mixture import Fit, Mixture
from .distinct import are_distinct

# Starts are compared on at most this many segments; only the winner sees them all.
_SEARCH_SEGMENTS = 2500
# Populations that must stand apart show in fewer.
_SEARCH_SEGMENTS_IF_DISTINCT = 1500
# Or on fewer, where long segments would make more steps than this.
_SEARCH_STEPS = 250_000
# Segments of three points or more that it takes to tell one kind of motion from another.
_FEWEST_LONGER = 10
# Steps in a block of whole tracks whose size or error varies. Every length up to this costs an
# eigendecomposition for each alpha, and longer blocks would say little more about alpha.
LONGEST_BLOCK = 32
# Numbers of points at which the weights' trend with length may bend. They change fastest at first.
_KNOTS = (3, 5, 10, 25)
# A piece of the trend needs this many segments beyond its start.
_SEGMENTS_PER_PIECE = 60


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
        return _Effort(1, 2, 3, 8, 5, 0.3, 0.2, ("exposure",))
    return _Effort(2, 6, 14, 40, 40, 0.05, 0.02)


class Search:
    """Fits of growing size to one data set, each started from the one before and afresh.

    Attributes
    ----------
    template
        The recording and frame interval of every fit, with no populations yet.
    full, simplified, unsketched, sample
        Objectives from the most exact to the cheapest: with every step; without steps across gaps;
        on some of the segments; and on those in short blocks. They are one object where there is
        nothing to save.
    one_per_kind
        Immobile particles are one population with a spread of jitter, and not several.
    only_distinct
        Populations that are mere slices of a continuum are not admitted.
    kinds
        The other kinds of motion that a population which moves may turn out to have.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        template: Mixture,
        seed: int,
        *,
        one_per_kind: bool = False,
        only_distinct: bool = False,
        kinds: tuple[Motion, ...] = (),
    ) -> None:
        self.template, self.seed, self.kinds = template, seed, kinds
        self.one_per_kind, self.only_distinct = one_per_kind, only_distinct
        self.full = self.simplified = MaximumLikelihood(likelihood)
        if (simple := likelihood.simplified()) is not likelihood:
            self.simplified = MaximumLikelihood(simple)
        most = _SEARCH_SEGMENTS_IF_DISTINCT if only_distinct else _SEARCH_SEGMENTS
        count = max(300, min(most, int(_SEARCH_STEPS / simple.n_steps.mean())))
        sample = simple
        if len(self.full) > 1.2 * count:
            # Evenly through the sizes of motion, so that a small population is not missed.
            by_size = np.argsort(likelihood.rough[:, 1], kind="stable")
            ranks = (np.arange(count) + 0.5) * len(by_size) / count
            sample = simple.take(np.sort(by_size[ranks.astype(int)]))
        self.unsketched = self.simplified if sample is simple else MaximumLikelihood(sample)
        sketch = sample.sketched()
        self.sample = self.unsketched if sketch is sample else MaximumLikelihood(sketch)
        self._rough: dict[tuple[Family, int], Fit] = {}
        self._polished: dict[tuple[Family, int], Fit] = {}

    def on(self, likelihood: Likelihood) -> "Search":
        """Return a search by the same rules on other segments."""
        rules = {"one_per_kind": self.one_per_kind, "only_distinct": self.only_distinct}
        return Search(likelihood, self.template, self.seed, **rules, kinds=self.kinds)

    def with_error_spread(self, spread: float) -> "Search":
        """Return a search on the same segments, with the spread of the error held at a value."""
        if "error_spread" not in self.template.free:
            return self
        search, recording = copy(self), replace(self.template.recording, error_spread=spread)
        free = tuple(name for name in self.template.free if name != "error_spread")
        search.template = replace(self.template, recording=recording, free=free)
        search._rough, search._polished = {}, {}
        return search

    def admits(self, fit: Fit) -> bool:
        """Return whether a fit's populations may be offered to the user."""
        if not self.only_distinct or fit.mixture.continuous:
            return True
        # The typical step's segment, since it is the long tracks that show slow motion.
        lengths = np.exp(self.simplified.likelihood.log_length)
        return are_distinct(fit, float(np.exp(np.average(np.log(lengths), weights=lengths))))

    def report_to(self, progress: Progress) -> None:
        for objective in (self.full, self.simplified, self.unsketched, self.sample):
            objective.progress = progress

    def best(self, family: Family, count: int, progress: Progress) -> Fit:
        """Return the best fit of ``count`` populations, by the simplified likelihood."""
        if (family, count) not in self._polished:
            fit = self.rough(family, count, progress.part(0, 0.7))
            self.report_to(progress.part(0.7, 1))
            self._polished[family, count] = self._polish(
                fit, 60, _effort(family).polish
            ).ordered_by_D()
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
        trials, effort = self._starts(family, count, parent), _effort(family)
        for lap, (runners, iterations) in enumerate(
            ((len(trials), effort.first_lap), (2, effort.second_lap))
        ):
            self.report_to(progress.part(0.4, 0.9).step(lap, 2))
            trials = [self._climb(start, iterations, effort) for start in trials[:runners]]
            trials.sort(key=self._merit, reverse=True)
        self.report_to(progress.part(0.9, 1))
        fit = self._climb(next(filter(self.admits, trials), trials[0]), effort.finish, effort)
        if "exposure" in fit.mixture.free and type(family) is Sharp:
            fit = at_best_exposure(self.sample, fit)
        self._rough[family, count] = self._with_best_motions(fit, effort)
        return self._rough[family, count]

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
        return bool(longer >= min(_FEWEST_LONGER, shares.sum() / 2))

    def _merit(self, fit: Fit) -> float:
        """Return the log-likelihood less half the BIC's penalty."""
        size = len(fit.theta) - sum(family.motion.head_start for family in fit.mixture.families)
        return fit.value - size * np.log(len(self.sample)) / 2

    def _climb(self, start: Fit, iterations: int, effort: _Effort) -> Fit:
        # Each new recording costs a continuous model a new table, so its starts share one.
        held = start.mixture.free if start.mixture.continuous else ()
        return improve_holding(
            self.sample, start, (*held, *effort.held), iterations, effort.tolerance
        )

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
                for _ in range(_effort(family).random_starts)
            ),
            *starts.by_splitting(parent, family, rough, membership),
            *starts.by_parting(parent),
            *starts.by_adding(parent, family, rough, membership),
        ]


def motions_of(settings: Settings) -> tuple[Motion, ...]:
    """Return the kinds that moving populations may have. They all start as the first."""
    names, moving = settings._motions, [motion for motion in MOTIONS if motion.moves]
    return tuple(m for m in moving if m.name in names or ("auto" in names and m.tried_unasked))


def recording_of(settings: Settings, pool: Pool) -> tuple[Recording, tuple[str, ...]]:
    """Return what is known of the recording, with zero for the rest, and the names of the rest."""
    ndim = len(pool.axes)
    axial = settings.localization_error_z if ndim == 3 else None
    if ndim == 3 and axial is None and settings.method == "exact" and settings.localization_error:
        axial = "auto"
    given = {
        "localization_error": settings.localization_error,
        "localization_error_z": axial,
        "error_spread": settings.error_spread,
        "exposure": settings.exposure,
    }
    # The paper's methods know one error, and an error of zero has no spread.
    if settings.method != "exact" or settings.localization_error == 0:
        del given["error_spread"]
    known: dict[str, Any] = {
        name: value for name, value in given.items() if isinstance(value, float)
    }
    if "exposure" in known:
        known["exposure"] /= pool.frame_step
    unknown = tuple(name for name, value in given.items() if value == "auto")
    return Recording(**known, focal_depth=settings.focal_depth), unknown


def exact_template(likelihood: ExactLikelihood, settings: Settings) -> Mixture:
    """Return a mixture with no populations yet, and guesses for the unknowns of the recording."""
    segments = likelihood.segments
    recording, free = recording_of(settings, segments.pool)
    # Noise cannot much exceed the steps of the slowest particles.
    unit = float(np.exp(np.quantile(likelihood.rough[:, 1], 0.15)))
    usual = {"exposure": 0.3, "error_spread": 0.2}
    guesses: dict[str, Any] = {name: usual.get(name, np.sqrt(0.2 * unit)) for name in free}
    recording = replace(recording, **guesses, max_step=segments.pool.max_step)
    if "error_spread" in free and (stated := segments.relative_variance) is not None:
        recording = replace(
            recording, error_spread=float(np.log(stated).std() / 2), errors_stated=True
        )
        free = tuple(name for name in free if name != "error_spread")
    template, levels = (
        Mixture((), segments.pool.dt, recording, free, unit, ndim=segments.ndim),
        (np.arange(200) + 0.5) / 200,
    )
    lengths = np.quantile(likelihood.log_length, levels)
    # Lengths that vary by under 15% could show no trend in the weights.
    if lengths.std() <= 0.15:
        return template
    in_time = np.quantile(
        likelihood.log_length, levels, method="inverted_cdf", weights=segments.durations
    )
    template = replace(template, log_lengths=tuple(lengths), time_lengths=tuple(in_time))
    if settings.model not in ("auto", "spread"):
        return template
    sides = ((n, (segments.lengths < n).sum(), (segments.lengths > n).sum()) for n in _KNOTS)
    knots = (
        np.log(n) for n, shorter, longer in sides if min(shorter, longer) >= _SEGMENTS_PER_PIECE
    )
    return replace(template, knots=tuple(knots))


def exact_search(
    segments: Segments, alpha_hat: Array, settings: Settings, tick: Progress
) -> Search:
    """Set up a search by the exact method. ``alpha_hat`` has each segment's estimate, or NaN."""
    nameable = settings.model in ("auto", "spread")
    varies = nameable or settings.error_spread != 0
    longest = LONGEST_BLOCK if varies and not segments.equally_long else LONGEST_EQUAL
    likelihood = ExactLikelihood(segments, alpha_hat, tick=tick, longest=longest)
    template = exact_template(likelihood, settings)
    rules = {"one_per_kind": varies, "only_distinct": nameable}
    return Search(likelihood, template, settings.seed, **rules, kinds=motions_of(settings)[1:])


def thin_out(segments: Segments, most_segments: int, most_steps: int) -> Array:
    """Return the indices of evenly spaced segments: all, unless they pass one of the limits."""
    excess = max(
        len(segments) / most_segments, (segments.lengths - 1).sum() * segments.ndim / most_steps
    )
    # However long the segments are, populations need a few hundred of them.
    count = min(len(segments), max(300, int(len(segments) / excess)))
    return np.unique(np.linspace(0, len(segments) - 1, count).round().astype(int))
