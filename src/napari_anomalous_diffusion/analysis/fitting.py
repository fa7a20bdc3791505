"""From prepared segments to a fitted mixture, by the chosen method."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ..arrays import Array
from ..inference.families import D_LAWS, POINT, Family
from ..inference.likelihood import TamsdLikelihood
from ..inference.mixture import Fit, Mixture
from ..inference.objective import HistogramMatch, MaximumLikelihood
from ..inference.optimiser import improve
from ..inference.search import Search
from ..messages import InputError, Notice, counted
from ..progress import Progress
from ..settings import Settings
from ..theory.copula import CopulaTransfer
from ..theory.transfer import Design, GaussianTransfer, Transfer
from ..tracks.segments import Segments
from .paper_checks import gaussian_validity
from .preparation import Prepared

SEGMENTS_PER_PARAMETER = 2


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit, the objective it maximised, and the segments it was made on."""

    fit: Fit
    search: Search
    objective: MaximumLikelihood
    segments: Segments
    estimates: Array
    transfer: Transfer | None = None
    notices: list[Notice] = field(default_factory=list)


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


def fit_mixture(prepared: Prepared, settings: Settings, progress: Progress) -> Fitted:
    segments = prepared.segments.take(prepared.moving)
    estimates, dt = prepared.estimates[prepared.moving], prepared.pool.dt
    _require_enough(len(segments), family_of(settings), settings.components)
    design = Design(int(segments.lengths[0]), settings.max_lag, segments.ndim)
    template = Mixture((), dt, design.camera)

    def fitted_with(transfer: Transfer, progress: Progress) -> Fitted:
        likelihood = TamsdLikelihood(estimates, transfer)
        search = Search(likelihood, template, settings.seed)
        fit = search.best(family_of(settings), settings.components, progress.part(0, 0.9))
        objective = search.full
        if settings.method == "histogram":
            bins = settings.bins or max(8, round(19 * (len(segments) / 1000) ** 0.25))
            objective = HistogramMatch(likelihood, dt, bins, progress.part(0.9, 1))
            fit = improve(objective, fit).ordered_by_D()
        return Fitted(fit, search, objective, segments, estimates, transfer)

    return _with_valid_transfer(fitted_with, design, settings, progress)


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
