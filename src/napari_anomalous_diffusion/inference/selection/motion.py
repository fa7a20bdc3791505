"""Naming each population's kind of motion: it keeps its own unless another is clearly better.

*Evidence* is twice a gain in log-likelihood, less the BIC's charge for added parameters.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ...motion import Motion, Nodes
from ..likelihood.exact import ExactLikelihood
from ..models.objective import MaximumLikelihood
from ..optimiser.ascent import best_step, improve_holding, information
from ..populations.families import Cloud, Component, LogNormalSize, Sharp
from ..populations.mixture import Fit
from .count import STRONG, dependence
from .search import Search
from .shared_flow import is_shared_flow

# Evidence that is clear: odds of 150 to 1, since several kinds are tried on several populations.
CLEAR = 10.0
# With enough real tracks, a slight fault of the model favours some kind. So a kind must also gain
# this much for each step of its population: what an error of 7% in their variance costs.
DOUBT_PER_STEP = 0.005
# A trial on the sample is repeated on all segments if it has this part of the evidence needed.
_PROMISING = 0.2
# Iterations in a lap of a trial. After each, it stops if it cannot catch up.
_LAP = 4
_MOST_LAPS = 6
# Exponents to start from where none was fitted: a plain well, and slow and fast transport.
_EXPONENTS = (0.5, 1.6, 1.98)


@dataclass(frozen=True, eq=False)
class Tie:
    """A ``population`` that another kind of motion, the ``rival``, describes about as well."""

    population: Nodes
    rival: Nodes


@dataclass(frozen=True, eq=False)
class Named:
    """A ``fit`` with its kinds, the ``ties``, and whether transport was put down to ``drift``."""

    fit: Fit
    ties: list[Tie] = field(default_factory=list)
    drift: bool = False


def recast(fit: Fit, k: int, motion: Motion) -> Fit:
    """Return a start in which population ``k`` is of another kind, with a spread if it had one."""
    components, law = (
        fit.components,
        Sharp if type(fit.mixture.families[k]) is Sharp else LogNormalSize,
    )
    components[k] = fit.as_family(k, law(motion))
    return fit.with_like_components(components)


def _starts_as(objective: MaximumLikelihood, fit: Fit, k: int, motion: Motion) -> list[Component]:
    """Return starts for population ``k`` as another kind, at the size of its members' steps.

    Near an alpha of 2 the fitted size says little of that, and without an alpha nothing says
    what shape to start from.
    """
    family, members = recast(fit, k, motion).mixture.families[k], objective.membership(fit)[1][:, k]
    size = np.average(objective.likelihood.rough[:, 1], weights=members + 1e-12)
    exponents = [fit.nodes(k).centre[0]] if k in fit.mixture.having("alpha") else _EXPONENTS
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
    return CLEAR + DOUBT_PER_STEP * n_steps if motion.shape_parameters else 0.0


def _climb(
    objective: MaximumLikelihood, start: Fit, goal: float = -np.inf, held: tuple[str, ...] = ()
) -> Fit:
    """Improve a fit, but give up once its log-likelihood is plainly going to stay under a goal."""
    # Each new recording costs a continuous population a new table.
    held = start.mixture.free if start.mixture.continuous else held
    fit, before = start, objective.terms(start).sum()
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
    scores, (low, high, stride) = objective.evaluate(freed).scores, freed.mixture.limits
    gradient, room = scores.sum(axis=0), (low - freed.theta, high - freed.theta)
    return float(gradient @ best_step(information(scores, stride), gradient, *room))


def _weigh(
    objective: MaximumLikelihood, fit: Fit, other: Fit, k: int, track: Array | None = None
) -> tuple[float, float]:
    """Return the evidence for ``other``, and what its population ``k`` needs to take its kind."""
    gains, (terms, membership) = -objective.terms(fit), objective.membership(other)
    gains += terms
    repeats = 1.0 if track is None else dependence(gains, track)
    charge = (len(other.theta) - len(fit.theta)) * np.log(len(objective))
    n_steps = objective.likelihood.n_steps @ membership[:, k] / fit.mixture.ndim
    before, after = (each.mixture.families[k].motion for each in (fit, other))
    needed = STRONG if after is before.widened else needed_for(after, n_steps / repeats)
    return float(2 * gains.sum() / repeats - charge), needed


def candidates(fit: Fit, kinds: tuple[Motion, ...]) -> list[tuple[int, Motion]]:
    """Return each population with each kind that it is worth trying as, the likeliest first."""
    found, with_alpha, names = [], fit.mixture.having("alpha"), {kind.name for kind in kinds}
    for k, nodes in enumerate(fit.populations):
        for motion in kinds:
            # Without a fitted alpha to go by, every kind has to be tried.
            suits = k not in with_alpha or motion.might_explain(nodes.centre[0])
            if nodes.motion.moves and nodes.motion.name not in names and suits:
                found.append((k, motion))
        if nodes.motion.widened:
            found.append((k, nodes.motion.widened))
    return sorted(found, key=lambda pair: -abs(fit.nodes(pair[0]).centre[0] - 1))


def _contest(
    search: Search, track: Array, fit: Fit, k: int, motion: Motion
) -> tuple[Fit, float, float]:
    """Return the fit with population ``k`` recast, the evidence for that, and what is needed."""
    # Kinds differ most at long lags, which the sketch's short blocks would hide.
    sample, whole, held = search.unsketched, search.simplified, ("exposure",)
    on_sample = _climb(sample, fit, held=held)
    start = _best_start(sample, on_sample, k, motion)
    other = _climb(sample, start, on_sample.value - STRONG, held)
    evidence, needed = _weigh(sample, on_sample, other, k)
    if evidence <= _PROMISING * needed:
        return other, evidence, needed
    other = _climb(whole, other)
    evidence, needed = _weigh(whole, _climb(whole, fit), other, k, track)
    if search.full is not whole and _PROMISING * needed < evidence <= needed:
        # Tracks were cut at their gaps to save time. Whole, they may settle a close contest.
        old, new = (_climb(search.full, each, held=held) for each in (fit, other))
        evidence, needed = _weigh(search.full, old, new, k, track)
    return other, evidence, needed


def _try_kind(
    search: Search, track: Array, fit: Fit, k: int, motion: Motion
) -> tuple[Fit, float, float]:
    """As `_contest`, but the outcome does not hinge on an error that was given wrongly.

    A low alpha can stand in for an error that is too small, and a well cannot.
    """
    other, evidence, needed = _contest(search, track, fit, k, motion)
    is_refinement = motion is fit.mixture.families[k].motion.widened
    if evidence > needed or is_refinement or _gain_from_error(search.unsketched, other) < needed:
        return other, evidence, needed
    freed, fair_evidence, fair_need = _contest(search, track, with_error_free(fit), k, motion)
    if fair_evidence <= fair_need:
        return other, evidence, needed
    recording = replace(freed.recording, localization_error=fit.recording.localization_error)
    other = _climb(search.simplified, freed.with_recording(recording, fit.mixture.free))
    return other, fair_evidence, fair_need


def name_kinds(search: Search, track: Array, fit: Fit) -> Named:
    """Try each population as the ``search``'s other kinds. ``track`` is each segment's track.

    The fit comes back as the same object if no population changes its kind.
    """
    ties: dict[int, Tie] = {}
    tried, drift, whole = set(), False, search.simplified
    # A wrong kind drags its neighbours' alpha, so the candidates are listed afresh after a change.
    while waiting := [pair for pair in candidates(fit, search.kinds) if pair not in tried]:
        k, motion = waiting[0]
        tried.add((k, motion))
        other, evidence, needed = _try_kind(search, track, fit, k, motion)
        nodes = other.nodes(k)
        if evidence <= needed or not motion.is_resolved(nodes.shape):
            if evidence > -STRONG and motion.shape_parameters and k in fit.mixture.having("alpha"):
                ties[k] = Tie(fit.nodes(k), nodes)
            continue
        assert isinstance(whole.likelihood, ExactLikelihood)
        if nodes.speeds and is_shared_flow(
            whole.likelihood.segments, whole.membership(other)[1], k
        ):
            drift = True
            continue
        fit = other
        ties.pop(k, None)
    return Named(fit, list(ties.values()), drift)


def with_one_more_kind(search: Search, fit: Fit) -> Fit | None:
    """Return the best fit with part of one population as another kind; None if there is no such.

    Populations with no alpha are found by the size of their steps alone, so one may hold two kinds.
    """
    sample, held, trials = search.unsketched, ("exposure",), []
    for k, motion in candidates(fit, search.kinds):
        if motion in search.kinds:
            halves = (
                fit.with_halves(k, fit.component(k), other)
                for other in _starts_as(sample, fit, k, motion)
            )
            trials += [_climb(sample, start, held=held) for start in halves]
    return _climb(search.simplified, max(trials, key=lambda trial: trial.value)) if trials else None
