"""Warnings that follow from the tracks and how they were cut, before any fit."""

from ..arrays import Array
from ..messages import Notice, counted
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
        message = (
            f"With no {' or '.join(unknown)}, D is in {calibration.units['D']}. "
            f"Give the {' and '.join(unknown)} for µm and seconds."
        )
        notices.append(Notice("uncalibrated", message))
    if (step := pool.frame_step) > 1:
        message = f"The tracks hold one point every {step} frames, so a step of the analysis is "
        if calibration.dt:
            message += (
                f"{step} × {calibration.dt:g} = {pool.dt:g} s. If the points are really "
                f"{calibration.dt:g} s apart, give {calibration.dt / step:g} s as the frame "
                "interval (--dt)."
            )
        else:
            message += f"{step} frames, and 'frame' in its results means one such step."
        notices.append(Notice("frame_step", message))
    for tracks in pool.sources:
        calibration = tracks.calibration
        if calibration.in_microns and settings.pixel_size:
            message = (
                f"{tracks.source} is already in physical units, so the pixel size was not applied "
                "to it. If it is really in pixels, say so (--length-unit px)."
            )
            notices.append(Notice("already_calibrated", message))
        spacing_known = calibration.pixel_size and calibration.pixel_size_z
        if "z" in pool.axes and not calibration.in_microns and not spacing_known:
            message = (
                f"{tracks.source}: one slice along z was taken to equal one pixel. If it does "
                "not, give the pixel size and the slice spacing (--pixel-size-z)."
            )
            notices.append(Notice("slice_spacing_unknown", message))
        if tracks.left_out:
            reasons = "; ".join(f"{count:,} {why}" for why, count in tracks.left_out.items())
            notices.append(Notice("left_out", f"Left out of {tracks.source}: {reasons}."))
    return notices


def about_drift(pool: Pool, progress: Progress) -> list[Notice]:
    """Warn of drift that was not removed."""
    if not (shares := plain_drift(pool, progress)):
        return []
    worst = max(shares, key=lambda name: shares[name])
    others = f" (and {counted(len(shares) - 1, 'other recording')})" if len(shares) > 1 else ""
    message = (
        f"The particles of {worst}{others} move together: about {shares[worst]:.0%} of the MSD "
        "over ten frames. Such drift distorts α. Remove it (--drift), unless the flow is what "
        "you study."
    )
    return [Notice("drift", message)]


def about_removed_drift(pool: Pool, drifts: list[Drift]) -> list[Notice]:
    """Warn where removing the drift adds an error of its own."""
    return [
        Notice(
            "drift_uncertain",
            f"{tracks.source} has few particles at a time, so its drift is poorly known. "
            f"Removing it may add {min(drift.added_error, 1):.0%} to the MSD.",
        )
        for tracks, drift in zip(pool.sources, drifts, strict=True)
        if drift.added_error > _NOTICEABLE_ERROR
    ]


def about_segments(
    pieces: Segments, segments: Segments, moving: Array, settings: Settings
) -> list[Notice]:
    """Warn of segments that are motionless, short, or unlike the ``pieces`` they were cut from."""
    notices = []
    if still := int((~moving).sum()):
        message = (
            f"{counted(still, 'motionless segment')} (an MSD of exactly zero): no estimate, and "
            "left out of the fit."
        )
        notices.append(Notice("motionless", message))
    if not isinstance(settings.n_points, int):
        return notices
    if settings.n_points < RELIABLE_POINTS:
        message = (
            f"Segments of {settings.n_points} points are short. Below {RELIABLE_POINTS}, single "
            "estimates scatter widely and the paper's error model is unreliable."
        )
        notices.append(Notice("short_segments", message))
    if difference := length_bias(pieces, segments):
        message = (
            f"The tracks dropped for being shorter than {settings.n_points} points {difference} "
            "than those kept, so the result does not describe all particles. Type all for the "
            "points per segment (--n-points all)."
        )
        if settings.method != "exact":
            message += " That needs the exact method (--method exact)."
        notices.append(Notice("length_bias", message))
    return notices
