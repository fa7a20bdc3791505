"""From tracks to segments and the paper's estimates for each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..arrays import Array, chunks
from ..messages import InputError, Notice, counted
from ..progress import Progress
from ..results import Analysis
from ..settings import Settings
from ..theory import estimators
from ..tracks.pool import Pool, pool_tracks
from ..tracks.segments import RELIABLE_POINTS, Segments, split_tracks, suggest_n_points, trim
from ..tracks.tracks import Tracks

_CALIBRATION_CODES = {"suspicious_calibration"}


@dataclass(frozen=True, eq=False)
class Prepared:
    """Segments and their estimates, with time in frames. Only ``moving`` ones can be fitted."""

    settings: Settings
    pieces: Segments
    segments: Segments
    tamsd: Array
    estimates: Array
    moving: Array
    notices: list[Notice] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def pool(self) -> Pool:
        return self.segments.pool


def calibrated(tracks: Tracks, settings: Settings) -> Tracks:
    """The tracks with typed-in values in place of their own, and without doubts those settle."""
    calibration = tracks.calibration.overridden(
        settings.dt, settings.pixel_size, settings.pixel_size_z
    )
    warnings = [n for n in tracks.warnings if not (settings.dt and n.code in _CALIBRATION_CODES)]
    return replace(tracks, calibration=calibration, warnings=tuple(warnings))


def pooled(sources: Sequence[Tracks], settings: Settings) -> Pool:
    return pool_tracks([calibrated(tracks, settings) for tracks in sources], settings.axes)


def cut(pieces: Segments, settings: Settings) -> tuple[Segments, Settings]:
    """The segments to analyse, and the settings with N filled in."""
    n_points = settings.n_points or suggest_n_points(pieces, settings.max_lag + 2)
    segments = trim(pieces, n_points, first_only=settings.windows == "first")
    if not len(segments):
        longest = int(pieces.lengths.max(initial=0))
        cure = (
            f"Choose {longest} points per segment or fewer (--n-points)."
            if longest >= settings.max_lag + 2
            else "Record longer tracks, or link them with a larger search range."
        )
        raise InputError(
            f"No track is long enough: segments need {n_points} points in consecutive frames, "
            f"and the longest run has {longest}. {cure}"
        )
    return segments, settings.replace(n_points=n_points)


def measure(segments: Segments, max_lag: int, progress: Progress) -> Array:
    parts = []
    for part in chunks(len(segments), 300_000 / segments.lengths.mean()):
        progress(part.start / len(segments))
        parts.append(estimators.tamsd(*segments.take(part).points(), max_lag))
    return np.concatenate(parts)


def prepare(sources: Sequence[Tracks], settings: Settings, progress: Progress) -> Prepared:
    pool = pooled(sources, settings)
    notices = source_notices(pool, settings)
    pieces = split_tracks(pool, at_gaps=True)
    segments, settings = cut(pieces, settings)
    tamsd = measure(segments, settings.max_lag, progress.part(0, 1, "Measuring segments"))
    estimates = estimators.alpha_and_Y(tamsd)
    moving = np.isfinite(estimates[:, 0])
    notices += _segment_notices(settings, moving)
    return Prepared(settings, pieces, segments, tamsd, estimates, moving, notices)


def source_notices(pool: Pool, settings: Settings) -> list[Notice]:
    notices = [notice for tracks in pool.sources for notice in tracks.warnings]
    calibration = pool.sources[0].calibration
    lacking = {"pixel size": calibration.length_unit == "px", "frame interval": not calibration.dt}
    if unknown := [name for name, lacks in lacking.items() if lacks]:
        message = (
            f"With no {' or '.join(unknown)}, D is in {units(pool)['D']}. "
            f"Give the {' and '.join(unknown)} for µm and seconds."
        )
        notices.append(Notice("uncalibrated", message))
    for tracks in pool.sources:
        own = tracks.calibration
        if own.in_microns and settings.pixel_size:
            message = (
                f"{tracks.source} is already in physical units, so the pixel size was not applied "
                "to it. If it is really in pixels, say so (--length-unit px)."
            )
            notices.append(Notice("already_calibrated", message))
        if "z" in pool.axes and not own.in_microns and not (own.pixel_size and own.pixel_size_z):
            message = (
                f"{tracks.source}: one slice along z was taken to equal one pixel. If it does "
                "not, give the pixel size and the slice spacing (--pixel-size-z)."
            )
            notices.append(Notice("slice_spacing_unknown", message))
        if tracks.left_out:
            reasons = "; ".join(f"{count:,} {why}" for why, count in tracks.left_out.items())
            notices.append(Notice("left_out", f"Left out of {tracks.source}: {reasons}."))
    return notices


def _segment_notices(settings: Settings, moving: Array) -> list[Notice]:
    if not moving.any():
        raise InputError(
            "Every segment is motionless, so α and D cannot be estimated. Check that the right "
            "columns hold the positions and that they were not rounded to whole pixels."
        )
    notices = []
    if still := int((~moving).sum()):
        message = (
            f"{counted(still, 'motionless segment')} (an MSD of exactly zero): no estimate, and "
            "left out of the fit."
        )
        notices.append(Notice("motionless", message))
    if isinstance(settings.n_points, int) and settings.n_points < RELIABLE_POINTS:
        message = (
            f"Segments of {settings.n_points} points are short. Below {RELIABLE_POINTS}, single "
            "estimates scatter widely and the paper's error model is unreliable."
        )
        notices.append(Notice("short_segments", message))
    return notices


def units(pool: Pool) -> dict[str, str]:
    calibration = pool.sources[0].calibration
    length, time = calibration.length_unit, calibration.time_unit
    return {"length": length, "time": time, "D": f"{length}²/{time}^α"}


def describe_cut(segments: Segments) -> str:
    total, used = len(segments.pool.offsets) - 1, len(np.unique(segments.track))
    short = f"; {total - used:,} too short" if used < total else ""
    return f"{counted(len(segments), 'segment')} from {used:,} of {counted(total, 'track')}{short}"


def as_analysis(prepared: Prepared, settings: Settings) -> Analysis:
    """The estimates as a result of their own, and the base of a fit's."""
    segments, pool = prepared.segments, prepared.pool
    alpha_hat, Y_hat = estimators.in_time_unit(prepared.estimates, pool.dt).T
    ids = [tracks.ids for tracks in pool.sources]
    if len({own.dtype.kind for own in ids}) > 1:
        ids = [own.astype(str) for own in ids]
    table = pd.DataFrame(
        {
            "source": np.array([tracks.source for tracks in pool.sources], object)[segments.source],
            "track_id": np.concatenate(ids)[segments.track],
            "first_frame": pool.frames[segments.starts],
            "n_points": segments.lengths,
            "alpha_hat": alpha_hat,
            "D_hat": np.exp(Y_hat) / 2,
            "Y_hat": Y_hat,
        }
    )
    left_out: Counter[str] = Counter()
    for tracks in pool.sources:
        left_out.update(tracks.left_out)
    left_out["tracks too short"] = len(pool.offsets) - 1 - len(np.unique(segments.track))
    left_out["points in no segment"] = len(pool.frames) - int(segments.lengths.sum())
    left_out["motionless segments"] = int((~prepared.moving).sum())
    summary = {
        "units": units(pool),
        "axes": pool.axes[::-1],
        "ndim": len(pool.axes),
        "dt": pool.sources[0].calibration.dt,
        "n_tracks": len(pool.offsets) - 1,
        "n_segments": len(segments),
        "segmentation": describe_cut(segments),
        "left_out": dict(left_out),
    }
    return Analysis(
        settings=settings.replace(n_points=prepared.settings.n_points),
        tracks=pool.sources,
        segments=table,
        tables=dict(prepared.tables),
        summary=summary,
        warnings=tuple(prepared.notices),
        _arrays={"starts": segments.starts, "tamsd": prepared.tamsd},
    )
