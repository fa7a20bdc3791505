"""From segments to a fitted mixture, by the method and the model that the settings choose."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...messages import InputError, Notice, counted
from ...motion import FBM
from ...progress import Progress
from ...settings import Settings
from ...tamsd.copula import CopulaTransfer
from ...tamsd.transfer import Design, GaussianTransfer, Transfer
from ...tamsd.validity import gaussian_holds
from ...tracks.segments import Segments
from ..likelihood.transfer import TamsdLikelihood
from ..models.molecules import Census, take_census
from ..models.nonparametric.rounds import Mapped, fit_map
from ..models.objective import HistogramMatch, MaximumLikelihood
from ..models.switching.changepoints import for_switching, whole_tracks
from ..models.switching.surface import KineticFit, kinetic_ladder
from ..optimiser.ascent import MixtureSurface, improve, maximise
from ..populations.continuous import D_LAWS
from ..populations.families import Family, LogNormalSize, Sharp
from ..populations.mixture import Fit, Mixture
from .count import MOST_AUTOMATIC, SEGMENTS_PER_PARAMETER, capacity
from .errors import search_with_best_errors
from .search import Search, exact_search, motions_of, recording_of, thin_out
from .shape import Choice, choose_count, choose_shape, resolves_alpha, with_spread_of_alpha

# With fewer segments, those held out are too few to choose a map's smoothness.
_FEWEST_FOR_MAP = 30
# With fewer changes than this, their rates cannot be fitted.
_FEWEST_CHANGES = 5
# The shape is chosen on at most this many segments and displacements, and then fitted to all.
_CHOOSING_SEGMENTS = 10_000
_CHOOSING_STEPS = 400_000


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit and what it was made from.

    Attributes
    ----------
    fit
        The result.
    anchor, objective
        The same fit at the maximum of the objective that intervals and checks use. For tracks with
        gaps that is a simplified likelihood; for a map the anchor is its reference.
    search, segments
        The likelihoods with the fits found so far, and the segments that they are of.
    profile
        The anchor at other exposures, if that was fitted.
    transfer, mapped
        The transfer function of the paper's methods, and the making of a map.
    model
        The shape of the populations: discrete, spread, continuous or nonparametric.
    choice, kinetic_ladder
        The fits among which the populations were chosen, without and with switching.
    """

    fit: Fit
    anchor: Fit
    objective: MaximumLikelihood
    search: Search
    segments: Segments
    profile: list[Fit] = field(default_factory=list)
    transfer: Transfer | None = None
    mapped: Mapped | None = None
    model: str = "discrete"
    choice: Choice | None = None
    kinetic_ladder: list[KineticFit] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def kinetic(self) -> KineticFit | None:
        """The switching model that the populations come from, if the tracks were cut."""
        return min(self.kinetic_ladder, key=lambda kinetic: kinetic.bic, default=None)

    @property
    def ladders(self) -> dict[str, list[Fit]]:
        """The fits that were tried, by model."""
        return self.choice.ladders if self.choice else {}

    @cached_property
    def membership(self) -> Array:
        """(segments, populations) The probability of each segment being in each population."""
        return self.search.full.membership(self.fit)[1]

    @property
    def time_shares(self) -> Array:
        """(populations,) Each one's share of the observed time."""
        time = self.segments.durations @ self.membership
        return time / max(time.sum(), 1e-300)

    @cached_property
    def census(self) -> Census:
        """Each population's share of the molecules."""
        return take_census(self.search.full, self.fit, self.segments, self.membership)

    @property
    def outlier(self) -> Array:
        """(segments,) Whether each is more likely a tracking error than in any population."""
        return self.membership.sum(axis=1) < 0.5


def family_of(settings: Settings) -> Family:
    """Return the family of the chosen model; for auto, the simplest that it may pick."""
    if settings.model == "continuous":
        return D_LAWS[settings.d_law]
    return (LogNormalSize if settings.model == "spread" else Sharp)(motions_of(settings)[0])


def _require_enough(n_segments: int, settings: Settings) -> None:
    family, count = family_of(settings), 1 if settings.components == "auto" else settings.components
    if settings.model == "nonparametric":
        if n_segments < _FEWEST_FOR_MAP:
            raise InputError(
                f"A map needs at least {_FEWEST_FOR_MAP} segments, and there are {n_segments}. "
                "Add tracks, or use the discrete model (--model discrete)."
            )
    elif count > (most := capacity(n_segments, family)):
        cure = f"Ask for at most {most} (--components), or add" if most else "Add"
        raise InputError(
            f"{counted(n_segments, 'segment')} cannot carry {counted(count, 'population')}: each "
            f"needs at least {SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1)} segments. "
            f"{cure} more tracks, or use shorter segments (--n-points)."
        )


def _on_sample(search: Search, segments: Segments) -> tuple[Search, Array]:
    """Return a search on few enough segments to try many models, and the track of each."""
    chosen = thin_out(segments, _CHOOSING_SEGMENTS, _CHOOSING_STEPS)
    if len(chosen) == len(segments):
        return search, segments.track
    return search.on(search.full.likelihood.take(chosen)), segments.track[chosen]


def choose_recording(search: Search, segments: Segments, progress: Progress) -> Choice:
    """Fit populations with a spread of D, which find the recording whatever the true shape is.

    Sharp ones would let a spread of the error stand in for one of D. It can also stand in for one
    of alpha, so where it is found, continuous populations are tried too.
    """
    sample, track = _on_sample(search, segments)
    sample = Search(
        sample.full.likelihood, search.template, search.seed, one_per_kind=True, only_distinct=True
    )
    chosen = choose_count(sample, track, "spread", LogNormalSize(FBM), None, progress.part(0, 0.7))
    if "error_spread" not in chosen.fit.mixture.free:
        return chosen
    return with_spread_of_alpha(chosen, D_LAWS["lognormal"], None, progress.part(0.7, 1))


def _choose(search: Search, segments: Segments, settings: Settings, progress: Progress) -> Choice:
    """Choose the number of populations, and their shape if the settings leave that open."""
    count = None if settings.components == "auto" else settings.components
    if settings.model != "auto":
        return choose_count(
            search, segments.track, settings.model, family_of(settings), count, progress
        )
    sample, track = _on_sample(search, segments)
    return choose_shape(
        sample, track, motions_of(settings)[0], D_LAWS[settings.d_law], count, progress
    )


def _fit_model(
    search: Search, segments: Segments, settings: Settings, progress: Progress
) -> Fitted:
    """Fit the chosen model by maximum likelihood."""
    reference = None
    if settings.model in ("continuous", "nonparametric") and "error_spread" in search.template.free:
        # On a grid every value of it costs a table, so it is found first and then held.
        found = choose_recording(search, segments, progress.part(0, 0.2, "Fitting the camera")).fit
        search, progress = (
            search.with_error_spread(found.recording.error_spread),
            progress.part(0.2, 1),
        )
        # These populations do for a map's reference if they have a spread of alpha, or if tracks
        # are too short to show one. Sharp ones would need many slices, and take far longer.
        if found.mixture.continuous or not resolves_alpha(search.simplified.likelihood):
            reference = found.freeing(search.template.free)
    objective = search.simplified
    if settings.model == "nonparametric":
        mapped = fit_map(search, segments.track, progress, reference)
        anchor, profile = mapped.reference or mapped.fit, list(mapped.profile)
        return Fitted(
            mapped.fit,
            anchor,
            objective,
            search,
            segments,
            profile,
            mapped=mapped,
            model=settings.model,
        )
    choice = _choose(search, segments, settings, progress.part(0, 0.7))
    anchor = choice.fit
    if "error_spread" not in anchor.mixture.free:
        search = search.with_error_spread(anchor.recording.error_spread)
    anchor, profile = search.settled(anchor, progress.part(0.7, 0.85, "Fitting the exposure"))
    fit = search.final(anchor, progress.part(0.85, 1, "Bridging gaps"))
    order = fit.order_by_D()
    fit, anchor, *profile = (found.reordered(order) for found in (fit, anchor, *profile))
    return Fitted(
        fit, anchor, objective, search, segments, profile, model=choice.model, choice=choice
    )


def _fit_switching(
    search: Search, pieces: Segments, settings: Settings, progress: Progress
) -> Fitted:
    """Take populations and recording from the switching model, and weights from the pieces."""
    family = family_of(settings)
    counts = range(1, min(MOST_AUTOMATIC, capacity(len(pieces), family)) + 1)
    if isinstance(settings.components, int):
        counts = range(settings.components, settings.components + 1)
    fits = kinetic_ladder(search, whole_tracks(pieces.pool), family, counts, progress.part(0, 0.8))
    best = min(fits, key=lambda kinetic: kinetic.bic)
    found, objective = best.fit.ordered_by_D(), search.simplified
    template = replace(search.template, recording=found.recording)
    start = template.fit_of(found.components, found.weights)
    anchor, profile = search.settled(start, progress.part(0.8, 1))
    mixture, limits = start.mixture, start.mixture.limits.copy()
    held = np.r_[: mixture.weight_slice.start, mixture.recording_start : len(start.theta)]
    limits[:2, held] = start.theta[held] + [[0], [1e-12]]
    theta, value, _ = maximise(MixtureSurface(objective, mixture), start.theta, limits, 30, 0.01)
    fit = Fit(mixture, np.clip(theta, *mixture.limits[:2]), value, best.converged)
    return Fitted(fit, anchor, objective, search, pieces, profile, kinetic_ladder=fits)


def _fit_estimates(
    segments: Segments, estimates: Array, settings: Settings, progress: Progress
) -> Fitted:
    """Fit by one of the paper's methods, with the Gaussian transfer function where it is valid."""
    (recording, unknown), dt = recording_of(settings, segments.pool), segments.pool.dt
    design = Design(int(segments.lengths[0]), settings.max_lag, segments.ndim, recording)
    notices = []
    if unknown:
        message = (
            f"The {settings.method} method cannot fit the camera, so what you did not type in "
            "was taken as zero. Localisation error lowers α and blur raises it. Type both in, "
            "or use the exact method (--method exact)."
        )
        notices.append(Notice("camera_ignored", message))

    def fit_with(transfer: Transfer, progress: Progress) -> Fitted:
        likelihood = TamsdLikelihood(estimates, transfer)
        template = Mixture((), dt, recording, ndim=segments.ndim)
        search = Search(
            likelihood,
            template,
            settings.seed,
            one_per_kind=settings.error_spread != 0,
            only_distinct=settings.model == "spread",
        )
        fitted = _fit_model(search, segments, settings, progress.part(0, 0.9))
        if settings.method == "histogram":
            # The paper has 19 bins a side for 1,000 tracks.
            bins = settings.bins or max(8, round(19 * (len(segments) / 1000) ** 0.25))
            objective = HistogramMatch(likelihood, dt, bins, progress.part(0.9, 1))
            fit = improve(objective, fitted.fit).ordered_by_D()
            fitted = replace(fitted, fit=fit, anchor=fit, objective=objective)
        return replace(fitted, transfer=transfer, notices=notices)

    if settings.transfer != "copula":
        fitted = fit_with(gaussian := GaussianTransfer(design), progress.part(0, 0.5))
        if all(gaussian_holds(nodes, gaussian) for nodes in fitted.fit.populations):
            return fitted
        problem = (
            f"With {design.n_points} points per segment, a population's estimates come too close "
            "to α = 2 for the Gaussian error model"
        )
        if settings.transfer == "gaussian":
            message = f"{problem}, so its values are biased. Use the copula (--transfer copula)."
            return replace(fitted, notices=[Notice("gaussian_invalid", message), *notices])
        notices.insert(0, Notice("copula_used", f"{problem}, so the copula was used instead."))
    simulating = progress.part(0.5, 0.65, "Simulating errors")
    copula = CopulaTransfer(design, settings.seed, settings.beta_form == "two-moment", simulating)
    return fit_with(copula, progress.part(0.65, 1))


def fit_segments(
    segments: Segments, estimates: Array, n_changes: int, settings: Settings, progress: Progress
) -> Fitted:
    """Fit populations to segments that move.

    ``estimates`` is their (segments, 2) alpha_hat and Y_hat, with time in frames. ``n_changes``
    is the number of places at which their tracks were cut for a change of motion.
    """
    _require_enough(len(segments), settings)
    if settings.method != "exact":
        settings = settings.replace(model="discrete") if settings.model == "auto" else settings
        return _fit_estimates(segments, estimates, settings, progress)
    switches = settings.changepoints and n_changes >= _FEWEST_CHANGES
    if switches and settings.model in ("auto", "discrete"):
        settings = for_switching(settings)
        search = exact_search(segments, estimates[:, 0], settings, progress)
        return _fit_switching(search, segments, settings, progress)
    search, notices = search_with_best_errors(
        segments, estimates[:, 0], settings, progress.part(0, 0.1)
    )
    return replace(_fit_model(search, segments, settings, progress.part(0.1, 1)), notices=notices)
