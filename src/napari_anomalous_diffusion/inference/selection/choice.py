"""Choosing the populations of one shape: their number, their kinds, and the spread of the error."""

from dataclasses import dataclass, field, replace

from ...motion import FBM
from ...progress import Progress
from ..populations.families import Family
from ..populations.mixture import Fit
from . import thresholds
from .count import FitsByCount, better_of, capacity, fit_by_count, settled_count, shape_of
from .errors import settle_error_spread
from .motion import NamedKinds, Tie, name_kinds, with_one_more_kind
from .search import Search
from .stillness import settle_stillness


@dataclass(frozen=True, eq=False)
class Choice:
    """The populations that were chosen, and what they were chosen from.

    Attributes
    ----------
    family, fit
        The family that all moving populations began as, and the chosen fit.
    fits
        By the name of each model that was tried, its fits with a rising number of populations.
    search
        What found them. With many segments, it is of a sample.
    ties, drift
        As in `NamedKinds`.
    """

    family: Family
    fit: Fit
    fits: dict[str, list[Fit]]
    search: Search
    ties: list[Tie] = field(default_factory=list)
    drift: bool = False

    @property
    def shape(self) -> str:
        return shape_of(self.family)


def _with_kinds(
    search: Search, family: Family, by_count: FitsByCount
) -> tuple[NamedKinds, list[Fit]]:
    """Name the kinds of the best fit. Return the outcome, and the fits by count to go with it.

    Under the wrong kind, one population may have passed for two, or two for one. So once a kind
    has changed, the neighbouring fits are named too, and the number is chosen again.
    """
    fits = by_count.fits
    best = fits.index(by_count.best)
    named = {best: name_kinds(search, shape_of(family), fits[best])}
    if named[best].fit is fits[best]:
        return named[best], fits

    def beats_the_one_before(place: int) -> bool:
        for index in {place - 1, place} - named.keys():
            named[index] = name_kinds(search, shape_of(family), fits[index])
        winner = better_of(search, family, named[place - 1].fit, named[place].fit)
        if winner is named[place - 1].fit:
            return False
        named[place] = replace(named[place], fit=winner)
        return True

    if named[best].fit.value < fits[best].value:
        # Its kind won only with the error fitted. More populations would just stand in for that.
        fits = fits[: best + 1]
        search.log.append(settled_count(shape_of(family), len(fits[best].mixture), "wrong_error"))
    if best + 1 < len(fits):
        if search.evidence_for(fits[best + 1], fits[best]) <= 0:
            # It lost under the old kinds, so it is not worth trials of its own.
            named[best + 1] = replace(named[best], fit=fits[best + 1])
        best += beats_the_one_before(best + 1)
    while best and not beats_the_one_before(best):
        best -= 1
    fits = [named[index].fit if index in named else fit for index, fit in enumerate(fits)]
    return named[best], fits[: best + 2]


def _part_kinds(
    search: Search, family: Family, plain: Fit, named: NamedKinds, fits: list[Fit]
) -> tuple[NamedKinds, list[Fit]]:
    """Add populations of other kinds to the ``plain`` fit, while that beats the ``named`` one.

    This is for populations without an alpha. Returns as `_with_kinds` does, which gave ``fits``.
    """
    while len(plain.mixture) < thresholds.MOST_POPULATIONS:
        more = with_one_more_kind(search, plain)
        if more is None or len(more.mixture) > capacity(
            len(search.track), more.mixture.families[-1]
        ):
            break
        other = name_kinds(search, shape_of(family), more)
        if len(more.mixture) <= len(named.fit.mixture):
            winner = other.fit if search.evidence_for(other.fit, named.fit) > 0 else named.fit
        else:
            winner = better_of(search, family, named.fit, other.fit)
        if winner is named.fit:
            break
        fits = [fit for fit in fits if len(fit.mixture) < len(more.mixture)] + [winner]
        named = replace(other, fit=winner)
        plain = more
    return named, fits


def choose_populations(
    search: Search,
    family: Family,
    count: int | None,
    progress: Progress,
    *,
    most: int = thresholds.MOST_POPULATIONS,
    named_already: Choice | None = None,
) -> Choice:
    """Fit populations of one family, and name their kinds.

    Parameters
    ----------
    count
        Their number. None leaves it to the data, up to ``most``.
    named_already
        A choice of another shape. If it has as many populations, kinds are not tried again.
    """
    shape = shape_of(family)
    if count:
        only = search.best(family, count, progress)
        by_count = FitsByCount([only], only)
        search.log.append(settled_count(shape, count, "given"))
    else:
        by_count = fit_by_count(search, family, progress, most=most)
    named = NamedKinds(by_count.best)
    fits = by_count.fits
    if named_already and len(named_already.fit.mixture) == len(named.fit.mixture):
        named = NamedKinds(named.fit, named_already.ties, named_already.drift)
    elif search.kinds or family.motion.widened:
        search.report_to(progress.part(0.9, 1, "Naming the kinds of motion"))
        named, fits = _with_kinds(search, family, by_count)
        if not count and not any(parameter.name == "alpha" for parameter in family.parameters):
            named, fits = _part_kinds(search, family, by_count.best, named, fits)
    fit = settle_stillness(search, shape, named.fit, may_move=family.motion is FBM)
    search, fit = settle_error_spread(search, shape, fit)
    fits = [fit if other is named.fit else other for other in fits]
    return Choice(family, fit, {shape: fits}, search, named.ties, named.drift)
