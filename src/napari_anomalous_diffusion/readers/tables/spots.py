"""The one path to Tracks that every format takes: identify columns, apply units, validate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...messages import InputError, Notice
from ...progress import Progress
from ...settings import Settings, of_steps
from ...tracks.calibration import Calibration
from ...tracks.linking import check_max_step, link, with_max_step
from ...tracks.tracks import Tracks, build_tracks
from . import columns, dialects, timing, values
from .errors import ErrorColumn, lateral_errors, split_error_name
from .lengths import calibrate_positions
from .table import NotLinked, Table
from .units import canonical, microns_in


@dataclass(frozen=True)
class Spots:
    """One recording as its file gives it: a row for each spot, in columns of known meaning.

    Attributes
    ----------
    source
        The name of the recording.
    columns
        (spots,) arrays by role, in any order of rows. "x" is needed, and "frame" or "time". The
        others are "id", "y", "z" and "state". Blanks are NaN, or None in ids that are text.
    units
        By role, the unit as the file spells it. y and z default to that of x, and x to pixels.
    calibration
        What the file states about pixels and frames. A column of times overrides its ``dt``.
    notices
        The reader's doubts about the file.
    left_out
        How many spots the reader has already dropped, by reason.
    errors
        The columns of localisation errors: none, one, or one for x and one for y.
    max_step
        The search range with which the file says that its spots were linked, in the unit of x.
    """

    source: str
    columns: dict[str, Array]
    units: dict[str, str] = field(default_factory=dict)
    calibration: Calibration = Calibration()
    notices: Sequence[Notice] = ()
    left_out: dict[str, int] = field(default_factory=dict)
    errors: Sequence[ErrorColumn] = ()
    max_step: float | None = None


def make_tracks(recording: Table | Spots, settings: Settings, progress: Progress) -> Tracks:
    """Turn what a reader found into tracks, with positions in pixels or µm.

    Spots with no ids are linked if the settings give a search range; otherwise `NotLinked` is
    raised. Units in the settings override those of the file.
    """
    spots = _load_spots(recording, settings) if isinstance(recording, Table) else recording
    source, data = spots.source, spots.columns
    if settings.state_column not in (None, "none") and "state" not in data:
        raise InputError(f"{source} has no columns, so it holds no states (--state-column).")
    if settings.error_column not in (None, "none") and not spots.errors:
        raise InputError(f"{source} has no columns, so it holds no errors (--error-column).")
    frames, dt, notices = _find_frames(spots, settings)
    calibration = spots.calibration.overridden(dt, None, None)
    positions, axes, calibration = calibrate_positions(
        data, spots.units, calibration, settings, source
    )
    if "y" in data and "y" not in axes:
        message = f"{source}: the y column is empty, so it was not used."
        notices.append(Notice("empty_column", message))
    typed = calibration.overridden(None, settings.pixel_size, settings.pixel_size_z)
    errors, doubts = lateral_errors(spots.errors, typed, source)
    if "id" in data:
        ids = values.without_marker(data["id"], frames)
    elif settings.search_range is None:
        ids = np.arange(len(frames))
    else:
        ids = link(frames, positions, settings.search_range, settings.memory, progress)
    states = data.get("state")
    tracks = build_tracks(source, ids, frames, positions, axes, calibration, states, errors)
    tracks = replace(
        tracks,
        left_out=tracks.left_out | {reason: n for reason, n in spots.left_out.items() if n},
        warnings=(*notices, *spots.notices, *doubts),
        read_with={k: v for k, v in of_steps(settings, "columns", "link").items() if v},
    )
    if "id" not in data and settings.search_range is None:
        raise NotLinked(
            f"{source} has no track id column, so its spots are not linked into tracks. Link "
            "them (--search-range), or, if a column does name the track, choose it (--id-column).",
            tracks,
        )
    if "id" not in data:
        return with_max_step(tracks, settings.search_range, typed)
    # The stated range is converted as x was.
    factor = microns_in(settings.length_unit or spots.units.get("x", "")) or 1
    return check_max_step(with_max_step(tracks, spots.max_step and spots.max_step * factor, typed))


def _load_spots(table: Table, settings: Settings) -> Spots:
    """Identify a table's columns and load them. Rival columns for one role must agree."""
    found, stated = columns.find_candidates(table, settings), dialects.stated_by(table)
    labels = found.get("id", []) + found.get("state", [])
    cells = table.load(sorted({column for rivals in found.values() for column in rivals}), labels)
    error_columns = found.pop("error", [])
    # A row with an error and nothing else, such as a mean below the table, is no spot.
    of_spots = sorted({column for rivals in found.values() for column in rivals})
    if cells[of_spots[0]].hasnans:
        cells = cells.dropna(how="all", subset=of_spots)
    data, units = {}, {}
    for role, rivals in found.items():
        if role == "time" and "frame" in found:
            # Beside frame numbers, one column of times is enough, and clock times are not needed.
            rivals = rivals[:1]
            if cells[rivals[0]].dtype.kind not in "iuf":
                continue
        if role in ("id", "state"):
            loaded = [values.identifiers(cells[i], unquote=stated.is_ours) for i in rivals]
            compared = [pd.factorize(ids)[0] for ids in loaded] if len(rivals) > 1 else loaded
        else:
            compared = loaded = [values.numbers(cells[i], table) for i in rivals]
        if not all(np.array_equal(compared[0], other, equal_nan=True) for other in compared[1:]):
            raise columns.ambiguity(table, role, found)
        data[role] = loaded[0]
        units[role] = columns.unit_of(table.layout, rivals[0]) or stated.units.get(role, "")
    errors = [_error_column(table, i, cells[i], units["x"], settings) for i in error_columns]
    return Spots(
        table.source, data, units, stated.calibration, errors=errors, max_step=stated.max_step
    )


def _error_column(
    table: Table, column: int, cells: pd.Series, x_unit: str, settings: Settings
) -> ErrorColumn:
    """Return a column of errors. Unless it states a unit other than x's, it is read as x is."""
    name = table.layout.names[column]
    unit = split_error_name(name)[1] or columns.unit_of(table.layout, column)
    if not unit or canonical(unit) == canonical(x_unit):
        unit = settings.length_unit or x_unit or "px"
    return ErrorColumn(name, cells, unit.strip("()[]"), table.decimal)


def _find_frames(spots: Spots, settings: Settings) -> tuple[Array, float | None, list[Notice]]:
    """Return each spot's frame number, the seconds per frame if times tell them, and any doubts."""
    source, data = spots.source, spots.columns
    unit = settings.time_unit or spots.units.get("time", "")
    if "frame" in data:
        frames, step = data["frame"], None
        if "time" in data and "id" in data and settings.dt is None:
            ids = pd.factorize(data["id"])[0]
            step = timing.step_between_frames(ids, frames, data["time"], source)
    else:
        frames, step = timing.frames_from_times(data["time"], source)
        if not unit and step != round(step):
            message = (
                f"{source} does not say what its times are in. They were read as seconds, "
                f"{step:g} s per frame. If that is wrong, type in the frame interval (--dt)."
            )
            return frames, step, [Notice("suspicious_calibration", message)]
    return frames, *timing.frame_interval(step, unit, source)
