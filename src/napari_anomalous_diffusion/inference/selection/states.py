"""Choosing the states of a switching model: their number, their laws and their kinds of motion.

It begins with the simplest model of two states. Each thing that could be added is kept if the
evidence is for it, and is fitted only if the slope of the likelihood says that it might be.
"""

from dataclasses import dataclass

import numpy as np

from ...findings import Decision
from ...messages import counted
from ...motion import BROWNIAN, FBM, IMMOBILE, Motion
from ...progress import Progress
from ..models.switching import starts
from ..models.switching.counts import changes_of
from ..models.switching.densities import MEMORY
from ..models.switching.fit import SwitchingFit
from ..populations.families import LogNormalSize
from ..populations.mixture import Mixture
from . import thresholds
from .count import decide_count, settled_count
from .evidence import evidence, evidence_for
from .log import contest, overruled
from .motion import decide_kind, kinds_to_try, needed_for
from .own_errors import needed_for_own_error

MODEL = "switching"
# The iterations of a fit, and the gain in log-likelihood at which it is good enough to be weighed.
_ITERATIONS = 30
_TOLERANCE = 0.2
# A trial gets this many iterations at a time, for as long as it might still win.
_LAP = 4
_MOST_LAPS = 6
# Where the spread of the error starts: the sd of ln error.
_FIRST_ERROR_SPREAD = 0.2


@dataclass(frozen=True)
class Allowed:
    """What the settings leave open.

    Attributes
    ----------
    template
        The recording, with the names of what is to be fitted of it.
    motions
        The kinds of motion. States start as the first.
    spread
        Whether D varies between tracks within a state: yes, no, or None to let the data say.
    own_errors, in_microns
        Whether the fastest state may have an error of its own; and whether lengths are in µm.
    count, most
        The number of states, if it is given; and the most that are tried.
    """

    template: Mixture
    motions: tuple[Motion, ...]
    spread: bool | None
    own_errors: bool
    in_microns: bool
    count: int | None
    most: int


def climbed(start: SwitchingFit) -> SwitchingFit:
    """Return the fit near enough to its maximum to be weighed."""
    return start.improved(_ITERATIONS, _TOLERANCE)


def trial(start: SwitchingFit, rival: SwitchingFit, needed: float) -> SwitchingFit:
    """Improve a fit, but give up once it is plainly not going to beat a ``rival`` by so much."""
    weighed = rival.log_likelihood
    charge = -evidence(0.0, len(start.theta) - len(rival.theta), weighed.n_draws)
    goal = weighed.total + (needed + charge) / 2
    fit = start
    for _ in range(_MOST_LAPS):
        if fit.converged or fit.evaluation.terms.sum() + 3 * fit.gain_in_reach < goal:
            break
        fit = fit.improved(_LAP, _TOLERANCE)
    return fit


def _evidence(fit: SwitchingFit, against: SwitchingFit) -> float:
    return evidence_for(fit.log_likelihood, against.log_likelihood)


def with_spread(fit: SwitchingFit) -> SwitchingFit:
    """Return a start in which D varies between tracks, in all states but a still one."""
    for k, family in enumerate(fit.form.mixture.families):
        if family.motion.moves and (k > 0 or fit.plainly_moves(k, thresholds.HARDLY_MOVES)):
            fit = fit.with_family(k, LogNormalSize(family.motion))
    return fit


def with_best_error_spread(
    fit: SwitchingFit, allowed: Allowed, log: list[Decision]
) -> SwitchingFit:
    """Let the error vary between tracks, if the evidence is for that."""
    if "error_spread" in allowed.template.free and "error_spread" not in fit.form.mixture.free:
        other = trial(fit.with_free("error_spread", _FIRST_ERROR_SPREAD), fit, 0.0)
        log.append(contest("error_spread", "none", "fitted", _evidence(other, fit), 0, model=MODEL))
        fit = other if log[-1].chosen == "fitted" else fit
    return fit


def _with_best_spread(fit: SwitchingFit, allowed: Allowed, log: list[Decision]) -> SwitchingFit:
    """Let D vary between tracks, if that was asked for or the evidence is for it."""
    if allowed.spread is None:
        other = trial(with_spread(fit), fit, thresholds.STRONG)
        found = _evidence(other, fit)
        log.append(contest("shape", "discrete", "spread", found, thresholds.STRONG, model=MODEL))
        return other if log[-1].chosen == "spread" else fit
    return climbed(with_spread(fit)) if allowed.spread else fit


def _as_kind(fit: SwitchingFit, k: int, motion: Motion, log: list[Decision]) -> SwitchingFit:
    """Return the fit, or one in which state ``k`` is of another kind, if that is clearly better."""
    start = fit.with_motion(k, motion)
    if not motion.moves:
        size = fit.states.recording.step_variances(fit.states.quadrature(k), 1).mean() / 2
        start = start.with_values({f"log_step.{k}": np.log(size)})
    needed = needed_for(motion, fit.n_steps[k])
    other = trial(start, fit, needed)
    found = _evidence(other, fit)
    # A switching model follows a velocity over the steps that it remembers, and no further.
    log.append(decide_kind(MODEL, fit.states, other.states, k, found, needed, MEMORY + 1))
    return other if log[-1].chosen == motion.name else fit


def _with_best_kinds(fit: SwitchingFit, allowed: Allowed, log: list[Decision]) -> SwitchingFit:
    first, *others = allowed.motions
    if "localization_error" not in allowed.template.free:
        # A fitted error takes in what bound molecules jitter by. A given one may not.
        fit = _as_kind(fit, 0, IMMOBILE, log)
    if first is FBM and fit.form.mixture.families[0].motion is BROWNIAN:
        if fit.plainly_moves(0):
            fit = climbed(fit.with_motion(0, FBM))
        else:
            fit = _as_kind(fit, 0, FBM, log)
    n_steps = fit.chains.n_steps * fit.chains.pieces.ndim
    # As for a mixture, only long tracks tell a well or a speed from an alpha.
    if np.average(n_steps, weights=n_steps) >= 2 * thresholds.STEPS_TO_RESOLVE_ALPHA:
        for k, motion in kinds_to_try(fit.states, tuple(others)):
            now = fit.form.mixture.families[k].motion
            if motion in others and now is first:
                fit = _as_kind(fit, k, motion, log)
    return fit


def _with_own_error(fit: SwitchingFit, allowed: Allowed, log: list[Decision]) -> SwitchingFit:
    """Give the fastest state an error of its own, if the steps show one."""
    states = fit.states
    k = len(fit.form) - 1
    can_differ = "localization_error" in states.mixture.free and not states.recording.errors_stated
    if not (allowed.own_errors and can_differ) or states.mixture.families[k].own_error:
        return fit
    start = fit.with_states(states.with_own_error(k, 1.0))
    if 2 * start.gain_in_reach < thresholds.PREDICTED:
        return fit
    other = climbed(start)
    counts = fit.n_steps[k], fit.log_likelihood.n_draws
    needed = needed_for_own_error(other.states, k, 0, *counts, in_microns=allowed.in_microns)
    about = {"model": MODEL, "population": k + 1}
    log.append(contest("own_error", "shared", "own", _evidence(other, fit), needed, **about))
    return other if log[-1].chosen == "own" else fit


def by_size(fit: SwitchingFit) -> SwitchingFit:
    """Return the fit with its states in the order of the size of their steps."""
    states = fit.states
    sizes = [states.recording.msd(nodes, np.ones(1), 1).mean() for nodes in states.populations]
    return fit.in_order(np.argsort(sizes))


def refined(fit: SwitchingFit, allowed: Allowed, log: list[Decision]) -> SwitchingFit:
    """Return the fit with all that the evidence is for, and as many states."""
    fit = _with_best_spread(with_best_error_spread(by_size(fit), allowed, log), allowed, log)
    return _with_own_error(_with_best_kinds(fit, allowed, log), allowed, log)


def are_distinct(fit: SwitchingFit) -> bool:
    """Return whether every state has a fair share, and stands apart from the next in D or alpha."""
    states = fit.states
    lags = np.array([1, thresholds.LAG_OF_DISTINCT_STATES])
    curves = [n.weight @ np.log(states.recording.msd(n, lags, 1)) for n in states.populations]
    apart = abs(np.diff(curves, axis=0)).max(axis=1) > np.log(thresholds.STATES_APART)
    return bool(apart.all() and fit.n_steps.min() > thresholds.LEAST_SHARE * fit.n_steps.sum())


def last_long_enough(fit: SwitchingFit) -> bool:
    """Return whether the frames can resolve the stays in every state.

    Steps with heavy tails are fitted well by a fast state that comes and goes within a frame.
    """
    leaving = changes_of(fit.counts[:, 0].sum(axis=0)).sum(axis=1)
    return bool((fit.n_steps > thresholds.SHORTEST_STAY * leaving).all())


def _one_more(fit: SwitchingFit, allowed: Allowed, needed: float) -> SwitchingFit:
    """Return the best fit with one more state. It is sharp, and may have been given up early."""
    splits = (starts.by_splitting(fit, k, allowed.motions[0]) for k in range(1, len(fit.form)))
    trials = [by_size(trial(start.improved(_LAP, _TOLERANCE), fit, needed)) for start in splits]
    return max(trials, key=lambda each: each.log_likelihood.total)


def with_best_count(
    fit: SwitchingFit, allowed: Allowed, log: list[Decision], progress: Progress
) -> list[SwitchingFit]:
    """Add states to a refined fit while that is clearly better.

    Returns the chosen fit, and then any others that were weighed, the next larger one last.
    """
    fewer: list[SwitchingFit] = []
    needed = thresholds.STRONG + thresholds.GAIN_PER_STEP_OF_STATE * fit.chains.n_steps.sum()
    while not allowed.count and len(fit.form) < allowed.most:
        progress(0, f"Trying {counted(len(fit.form) + 1, 'state')}")
        more = _one_more(fit, allowed, needed)
        decision = decide_count(MODEL, fit.log_likelihood, more.log_likelihood, needed)
        if decision.chosen == len(more.form) and not are_distinct(more):
            decision = overruled(decision, len(fit.form), "not_distinct")
        elif decision.chosen == len(more.form) and not last_long_enough(more):
            decision = overruled(decision, len(fit.form), "too_brief")
        log.append(decision)
        if decision.chosen == len(fit.form):
            return [fit, *fewer, more]
        fewer.append(fit)
        fit = refined(more, allowed, log)
    log.append(settled_count(MODEL, len(fit.form), "given" if allowed.count else "limit"))
    return [fit, *fewer]
