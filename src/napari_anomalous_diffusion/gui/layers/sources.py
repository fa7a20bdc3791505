"""Reading tracks from napari layers. Layers are copied on the GUI thread and read off it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Tracks as TracksLayer

from ...arrays import Array
from ...messages import InputError, Notice
from ...readers.tables import timing, values
from ...readers.tables.errors import (
    NOTICE_CODE,
    ErrorColumn,
    find_error_columns,
    lateral_errors,
    split_error_name,
)
from ...readers.tables.fillers import without_fillers
from ...readers.tables.names import role_of
from ...readers.tables.table import NotLinked
from ...readers.tables.units import microns_in, seconds_in
from ...tracks.calibration import Calibration
from ...tracks.linking import with_max_step
from ...tracks.tracks import Tracks, build_tracks

SHOWS_TRACKS = "anomalous_diffusion_tracks"  # in a layer's metadata: the Tracks that it shows
SHOWS_RESULT = "anomalous_diffusion_result"  # in a layer's metadata: it is our output, not input
FROM_FILE = "anomalous_diffusion_file"  # in a layer's metadata: the path that it was opened from
# In a layer's metadata: where its calibration came from, such as "the TIFF of cell.tif".
CALIBRATED_BY = "anomalous_diffusion_calibrated_by"
Placement = dict[str, Any]  # keyword arguments of a napari layer that say where it lies
_PLACEMENT = ("scale", "translate", "rotate", "shear", "units", "axis_labels")


def placement_of(layer: Any) -> Placement:
    """Return the arguments that put another layer exactly where this one is."""
    placement = {name: getattr(layer, name) for name in _PLACEMENT}
    return placement | {"units": tuple(map(str, layer.units)), "affine": layer.affine.affine_matrix}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What a layer held at one moment. Rows of ``data`` are (id,) t, (z,) (y,) x."""

    name: str
    data: Array
    has_ids: bool
    features: pd.DataFrame
    placement: Placement
    shown: Tracks | None = None

    @classmethod
    def of(cls, layer: Any) -> "Snapshot":
        data, features = np.array(layer.data), layer.features.copy(deep=False)
        has_ids, shown = isinstance(layer, TracksLayer), layer.metadata.get(SHOWS_TRACKS)
        return cls(layer.name, data, has_ids, features, placement_of(layer), shown)


@dataclass(frozen=True, eq=False)
class LayerSource:
    """Tracks, and each of their points in the coordinates of the layer they came from."""

    tracks: Tracks
    vertices: Array
    placement: Placement


def calibration_of(placement: Placement, name: str) -> tuple[Calibration, list[Notice]]:
    """Return the calibration that a layer's scale and units state, and any doubts about it."""
    (time_scale, *scale), (time_unit, *units) = np.abs(placement["scale"]), placement["units"]
    seconds, microns = seconds_in(time_unit), [microns_in(unit) for unit in units]
    sizes = [float(size * um) if um else None for size, um in zip(scale, microns, strict=True)]
    height, width = sizes[-2] if len(sizes) > 1 else sizes[-1], sizes[-1]
    calibration = Calibration(
        dt=float(time_scale * seconds) if seconds else None,
        pixel_size=width,
        pixel_size_z=sizes[0] if len(sizes) == 3 else None,
        aspect=height / width if height and width else 1.0,
    )
    doubts = []
    if (not width and scale[-1] != 1) or (not seconds and time_scale != 1):
        doubts.append("a scale but no units of length or time to go with it")
    linear = placement["affine"][:-1, :-1]
    if not np.allclose(linear @ linear.T, np.eye(len(linear))):
        doubts.append("a transform that stretches it")
    message = "{} has {}, which was not used. Check the pixel size and the frame interval."
    return calibration, [Notice("suspicious_calibration", message.format(name, d)) for d in doubts]


def read_layer(
    snapshot: Snapshot, id_feature: str | None = None, state_feature: str | None = None
) -> LayerSource:
    """Return a layer's tracks. Raises NotLinked for points with no track id.

    A layer that we opened from a file, if unedited, gives back the file's own tracks. So does one
    that we linked. An edited layer states no search range: its steps may no longer be the linker's.
    Localisation errors come from features with the names that a file's columns may have.
    """
    name, vertices = snapshot.name, snapshot.data[:, 1:] if snapshot.has_ids else snapshot.data
    if not len(vertices) or not 2 <= vertices.shape[1] <= 4:
        raise InputError(
            f"{name} is empty, or does not have a time axis followed by one to three "
            "axes of space. Choose another layer."
        )
    calibration, notices = calibration_of(snapshot.placement, name)
    states = None
    if state_feature is not None:
        if state_feature not in snapshot.features:
            raise InputError(f"{name} has no feature {state_feature!r}. Choose other states.")
        states = values.identifiers(snapshot.features[state_feature])
    if (shown := snapshot.shown) is not None and _unedited(shown, vertices):
        completed = _completed(shown.calibration, calibration)
        borrowed = {
            option: value
            for option in ("dt", "pixel_size", "pixel_size_z")
            if (value := getattr(completed, option)) != getattr(shown.calibration, option)
        }
        tracks = replace(shown, calibration=completed, read_with=shown.read_with | borrowed)
        # The layer may have brought pixels that are not square.
        tracks = with_max_step(tracks, shown.max_step)
        tracks = tracks if states is None else replace(tracks, states=pd.factorize(states)[0])
        errors, doubts = _errors(snapshot, completed)
        if errors is not None:
            tracks = replace(tracks, errors=errors)
        elif not any(notice.code == NOTICE_CODE for notice in tracks.warnings):
            tracks = replace(tracks, warnings=(*tracks.warnings, *doubts))
    else:
        tracks, vertices = _from_rows(snapshot, vertices, id_feature, calibration, states)
        tracks = replace(tracks, warnings=(*notices, *tracks.warnings))
    tracks = replace(tracks, source=name)
    if tracks.n_tracks == tracks.n_points and not snapshot.has_ids:
        raise NotLinked(
            f"The points of {name} are not linked into tracks. Link them below, or "
            "choose the feature that holds their track id.",
            tracks,
        )
    return LayerSource(tracks, vertices, snapshot.placement)


def _unedited(tracks: Tracks, vertices: Array) -> bool:
    column = -1 if len(tracks.axes) > 1 else 1
    return np.array_equal(vertices[:, column], tracks.positions[:, -1])


def _completed(of_file: Calibration, of_layer: Calibration) -> Calibration:
    """Return a file's calibration, with what it lacks taken from the image under its layer."""
    if of_file.in_microns:
        return replace(of_file, dt=of_file.dt or of_layer.dt)
    return replace(
        of_layer.overridden(of_file.dt, of_file.pixel_size, of_file.pixel_size_z),
        aspect=(of_file if of_file.pixel_size else of_layer).aspect,
        exposure_time=of_file.exposure_time,
    )


def _ids(snapshot: Snapshot, id_feature: str | None) -> Array:
    """Return each row's track id. Where none is found, every point is a track of its own."""
    if snapshot.has_ids:
        return snapshot.data[:, 0]
    features = snapshot.features
    if id_feature in features:
        return values.identifiers(features[id_feature])
    found = [name for name in features if role_of(str(name)) == "id"]
    ids = [values.identifiers(features[name]) for name in found]
    groupings = [pd.factorize(column)[0] for column in ids]
    if any(not np.array_equal(groupings[0], other) for other in groupings[1:]):
        raise InputError(
            f"In {snapshot.name}, {' and '.join(found)} could each be the track id, and they "
            "disagree. Choose one under Track id."
        )
    return ids[0] if ids else np.arange(len(features))


def _errors(snapshot: Snapshot, calibration: Calibration) -> tuple[Array | None, list[Notice]]:
    """Return each row's localisation error in the layer's data coordinates, and any doubts.

    A feature that states no unit is in those coordinates, so the layer's scale applies to it.
    """
    if snapshot.shown is not None and snapshot.shown.read_with.get("error_column") == "none":
        return None, []
    names = [str(name) for name in snapshot.features]
    data_unit = "um" if calibration.in_microns else "px"
    columns = [
        ErrorColumn(
            names[i], snapshot.features.iloc[:, i], split_error_name(names[i])[1] or data_unit
        )
        for i in find_error_columns(names)
    ]
    return lateral_errors(columns, calibration, snapshot.name)


def _from_rows(
    snapshot: Snapshot,
    rows: Array,
    id_feature: str | None,
    calibration: Calibration,
    states: Array | None,
) -> tuple[Tracks, Array]:
    """Return the tracks in rows of t, (z,) (y,) x, and those rows in the order of the tracks."""
    frames, step = rows[:, 0], 1.0
    if not np.allclose(frames, np.rint(frames), rtol=0, atol=1e-6):
        frames, step = timing.frames_from_times(frames, snapshot.name)
        calibration = replace(calibration, dt=calibration.dt and calibration.dt * step)
    start = np.nanmin(rows[:, 0]) - step * np.nanmin(frames)
    if snapshot.shown is not None and snapshot.shown.calibration.in_microns:
        calibration = snapshot.shown.calibration
    ids = values.without_marker(_ids(snapshot, id_feature), frames)
    axes = "zyx"[1 - rows.shape[1] :]
    errors, doubts = _errors(snapshot, calibration)
    tracks = build_tracks(
        snapshot.name, ids, frames, rows[:, 1:], axes, calibration, states, errors
    )
    tracks = replace(tracks, warnings=tuple(doubts))
    if snapshot.shown is None or not snapshot.shown.read_with.get("keep_filled"):
        tracks = without_fillers(tracks)
    return tracks, np.column_stack([start + step * tracks.frames, tracks.positions])
