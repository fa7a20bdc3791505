"""From prepared segments to a fitted mixture, by the chosen method."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..inference.exact import ExactLikelihood
from ..inference.families import D_LAWS, POINT, Family
from ..inference.likelihood import TamsdLikelihood
from ..inference.mixture import Fit, Mixture
from ..inference.objective import HistogramMatch, MaximumLikelihood
from ..inference.optimiser import improve
from ..inference.search import Search
from ..inference.selection import MOST_AUTOMATIC, best_of, ladder
from ..messages import InputError, Notice, counted
from ..progress import Progress
from ..settings import Settings
from ..theory.camera import Camera
from ..theory.copula import CopulaTransfer
from ..theory.transfer import Design, GaussianTransfer, Transfer
from ..tracks.segments import Segments
from .mapping import Mapped, fit_map
from .paper_checks import gaussian_validity
from .preparation import Prepared

SEGMENTS_PER_PARAMETER = 2
_FEWEST_FOR_MAP = 30


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit and what it was made from.

    ``anchor`` is the same fit at the maximum of ``objective``, which for tracks with gaps is a
    simplified likelihood. ``profile`` holds fits at other exposures, if that was fitted.
    """

    fit: Fit
    anchor: Fit
    objective: MaximumLikelihood
    search: Search
    segments: Segments
    estimates: Array
    profile: list[Fit] = field(default_factory=list)
    transfer: Transfer | None = None
    mapped: Mapped | None = None
    ladder: list[Fit] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def membership(self) -> tuple[Array, Array]:
        """Each segment's log-likelihood, and its probability of being in each population."""
        return self.search.full.combine(self.search.full.log_joint(self.fit))


def family_of(settings: Settings) -> Family:
    return D_LAWS[settings.d_law] if settings.model == "continuous" else POINT


def capacity(n_segments: int, family: Family) -> int:
    """The most populations that this many segments can carry."""
    return n_segments // (SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1))


def _require_enough(n_segments: int, family: Family, count: int) -> None:
    if count <= (most := capacity(n_segments, family)):
        return
    cure = f"Ask for at most {most} (--components), or add" if most else "Add"
    raise InputError(
        f"{counted(n_segments, 'segment')} cannot carry {counted(count, 'population')}: each "
        f"needs at least {SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1)} segments. "
        f"{cure} more tracks, or use shorter segments (--n-points)."
    )


def camera_of(settings: Settings, ndim: int) -> tuple[Camera, tuple[str, ...]]:
    """What is known of the camera, with zero for the rest, and the names of the rest."""
    axial = settings.localization_error_z if ndim == 3 else None
    if ndim == 3 and axial is None and settings.method == "exact" and settings.localization_error:
        axial = "auto"
    given = {"sigma": settings.localization_error, "sigma_z": axial, "exposure": settings.exposure}
    known = {name: value for name, value in given.items() if isinstance(value, float)}
    return Camera(**known), tuple(name for name, value in given.items() if value == "auto")


def exact_search(prepared: Prepared, settings: Settings, progress: Progress) -> Search:
    segments = prepared.segments.take(prepared.moving)
    likelihood = ExactLikelihood(segments, prepared.estimates[prepared.moving, 0], tick=progress)
    camera, free = camera_of(settings, segments.ndim)
    # Noise cannot much exceed the steps of the slowest particles.
    unit = float(np.exp(np.quantile(likelihood.rough[:, 1], 0.15)))
    guesses = {name: 0.3 if name == "exposure" else np.sqrt(0.2 * unit) for name in free}
    lengths = np.quantile(likelihood.log_length, (np.arange(200) + 0.5) / 200)
    varied = tuple(lengths) if lengths.std() > 0.15 else ()
    template = Mixture((), prepared.pool.dt, replace(camera, **guesses), free, unit, varied)
    return Search(likelihood, template, settings.seed)


def reference_fit(search: Search, track: Array, progress: Progress) -> Fit:
    """As many discrete populations as the data support: flexible enough to find the camera."""
    most = int(np.clip(capacity(len(track), POINT), 1, MOST_AUTOMATIC))
    return best_of(search, track, ladder(search, POINT, track, most, progress))


def _fit(search: Search, prepared: Prepared, settings: Settings, progress: Progress) -> Fitted:
    segments, estimates = (
        prepared.segments.take(prepared.moving),
        prepared.estimates[prepared.moving],
    )
    if settings.model == "nonparametric":
        profile: list[Fit] = []

        def discrete(progress: Progress) -> Fit:
            found = reference_fit(search, segments.track, progress.part(0, 0.8))
            found, profile[:] = search.settled(found, progress.part(0.8, 1))
            return found

        mapped = fit_map(search, segments.track, discrete, progress)
        anchor = mapped.reference or mapped.fit
        return Fitted(
            mapped.fit, anchor, search.wide, search, segments, estimates, profile, mapped=mapped
        )
    family, fits = family_of(settings), []
    if settings.components == "auto":
        most = min(MOST_AUTOMATIC, capacity(len(segments), family))
        fits = ladder(search, family, segments.track, most, progress.part(0, 0.7))
        anchor = best_of(search, segments.track, fits)
    else:
        anchor = search.best(family, settings.components, progress.part(0, 0.7))
    anchor, profile = search.settled(anchor, progress.part(0.7, 0.85, "Fitting the exposure"))
    fit = search.final(anchor, progress.part(0.85, 1, "Bridging gaps"))
    order = fit.order_by_D()
    fit, anchor, *profile = (own.reordered(order) for own in (fit, anchor, *profile))
    return Fitted(fit, anchor, search.wide, search, segments, estimates, profile, ladder=fits)


def fit_mixture(prepared: Prepared, settings: Settings, progress: Progress) -> Fitted:
    n_segments = int(prepared.moving.sum())
    if settings.model == "nonparametric" and n_segments < _FEWEST_FOR_MAP:
        raise InputError(
            f"A map needs at least {_FEWEST_FOR_MAP} segments, and there are {n_segments}. "
            "Add tracks, or use the discrete model (--model discrete)."
        )
    if settings.model != "nonparametric":
        count = 1 if settings.components == "auto" else settings.components
        _require_enough(n_segments, family_of(settings), count)
    if settings.method == "exact":
        return _fit(exact_search(prepared, settings, progress), prepared, settings, progress)
    camera, unknown = camera_of(settings, prepared.segments.ndim)
    design = Design(
        int(prepared.segments.lengths[0]), settings.max_lag, prepared.segments.ndim, camera
    )
    dt = prepared.pool.dt

    def fitted_with(transfer: Transfer, progress: Progress) -> Fitted:
        likelihood = TamsdLikelihood(prepared.estimates[prepared.moving], transfer)
        search = Search(likelihood, Mixture((), dt, camera), settings.seed)
        fitted = replace(_fit(search, prepared, settings, progress.part(0, 0.9)), transfer=transfer)
        if settings.method == "tamsd":
            return fitted
        bins = settings.bins or max(8, round(19 * (n_segments / 1000) ** 0.25))
        objective = HistogramMatch(likelihood, dt, bins, progress.part(0.9, 1))
        fit = improve(objective, fitted.fit).ordered_by_D()
        return replace(fitted, fit=fit, anchor=fit, objective=objective)

    fitted = _with_valid_transfer(fitted_with, design, settings, progress)
    if unknown:
        message = (
            f"The {settings.method} method cannot fit the camera, so what you did not type in "
            "was taken as zero. Localisation error lowers α and blur raises it. Type both in, "
            "or use the exact method (--method exact)."
        )
        return replace(fitted, notices=[*fitted.notices, Notice("camera_ignored", message)])
    return fitted


def _with_valid_transfer(
    fitted_with: Callable[[Transfer, Progress], Fitted],
    design: Design,
    settings: Settings,
    progress: Progress,
) -> Fitted:
    notices = []
    if settings.transfer != "copula":
        gaussian = GaussianTransfer(design)
        fitted = fitted_with(gaussian, progress.part(0, 0.5))
        if all(gaussian_validity(fitted.fit, gaussian)):
            return fitted
        problem = (
            f"With {design.n_points} points per segment, a population's estimates come too close "
            "to α = 2 for the Gaussian error model"
        )
        if settings.transfer == "gaussian":
            message = f"{problem}, so its values are biased. Use the copula (--transfer copula)."
            return replace(fitted, notices=[Notice("gaussian_invalid", message)])
        notices.append(Notice("copula_used", f"{problem}, so the copula was used instead."))
    simulating = progress.part(0.5, 0.65, "Simulating errors")
    copula = CopulaTransfer(design, settings.seed, settings.beta_form == "two-moment", simulating)
    return replace(fitted_with(copula, progress.part(0.65, 1)), notices=notices)
