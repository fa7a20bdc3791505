"""Warnings that follow from the tracks and how they were cut, before any fit."""

from ..arrays import Array
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from .drift import Drift, plain_drift
from .length_bias import length_bias
from .pool import Pool
from .segments import RELIABLE_POINTS, Segments

# A relative error of the MSD that is about as large as a typical interval of D.
_NOTICEABLE_ERROR = 0.05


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
        spacing_known = calibration.pixel_size and calibration.pixel_size_z
        if "z" in pool.axes and not calibration.in_microns and not spacing_known:
            notices.append(Notice.of("slice_spacing_unknown", source=tracks.source))
        if tracks.left_out:
            notices.append(Notice.of("left_out", source=tracks.source, counts=tracks.left_out))
    return notices


def about_drift(pool: Pool, progress: Progress) -> list[Notice]:
    """Warn of drift that was not removed."""
    if not (shares := plain_drift(pool, progress)):
        return []
    worst = max(shares, key=lambda name: shares[name])
    return [Notice.of("drift", source=worst, share=shares[worst], n_others=len(shares) - 1)]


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
