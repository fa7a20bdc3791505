"""Choosing a switching model: the number of its states and their kinds of motion."""

from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from ...arrays import Array
from ...messages import counted
from ...progress import Progress
from ...settings import Settings
from ...tracks.pool import Pool
from ...tracks.segments import Segments
from ..models.mixture import starts
from ..models.switching.changepoints import (
    for_switching,
    locate_changes,
    short_windows,
    whole_tracks,
)
from ..models.switching.surface import SwitchingFit, SwitchingSurface, chains_to_fit
from ..populations.families import Family
from . import thresholds
from .count import capacity, decide_count, reference_fit, settled_count
from .evidence import evidence_for
from .log import ranking
from .motion import decide_kind, kinds_to_try, needed_for, recast
from .search import HALVES_APART, Search, exact_search

# A state's new kind has this many iterations to come near the old one's likelihood.
_TRIAL_ITERATIONS = 8
# The iterations of a whole fit, and the gain in log-likelihood at which it has converged.
_ITERATIONS = 50
_TOLERANCE = 0.02


def _best_of(fits: list[SwitchingFit]) -> SwitchingFit:
    return max(fits, key=lambda fit: evidence_for(fit.log_likelihood, fits[0].log_likelihood))


def _with_kinds(search: Search, best: SwitchingFit, progress: Progress) -> SwitchingFit:
    """Try each state as the search's other kinds of motion, and keep those that are clearly better.

    This is judged on whole tracks. Pieces would mislead: some hold a run and a pause, and a piece
    of a random walk may be cut out just because it looks like a run.
    """
    for k, motion in kinds_to_try(best.fit, search.kinds):
        if best.fit.mixture.families[k].motion in search.kinds or motion not in search.kinds:
            continue
        surface = SwitchingSurface(best.surface.batch, recast(best.fit, k, motion), progress)
        before = best.surface.layout.named(best.theta)
        odds = {name: before[name] for name in surface.odds_names}
        start = surface.layout.vector(surface.layout.named(surface.start) | odds)
        needed = needed_for(motion, best.surface.expected(best.theta).time.sum(axis=0)[k])
        other = SwitchingFit.climbing(surface, start, _TRIAL_ITERATIONS, tolerance=0.2)
        if evidence_for(other.log_likelihood, best.log_likelihood) > -needed:
            other = SwitchingFit.climbing(surface, other.theta, _ITERATIONS, _TOLERANCE)
        found = evidence_for(other.log_likelihood, best.log_likelihood)
        decision = decide_kind("switching", best.fit, other.fit, k, found, needed)
        search.log.append(decision)
        if decision.chosen == motion.name:
            best = other
    return best


def _regrown(fewer: SwitchingFit, more: SwitchingFit, progress: Progress) -> SwitchingFit:
    """Return the fit with one state ``more``, started again from ``fewer`` if it is less likely."""
    if more.log_likelihood.total >= fewer.log_likelihood.total:
        return more
    halved = starts.by_halving(fewer.fit, int(np.argmax(fewer.fit.weights)), HALVES_APART)
    surface = SwitchingSurface(fewer.surface.batch, halved, progress)
    again = SwitchingFit.climbing(surface, surface.start, _ITERATIONS, _TOLERANCE)
    return max(more, again, key=lambda fit: fit.log_likelihood.total)


def choose_states(
    search: Search, pieces: Segments, family: Family, count: int | None, progress: Progress
) -> SwitchingFit:
    """Fit switching models to whole tracks, until one more state is no better.

    Each starts from the search's fit to the ``pieces`` between change points. A ``count`` of None
    leaves the number of states open.
    """
    most = min(thresholds.MOST_POPULATIONS, capacity(len(pieces), family))
    batch = chains_to_fit(whole_tracks(pieces.pool), search.seed)
    fits: list[SwitchingFit] = []
    for index, size in enumerate([count] if count else range(1, most + 1)):
        label = f"Trying {counted(size, 'state')}"
        step = progress.part(1 - 0.65**index, 1 - 0.65 ** (index + 1), label)
        start = search.best_on_sample(family, size, step.part(0, 0.3))
        surface = SwitchingSurface(batch, start, step.part(0.3, 1))
        fits.append(SwitchingFit.climbing(surface, surface.start, _ITERATIONS, _TOLERANCE))
        if _best_of(fits) is not fits[-1]:
            break
    # Under the wrong kind one state may pass for two, so after a change fewer are tried again.
    naming = progress.part(0.9, 1, "Naming the kinds of motion")
    for index in range(fits.index(_best_of(fits)), -1, -1):
        plain = fits[index]
        fits[index] = _with_kinds(search, plain, naming)
        if fits[index] is plain or _best_of(fits) is not fits[index]:
            break
    fits = list(accumulate(fits, partial(_regrown, progress=naming)))
    best = _best_of(fits)
    weighed = [fit.log_likelihood for fit in fits]
    search.log += [decide_count("switching", *pair) for pair in pairwise(weighed)]
    if best is fits[-1]:
        reason = "limit" if most == thresholds.MOST_POPULATIONS else "too_few_segments"
        search.log.append(
            settled_count("switching", len(best.fit.mixture), "given" if count else reason)
        )
    if len(fits) > 1:
        search.log.append(ranking({"switching": weighed}, len(pieces), "choice"))
    return best


def find_changes(pool: Pool, settings: Settings, progress: Progress) -> tuple[Array, Array]:
    """Choose a recording on short windows, and return `locate_changes` under that."""
    none = np.zeros(0, np.int64), np.zeros(0)
    whole = whole_tracks(pool)
    if not len(whole):
        return none
    windows, alpha_hat = short_windows(whole)
    if not len(windows):
        return none
    settings = for_switching(settings).replace(method="exact")
    search = exact_search(windows, alpha_hat, settings, progress.part(0, 0))
    recording = search.template.recording
    if search.template.free:
        recording = reference_fit(
            search, progress.part(0, 0.15), "Fitting the camera", most=3
        ).recording
    log_steps = search.full.likelihood.initial_estimates[:, 1]
    return locate_changes(whole, log_steps, recording, settings, progress.part(0.15, 1))
