"""From segments and settings to a fitted switching model, if there is to be one."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...motion import FBM
from ...progress import Progress
from ...settings import Settings
from ...tracks.segments import Segments
from ..likelihood.blocks import LONGEST_BLOCK
from ..likelihood.exact import ExactLikelihood
from ..models.mixture.template import exact_template, motions_of
from ..models.optimum import Optimum
from ..models.switching.chains import LONGEST_CHAIN, Chains, whole_tracks
from ..models.switching.counts import is_steady
from ..models.switching.fit import SwitchingFit
from ..models.switching.model import SwitchingModel, membership_of
from ..models.switching.reported import Reporting
from ..models.switching.starts import from_steps
from ..populations.families import LogNormalSize, Sharp
from ..populations.mixture import Fit
from . import thresholds
from .choice import Choice
from .count import capacity
from .fitted import Fitted
from .log import ranking
from .search import Search, exact_search
from .states import Allowed, by_size, climbed
from .switching import Trial, look_for_switching

# The model is chosen on so many steps. What would need more to show is too slight to be reported.
_CHOOSING_STEPS = 25_000
# It is fitted to at most so many. More would add time, and less precision than the ranges have.
_MOST_STEPS = 200_000
_ITERATIONS = 50
_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Candidate:
    """Some tracks, with all that it takes to give them a switching model.

    Attributes
    ----------
    search, segments
        The search among mixtures, and its segments.
    tracks, allowed
        The whole tracks, and what the settings leave open.
    exposure_is_open
        Whether the exposure is to be fitted in the end. While models are chosen it may be held.
    is_cut
        Whether the segments were cut at change points.
    """

    search: Search
    segments: Segments
    tracks: Segments
    allowed: Allowed
    exposure_is_open: bool
    is_cut: bool

    @property
    def chains(self) -> Chains:
        """Those on which the model is chosen."""
        return Chains.to_fit(self.tracks, _CHOOSING_STEPS)

    @classmethod
    def of(
        cls, search: Search, changes: Array, settings: Settings, mixture: Fit | None
    ) -> "Candidate":
        """Return it for the segments of a search.

        ``changes`` has the rows at which they were cut for a change of motion. Those cuts are
        undone. A ``mixture`` that was fitted to them lends its exposure, and tells which kinds to
        try.
        """
        of_segments = search.full.likelihood
        assert isinstance(of_segments, ExactLikelihood)
        segments = of_segments.segments
        pool = segments.pool
        cuts = None if pool.cuts is None else np.setdiff1d(pool.cuts, changes)
        tracks = whole_tracks(replace(segments, pool=replace(pool, cuts=cuts)))
        tracks = tracks.take(tracks.lengths >= settings.min_points)
        sample = Chains.of(tracks).sample(_CHOOSING_STEPS).pieces
        likelihood = ExactLikelihood(
            sample, np.full(len(sample), np.nan), bridge_gaps=True, longest=LONGEST_BLOCK
        )
        template = exact_template(likelihood, settings)
        exposure_is_open = "exposure" in template.free
        motions = motions_of(settings, segments.ndim)
        if mixture is not None:
            recording = replace(template.recording, exposure=mixture.recording.exposure)
            free = tuple(name for name in template.free if name != "exposure")
            template = replace(template, recording=recording, free=free)
            found = {family.motion.name for family in mixture.mixture.families}
            motions = (motions[0], *(motion for motion in motions[1:] if motion.name in found))
        allowed = Allowed(
            template=template,
            motions=motions,
            spread={"discrete": False, "spread": True}.get(settings.model),
            own_errors=settings.error_spread == "auto",
            in_microns=pool.sources[0].calibration.length_unit != "px",
            count=None if settings.components == "auto" else settings.components,
            most=thresholds.MOST_POPULATIONS if len(changes) else thresholds.MOST_STATES,
        )
        return cls(search, segments, tracks, allowed, exposure_is_open, len(changes) > 0)

    def starts_from_pieces(self, settings: Settings, progress: Progress) -> list[Fit]:
        """Return sharp states that fit the pieces between change points.

        Those can differ in alpha alone, which no start from the sizes of the steps would find.
        """
        sharp = settings.replace(model="discrete", error_spread=0, motion=settings._motions)
        search = exact_search(
            self.segments, self.search.full.likelihood.initial_estimates[:, 0], sharp, progress
        )
        family = Sharp(self.allowed.motions[0])
        count = self.allowed.count or 2
        if capacity(len(self.segments), family) < count:
            return []
        found = search.best_on_sample(family, count, progress)
        template = self.allowed.template
        free = tuple(name for name in template.free if name != "error_spread")
        recording = replace(
            found.recording,
            error_spread=template.recording.error_spread * ("error_spread" not in template.free),
            errors_stated=template.recording.errors_stated,
        )
        mixture = replace(template, recording=recording, free=free)
        return [mixture.fit_of(found.components, found.weights)]

    def tried(self, mixture: Fit | None, starts: list[Fit], progress: Progress) -> Trial:
        """Return `look_for_switching`."""
        return look_for_switching(
            self.chains, self.allowed, progress, mixture=mixture, starts=starts
        )

    def _finished(self, fit: SwitchingFit, progress: Progress) -> SwitchingFit:
        """Return a chosen model, fitted to all the steps and with its populations in order of D."""
        fit.surface.progress = progress
        fit = fit.on(Chains.to_fit(self.tracks, _MOST_STEPS))
        if self.exposure_is_open:
            fit = fit.with_free("exposure", fit.states.recording.exposure)
        return by_size(fit.improved(_ITERATIONS, _TOLERANCE))

    def fitted(self, trial: Trial, progress: Progress, *, is_still: bool | None = None) -> Fitted:
        """Return the first of a trial's fits as the model of the segments.

        ``is_still`` says whether its slowest state is reported as immobile, if that is decided.
        """
        chosen = trial.fits[0]
        fit = self._finished(chosen, progress.part(0, 0.8))
        is_still = is_nearly_still(fit) if is_still is None else is_still
        if not is_still:
            fit = fit.in_order(fit.states.order_by_D())
        reporting = Reporting(
            slowest_is_still=is_still,
            alpha_is_open=self.allowed.motions[0] is FBM,
            at_steady_state=is_steady(fit.counts[:, 0].sum(axis=0)),
        )
        shares = fit.shares_of_steps(Chains.of(self.tracks).cut(LONGEST_CHAIN))
        # Stray steps were fitted with the rest: they are brief visits, or wrong links.
        segments = replace(self.segments, pool=replace(self.segments.pool, strays=None))
        weights = membership_of(segments, shares).mean(axis=0)
        populations = replace(reporting.populations(fit.states, weights), converged=fit.converged)
        spreads = any(type(family) is LogNormalSize for family in fit.form.mixture.families)
        search = self.search.off_the_record()
        search.log += self.search.log + trial.log
        one = climbed(
            from_steps(self.allowed.template, self.allowed.motions[0], 1, chosen.chains, progress)
        )
        weighed = sorted([one, *trial.fits], key=lambda each: len(each.form))
        ranked = {"switching": [each.log_likelihood for each in weighed]}
        search.log.append(ranking(ranked, len(chosen.chains), "switching"))
        model = SwitchingModel(
            shape="spread" if spreads else "discrete",
            fit=populations,
            segments=segments,
            objectives=search,
            template=replace(search.template, free=fit.form.mixture.free),
            optimum=Optimum(search.simplified, populations),
            along_tracks=fit,
            reporting=reporting,
            tracks=self.tracks,
            shares_of_steps=shares,
            rates_are_known=trial.verdict == "found",
            is_cut=self.is_cut,
            others=trial.fits[1:],
        )
        choice = Choice(Sharp(self.allowed.motions[0]), populations, {}, search)
        return Fitted(model, choice, search)


def is_nearly_still(fit: SwitchingFit) -> bool:
    """Return whether the slowest state's motion is too small, or too like error, to be reported."""
    if fit.form.mixture.families[0].motion.marker_column not in ("alpha", "jitter"):
        return False
    goes_nowhere = fit.states.alphas[0] < thresholds.LEAST_ALPHA
    return bool(goes_nowhere or not fit.plainly_moves(0, thresholds.WITHIN_ERROR))
