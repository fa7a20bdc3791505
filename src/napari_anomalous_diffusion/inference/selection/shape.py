"""Choosing the shape of the populations: sharp, with a spread of D, or continuous.

Populations with a spread of D are fitted first, since in cells they are the rule, and since sharp
ones fitted to them would be slices of a continuum. Where that fit leaves room for it, sharp
populations are tried, and so are continuous ones, in which alpha varies too.

A ``count`` of None leaves the number of populations open.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...findings import Decision
from ...motion import FBM, Motion
from ...motion.fbm import ALPHA_MAX, ALPHA_MIN
from ...progress import Progress
from ...tracks.segments import Segments, thin_out
from ..likelihood.base import Likelihood
from ..models.climbing import improve
from ..models.exposure import profile_exposure
from ..populations.continuous import D_LAWS
from ..populations.families import Family, LogNormalSize, Sharp
from ..populations.mixture import Fit
from . import thresholds
from .choice import Choice, choose_populations
from .count import capacity, settled_count
from .evidence import evidence
from .log import contest, overruled
from .search import Search

# The shape is chosen on at most this many segments and displacements, and then fitted to all.
_CHOOSING_SEGMENTS = 10_000
_CHOOSING_STEPS = 400_000


def resolves_alpha(likelihood: Likelihood) -> bool:
    """Return whether the segments are long enough to show a spread of alpha in a population."""
    return bool(np.median(likelihood.n_steps) >= thresholds.STEPS_TO_RESOLVE_ALPHA)


def _is_one_kind(choice: Choice) -> bool:
    """Return whether all populations that move have the kind with which they started."""
    motions = (family.motion for family in choice.fit.mixture.families)
    return all(motion is choice.family.motion or not motion.moves for motion in motions)


def _alpha_may_vary(search: Search, fit: Fit) -> bool:
    """Return whether populations overlap as slices do, or one fits better with two alphas."""
    objective = search.simplified
    with_alpha = fit.mixture.having("alpha")
    membership = objective.membership(fit)[1][:, with_alpha]
    for k, shares in zip(with_alpha, membership.T, strict=True):
        if shares @ (membership.sum(axis=1) - shares) > thresholds.SLICES_OVERLAP * shares.sum():
            return True
        nodes = fit.quadrature(k)
        alphas = (
            nodes.alpha + shift for shift in (0, -thresholds.ALPHA_PROBE, thresholds.ALPHA_PROBE)
        )
        probes = [replace(nodes, shape={"alpha": np.clip(a, ALPHA_MIN, ALPHA_MAX)}) for a in alphas]
        densities = objective.log_densities(probes, fit.recording)
        ratios = np.exp(np.minimum(densities[:, 1:] - densities[:, :1], 50)).mean(axis=1)
        if 2 * np.log(1 - shares + shares * ratios + 1e-300).sum() > thresholds.STRONG:
            return True
    return False


def decide_shape(
    search: Search, sharp: Fit, wide: Fit, *, as_pair: bool, wide_shape: str = "spread"
) -> Decision:
    """Choose between ``sharp`` populations and ``wide`` ones, which have a spread.

    ``as_pair`` says that a close pair of the sharp ones stands against one wide population. Those
    differ so little that the BIC would decide by counting parameters alone. So there is no charge
    for parameters, and the pair stands unless the spread is clearly more likely.
    """
    if not as_pair:
        return contest("shape", "discrete", wide_shape, search.evidence_for(wide, sharp), 0.0)
    found = evidence(wide.value - sharp.value, added_parameters=0, n_draws=len(search.track))
    return contest("shape", "discrete", wide_shape, found, thresholds.STRONG)


def made_sharp(fit: Fit) -> Fit:
    """Return a start with the same populations, of which those that move have no spread."""
    components = [
        fit.as_family(k, Sharp(family.motion)) if family.motion.moves else fit.component(k)
        for k, family in enumerate(fit.mixture.families)
    ]
    return fit.with_like_components(components)


def _sharp_or_spread(spread: Choice, count: int | None, progress: Progress) -> Choice:
    """Return the choice of sharp populations, unless those with a ``spread`` are clearly better."""
    search = spread.search
    family = Sharp(spread.family.motion)
    fit = improve(search.simplified, made_sharp(spread.fit), iterations=30, tolerance=0.05)
    sharp = replace(spread, family=family, fit=fit, fits={"discrete": [fit]})
    # A spread may stand in for two close populations. Where these sharp ones fit short segments
    # as well, there is no such pair. Long ones can also show a pair that is close in alpha.
    fits_worse = decide_shape(search, fit, spread.fit, as_pair=True).chosen == "spread"
    may_be_pair = fits_worse or resolves_alpha(search.simplified.likelihood)
    # The search knows one kind of motion, so others rule it out.
    if may_be_pair and _is_one_kind(spread):
        # More than one further population would be slices.
        most = min(len(spread.fit.mixture) + 1, thresholds.MOST_POPULATIONS)
        sharp = choose_populations(search, family, count, progress, most=most, named_already=spread)
    has_more = len(sharp.fit.mixture) > len(spread.fit.mixture)
    decision = decide_shape(search, sharp.fit, spread.fit, as_pair=has_more)
    search.log.append(decision)
    return replace(
        sharp if decision.chosen == "discrete" else spread, fits=spread.fits | sharp.fits
    )


def _with_own_recording(search: Search, fit: Fit) -> Fit:
    """Refit the recording of a continuous fit, which borrowed that of two sharp populations."""
    if "exposure" in fit.mixture.free:
        fits = profile_exposure(search.sample, fit, exposures=(0.0, 0.3, 1.0), iterations=10)
        fit = max(fits, key=lambda found: found.value).freeing(fit.mixture.free)
    else:
        fit = improve(search.sample, fit, iterations=10, tolerance=0.2)
    return search.unpolished(fit)


class _Continuous(NamedTuple):
    """Continuous ``fits`` by one ``search``, the ``best`` of them, and its ``evidence``."""

    search: Search
    fits: list[Fit]
    best: Fit
    evidence: float


def _fit_continuous(
    chosen: Choice, family: Family, counts: list[int], error_spread: float, progress: Progress
) -> _Continuous:
    """Fit these ``counts`` of continuous populations, and weigh them against those ``chosen``.

    On a grid the spread of the error is held. The fits are not polished, which would be slow.
    """
    search = chosen.search.with_error_spread(error_spread)
    fits = [
        search.unpolished(search.best_on_sample(family, count, progress.step(index, len(counts))))
        for index, count in enumerate(counts)
    ]
    was_fitted = "error_spread" in chosen.fit.mixture.free
    if was_fitted and not error_spread:
        fits[0] = _with_own_recording(search, fits[0])
    gains = [search.evidence_for(fit, chosen.fit) for fit in fits]
    # A spread that is held was still fitted, so it pays the charge for a parameter.
    charge = evidence(
        0.0, added_parameters=was_fitted and error_spread > 0, n_draws=len(search.track)
    )
    return _Continuous(search, fits, fits[int(np.argmax(gains))], max(gains) + charge)


def with_spread_of_alpha(
    chosen: Choice, family: Family, count: int | None, progress: Progress
) -> Choice:
    """Return the choice of continuous populations, if they are clearly better than ``chosen``."""
    search = chosen.search
    can_tell = resolves_alpha(search.simplified.likelihood) and _is_one_kind(chosen)
    if not (can_tell and _alpha_may_vary(search, chosen.fit)):
        return chosen
    progress = progress.part(0, 1, "Testing for a spread of α")
    # Each stands in for at least two slices.
    sizes = [count] if count else range(1, max(len(chosen.fit.mixture), 2))
    if not (counts := [n for n in sizes if n <= capacity(len(search.track), family)]):
        return chosen
    # So far the spread of the error may have stood in for one of alpha.
    spreads = [chosen.fit.recording.error_spread]
    if "error_spread" in chosen.fit.mixture.free:
        spreads.insert(0, 0.0)
    trials = [
        _fit_continuous(chosen, family, counts, spread, progress.step(index, len(spreads)))
        for index, spread in enumerate(spreads)
    ]
    trial = max(trials, key=lambda each: each.evidence)
    decision = contest("shape", chosen.shape, "continuous", trial.evidence, thresholds.STRONG)
    if not trial.best.mixture.continuous:
        decision = overruled(decision, chosen.shape, "nothing_moves")
    search.log.append(decision)
    fits = chosen.fits | {"continuous": trial.fits}
    if decision.chosen != "continuous":
        return replace(chosen, fits=fits)
    reason = "given" if count else "fewer_than_slices"
    search.log.append(settled_count("continuous", len(trial.best.mixture), reason))
    return Choice(family, trial.best, fits, trial.search, drift=chosen.drift)


def choose_shape(
    search: Search, motion: Motion, continuous: Family | None, count: int | None, progress: Progress
) -> Choice:
    """Fit the shapes that might suit, and return the one that the data support.

    Every moving population begins with this ``motion``. ``continuous`` is the family in which alpha
    varies too, if that is to be tried.
    """
    if capacity(len(search.track), LogNormalSize(motion)) < (count or 1):
        search.log.append(
            Decision(
                question="shape", options=["discrete"], chosen="discrete", reason="too_few_segments"
            )
        )
        return choose_populations(search, Sharp(motion), count, progress)
    chosen = choose_populations(search, LogNormalSize(motion), count, progress.part(0, 0.7))
    if all(row["D_spread"] < thresholds.NEARLY_SHARP for row in chosen.fit.describe()):
        chosen = _sharp_or_spread(chosen, count, progress.part(0.7, 0.85))
    else:
        search.log.append(
            Decision(
                question="shape",
                options=["discrete", "spread"],
                chosen="spread",
                reason="wide_spread",
            )
        )
    if continuous is None or motion is not continuous.motion:
        return chosen
    return with_spread_of_alpha(chosen, continuous, count, progress.part(0.85, 1))


def on_choosing_sample(search: Search, segments: Segments) -> Search:
    """Return the search on few enough of its ``segments`` to try many models."""
    return search.on(thin_out(segments, _CHOOSING_SEGMENTS, _CHOOSING_STEPS))


def choose_recording(search: Search, segments: Segments, progress: Progress) -> Choice:
    """Fit populations with a spread of D, which find the recording whatever the true shape is.

    Sharp ones would let a spread of the error stand in for one of D. It can also stand in for one
    of alpha, so where it is found, continuous populations are tried too. These populations are not
    reported, so their choice has a log of its own.
    """
    sample = on_choosing_sample(search, segments)
    sample = Search(
        sample.full.likelihood,
        sample.track,
        search.template,
        search.seed,
        one_per_kind=True,
        only_distinct=True,
    )
    chosen = choose_populations(sample, LogNormalSize(FBM), None, progress.part(0, 0.7))
    if "error_spread" not in chosen.fit.mixture.free:
        return chosen
    return with_spread_of_alpha(chosen, D_LAWS["lognormal"], None, progress.part(0.7, 1))
