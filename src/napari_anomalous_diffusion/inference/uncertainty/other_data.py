"""Alternatives that keep the base fit's model, and take the data or the focal plane another way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array, ranges
from ...progress import Progress
from ...recording import Recording
from ...recording.losses import DEPTH_DOUBT
from ...settings import Settings
from ...tracks.segments import Segments
from ...tracks.strays import LEAST_RATIO, find_strays
from ...tracks.subsampling import every_second_frame, short_pieces
from ..models.base import Model
from ..models.mixture.template import exact_template
from ..models.molecules import moving_pieces, reweighted
from ..populations.mixture import Fit
from .assumptions import Alternative, Assumption
from .lost_steps import shorter_fast_tracks
from .refits import IS_SHARE, LOG_D, MOLECULES, NUMBERS, Refitter, minus, summarise

# Steps in a short piece: enough for alpha and the error, and too few to hold many changes of state.
_PIECE_STEPS = 5
# Fewer steps than this are not worth an alternative on part of the data.
_FEWEST_STEPS = 200
# Spots fade out rather than vanish. This sd over the depth is a fade of a quarter µm in HILO.
_SOFT_EDGE = 1 / 7
# In µm: that of HILO, which stands in where molecules leave the focus and no depth was given.
_TYPICAL_DEPTH = 0.7


def _at_double_interval(base: Fit) -> Fit:
    """Return the same motion as it would be recorded with frames twice as far apart."""
    fit = base.in_longer_frames(2)
    # The search range held for the single steps, and puts no sharp limit on two of them together.
    return fit.with_recording(replace(fit.recording, max_step=None), fit.mixture.free)


def _hidden_strays(base: Fit, refitter: Refitter) -> Alternative:
    """Return how far D would fall if fast tracks held as many strays as slow ones, unnoticed."""
    segments = refitter.segments
    pool = refitter.segments.pool
    assert pool.strays is not None
    rows = ranges(segments.starts, segments.lengths - 1)
    rows = rows[pool.strays[rows]]
    # All squares here are along one axis.
    strays = np.mean((pool.positions[rows + 1] - pool.positions[rows]) ** 2, axis=1)
    usual = 2 * np.exp(refitter.likelihood.initial_estimates[:, 1])
    n_steps = segments.lengths - 1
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
    return Alternative(Assumption.HIDDEN_STRAYS, shifts)


def _on_parts(
    assumed: Assumption,
    base: Fit,
    refitter: Refitter,
    variances: Array,
    parts: Segments,
    origin: Array,
    *,
    frames_apart: int,
) -> Iterator[Alternative]:
    """Yield the base refitted to ``parts`` of its segments, unless they are too few.

    ``variances`` is the base's `Refitter.variances`. ``origin`` is (parts,): the index of the
    segment that each comes from. ``frames_apart`` is 2 if they hold every second frame, and else 1.
    """
    if (parts.lengths - 1).sum() < _FEWEST_STEPS or parts.lengths.max() < 3:
        return
    other = Refitter(parts, refitter.likelihood.log_length[origin], refitter.objective.progress)
    fit = other.refit(base if frames_apart == 1 else _at_double_interval(base))
    shares = other.summary(fit)[:, IS_SHARE].T
    shifts = minus(
        summarise(fit.in_longer_frames(1 / frames_apart), *shares), refitter.summary(base)
    )
    if base.recording.max_step and not fit.recording.max_step:
        shifts[:, LOG_D] -= [
            nodes.weight @ np.log(base.recording.shrinkage(nodes, parts.ndim))
            for nodes in base.populations
        ]
    # These see less of the data. What chance alone would shift is no evidence against the fit.
    added_variance = other.variances(fit, 1 / frames_apart) - variances
    chance = 2 * np.sqrt(np.maximum(added_variance, 0))
    shifts = np.sign(shifts) * np.maximum(abs(shifts) - chance, 0)
    if frames_apart > 1:
        # Tracks of two points are lost, and they are the fast ones.
        shifts[:, IS_SHARE] = 0
    yield Alternative(assumed, shifts)


def other_data(base: Fit, refitter: Refitter, progress: Progress) -> Iterator[Alternative]:
    """Yield the alternatives that fit the same model to the data taken another way."""
    segments = refitter.segments
    log_length = refitter.likelihood.log_length
    summary = refitter.summary(base)
    variances = refitter.variances(base)
    refitter.objective.progress = progress
    was_cut = segments.pool.strays is not None
    strays = None if was_cut else find_strays(segments, progress)
    if was_cut or (strays is not None and strays.any()):
        other = Refitter(
            replace(segments, pool=replace(segments.pool, strays=strays)), log_length, progress
        )
        shifts = minus(other.summary(other.refit(base)), summary)
        yield Alternative(Assumption.STRAYS_KEPT if was_cut else Assumption.STRAYS_CUT, shifts)
    if was_cut:
        yield _hidden_strays(base, refitter)
    coarser = every_second_frame(segments)
    yield from _on_parts(
        Assumption.EVERY_SECOND_FRAME, base, refitter, variances, *coarser, frames_apart=2
    )
    shorter = short_pieces(segments, _PIECE_STEPS)
    yield from _on_parts(
        Assumption.SHORT_PIECES, base, refitter, variances, *shorter, frames_apart=1
    )


def _of_molecules(name: str, shares: Array, model: Model) -> Alternative:
    """Return an alternative that changes nothing but the (populations,) shares of molecules."""
    shifts = np.zeros((len(shares), len(NUMBERS)))
    shifts[:, MOLECULES] = shares - model.census.shares
    return Alternative(name, shifts)


def other_planes(model: Model) -> Iterator[tuple[str, int, Recording]]:
    """Yield each assumption, variant and recording for a focal plane that is unsure or missing."""
    fit = model.fit
    planes = []
    if depth := fit.recording.focal_depth:
        planes = [
            (Assumption.OTHER_DEPTH, depth * (1 + side * DEPTH_DOUBT), 0.0) for side in (-1, 1)
        ]
        planes.append((Assumption.SOFT_EDGE, depth, depth * _SOFT_EDGE))
    elif model.segments.pool.sources[0].calibration.length_unit != "px":
        planes = (
            [(Assumption.LEAVING_FOCUS, _TYPICAL_DEPTH, 0.0)] if shorter_fast_tracks(model) else []
        )
    for name, depth, edge in planes:
        recording = replace(fit.recording, focal_depth=depth, focal_edge=edge)
        yield name, int(depth > (fit.recording.focal_depth or 0)), recording


def other_focal_planes(model: Model) -> Iterator[Alternative]:
    """Yield a mixture's shares of molecules under each of the `other_planes`."""
    fit = model.fit
    for name, variant, recording in other_planes(model):
        other = fit.with_recording(recording, fit.mixture.free)
        alternative = _of_molecules(name, reweighted(model.census.shares, fit, other), model)
        yield replace(alternative, variant=variant)


def with_whole_tracks(
    base: Fit, model: Model, settings: Settings, progress: Progress
) -> Alternative:
    """Return the shares of molecules if the tracks that were too short are fitted too."""
    refitter = Refitter.on_sample(moving_pieces(model.segments), progress)
    template = exact_template(refitter.likelihood, settings.replace(method="exact", n_points="all"))
    start = replace(template, recording=base.recording, free=base.mixture.free)
    fit = refitter.refit(start.fit_of(base.components, base.weights))
    return _of_molecules(Assumption.WHOLE_TRACKS, refitter.summary(fit)[:, MOLECULES], model)
