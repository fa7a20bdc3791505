"""Refitting under other assumptions that the data cannot rule out, to see how far numbers move.

Every rival is a variation of one *base*: the fit under the exact likelihood, on a sample of the
segments if there are many, with a spread of D standing in for a continuous population or a map.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, ranges
from ...motion import BROWNIAN, FBM, MOTIONS, Motion
from ...planning.plan import DEPTH_DOUBT
from ...progress import Progress
from ...settings import Settings
from ...tracks.strays import LEAST_RATIO, find_strays
from ...tracks.subsampling import every_second_frame, short_pieces
from ..checks.losses import shorter_fast_tracks
from ..checks.ties import wandering
from ..likelihood.blocks import LONGEST_EQUAL
from ..models.mixture import starts
from ..models.mixture.exposure import HOPELESS
from ..models.molecules import moving_pieces, reweighted
from ..populations.families import Family, LogNormalSize, Sharp
from ..populations.mixture import Fit
from ..selection.count import STRONG, capacity
from ..selection.fitted import Fitted
from ..selection.motion import DOUBT_PER_STEP, recast, with_error_free
from ..selection.search import exact_template, motions_of, thin_out
from .refits import IS_SHARE, LOG_D, MOLECULES, NUMBERS, Trial, matched_summary, minus, summarise

# Segments and displacements in the sample. A shift that matters shows well before these numbers.
_MOST_SEGMENTS = 6000
_MOST_STEPS = 120_000
# Steps in a short piece: enough for alpha and the error, and too few to hold many changes of state.
_PIECE_STEPS = 5
# Fewer steps than this are not worth a rival on part of the data.
_FEWEST_STEPS = 200
# Spots fade out rather than vanish. This sd over the depth is a fade of a quarter µm in HILO.
_SOFT_EDGE = 1 / 7
# In µm: that of HILO, which stands in where molecules leave the focus and no depth was given.
_TYPICAL_DEPTH = 0.7

OTHER_DEPTH = f"a focal depth that is {DEPTH_DOUBT:.0%} off"
SOFT_EDGE = "a soft edge to the focal plane"
LEAVING_FOCUS = "molecules leaving the focus"
WHOLE_TRACKS = "whole tracks"
OTHER_KIND = "fractional Brownian motion"
FITTED_ERROR = "a fitted error in place of the one given"
WANDERING = "wells that wander"


@dataclass(frozen=True, eq=False)
class Rival:
    """What was assumed otherwise, and the (populations, NUMBERS) ``shifts`` that it causes."""

    name: str
    shifts: Array


def _with_motion(family: Family, motion: Motion) -> Family:
    return Sharp(motion) if type(family) is Sharp else LogNormalSize(motion)


def _other_counts(base: Fit, fitted: Fitted, trial: Trial) -> Iterator[tuple[str, Fit]]:
    """Yield starts for one population more than the base has, or one fewer."""
    count, families = len(base.mixture), base.mixture.families
    moving = [k for k, family in enumerate(families) if family.motion.moves]
    tried = [fit for fits in fitted.ladders.values() for fit in fits if not fit.mixture.continuous]
    for fit in tried:
        if (size := len(fit.mixture)) in (count - 1, count + 1):
            name = "one more population" if size > count else "one population fewer"
            yield name, fit.with_recording(base.recording, base.mixture.free)
    if not moving:
        return
    has_more = any(len(fit.mixture) > count for fit in tried)
    if not has_more and capacity(len(trial.segments), families[moving[0]]) > count:
        rough, membership = trial.likelihood.rough, trial.objective.membership(base)[1]
        for start in starts.by_splitting(base, families[moving[0]], rough, membership)[:1]:
            yield "one more population", start


def _other_motions(base: Fit, trial: Trial) -> Iterator[tuple[str, Fit]]:
    """Yield starts with another law, or another kind of motion, for the base's populations."""
    families = base.mixture.families
    if not (moving := [k for k, family in enumerate(families) if family.motion.moves]):
        return
    sharp = all(type(families[k]) is Sharp for k in moving)

    def changed(chosen: list[int], family_for: Callable[[Family], Family]) -> Fit:
        components = base.components
        for k in chosen:
            components[k] = base.as_family(k, family_for(families[k]))
        return base.with_like_components(components)

    shape = LogNormalSize if sharp else Sharp
    yield (
        "a spread of D" if sharp else "sharp populations",
        changed(moving, lambda f: shape(f.motion)),
    )
    with_alpha = base.mixture.having("alpha")
    if held := [k for k in moving if not families[k].motion.shape_parameters]:
        yield "α left free", changed(held, lambda family: _with_motion(family, FBM))
    elif with_alpha:
        # It is in the slowest population that alpha trades off with the localisation error.
        yield "Brownian motion", changed(with_alpha[:1], lambda f: _with_motion(f, BROWNIAN))
    n_steps = float(np.median(trial.likelihood.n_steps))
    for motion in MOTIONS:
        if (start := starts.by_recasting(base, motion, n_steps, one_per_kind=True)) is not None:
            yield f"{motion.name} particles", start


def _other_kinds(
    base: Fit, trial: Trial, allowed: tuple[Motion, ...], doubt: float
) -> Iterator[Rival]:
    """Yield fBm in place of each well or transport, if it loses no more than ``doubt``.

    If fBm was among the kinds ``allowed``, it has lost that contest already. As there, both get to
    fit the localisation error, and where that overturns a given one, it is a rival too.
    """
    with_alpha, families = base.mixture.having("alpha"), base.mixture.families
    named = [k for k, f in enumerate(families) if f.motion.shape_parameters and k not in with_alpha]
    if not named or (FBM in allowed and with_error_free(base) is base):
        return
    if trial.segments.equally_long:
        # Kinds differ most at long lags, which the usual short blocks would hide.
        trial = Trial(
            trial.segments, trial.likelihood.log_length, trial.objective.progress, LONGEST_EQUAL
        )
        base = trial.refit(base)
    if with_error_free(base) is not base:
        given, base = base, trial.refit(with_error_free(base))
        if 2 * (base.value - given.value) > doubt:
            yield Rival(FITTED_ERROR, minus(trial.summary(base), trial.summary(given)))
    for k in named if FBM not in allowed else []:
        rival = trial.refit(recast(base, k, FBM), hopeless=base.value - 2 * (doubt + HOPELESS))
        if 2 * (base.value - rival.value) <= doubt:
            yield Rival(OTHER_KIND, minus(matched_summary(trial, base, rival), trial.summary(base)))


def _other_errors(base: Fit) -> Iterator[tuple[str, Fit]]:
    """Yield starts with another treatment of the localisation error."""
    recording, free = base.recording, base.mixture.free
    if not (recording.localization_error or "localization_error" in free):
        return
    if "error_spread" in free:
        single = replace(recording, error_spread=0.0)
        yield (
            "one error for all tracks",
            base.with_recording(single, tuple(n for n in free if n != "error_spread")),
        )
    else:
        varied = replace(
            recording, error_spread=max(recording.error_spread, 0.2), errors_stated=False
        )
        yield "a fitted spread of errors", base.with_recording(varied, (*free, "error_spread"))


def _at_double_interval(base: Fit) -> Fit:
    """Return the same motion as it would be recorded with frames twice as far apart."""
    fit = base.in_longer_frames(2)
    # The search range held for the single steps, and puts no sharp limit on two of them together.
    return fit.with_recording(replace(fit.recording, max_step=None), fit.mixture.free)


def _hidden_strays(base: Fit, trial: Trial) -> Rival:
    """Return how far D would fall if fast tracks held as many strays as slow ones, unnoticed."""
    segments, pool = trial.segments, trial.segments.pool
    assert pool.strays is not None
    rows = ranges(segments.starts, segments.lengths - 1)
    rows = rows[pool.strays[rows]]
    # All squares here are along one axis.
    strays = np.mean((pool.positions[rows + 1] - pool.positions[rows]) ** 2, axis=1)
    usual, n_steps = 2 * np.exp(trial.likelihood.rough[:, 1]), segments.lengths - 1
    order = np.argsort(usual)
    would_show = np.append(0, np.cumsum(n_steps[order]))[
        np.searchsorted(usual[order], strays / LEAST_RATIO)
    ]
    # A stray that could have shown in hardly any track says little about their rate.
    rates = 1 / np.maximum(would_show, 0.1 * n_steps.sum())
    shifts = np.zeros((len(base.mixture), len(NUMBERS)))
    for k, nodes in enumerate(base.populations):
        if nodes.motion.moves:
            motion = 2 * np.exp(nodes.centre[1])
            recorded = motion + 2 * base.recording.localization_error**2
            excess = (rates * (strays < LEAST_RATIO * recorded)) @ np.maximum(strays - recorded, 0)
            shifts[k, LOG_D] = -np.log1p(excess / motion)
    return Rival("stray steps that hide among fast ones", shifts)


def _other_data(base: Fit, trial: Trial, progress: Progress) -> Iterator[Rival]:
    """Yield the rivals that fit the same model to the data taken another way."""
    segments, log_length = trial.segments, trial.likelihood.log_length
    summary, variances = trial.summary(base), trial.variances(base)
    was_cut = segments.pool.strays is not None
    strays = None if was_cut else find_strays(segments, progress)
    if was_cut or (strays is not None and strays.any()):
        other = Trial(
            replace(segments, pool=replace(segments.pool, strays=strays)), log_length, progress
        )
        shifts = minus(other.summary(other.refit(base)), summary)
        yield Rival("stray steps kept" if was_cut else "stray steps cut", shifts)
    if was_cut:
        yield _hidden_strays(base, trial)
    for name, (parts, origin), start, ratio in (
        ("every second frame", every_second_frame(segments), _at_double_interval(base), 0.5),
        ("tracks in short pieces", short_pieces(segments, _PIECE_STEPS), base, 1.0),
    ):
        if (parts.lengths - 1).sum() < _FEWEST_STEPS or (parts.lengths.max() < 3):
            continue
        other = Trial(parts, log_length[origin], progress)
        fit = other.refit(start)
        shares = other.summary(fit)[:, IS_SHARE].T
        shifts = minus(summarise(fit.in_longer_frames(ratio), *shares), summary)
        if base.recording.max_step and not fit.recording.max_step:
            shifts[:, LOG_D] -= [
                nodes.weight @ np.log(base.recording.shrinkage(nodes, segments.ndim))
                for nodes in base.populations
            ]
        # These see less of the data. What chance alone would shift is no evidence against the fit.
        chance = 2 * np.sqrt(np.maximum(other.variances(fit, ratio) - variances, 0))
        shifts = np.sign(shifts) * np.maximum(abs(shifts) - chance, 0)
        if ratio != 1:
            # Tracks of two points are lost, and they are the fast ones.
            shifts[:, IS_SHARE] = 0
        yield Rival(name, shifts)


def _of_molecules(name: str, shares: Array, fitted: Fitted) -> Rival:
    """Return a rival that changes nothing but the (populations,) shares of molecules."""
    shifts = np.zeros((len(shares), len(NUMBERS)))
    shifts[:, MOLECULES] = shares - fitted.census.shares
    return Rival(name, shifts)


def _other_focal_planes(fitted: Fitted) -> Iterator[Rival]:
    """Yield the rivals for a focal plane that is only roughly known, or seems to be missing."""
    fit, planes = fitted.fit, []
    if depth := fit.recording.focal_depth:
        planes = [(OTHER_DEPTH, depth * (1 + side * DEPTH_DOUBT), 0.0) for side in (-1, 1)]
        planes.append((SOFT_EDGE, depth, depth * _SOFT_EDGE))
    elif fitted.segments.pool.sources[0].calibration.length_unit != "px":
        planes = [(LEAVING_FOCUS, _TYPICAL_DEPTH, 0.0)] if shorter_fast_tracks(fitted) else []
    for name, depth, edge in planes:
        recording = replace(fit.recording, focal_depth=depth, focal_edge=edge)
        other = fit.with_recording(recording, fit.mixture.free)
        yield _of_molecules(name, reweighted(fitted.census.shares, fit, other), fitted)


def _whole_tracks(base: Fit, fitted: Fitted, settings: Settings, progress: Progress) -> Rival:
    """Return the shares of molecules if the tracks that were too short are fitted too."""
    pieces = moving_pieces(fitted.segments)
    pieces = pieces.take(thin_out(pieces, _MOST_SEGMENTS, _MOST_STEPS))
    trial = Trial(pieces, np.log(pieces.lengths), progress)
    template = exact_template(trial.likelihood, settings.replace(method="exact", n_points="all"))
    start = replace(template, recording=base.recording, free=base.mixture.free)
    fit = trial.refit(start.fit_of(base.components, base.weights))
    return _of_molecules(WHOLE_TRACKS, trial.summary(fit)[:, MOLECULES], fitted)


def _start_of_base(fitted: Fitted, trial: Trial, settings: Settings) -> Fit:
    fit = fitted.fit
    components = [
        fit.as_family(k, LogNormalSize(FBM)) if component.family.continuous else component
        for k, component in enumerate(fit.components)
    ]
    if fitted.transfer is None and fitted.mapped is None:
        return fit.with_like_components(components).holding("exposure")
    if fitted.mapped is not None and settings.method == "exact":
        template = replace(fitted.search.template, recording=fit.recording)
        return template.fit_of(components, fit.weights).holding("exposure")
    # The paper's methods take what they are not told of the recording as zero. This fits it.
    exact = settings.replace(method="exact", error_spread=0)
    return exact_template(trial.likelihood, exact).fit_of(components, fit.weights)


def find_rivals(
    fitted: Fitted, settings: Settings, misfits: bool, progress: Progress
) -> list[Rival]:
    """Return the rivals that the data cannot rule out.

    ``misfits`` says that a check of fit failed.
    """
    segments = fitted.segments.take(thin_out(fitted.segments, _MOST_SEGMENTS, _MOST_STEPS))
    trial = Trial(segments, np.log(segments.lengths), progress)
    base = trial.refit(_start_of_base(fitted, trial, settings))
    rivals, summary = [], trial.summary(base)
    if fitted.transfer is not None:
        shifts = minus(
            summary,
            trial.summary(fitted.fit)
            if not fitted.fit.mixture.continuous
            else summarise(fitted.fit, *summary[:, IS_SHARE].T),
        )
        rivals.append(Rival("the exact method", shifts))
        base = base.holding("exposure")
        base = replace(base, value=trial.objective.terms(base).sum())
    # Where the model misfits, every comparison of likelihoods is in doubt.
    doubt = STRONG + (DOUBT_PER_STEP * (segments.lengths - 1).sum() if misfits else 0)
    others = [
        *_other_counts(base, fitted, trial),
        *_other_motions(base, trial),
        *_other_errors(base),
    ]
    if "exposure" in fitted.search.template.free:
        exposures = (e for e in (0.0, 1.0) if abs(e - base.recording.exposure) > 0.01)
        others += [("another exposure", base.at_exposure(exposure)) for exposure in exposures]
    for index, (name, start) in enumerate(others):
        trial.objective.progress = progress.part(0, 0.7).step(index, len(others))
        # A rival is excused for the parameters that it saves, but not charged for those it adds.
        saved = max(len(base.theta) - len(start.theta), 0) * np.log(len(segments))
        rival = trial.refit(start, hopeless=base.value - 2 * (doubt + saved + HOPELESS))
        if 2 * (base.value - rival.value) <= doubt + saved:
            rivals.append(Rival(name, minus(matched_summary(trial, base, rival), summary)))
    rivals += _other_kinds(base, trial, motions_of(settings), doubt)
    rivals += _other_data(base, trial, progress.part(0.7, 0.9))
    if (widening := wandering(fitted)).any():
        rivals.append(Rival(WANDERING, np.outer(widening, np.equal(NUMBERS, "confinement_sd"))))
    if fitted.census.unfitted and len(base.mixture) > 1:
        rivals.append(_whole_tracks(base, fitted, settings, progress.part(0.9, 1)))
    return rivals + list(_other_focal_planes(fitted) if len(base.mixture) > 1 else [])
