"""Naming each population's kind of motion: it keeps its own unless another is clearly better."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...findings import Decision
from ...motion import Motion, QuadraturePoints
from ..kernels.bounded_steps import best_step
from ..likelihood.exact import ExactLikelihood
from ..models.climbing import improve_holding
from ..models.objective import MaximumLikelihood
from ..optimiser.ascent import information
from ..populations.families import Cloud, Component, LogNormalSize, Sharp
from ..populations.mixture import Fit
from . import thresholds
from .evidence import evidence, repeats
from .log import contest, overruled
from .search import Search
from .shared_flow import is_shared_flow

# Iterations in a lap of a trial. After each, it stops if it cannot catch up.
_LAP = 4
_MOST_LAPS = 6
# Exponents to start from where none was fitted: a plain well, and slow and fast transport.
_EXPONENTS = (0.5, 1.6, 1.98)


@dataclass(frozen=True, eq=False)
class Tie:
    """A ``population``, and the ``other`` kind of motion that describes it about as well."""

    population: QuadraturePoints
    other: QuadraturePoints


@dataclass(frozen=True, eq=False)
class NamedKinds:
    """A ``fit`` with its kinds, the ``ties``, and whether transport was put down to ``drift``."""

    fit: Fit
    ties: list[Tie] = field(default_factory=list)
    drift: bool = False


class _Trial(NamedTuple):
    """A ``fit`` with one population recast, the ``evidence`` for it, and what is ``needed``."""

    fit: Fit
    evidence: float
    needed: float

    @property
    def wins(self) -> bool:
        return self.evidence > self.needed


def recast(fit: Fit, k: int, motion: Motion) -> Fit:
    """Return a start in which population ``k`` is of another kind, with a spread if it had one."""
    components = fit.components
    law = Sharp if type(fit.mixture.families[k]) is Sharp else LogNormalSize
    components[k] = fit.as_family(k, law(motion))
    return fit.with_like_components(components)


def _starts_as(objective: MaximumLikelihood, fit: Fit, k: int, motion: Motion) -> list[Component]:
    """Return starts for population ``k`` as another kind, at the size of its members' steps.

    Near an alpha of 2 the fitted size says little of that, and without an alpha nothing says
    what shape to start from.
    """
    family = recast(fit, k, motion).mixture.families[k]
    members = objective.membership(fit)[1][:, k]
    size = np.average(objective.likelihood.initial_estimates[:, 1], weights=members + 1e-12)
    exponents = [fit.quadrature(k).centre[0]] if k in fit.mixture.having("alpha") else _EXPONENTS
    clouds = (Cloud(exponent, size) for exponent in exponents if motion.might_explain(exponent))
    return [
        Component(family, family.start(c, fit.recording.exposure, fit.mixture.dt)) for c in clouds
    ]


def _best_start(objective: MaximumLikelihood, fit: Fit, k: int, motion: Motion) -> Fit:
    """Return the likeliest of the starts with population ``k`` recast."""
    starts = [recast(fit, k, motion)]
    for component in _starts_as(objective, fit, k, motion):
        components = [component if j == k else each for j, each in enumerate(fit.components)]
        starts.append(fit.with_like_components(components))
    return max(starts, key=lambda start: objective.terms(start).sum())


def needed_for(motion: Motion, n_steps: float) -> float:
    """Return the evidence that a population with this many steps needs to become of a kind."""
    # A kind with no shape of its own claims less than fBm does, so the BIC alone decides.
    return (
        thresholds.CLEAR + thresholds.DOUBT_PER_STEP * n_steps if motion.shape_parameters else 0.0
    )


def _climb(
    objective: MaximumLikelihood, start: Fit, goal: float = -np.inf, held: tuple[str, ...] = ()
) -> Fit:
    """Improve a fit, but give up once its log-likelihood is plainly going to stay under a goal."""
    # Each new recording costs a continuous population a new table.
    held = start.mixture.free if start.mixture.continuous else held
    fit = start
    before = objective.terms(start).sum()
    for _ in range(_MOST_LAPS):
        fit = improve_holding(objective, fit, held, _LAP, 0.2)
        if fit.converged or fit.value + 2 * (fit.value - before) < goal:
            break
        before = fit.value
    return fit


def with_error_free(fit: Fit) -> Fit:
    """Return the fit with its localisation error among what is fitted, even if it was given."""
    if "localization_error" in (free := fit.mixture.free):
        return fit
    return fit.freeing(("localization_error", *free))


def _gain_from_error(objective: MaximumLikelihood, fit: Fit) -> float:
    """Return about twice the log-likelihood that fitting a given error would add."""
    if fit.mixture.continuous or (freed := with_error_free(fit)) is fit:
        return 0.0
    scores = objective.evaluate(freed).scores
    layout = freed.mixture.layout
    gradient = scores.sum(axis=0)
    step = best_step(
        information(scores, layout), gradient, layout.low - freed.theta, layout.high - freed.theta
    )
    return float(gradient @ step)


def kinds_to_try(fit: Fit, kinds: tuple[Motion, ...]) -> list[tuple[int, Motion]]:
    """Return each population with each kind that it is worth trying as, the likeliest first."""
    found = []
    with_alpha = fit.mixture.having("alpha")
    names = {kind.name for kind in kinds}
    for k, nodes in enumerate(fit.populations):
        for motion in kinds:
            # Without a fitted alpha to go by, every kind has to be tried.
            suits = k not in with_alpha or motion.might_explain(nodes.centre[0])
            if nodes.motion.moves and nodes.motion.name not in names and suits:
                found.append((k, motion))
        if nodes.motion.widened:
            found.append((k, nodes.motion.widened))
    return sorted(found, key=lambda pair: -abs(fit.quadrature(pair[0]).centre[0] - 1))


def _weigh(
    objective: MaximumLikelihood, fit: Fit, other: Fit, k: int, track: Array | None = None
) -> _Trial:
    """Weigh ``other``, in which population ``k`` has a new kind, against the fit.

    With each segment's (segments,) ``track``, those of one track are not taken as independent.
    """
    before = objective.terms(fit)
    after, membership = objective.membership(other)
    gains = after - before
    times = 1.0 if track is None else repeats(gains, track)
    found = evidence(gains.sum() / times, len(other.theta) - len(fit.theta), len(objective))
    motion = other.mixture.families[k].motion
    if motion is fit.mixture.families[k].motion.widened:
        return _Trial(other, float(found), thresholds.STRONG)
    n_steps = objective.likelihood.n_steps @ membership[:, k] / fit.mixture.ndim
    return _Trial(other, float(found), needed_for(motion, n_steps / times))


def _contest(search: Search, fit: Fit, k: int, motion: Motion) -> _Trial:
    """Try population ``k`` as another kind: on the sample, and if that is promising on all."""
    # Kinds differ most at long lags, which the sketch's short blocks would hide.
    sample = search.unsketched
    whole = search.simplified
    held = ("exposure",)
    on_sample = _climb(sample, fit, held=held)
    start = _best_start(sample, on_sample, k, motion)
    other = _climb(sample, start, on_sample.value - thresholds.STRONG, held)
    trial = _weigh(sample, on_sample, other, k)
    if trial.evidence <= thresholds.PROMISING * trial.needed:
        return trial
    other = _climb(whole, other)
    trial = _weigh(whole, _climb(whole, fit), other, k, search.track)
    is_close = not trial.wins and trial.evidence > thresholds.PROMISING * trial.needed
    if is_close and search.full is not whole:
        # Tracks were cut at their gaps to save time. Whole, they may settle a close contest.
        old, new = (_climb(search.full, each, held=held) for each in (fit, other))
        return _weigh(search.full, old, new, k, search.track)._replace(fit=other)
    return trial


def _try_kind(search: Search, fit: Fit, k: int, motion: Motion) -> _Trial:
    """As `_contest`, but the outcome does not hinge on an error that was given wrongly.

    A low alpha can stand in for an error that is too small, and a well cannot.
    """
    trial = _contest(search, fit, k, motion)
    is_refinement = motion is fit.mixture.families[k].motion.widened
    if trial.wins or is_refinement or _gain_from_error(search.unsketched, trial.fit) < trial.needed:
        return trial
    fair = _contest(search, with_error_free(fit), k, motion)
    if not fair.wins:
        return trial
    recording = replace(fair.fit.recording, localization_error=fit.recording.localization_error)
    as_given = fair.fit.with_recording(recording, fit.mixture.free)
    return fair._replace(fit=_climb(search.simplified, as_given))


def travels(fit: Fit, k: int, frames: float) -> bool:
    """Return whether any steady speed of population ``k`` carries it well beyond its error."""
    nodes = fit.quadrature(k)
    if (speeds := nodes.speeds) is None:
        return True
    error = np.sqrt(fit.recording.variances_for(nodes, fit.mixture.ndim)[-1])
    return bool(np.exp(speeds.log_mean[0]) * frames > thresholds.TRAVEL_OVER_ERROR * error)


def _typical_frames(search: Search, fit: Fit, k: int) -> float:
    """Return the duration of the segment that holds a typical step of population ``k``."""
    likelihood = search.simplified.likelihood
    assert isinstance(likelihood, ExactLikelihood)
    durations = likelihood.segments.durations
    members = search.simplified.membership(fit)[1][:, k] + 1e-12
    return float(np.average(durations, weights=durations * members))


def decide_kind(
    model: str, before: Fit, after: Fit, k: int, found: float, needed: float, frames: float
) -> Decision:
    """Return the choice between two kinds for population ``k``, given the evidence ``found``.

    ``frames`` is how long one of its particles is typically seen in it.
    """
    old = before.mixture.families[k].motion
    new = after.mixture.families[k].motion
    name = f"{new.name}, varying" if new is old.widened else new.name
    decision = contest("kind", old.name, name, found, needed, model=model, population=k + 1)
    if decision.chosen == name and not new.is_resolved(after.quadrature(k).shape):
        return overruled(decision, old.name, "frames_too_slow")
    if decision.chosen == name and not travels(after, k, frames):
        return overruled(decision, old.name, "goes_nowhere")
    return decision


def _is_flow(search: Search, fit: Fit, k: int) -> bool:
    """Return whether the speed of population ``k`` is one that carries all particles along."""
    likelihood = search.simplified.likelihood
    assert isinstance(likelihood, ExactLikelihood)
    if not fit.quadrature(k).speeds:
        return False
    return is_shared_flow(likelihood.segments, search.simplified.membership(fit)[1], k)


def name_kinds(search: Search, model: str, fit: Fit) -> NamedKinds:
    """Try each population of a fit of this ``model`` as the search's other kinds.

    The fit comes back as the same object if no population changes its kind.
    """
    ties: dict[int, Tie] = {}
    tried = set()
    drift = False
    # A wrong kind drags its neighbours' alpha, so the trials are listed afresh after a change.
    while waiting := [pair for pair in kinds_to_try(fit, search.kinds) if pair not in tried]:
        k, motion = waiting[0]
        tried.add((k, motion))
        trial = _try_kind(search, fit, k, motion)
        frames = _typical_frames(search, trial.fit, k) if motion.about_its_mean else np.inf
        decision = decide_kind(model, fit, trial.fit, k, trial.evidence, trial.needed, frames)
        kept = decision.options[0]
        if decision.chosen == kept:
            is_close = trial.evidence > -thresholds.STRONG
            if is_close and motion.shape_parameters and k in fit.mixture.having("alpha"):
                ties[k] = Tie(fit.quadrature(k), trial.fit.quadrature(k))
        elif _is_flow(search, trial.fit, k):
            decision = overruled(decision, kept, "shared_flow")
            drift = True
        else:
            fit = trial.fit
            ties.pop(k, None)
        search.log.append(decision)
    return NamedKinds(fit, list(ties.values()), drift)


def with_one_more_kind(search: Search, fit: Fit) -> Fit | None:
    """Return the best fit with part of one population as another kind; None if there is no such.

    Populations with no alpha are found by the size of their steps alone, so one may hold two kinds.
    """
    sample = search.unsketched
    held = ("exposure",)
    trials = []
    for k, motion in kinds_to_try(fit, search.kinds):
        if motion in search.kinds:
            halves = (
                fit.with_halves(k, fit.component(k), other)
                for other in _starts_as(sample, fit, k, motion)
            )
            trials += [_climb(sample, start, held=held) for start in halves]
    return _climb(search.simplified, max(trials, key=lambda trial: trial.value)) if trials else None
