"""Warnings that follow from the tracks and how they were cut, before any fit."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..notices import Notice
from ..progress import Progress
from ..settings import OPTIONS, Settings
from .drift import Drift, plain_drift
from .length_bias import length_bias
from .pixel_locking import find_pixel_locking
from .pool import Pool
from .rigid_motion import find_rigid_motion
from .segments import RELIABLE_POINTS, Segments
from .tracks import Tracks, track_of_points

# A relative error of the MSD that is about as large as a typical interval of D.
_NOTICEABLE_ERROR = 0.05
_NO_TRACK = 0.7  # The median step over the spread of all positions. Unrelated ones give about 1.
_SMALL_FIELD = {"µm": 1.0, "px": 8.0}  # As a standard deviation of the positions.
_FEWEST_STEPS = 20
_SAMPLE = 200_000  # Points.


def about_sources(pool: Pool, settings: Settings) -> list[Notice]:
    """Pass on the readers' warnings, and say what is not calibrated and what was left out."""
    notices = [*dict.fromkeys(notice for tracks in pool.sources for notice in tracks.warnings)]
    calibration = pool.sources[0].calibration
    lacking = {"pixel size": calibration.length_unit == "px", "frame interval": not calibration.dt}
    if unknown := [name for name, lacks in lacking.items() if lacks]:
        notices.append(Notice.of("uncalibrated", lacking=unknown, unit=calibration.units["D"]))
    if (step := pool.frame_step) > 1:
        dt = calibration.dt
        facts = {"dt": dt, "step_time": pool.dt, "frame_time": dt and dt / step}
        notices.append(Notice.of("frame_step", step=int(step), **facts))
    for tracks in pool.sources:
        calibration = tracks.calibration
        if calibration.in_microns and settings.pixel_size:
            notices.append(Notice.of("already_calibrated", source=tracks.source))
        notices += _about_z(tracks, "z" in pool.axes, settings)
        if _steps_span_the_field(tracks):
            notices.append(Notice.of("no_tracks", source=tracks.source))
        if pixel := find_pixel_locking(tracks):
            size = pixel if calibration.in_microns else None
            notices.append(Notice.of("pixel_locking", source=tracks.source, pixel_size=size))
        if tracks.left_out:
            notices.append(Notice.of("left_out", source=tracks.source, counts=tracks.left_out))
    return notices


def no_effect(name: str, source: str, reason: str) -> Notice:
    """Return the notice that the setting ``name`` was given in vain. ``reason`` is a clause."""
    label = OPTIONS[name].label.split(" (")[0]
    notice = Notice.of("no_effect", label=label, source=source, reason=reason)
    return replace(notice, cure={name: None})


def _about_z(tracks: Tracks, is_analysed: bool, settings: Settings) -> list[Notice]:
    """Say where the scale of z is unknown, or the settings for it do nothing."""
    calibration = tracks.calibration
    source = tracks.source
    if not is_analysed:
        names = ("pixel_size_z", "z_factor", "localization_error_z")
        given = [name for name in names if getattr(settings, name) not in (None, "auto")]
        return [no_effect(name, source, "z is not analysed") for name in given if not settings.axes]
    if calibration.z_unit == "px" and not calibration.in_microns:
        is_told = settings.z_factor and not settings.pixel_size_z
        return [] if is_told else [Notice.of("z_in_lateral_pixels", source=source)]
    if calibration.in_microns or calibration.z_unit == "nm":
        if settings.pixel_size_z and calibration.z_unit != "slice":
            return [no_effect("pixel_size_z", source, "its z is already in a physical unit")]
        return []
    is_known = calibration.pixel_size and calibration.pixel_size_z
    return [] if is_known else [Notice.of("slice_spacing_unknown", source=source)]


def _steps_span_the_field(tracks: Tracks) -> bool:
    """Tell whether, along x or y, a spot says next to nothing about where the next one is.

    In a small field that is no fault: it is so for one bound molecule, and in one bacterium.
    """
    positions = tracks.positions[:_SAMPLE, -2:]
    is_step = np.diff(track_of_points(tracks)[:_SAMPLE]) == 0
    starts = tracks.positions[tracks.offsets[:-1]]
    from_one_origin = len(starts) > 1 and not np.ptp(starts, axis=0).any()  # As simulated.
    if is_step.sum() < _FEWEST_STEPS or from_one_origin:
        return False
    spread = positions.std(axis=0)
    steps = np.median(abs(np.diff(positions, axis=0)[is_step]), axis=0)
    least = _SMALL_FIELD["µm" if tracks.calibration.in_microns else "px"]
    return bool(np.any((spread > least) & (steps > _NO_TRACK * spread)))


def about_drift(pool: Pool, progress: Progress) -> list[Notice]:
    """Warn of drift and rotation that were not removed."""
    names = [tracks.source for tracks in pool.sources]
    motions = {name: find_rigid_motion(pool, index) for index, name in enumerate(names)}
    steady = {name: motion.drift_share for name, motion in motions.items() if motion.drift_share}
    turning = {name: motion.turn_share for name, motion in motions.items() if motion.turn_share}
    if in_steps := plain_drift(pool, progress):
        steady = {}
    notices = []
    for cause, shares in (("drift", in_steps), ("steady_drift", steady), ("rotation", turning)):
        if shares:
            worst = max(shares, key=shares.__getitem__)
            facts = {"source": worst, "share": shares[worst], "n_others": len(shares) - 1}
            notices.append(Notice.of(cause, **facts))
    return notices


def about_removed_drift(pool: Pool, drifts: list[Drift]) -> list[Notice]:
    """Warn where removing the drift adds an error of its own."""
    return [
        Notice.of("drift_uncertain", source=tracks.source, added_error=min(drift.added_error, 1))
        for tracks, drift in zip(pool.sources, drifts, strict=True)
        if drift.added_error > _NOTICEABLE_ERROR
    ]


def about_segments(
    pieces: Segments, segments: Segments, moving: Array, settings: Settings
) -> list[Notice]:
    """Warn of segments that are motionless, short, or unlike the ``pieces`` they were cut from."""
    notices = []
    if still := int((~moving).sum()):
        notices.append(Notice.of("motionless", count=still))
    if not isinstance(settings.n_points, int):
        return notices
    if settings.n_points < RELIABLE_POINTS:
        notices.append(
            Notice.of("short_segments", n_points=settings.n_points, reliable=RELIABLE_POINTS)
        )
    if difference := length_bias(pieces, segments):
        facts = {"n_points": settings.n_points, "needs_exact": settings.method != "exact"}
        notices.append(Notice.of("length_bias", difference=difference, **facts))
    return notices
