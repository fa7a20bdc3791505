"""Choosing the shape of the populations, and whether the localisation error varies.

Populations with a spread of D are fitted first, since in cells they are the rule, and since sharp
ones fitted to them would be slices of a continuum. Where that fit leaves room for it, sharp
populations are tried, and so are continuous ones, in which alpha varies too.

``track`` is the track of each segment. A ``count`` of None leaves the number of populations open.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ...motion import Motion
from ...motion.fbm import ALPHA_MAX, ALPHA_MIN
from ...progress import Progress
from ..likelihood.base import Likelihood
from ..models.mixture.exposure import profile_exposure
from ..optimiser.ascent import improve, information
from ..populations.families import Family, LogNormalSize, Sharp
from ..populations.mixture import Fit
from .count import MOST_AUTOMATIC, STRONG, advantage, best_of, capacity, ladder
from .motion import Named, Tie, name_kinds, with_one_more_kind
from .search import Search

# With a wider spread of ln D than this in any population, sharp ones could only be slices of it.
_NEARLY_SHARP = 0.4
# Segments with fewer displacements than this, 20 points in 2-D, cannot show a spread of alpha.
_RESOLVES_ALPHA = 38
# Slices of a continuum overlap. Populations that share less than this of their segments are none.
_OVERLAP = 0.08
# A spread of alpha this small already raises the likelihood, if there is one worth fitting.
_ALPHA_PROBE = 0.07
# A change of alpha that is more than a firm value allows.
_ALPHA_MATTERS = 0.1
# A spread of the error that is this many standard errors from none needs no refit to show it.
_BEYOND_DOUBT = 8.0


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen ``model`` with its ``family`` and ``fit``.

    ``ladders`` has the fits of every model that was tried, by name, as found by ``search``.
    ``ties`` and ``drift`` are as in `Named`.
    """

    model: str
    family: Family
    fit: Fit
    ladders: dict[str, list[Fit]]
    search: Search
    track: Array
    ties: list[Tie] = field(default_factory=list)
    drift: bool = False


def resolves_alpha(likelihood: Likelihood) -> bool:
    """Return whether the segments are long enough to show a spread of alpha in a population."""
    return bool(np.median(likelihood.n_steps) >= _RESOLVES_ALPHA)


def _errors_plainly_vary(search: Search, fit: Fit) -> bool:
    """Return whether the fitted spread of the localisation error is far beyond its own error."""
    mixture = fit.mixture
    index = mixture.recording_start + mixture.free.index("error_spread")
    matrix = information(search.simplified.evaluate(fit).scores, mixture.limits[2])
    return bool(fit.theta[index] > _BEYOND_DOUBT * np.sqrt(np.linalg.inv(matrix)[index, index]))


def _with_kinds(search: Search, track: Array, fits: list[Fit]) -> tuple[Named, list[Fit]]:
    """Name the kinds of a ladder's best fit. Return the outcome, and the ladder to go with it.

    Under the wrong kind, one population may have passed for two, or two for one. So once a kind
    has changed, the neighbouring rungs are named too, and the number is chosen again.
    """
    best = fits.index(best_of(search, track, fits))
    named = {best: name_kinds(search, track, fits[best])}
    if named[best].fit is fits[best]:
        return named[best], fits

    def prefers_more(rung: int) -> bool:
        for index in {rung - 1, rung} - named.keys():
            named[index] = name_kinds(search, track, fits[index])
        pair = [named[rung - 1].fit, named[rung].fit]
        return best_of(search, track, pair) is pair[1]

    if named[best].fit.value < fits[best].value:
        # Its kind won only with the error fitted. More populations would just stand in for that.
        fits = fits[: best + 1]
    more_may_help = (
        best + 1 < len(fits) and advantage(search, track, fits[best + 1], fits[best]) > 0
    )
    if more_may_help and prefers_more(best + 1):
        best += 1
    while best and not prefers_more(best):
        best -= 1
    return named[best], [named[i].fit if i in named else fit for i, fit in enumerate(fits)][
        : best + 2
    ]


def _part_kinds(
    search: Search, track: Array, plain: Fit, named: Named, fits: list[Fit]
) -> tuple[Named, list[Fit]]:
    """Add populations of other kinds to the ``plain`` fit, while that beats the ``named`` one.

    This is for populations without an alpha. Returns as `_with_kinds` does, which gave ``fits``.
    """
    while len(plain.mixture) < MOST_AUTOMATIC and (more := with_one_more_kind(search, plain)):
        if len(more.mixture) > capacity(len(track), more.mixture.families[-1]):
            break
        rival = name_kinds(search, track, more)
        if len(more.mixture) <= len(named.fit.mixture):
            is_better = advantage(search, track, rival.fit, named.fit) > 0
        else:
            is_better = best_of(search, track, [named.fit, rival.fit]) is rival.fit
        if not is_better:
            break
        fits = [fit for fit in fits if len(fit.mixture) < len(more.mixture)] + [rival.fit]
        named, plain = rival, more
    return named, fits


def choose_count(
    search: Search,
    track: Array,
    model: str,
    family: Family,
    count: int | None,
    progress: Progress,
    most: int = MOST_AUTOMATIC,
    named_already: Choice | None = None,
) -> Choice:
    """Fit one model. The spread of the error stays in it only if it makes a difference.

    Kinds of motion are not tried again if the choice ``named_already`` has as many populations.
    """
    if count:
        fits = [search.best(family, count, progress)]
    else:
        fits = ladder(search, family, track, progress, most=most)
    named = Named(best_of(search, track, fits))
    if named_already and len(named_already.fit.mixture) == len(named.fit.mixture):
        named = Named(named.fit, named_already.ties, named_already.drift)
    elif search.kinds or family.motion.widened:
        search.report_to(progress.part(0.9, 1, "Naming the kinds of motion"))
        unnamed, (named, fits) = named.fit, _with_kinds(search, track, fits)
        if not count and not any(p.name == "alpha" for p in family.parameters):
            named, fits = _part_kinds(search, track, unnamed, named, fits)
    fit = named.fit
    if "error_spread" in fit.mixture.free and not _errors_plainly_vary(search, fit):
        plain = search.with_error_spread(0.0)
        start = fit.with_recording(replace(fit.recording, error_spread=0.0), plain.template.free)
        without = improve(plain.simplified, start, 30, 0.2)
        alphas = [[nodes.centre[0] for nodes in found.populations] for found in (fit, without)]
        # Real spots always vary. Where a slow population could stand in for that, it must not.
        stands_in = np.ptp(alphas, axis=0).max() > _ALPHA_MATTERS
        if advantage(search, track, fit, without) <= 0 and not stands_in:
            fits = [without if other is fit else other for other in fits]
            search, fit = plain, without
    return Choice(model, family, fit, {model: fits}, search, track, named.ties, named.drift)


def _without_spread(spread: Choice, motion: Motion) -> Choice:
    """Return the same populations made sharp."""
    search, fit = spread.search, spread.fit
    components = [
        fit.as_family(k, Sharp(family.motion)) if family.motion.moves else fit.component(k)
        for k, family in enumerate(fit.mixture.families)
    ]
    sharp = improve(search.simplified, fit.with_like_components(components), 30, 0.05)
    ladders = {"discrete": [sharp]}
    return replace(spread, model="discrete", family=Sharp(motion), fit=sharp, ladders=ladders)


def _is_one_kind(choice: Choice) -> bool:
    """Return whether all populations that move have the kind with which they started."""
    motions = (family.motion for family in choice.fit.mixture.families)
    return all(motion is choice.family.motion or not motion.moves for motion in motions)


def _prefers_sharp(sharp: Choice, spread: Fit) -> bool:
    """Return whether sharp populations stand, as they do unless a spread is clearly better."""
    if len(sharp.fit.mixture) <= len(spread.mixture):
        return advantage(sharp.search, sharp.track, spread, sharp.fit) <= 0
    # Two close populations and one spread differ so little that the BIC would decide by counting
    # parameters alone. So the likelihood decides.
    return 2 * (spread.value - sharp.fit.value) <= STRONG


def _alpha_may_vary(search: Search, fit: Fit) -> bool:
    """Return whether populations overlap as slices do, or one fits better with two alphas."""
    objective, with_alpha = search.simplified, fit.mixture.having("alpha")
    membership = objective.membership(fit)[1][:, with_alpha]
    for k, shares in zip(with_alpha, membership.T, strict=True):
        if shares @ (membership.sum(axis=1) - shares) > _OVERLAP * shares.sum():
            return True
        nodes = fit.nodes(k)
        alphas = (nodes.alpha + shift for shift in (0, -_ALPHA_PROBE, _ALPHA_PROBE))
        probes = [replace(nodes, shape={"alpha": np.clip(a, ALPHA_MIN, ALPHA_MAX)}) for a in alphas]
        densities = objective.log_densities(probes, fit.recording)
        ratios = np.exp(np.minimum(densities[:, 1:] - densities[:, :1], 50)).mean(axis=1)
        if 2 * np.log(1 - shares + shares * ratios + 1e-300).sum() > STRONG:
            return True
    return False


def _rough_ladder(search: Search, family: Family, counts: list[int], step: Progress) -> list[Fit]:
    """Return a rough fit of each size, valued on all segments. Polishing them would be slow."""
    fits = (search.rough(family, n, step.step(i, len(counts))) for i, n in enumerate(counts))
    return [replace(fit, value=search.simplified.terms(fit).sum()) for fit in fits]


def _with_own_recording(search: Search, fit: Fit) -> Fit:
    """Refit the recording of a rough fit, which borrowed that of two sharp populations."""
    if "exposure" in fit.mixture.free:
        fits = profile_exposure(search.sample, fit, (0.0, 0.3, 1.0), 10)
        fit = max(fits, key=lambda found: found.value).freeing(fit.mixture.free)
    else:
        fit = improve(search.sample, fit, 10, 0.2)
    return replace(fit, value=search.simplified.terms(fit).sum())


def with_spread_of_alpha(
    chosen: Choice, family: Family, count: int | None, progress: Progress
) -> Choice:
    """Return the choice of continuous populations, if they are clearly better than ``chosen``."""
    track, can_tell = chosen.track, resolves_alpha(chosen.search.simplified.likelihood)
    if not (can_tell and _is_one_kind(chosen) and _alpha_may_vary(chosen.search, chosen.fit)):
        return chosen
    progress = progress.part(0, 1, "Testing for a spread of α")
    # Each stands in for at least two slices.
    sizes = [count] if count else range(1, max(len(chosen.fit.mixture), 2))
    if not (counts := [n for n in sizes if n <= capacity(len(track), family)]):
        return chosen
    # On a grid the error's spread is held. So far it may have stood in for a spread of alpha.
    spreads = [chosen.fit.recording.error_spread]
    if "error_spread" in chosen.fit.mixture.free:
        spreads.insert(0, 0.0)
    trials = []
    for index, spread in enumerate(spreads):
        search = chosen.search.with_error_spread(spread)
        fits = _rough_ladder(search, family, counts, progress.step(index, len(spreads)))
        if len(spreads) > 1 and not spread:
            fits[0] = _with_own_recording(search, fits[0])
        gains = [advantage(search, track, fit, chosen.fit) for fit in fits]
        # A spread that is held was still fitted, so it pays the BIC's charge.
        gain = max(gains) - index * np.log(len(track))
        trials.append((gain, fits[int(np.argmax(gains))], fits, search))
    gain, best, fits, search = max(trials, key=lambda trial: trial[0])
    ladders = chosen.ladders | {"continuous": fits}
    if best.mixture.continuous and gain > STRONG:
        return Choice("continuous", family, best, ladders, search, track, drift=chosen.drift)
    return replace(chosen, ladders=ladders)


def choose_shape(
    search: Search,
    track: Array,
    motion: Motion,
    continuous: Family,
    count: int | None,
    progress: Progress,
) -> Choice:
    """Fit the shapes that might suit, and return the one that the data support."""
    if capacity(len(track), LogNormalSize(motion)) < (count or 1):
        return choose_count(search, track, "discrete", Sharp(motion), count, progress)
    chosen = choose_count(
        search, track, "spread", LogNormalSize(motion), count, progress.part(0, 0.7)
    )
    if all(row["D_spread"] < _NEARLY_SHARP for row in chosen.fit.describe()):
        # A spread may stand in for two close populations. More than that would be slices.
        most, step = min(len(chosen.fit.mixture) + 1, MOST_AUTOMATIC), progress.part(0.7, 0.85)
        sharp = _without_spread(chosen, motion)
        # If that fits short segments as well, there is no such pair. Long ones can also show a pair
        # that is close in alpha. The search knows one kind of motion, so others rule it out.
        may_be_pair = 2 * (chosen.fit.value - sharp.fit.value) > STRONG
        if _is_one_kind(chosen) and (may_be_pair or resolves_alpha(search.simplified.likelihood)):
            arguments = chosen.search, track, "discrete", Sharp(motion), count, step, most
            sharp = choose_count(*arguments, named_already=chosen)
        ladders = chosen.ladders | sharp.ladders
        chosen = replace(sharp if _prefers_sharp(sharp, chosen.fit) else chosen, ladders=ladders)
    if motion is not continuous.motion:
        return chosen
    return with_spread_of_alpha(chosen, continuous, count, progress.part(0.85, 1))
