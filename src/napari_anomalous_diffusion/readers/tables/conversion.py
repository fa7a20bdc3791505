"""The one path to Tracks that every format takes: identify columns, apply units, validate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...messages import Cure, InputError
from ...notices import Notice
from ...progress import Progress
from ...settings import Settings, of_steps
from ...tracks.calibration import Calibration
from ...tracks.cautions import no_effect
from ...tracks.linking import check_max_step, link, places_to_link, with_max_step
from ...tracks.tracks import DoubledFrames, Tracks, build_tracks
from . import identity, timing, values
from .errors import lateral_errors
from .fillers import without_fillers
from .lengths import calibrate_positions, doubts_about_lengths
from .loading import load_spots
from .spots import Spots
from .table import NotLinked, Table, UnevenTimes
from .units import microns_in

_MEND_TABLE = (
    "If the frames were evenly spaced, add a column of frame numbers. If there are two frame "
    "rates, save each as its own file."
)
_RECORD_EVENLY = "Record at one fixed interval; in MINFLUX, with a fixed dwell time."


# Absurd values get a message of their own, from `build_tracks`.
@np.errstate(over="ignore", invalid="ignore")
def make_tracks(
    recording: Table | Spots, settings: Settings, progress: Progress, *, with_features: bool = False
) -> Tracks:
    """Turn what a reader found into tracks, with positions in pixels or µm.

    Spots with no ids are one track if they look like one, and are linked if the settings give a
    search range; otherwise `NotLinked` is raised. Units in the settings override those of the file.
    """
    is_table = isinstance(recording, Table)
    if isinstance(recording, Table):
        recording = load_spots(recording, settings, with_features=with_features)
    spots = recording
    source = recording.source
    data = recording.columns
    _require_columns(spots, settings)
    try:
        frames, dt, notices = _find_frames(spots, settings)
        uneven = ""
    except timing.Uneven as error:
        # The order of the times serves to count tracks and points.
        frames = np.argsort(np.argsort(data["time"]))
        dt = None
        notices = []
        uneven = f"{error} {_MEND_TABLE if is_table else _RECORD_EVENLY}"
    calibration = spots.calibration.overridden(dt, None, None)
    positions, axes, calibration = calibrate_positions(
        data, spots.units, calibration, settings, source
    )
    typed = calibration.overridden(None, settings.pixel_size, settings.pixel_size_z)
    errors, doubts = lateral_errors(spots.errors, typed, source)
    places = places_to_link(positions, axes, typed, settings.axes)
    ids, about_ids = _find_ids(spots, frames, places, settings, progress)
    points = {"ids": np.arange(len(frames)) if ids is None else ids, "frames": frames}
    points |= {"positions": positions, "states": data.get("state"), "errors": errors}  # type: ignore[dict-item]
    tracks = _build(source, points, axes, calibration, spots.features if with_features else {})
    doubts += doubts_about_lengths(spots, tracks, settings) + _unused(spots, settings)
    tracks = replace(
        tracks,
        left_out=tracks.left_out | {reason: n for reason, n in spots.left_out.items() if n},
        warnings=(*notices, *spots.notices, *about_ids, *tracks.warnings, *doubts),
        read_with={k: v for k, v in of_steps(settings, "columns", "link").items() if v},
    )
    if uneven:
        warnings = (Notice.of("uneven_times", fault=uneven), *tracks.warnings)
        raise UnevenTimes(uneven, replace(tracks, warnings=warnings))
    if ids is None:
        raise NotLinked(
            f"{source} has no track id column, so its spots are not linked into tracks.",
            Cure("Link them", "search_range"),
            *(
                [
                    Cure(
                        "choose the column that names the track",
                        "id_column",
                        then=", if there is one",
                    )
                ]
                if is_table
                else []
            ),
            spots=tracks,
        )
    if "id" not in data and settings.search_range is not None:
        return with_max_step(tracks, settings.search_range, typed)
    tracks = tracks if settings.keep_filled else without_fillers(tracks)
    # The stated range is converted as x was.
    factor = microns_in(settings.length_unit or spots.units.get("x", "")) or 1
    return check_max_step(with_max_step(tracks, spots.max_step and spots.max_step * factor, typed))


def _unused(spots: Spots, settings: Settings) -> list[Notice]:
    """Name the settings for reading that do nothing to this recording."""
    reasons = {}
    if "id" in spots.columns:
        reasons = dict.fromkeys(["search_range", "memory"], "its spots are linked already")
    if "time" not in spots.columns and not spots.calibration.dt:
        reasons["time_unit"] = "it has no column of times"
    reasons |= dict.fromkeys(of_steps(settings, "locate"), "it is no movie")
    given = (name for name in reasons if getattr(settings, name))
    return [no_effect(name, spots.source, reasons[name]) for name in given]


def _require_columns(spots: Spots, settings: Settings) -> None:
    """Raise if the user chose a column in a format that has none."""
    if settings.state_column not in (None, "none") and "state" not in spots.columns:
        raise InputError(
            f"{spots.source} has no columns, so it holds no states.",
            Cure("Leave that out", "state_column"),
        )
    if settings.error_column not in (None, "none") and not spots.errors:
        raise InputError(
            f"{spots.source} has no columns, so it holds no errors.",
            Cure("Leave that out", "error_column"),
        )


def _find_ids(
    spots: Spots, frames: Array, positions: Array, settings: Settings, progress: Progress
) -> tuple[Array | None, list[Notice]]:
    """Return each spot's track id, or None if they are not linked, and what was assumed."""
    if "id" in spots.columns:
        return values.without_marker(spots.columns["id"], frames), []
    if settings.search_range is not None:
        return link(frames, positions, settings.search_range, settings.memory, progress), []
    # One bare column can be nothing but a trace.
    trusted = (
        not spots.rows_are_frames or settings.frame_column == "none" or "y" not in spots.columns
    )
    if not identity.is_one_path(frames, positions, frames_known=trusted):
        return None, []
    each = "row" if spots.rows_are_frames else "frame"
    return np.zeros(len(frames), int), [Notice.of("single_track", source=spots.source, each=each)]


def _build(
    source: str,
    points: dict[str, Array],
    axes: str,
    calibration: Calibration,
    features: dict[str, Array],
) -> Tracks:
    """Do as `build_tracks`, but leave out repeated rows and a few tracks that fork."""
    try:
        return build_tracks(source, axes=axes, calibration=calibration, features=features, **points)
    except DoubledFrames:
        frames = np.rint(points["frames"])
        if not (found := identity.doubled_rows(source, points["ids"], frames, points["positions"])):
            raise
    unwanted, notices = found
    kept = np.ones(len(frames), bool)
    kept[np.concatenate([*unwanted.values()])] = False
    points = {name: column[kept] for name, column in points.items() if column is not None}
    features = {name: column[kept] for name, column in features.items()}
    tracks = build_tracks(source, axes=axes, calibration=calibration, features=features, **points)
    counts = {reason: len(rows) for reason, rows in unwanted.items() if len(rows)}
    return replace(tracks, left_out=tracks.left_out | counts, warnings=tuple(notices))


def _find_frames(spots: Spots, settings: Settings) -> tuple[Array, float | None, list[Notice]]:
    """Return each spot's frame number, the seconds per frame if times tell them, and any doubts."""
    source = spots.source
    data = spots.columns
    is_clock = spots.units.get("time") == values.CLOCK
    unit = "s" if is_clock else settings.time_unit or spots.units.get("time", "")
    ids = pd.factorize(data["id"])[0] if "time" in data and "id" in data else None
    if "frame" in data:
        frames = data["frame"]
        step = None
        if ids is None and "time" in data and pd.Index(frames).is_unique:
            ids = np.zeros(len(frames), int)
        if ids is not None and settings.dt is None:
            step = timing.step_between_frames(ids, frames, data["time"], source)
    else:
        if ids is not None:
            # Spots marked -1 are of no track, and have no clock in common.
            ids = np.where(pd.isna(values.without_marker(data["id"], data["time"])), -1, ids)
        frames, step = timing.frames_from_times(data["time"], source, ids)
        if not unit and step != round(step):
            return frames, step, [Notice.of("times_taken_as_seconds", source=source, step=step)]
    return (frames, step, []) if is_clock else (frames, *timing.frame_interval(step, unit, source))
