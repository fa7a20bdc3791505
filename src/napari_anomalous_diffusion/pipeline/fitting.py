"""From prepared segments to a fitted mixture, by the chosen method."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..inference.families import D_LAWS, POINT, Family
from ..inference.kinetic_fit import KineticFit
from ..inference.likelihood import TamsdLikelihood
from ..inference.mixture import Fit, Mixture
from ..inference.objective import HistogramMatch, MaximumLikelihood
from ..inference.optimiser import MixtureSurface, improve, maximise
from ..inference.search import Search
from ..inference.selection import MOST_AUTOMATIC, best_of, ladder
from ..messages import InputError, Notice, counted
from ..progress import Progress
from ..settings import Settings
from ..tamsd.copula import CopulaTransfer
from ..tamsd.transfer import Design, GaussianTransfer, Transfer
from ..tracks.segments import Segments
from .changes import kinetic_ladder
from .mapping import Mapped, fit_map
from .paper_checks import gaussian_validity
from .preparation import Prepared
from .searching import SEGMENTS_PER_PARAMETER, camera_of, capacity, exact_search, reference_fit

_FEWEST_FOR_MAP, _FEWEST_CHANGES = 30, 5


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
    kinetic_ladder: list[KineticFit] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def kinetic(self) -> KineticFit | None:
        """The switching model that the populations come from, if the tracks were cut."""
        return min(self.kinetic_ladder, key=lambda own: own.bic, default=None)

    @cached_property
    def membership(self) -> tuple[Array, Array]:
        """Each segment's log-likelihood, and its probability of being in each population."""
        return self.search.full.combine(self.search.full.log_joint(self.fit))


def family_of(settings: Settings) -> Family:
    return D_LAWS[settings.d_law] if settings.model == "continuous" else POINT


def _require_enough(n_segments: int, family: Family, count: int) -> None:
    if count <= (most := capacity(n_segments, family)):
        return
    cure = f"Ask for at most {most} (--components), or add" if most else "Add"
    raise InputError(
        f"{counted(n_segments, 'segment')} cannot carry {counted(count, 'population')}: each "
        f"needs at least {SEGMENTS_PER_PARAMETER * (len(family.parameters) + 1)} segments. "
        f"{cure} more tracks, or use shorter segments (--n-points)."
    )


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


def _fit_switching(
    search: Search, prepared: Prepared, settings: Settings, progress: Progress
) -> Fitted:
    """Populations and camera from the switching model; their weights from the pieces."""
    segments, estimates = (
        prepared.segments.take(prepared.moving),
        prepared.estimates[prepared.moving],
    )
    counts = range(1, min(MOST_AUTOMATIC, capacity(len(segments), POINT)) + 1)
    if isinstance(settings.components, int):
        counts = range(settings.components, settings.components + 1)
    fits = kinetic_ladder(search, prepared.pool, counts, progress.part(0, 0.8))
    best = min(fits, key=lambda own: own.bic)
    motion = best.fit.ordered_by_D()
    blank = replace(search.template, families=motion.mixture.families)
    start = Fit(blank, blank.pack(motion.values, motion.weights, motion.camera))
    anchor, profile = search.settled(start, progress.part(0.8, 1))
    limits = blank.limits.copy()
    held = np.r_[: blank.weight_slice.start, blank.camera_start : len(start.theta)]
    limits[:2, held] = start.theta[held] + [[0], [1e-12]]
    theta, value, _ = maximise(MixtureSurface(search.wide, blank), start.theta, limits, 30, 0.01)
    fit = Fit(blank, np.clip(theta, *blank.limits[:2]), value, best.converged)
    return Fitted(
        fit, anchor, search.wide, search, segments, estimates, profile, kinetic_ladder=fits
    )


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
        search = exact_search(prepared.exact_likelihood(progress), settings)
        switches = settings.changepoints and len(prepared.cuts) >= _FEWEST_CHANGES
        fit_it = _fit_switching if switches and settings.model == "discrete" else _fit
        return fit_it(search, prepared, settings, progress)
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
