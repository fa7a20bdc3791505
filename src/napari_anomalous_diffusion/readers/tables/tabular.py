"""From a table, whatever file it came from, to Tracks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...messages import InputError, Notice
from ...progress import SILENT, Progress
from ...settings import Settings, of_steps
from ...tracks.calibration import Calibration
from ...tracks.linking import link
from ...tracks.tracks import Tracks, build_tracks
from . import columns, dialects, timing, values
from .lengths import calibrated_positions
from .table import NotLinked, Table


def tracks_from_table(table: Table, settings: Settings, progress: Progress = SILENT) -> Tracks:
    found, stated = columns.candidates(table, settings), dialects.stated_by(table)
    units = {
        role: columns.unit_of(table.layout, own[0]) or stated.units.get(role, "")
        for role, own in found.items()
    }
    data = _load(table, found, stated.is_ours)
    return _tracks(table.source, data, units, stated.calibration, settings, progress)


def tracks_from_columns(
    source: str,
    data: dict[str, Array],
    units: dict[str, str],
    settings: Settings,
    progress: Progress,
) -> Tracks:
    """For formats that say which values are which. Keys are roles: id, frame, time, x, y, z."""
    if settings.state_column not in (None, "none"):
        raise InputError(f"{source} has no columns, so it holds no states (--state-column).")
    if "id" in data:
        data = data | {"id": values.identifiers(pd.Series(data["id"]))}
    return _tracks(source, data, units, Calibration(), settings, progress)


def _tracks(
    source: str,
    data: dict[str, Array],
    units: dict[str, str],
    calibration: Calibration,
    settings: Settings,
    progress: Progress,
) -> Tracks:
    frames, dt, notices = _frames(
        data, settings.time_unit or units.get("time", ""), settings, source
    )
    calibration = calibration.overridden(dt, None, None)
    positions, axes, calibration = calibrated_positions(data, units, calibration, settings, source)
    if "y" in data and "y" not in axes:
        notices.append(
            Notice("empty_column", f"{source}: the y column is empty, so it was not used.")
        )
    if "id" in data:
        ids = values.without_marker(data["id"], frames)
    elif settings.search_range is None:
        ids = np.arange(len(frames))
    else:
        ids = link(frames, positions, settings.search_range, settings.memory, progress)
    tracks = replace(
        build_tracks(source, ids, frames, positions, axes, calibration, data.get("state")),
        warnings=tuple(notices),
        read_with={k: v for k, v in of_steps(settings, "columns", "link").items() if v},
    )
    if "id" not in data and settings.search_range is None:
        raise NotLinked(
            f"{source} has no track id column, so its spots are not linked into tracks. Link "
            "them (--search-range), or, if a column does name the track, choose it (--id-column).",
            tracks,
        )
    return tracks


def _load(table: Table, found: dict[str, list[int]], unquote: bool) -> dict[str, Array]:
    """Each role's values. Rival columns must agree."""
    labels = found.get("id", []) + found.get("state", [])
    cells = table.load(sorted({column for own in found.values() for column in own}), labels)
    if cells.iloc[:, 0].hasnans:
        cells = cells.dropna(how="all")
    data = {}
    for role, own in found.items():
        if role in ("id", "state"):
            rivals = [values.identifiers(cells[column], unquote=unquote) for column in own]
            compared = [pd.factorize(ids)[0] for ids in rivals] if len(own) > 1 else rivals
        elif role == "time" and "frame" in found and cells[own[0]].dtype.kind not in "iuf":
            # Clock times beside frame numbers are not needed.
            continue
        else:
            own = own[:1] if role == "time" and "frame" in found else own
            compared = rivals = [values.numbers(cells[column], table) for column in own]
        if not all(np.array_equal(compared[0], other, equal_nan=True) for other in compared[1:]):
            raise columns.ambiguity(table, role, found)
        data[role] = rivals[0]
    return data


def _frames(
    data: dict[str, Array], unit: str, settings: Settings, source: str
) -> tuple[Array, float | None, list[Notice]]:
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
    if step is None:
        return frames, None, []
    return frames, *timing.frame_interval(step, unit, source)
