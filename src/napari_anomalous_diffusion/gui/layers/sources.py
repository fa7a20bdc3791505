"""Reading tracks from napari layers. Layers are copied on the GUI thread and read off it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Image
from napari.layers import Tracks as TracksLayer

from ...arrays import Array
from ...messages import InputError
from ...notices import Notice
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
from ...tracks.tracks import Tracks, build_tracks, track_of_points

SHOWS_TRACKS = "anomalous_diffusion_tracks"  # in a layer's metadata: the Tracks that it shows
SHOWS_RESULT = "anomalous_diffusion_result"  # in a layer's metadata: it is our output, not input
SHOWS_MAP = "anomalous_diffusion_map"  # in a layer's metadata: the `MapImages` that it shows
FROM_FILE = "anomalous_diffusion_file"  # in a layer's metadata: the path that it was opened from
# In a layer's metadata: where its calibration came from, such as "the TIFF of cell.tif".
CALIBRATED_BY = "anomalous_diffusion_calibrated_by"
FROM_FOLDER = "anomalous_diffusion_folder"  # in a layer's metadata: the folder of its condition
OF_STUDY = "anomalous_diffusion_of_study"  # in a layer's metadata: it is of a reopened comparison
# In a layer's metadata: a weak reference to the movie that the user says it belongs to.
PICKED_IMAGE = "anomalous_diffusion_image"
# In a layer's metadata: that movie's calibration, and where it came from.
LENT_CALIBRATION = "anomalous_diffusion_lent_calibration"
# In a layer's metadata: the scale and units with which we laid it on a movie. They are only for
# drawing, since the movie may be another recording's.
DRAWN_WITH = "anomalous_diffusion_drawn_with"
LONGEST_SLIDER = 10_000_000  # frames; larger numbers are likely time stamps
Placement = dict[str, Any]  # keyword arguments of a napari layer that say where it lies
_PLACEMENT = ("scale", "translate", "rotate", "shear", "units", "axis_labels")


def is_picture(layer: Any) -> bool:
    """Tell whether a layer is an image that tracks may belong to, and not one of our maps."""
    return isinstance(layer, Image) and SHOWS_MAP not in layer.metadata


def placement_of(layer: Any) -> Placement:
    """Return the arguments that put another layer exactly where this one is."""
    placement = {name: getattr(layer, name) for name in _PLACEMENT}
    return placement | {"units": tuple(map(str, layer.units)), "affine": layer.affine.affine_matrix}


def vertices_of(tracks: Tracks) -> Array:
    """Return rows of t, (z,) y, x. A 1-D track runs left to right in time."""
    frames = tracks.frames
    if frames.min() < 0 or frames.max() > LONGEST_SLIDER:
        frames = frames - frames.min()
    if frames.max() > LONGEST_SLIDER:
        frames = np.unique(frames, return_inverse=True)[1]
    return np.column_stack([frames, tracks.positions, *([frames] if len(tracks.axes) == 1 else [])])


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What a layer held at one moment. Rows of ``data`` are (id,) t, (z,) (y,) x."""

    name: str
    data: Array
    has_ids: bool
    features: pd.DataFrame
    placement: Placement
    metadata: dict[str, Any]

    @classmethod
    def of(cls, layer: Any) -> "Snapshot":
        data = np.array(layer.data)
        features = layer.features.copy(deep=False)
        has_ids = isinstance(layer, TracksLayer)
        return cls(layer.name, data, has_ids, features, placement_of(layer), dict(layer.metadata))

    @property
    def shown(self) -> Tracks | None:
        """The tracks that the layer was made from, if we made it."""
        return self.metadata.get(SHOWS_TRACKS)


@dataclass(frozen=True, eq=False)
class LayerSource:
    """Tracks, and each of their points in the coordinates of the layer they came from.

    ``origins`` says in words, by field of `Calibration`, where each known value came from.
    """

    tracks: Tracks
    vertices: Array
    placement: Placement
    origins: dict[str, str] = field(default_factory=dict)

    @property
    def features(self) -> dict[str, Array]:
        """(points,) arrays by name: the layer's features that are numbers."""
        return self.tracks._features


def calibration_of(placement: Placement, name: str) -> tuple[Calibration, list[Notice]]:
    """Return the calibration that a layer's scale and units state, and any doubts about it."""
    time_scale, *scale = np.abs(placement["scale"])
    time_unit, *units = placement["units"]
    seconds = seconds_in(time_unit)
    microns = [microns_in(unit) for unit in units]
    sizes = [float(size * um) if um else None for size, um in zip(scale, microns, strict=True)]
    height, width = sizes[-2] if len(sizes) > 1 else sizes[-1], sizes[-1]
    calibration = Calibration(
        dt=float(time_scale * seconds) if seconds else None,
        pixel_size=width,
        pixel_size_z=sizes[0] if len(sizes) == 3 else None,
        aspect=height / width if height and width else 1.0,
    )
    doubts = []
    if not width and scale[-1] != 1:
        doubts.append(Notice.of("layer_scale_without_units", source=name))
    if not seconds and time_scale != 1:
        doubts.append(Notice.of("time_scale_without_unit", source=name, scale=float(time_scale)))
    linear = placement["affine"][:-1, :-1]
    if not np.allclose(linear @ linear.T, np.eye(len(linear))):
        doubts.append(Notice.of("layer_stretched", source=name))
    return calibration, doubts


def read_layer(
    snapshot: Snapshot, id_feature: str | None = None, state_feature: str | None = None
) -> LayerSource:
    """Return a layer's tracks. Raises NotLinked for points with no track id.

    A layer that we opened from a file, if unedited, gives back the file's own tracks. So does one
    that we linked. An edited layer states no search range: its steps may no longer be the linker's.
    Localisation errors come from features with the names that a file's columns may have.
    """
    name = snapshot.name
    vertices = snapshot.data[:, 1:] if snapshot.has_ids else snapshot.data
    if not len(vertices) or not 2 <= vertices.shape[1] <= 4:
        raise InputError(
            f"{name} is empty, or does not have a time axis followed by one to three "
            "axes of space. Choose another layer."
        )
    calibration, origins, notices = _find_calibration(snapshot)
    states = None
    if state_feature is not None:
        if state_feature not in snapshot.features:
            raise InputError(f"{name} has no feature {state_feature!r}. Choose other states.")
        states = values.identifiers(snapshot.features[state_feature])
    if (shown := snapshot.shown) is not None and id_feature is None and _unedited(snapshot, shown):
        tracks = _as_opened(snapshot, shown, calibration, states)
    else:
        tracks, vertices = _from_rows(snapshot, vertices, id_feature, calibration, states)
    tracks = replace(tracks, source=name, warnings=(*notices, *tracks.warnings))
    if tracks.n_tracks == tracks.n_points and not snapshot.has_ids:
        raise NotLinked(
            f"The points of {name} are not linked into tracks. Link them below, or "
            "choose the feature that holds their track id.",
            spots=tracks,
        )
    return LayerSource(tracks, vertices, snapshot.placement, origins)


def _unedited(snapshot: Snapshot, tracks: Tracks) -> bool:
    """Tell whether a layer still has the ids, times and positions that we gave it."""
    if snapshot.has_ids and not np.array_equal(snapshot.data[:, 0], track_of_points(tracks)):
        return False
    return np.array_equal(snapshot.data[:, int(snapshot.has_ids) :], vertices_of(tracks))


def _as_opened(
    snapshot: Snapshot, shown: Tracks, calibration: Calibration, states: Array | None
) -> Tracks:
    """Return a file's own tracks, with what their layer adds to them."""
    borrowed = {
        option: value
        for option in ("dt", "pixel_size", "pixel_size_z")
        if (value := getattr(calibration, option)) != getattr(shown.calibration, option)
    }
    tracks = replace(shown, calibration=calibration, read_with=shown.read_with | borrowed)
    # The layer may have brought pixels that are not square.
    tracks = with_max_step(replace(tracks, _features=_numbers_in(snapshot)), shown.max_step)
    tracks = tracks if states is None else replace(tracks, states=pd.factorize(states)[0])
    errors, doubts = _errors(snapshot, calibration)
    if errors is not None:
        return replace(tracks, errors=errors)
    if any(notice.code == NOTICE_CODE for notice in tracks.warnings):
        return tracks
    return replace(tracks, warnings=(*tracks.warnings, *doubts))


def _numbers_in(snapshot: Snapshot) -> dict[str, Array]:
    """Return the features that are numbers, apart from the ids that napari adds."""
    return {
        str(name): column.to_numpy(float, na_value=np.nan)
        for name, column in snapshot.features.items()
        if name != "track_id" and pd.api.types.is_numeric_dtype(column)
    }


def _own_placement(snapshot: Snapshot) -> Placement:
    """Return a layer's placement without the scales and units that we gave it only for drawing."""
    placement = snapshot.placement
    if DRAWN_WITH not in snapshot.metadata:
        return placement
    scale, units = snapshot.metadata[DRAWN_WITH]
    ours = (np.equal(placement["scale"], scale)) & np.equal(placement["units"], units)
    return placement | {
        "scale": np.where(ours, 1.0, placement["scale"]),
        "units": tuple(np.where(ours, "pixel", placement["units"])),
        "affine": np.eye(len(ours) + 1),
    }


def _find_calibration(snapshot: Snapshot) -> tuple[Calibration, dict[str, str], list[Notice]]:
    """Return a layer's calibration, where each value came from, and any doubts.

    First comes what its file states, then a movie that the user picked, then its own scale.
    """
    of_layer, notices = calibration_of(_own_placement(snapshot), snapshot.name)
    candidates = [(of_layer, "the layer's scale")]
    if LENT_CALIBRATION in snapshot.metadata:
        candidates.insert(0, snapshot.metadata[LENT_CALIBRATION])
    if (shown := snapshot.shown) is not None:
        origin = "its file" if FROM_FILE in snapshot.metadata else "the layer"
        candidates.insert(0, (shown.calibration, snapshot.metadata.get(CALIBRATED_BY) or origin))
        notices = []
    calibration = candidates[0][0]
    origins = {}
    for name in ("dt", "exposure_time", "pixel_size", "pixel_size_z"):
        # A pixel size only places micrometres on an image, so they take none from elsewhere.
        usable = candidates[:1] if calibration.in_microns and "size" in name else candidates
        for stated, origin in [pair for pair in usable if getattr(pair[0], name)][:1]:
            calibration = replace(calibration, **{name: getattr(stated, name)})
            if name == "pixel_size":
                calibration = replace(calibration, aspect=stated.aspect)
            origins[name] = origin
    return calibration, origins, notices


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
    shown = snapshot.shown
    is_flat = snapshot.shown is not None and len(snapshot.shown.axes) == 1
    frames = rows[:, 0]
    step = 1.0
    if not np.allclose(frames, np.rint(frames), rtol=0, atol=1e-6):
        frames, step = timing.frames_from_times(frames, snapshot.name)
        calibration = replace(calibration, dt=calibration.dt and calibration.dt * step)
    start = np.nanmin(rows[:, 0]) - step * np.nanmin(frames)
    ids = values.without_marker(_ids(snapshot, id_feature), frames)
    if shown is not None and snapshot.has_ids and ids.max() < shown.n_tracks:
        ids = shown.ids[ids.astype(int)]  # The layer numbers the file's tracks from 0.
    # We draw 1-D tracks with time as a second axis.
    positions = rows[:, 1:2] if is_flat else rows[:, 1:]
    errors, doubts = _errors(snapshot, calibration)
    axes = "zyx"[-positions.shape[1] :]
    tracks = build_tracks(
        snapshot.name,
        ids,
        frames,
        positions,
        axes,
        calibration,
        states,
        errors,
        _numbers_in(snapshot),
    )
    if shown is not None:
        doubts = [*dict.fromkeys([*shown.warnings, *doubts])]
        doubts += [] if _unedited(snapshot, shown) else [Notice.of("edited", source=snapshot.name)]
        tracks = replace(tracks, left_out=shown.left_out | tracks.left_out)
    tracks = replace(tracks, warnings=tuple(doubts))
    if shown is None or not shown.read_with.get("keep_filled"):
        tracks = without_fillers(tracks)
    times = start + step * tracks.frames
    return tracks, np.column_stack([times, tracks.positions, *([times] if is_flat else [])])
