"""The order of the choices: from segments and settings to one fitted model."""

from dataclasses import dataclass, replace

from ...arrays import Array
from ...findings import Decision
from ...messages import Cure, InputError, counted
from ...progress import Progress
from ...settings import Settings
from ...tamsd.copula import CopulaTransfer
from ...tamsd.transfer import Design, GaussianTransfer, Transfer
from ...tamsd.validity import gaussian_holds
from ...tracks.segments import Segments
from ..likelihood.transfer import TamsdLikelihood
from ..models.base import Model
from ..models.climbing import improve_holding
from ..models.mixture.model import MixtureModel
from ..models.mixture.template import motions_of, recording_of
from ..models.nonparametric.model import NonparametricModel
from ..models.nonparametric.rounds import MadeMap, MapMaker, share_that_travels
from ..models.optimum import Optimum
from ..models.paper.model import PaperMap, PaperMixture
from ..populations.continuous import D_LAWS
from ..populations.families import POINT, Family, LogNormalSize, Sharp
from ..populations.mixture import Fit, Mixture
from . import thresholds
from .choice import Choice, choose_populations
from .count import capacity, reference_fit
from .errors import search_with_best_errors
from .motion import name_kinds
from .own_errors import with_own_errors
from .search import Search
from .shape import choose_recording, choose_shape, on_choosing_sample, resolves_alpha


@dataclass(frozen=True, eq=False)
class Fitted:
    """The chosen ``model``, the ``choice`` behind it, and the ``search`` of all its segments.

    In a study, the model may have taken the place of the choice's own.
    """

    model: Model
    choice: Choice
    search: Search

    @property
    def columns_alone(self) -> list[str]:
        """The columns that the choice's own populations fill in their table."""
        return [*dict.fromkeys(name for row in self.choice.fit.describe() for name in row)]

    @property
    def log(self) -> list[Decision]:
        """The decisions so far, in order."""
        return self.search.log


def family_of(settings: Settings, ndim: int) -> Family:
    """Return the family of the chosen model; for auto, the simplest that it may pick."""
    if settings.model == "continuous":
        return D_LAWS[settings.d_law]
    return (LogNormalSize if settings.model == "spread" else Sharp)(motions_of(settings, ndim)[0])


def require_enough(segments: Segments, settings: Settings) -> None:
    n_segments = len(segments)
    family = family_of(settings, segments.ndim)
    count = 1 if settings.components == "auto" else settings.components
    if settings.model == "nonparametric":
        if n_segments < thresholds.FEWEST_FOR_MAP:
            raise InputError(
                f"A distribution needs at least {thresholds.FEWEST_FOR_MAP} segments, and there "
                f"are {n_segments}.",
                Cure("Add tracks"),
                Cure("use the discrete model", model="discrete"),
            )
    elif count > (most := capacity(n_segments, family)):
        cures = [Cure(f"Ask for at most {most}", "components")] if most else []
        cures.append(Cure("add more tracks" if most else "Add more tracks"))
        raise InputError(
            f"{counted(n_segments, 'segment')} cannot carry {counted(count, 'population')}: each "
            f"needs at least {thresholds.SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1)} "
            "segments.",
            *cures,
            Cure("use shorter segments", "n_points"),
        )


def _count_of(settings: Settings) -> int | None:
    return None if settings.components == "auto" else settings.components


def _with_error_spread_held(
    search: Search, segments: Segments, progress: Progress
) -> tuple[Search, Fit]:
    """Find the spread of the error and hold it, since on a grid each of its values costs a table.

    Returns the new search, and the fit that found it.
    """
    choice = choose_recording(search, segments, progress.part(0, 1, "Fitting the camera"))
    search.log += [each for each in choice.search.log if each.question == "error_spread"]
    return search.with_error_spread(choice.fit.recording.error_spread), choice.fit


def finished(
    search: Search,
    optimum: Optimum,
    segments: Segments,
    shape: str,
    settings: Settings,
    progress: Progress,
) -> MixtureModel:
    """Return the model whose populations are those of the ``optimum``, fitted to every step."""
    fit = search.final(optimum.fit, progress.part(0, 1, "Bridging gaps"))
    kind = MixtureModel if settings.method == "exact" else PaperMixture
    return kind(shape, fit, segments, search, search.template, optimum)


def _fit_mixture(
    search: Search, segments: Segments, settings: Settings, progress: Progress
) -> Fitted:
    """Choose the populations, and then fit them to all the segments."""
    if settings.model == "continuous" and "error_spread" in search.template.free:
        search, _ = _with_error_spread_held(search, segments, progress.part(0, 0.2))
        progress = progress.part(0.2, 1)
    count = _count_of(settings)
    choosing = progress.part(0, 0.7)
    if settings.model == "auto":
        sample = on_choosing_sample(search, segments)
        motion = motions_of(settings, segments.ndim)[0]
        # Runs within tracks would pass for a spread of alpha between them.
        continuous = None if settings.runs else D_LAWS[settings.d_law]
        choice = choose_shape(sample, motion, continuous, count, choosing)
    else:
        family = family_of(settings, segments.ndim)
        on_grid = family.continuous and settings.method == "exact"
        sample = on_choosing_sample(search, segments) if on_grid else search
        choice = choose_populations(sample, family, count, choosing)
    if count is None or len(choice.fits) > 1:
        choice.search.rank(choice.fits, "choice")
    if "error_spread" not in choice.fit.mixture.free:
        search = search.with_error_spread(choice.fit.recording.error_spread)
    optimum = search.settled(choice.fit, progress.part(0.7, 0.8, "Fitting the exposure"))
    if settings.error_spread == "auto":
        in_microns = segments.pool.sources[0].calibration.length_unit != "px"
        varied = with_own_errors(search, choice.shape, optimum.fit, in_microns=in_microns)
        if varied is not optimum.fit:
            optimum = search.settled(varied, progress.part(0.8, 0.85))
    model = finished(search, optimum, segments, choice.shape, settings, progress.part(0.85, 1))
    order = model.fit.order_by_D()
    model = replace(model, fit=model.fit.reordered(order), optimum=optimum.reordered(order))
    return Fitted(model, choice, search)


def _fit_map(search: Search, segments: Segments, settings: Settings, progress: Progress) -> Fitted:
    """Make a map. It takes its recording, and any kinds beside fBm, from a reference mixture."""
    reference = None
    if "error_spread" in search.template.free:
        search, found = _with_error_spread_held(search, segments, progress.part(0, 0.2))
        progress = progress.part(0.2, 1)
        # These populations do for a reference if they have a spread of alpha, or if tracks are too
        # short to show one. Sharp ones would need many slices, and take far longer.
        if found.mixture.continuous or not resolves_alpha(search.simplified.likelihood):
            reference = found.freeing(search.template.free)
    maker = MapMaker(search, segments.track, search.seed)

    def fitted(made: MadeMap, optimum: Optimum) -> Fitted:
        kind = NonparametricModel if settings.method == "exact" else PaperMap
        model = kind("nonparametric", made.fit, segments, search, search.template, optimum, made)
        return Fitted(model, Choice(POINT, made.fit, {}, search), search)

    # With the recording known, and nothing that stands still, no reference is needed.
    if not search.template.free and not search.kinds:
        made = maker.make(maker.flat(search.template), progress.part(0, 0.4))
        if share_that_travels(made) > thresholds.ALL_TRAVEL:
            return fitted(made, Optimum(search.simplified, made.fit))
    if reference is None:
        reference = reference_fit(search, progress.part(0.4, 0.64))
    else:
        reference = improve_holding(
            search.simplified, reference, ("exposure",), iterations=30, tolerance=0.2
        )
    reference = name_kinds(search, "nonparametric", reference).fit
    optimum = search.settled(reference, progress.part(0.64, 0.7))
    return fitted(maker.make(optimum.fit, progress.part(0.7, 1)), optimum)


def _fit_shape(
    search: Search, segments: Segments, settings: Settings, progress: Progress
) -> Fitted:
    fit = _fit_map if settings.model == "nonparametric" else _fit_mixture
    return fit(search, segments, settings, progress)


def _fit_estimates(
    segments: Segments, estimates: Array, settings: Settings, progress: Progress
) -> Fitted:
    """Fit by one of the paper's methods, with the Gaussian transfer function where it is valid."""
    recording, _ = recording_of(settings, segments.pool)
    design = Design(int(segments.lengths[0]), settings.max_lag, segments.ndim, recording)

    def fit_with(transfer: Transfer, progress: Progress) -> Fitted:
        search = Search(
            TamsdLikelihood(estimates, transfer),
            segments.track,
            Mixture((), segments.pool.dt, recording, ndim=segments.ndim),
            settings.seed,
            one_per_kind=settings.error_spread != 0,
            only_distinct=settings.model == "spread",
        )
        fitted = _fit_shape(search, segments, settings, progress.part(0, 0.9))
        if settings.method != "histogram":
            return fitted
        assert isinstance(fitted.model, PaperMixture)
        return replace(
            fitted, model=fitted.model.matched_to_histogram(settings.bins, progress.part(0.9, 1))
        )

    def logged(fitted: Fitted, transfer: str, reason: str) -> Fitted:
        options: list[int | str] = ["gaussian", "copula"]
        fitted.log.insert(
            0, Decision(question="transfer", options=options, chosen=transfer, reason=reason)
        )
        return fitted

    if settings.transfer != "copula":
        gaussian = GaussianTransfer(design)
        fitted = fit_with(gaussian, progress.part(0, 0.5))
        if all(gaussian_holds(nodes, gaussian) for nodes in fitted.model.fit.populations):
            return logged(fitted, "gaussian", "gaussian_valid")
        if settings.transfer == "gaussian":
            return logged(fitted, "gaussian", "given_but_invalid")
    simulating = progress.part(0.5, 0.65, "Simulating errors")
    copula = CopulaTransfer(design, settings.seed, settings.beta_form == "two-moment", simulating)
    fitted = fit_with(copula, progress.part(0.65, 1))
    return logged(fitted, "copula", "given" if settings.transfer else "gaussian_invalid")


def fit_segments(
    segments: Segments, estimates: Array, settings: Settings, progress: Progress
) -> Fitted:
    """Choose and fit a model.

    Parameters
    ----------
    segments
        Those that move.
    estimates
        (segments, 2) Their alpha_hat and Y_hat, with time in frames.
    """
    require_enough(segments, settings)
    if settings.method != "exact":
        settings = settings.replace(model="discrete") if settings.model == "auto" else settings
        return _fit_estimates(segments, estimates, settings, progress)
    search = search_with_best_errors(segments, estimates[:, 0], settings, progress.part(0, 0.1))
    return _fit_shape(search, segments, settings, progress.part(0.1, 1))


def fit_recording(search: Search, segments: Segments, progress: Progress) -> tuple[Search, Optimum]:
    """Fit the unknowns of the recording, with populations that serve for that alone.

    Returns the search, with the spread of the error held if it was not needed, and the fit.
    """
    if search.one_per_kind:
        fit = choose_recording(search, segments, progress.part(0, 0.7)).fit
        if "error_spread" not in fit.mixture.free:
            search = search.with_error_spread(fit.recording.error_spread)
    else:
        fit = reference_fit(search, progress.part(0, 0.7))
    return search, search.settled(fit, progress.part(0.7, 1, "Fitting the camera"))
