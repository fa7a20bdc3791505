"""From prepared segments to a fitted mixture, by the chosen method."""

from dataclasses import dataclass, field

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
from ..theory.transfer import Design, GaussianTransfer, Transfer
from ..tracks.segments import Segments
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
    family = family_of(settings)
    _require_enough(len(segments), family, settings.components)
    transfer = GaussianTransfer(Design(int(segments.lengths[0]), settings.max_lag, segments.ndim))
    likelihood = TamsdLikelihood(estimates, transfer)
    search = Search(likelihood, Mixture((), dt), settings.seed)
    fit = search.best(family, settings.components, progress.part(0, 0.9, "Fitting populations"))
    objective = search.full
    if settings.method == "histogram":
        bins = settings.bins or max(8, round(19 * (len(segments) / 1000) ** 0.25))
        objective = HistogramMatch(likelihood, dt, bins, progress.part(0.9, 1, "Fitting histogram"))
        fit = improve(objective, fit).ordered_by_D()
    return Fitted(fit, search, objective, segments, estimates, transfer)
