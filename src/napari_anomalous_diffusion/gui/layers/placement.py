"""Showing Tracks as a napari layer, lined up with the movie."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...readers.tables.units import microns_in
from ...tracks.tracks import ERROR_COLUMN, Tracks, track_of_points
from .sources import SHOWS_TRACKS, LayerSource, Placement

LayerData = tuple[Array, dict[str, Any], str]
# In a layer's metadata, while we may still move it: the placement that we last gave it.
PLACED = "anomalous_diffusion_placement"
_LONGEST_SLIDER = 10_000_000  # frames; larger numbers are likely time stamps
_ASPECT_1D = 0.7  # height over width of a plot of position against time, to suit the canvas
SPOT_COLOUR = "#e69f00"  # an orange that is safe for colour-blind readers


def whole_tracks(vertices: Array) -> dict[str, Any]:
    """Return options with which a Tracks layer shows every track in full from any frame.

    Opacity fades along head plus tail, so the tail is made far longer than the movie.
    """
    span = min(int(np.ptp(vertices[:, 0])) + 1, _LONGEST_SLIDER)
    return {"head_length": span, "tail_length": 100 * span, "blending": "translucent"}


def vertices_of(tracks: Tracks) -> Array:
    """Return rows of t, (z,) y, x. A 1-D track runs left to right in time."""
    frames = tracks.frames
    if frames.min() < 0 or frames.max() > _LONGEST_SLIDER:
        frames = frames - frames.min()
    if frames.max() > _LONGEST_SLIDER:
        frames = np.unique(frames, return_inverse=True)[1]
    return np.column_stack([frames, tracks.positions, *([frames] if len(tracks.axes) == 1 else [])])


def placement_for(tracks: Tracks, image: Any = None) -> Placement:
    """Return the scale, units and offset that lay tracks on an image, or on pixels if None."""
    calibration, ndim = tracks.calibration, len(tracks.axes) + 1
    if ndim == 2:
        height = _ASPECT_1D * (np.ptp(tracks.frames) + 1) / (np.ptp(tracks.positions) or 1)
        return {"scale": np.array([1, -min(height, 1e9), 1])}
    scale, translate, units = np.ones(ndim), np.zeros(ndim), ["pixel"] * ndim
    if image is not None and image.ndim in (ndim - 1, ndim):
        axes = slice(-image.ndim, None)
        scale[axes], translate[axes] = image.scale, image.translate
        units[axes] = map(str, image.units)
    if calibration.in_microns:
        for axis, size in enumerate(calibration.voxel(tracks.axes), 1):
            microns = microns_in(units[axis])
            scale[axis] = np.sign(scale[axis]) / microns if microns else scale[axis] / size
    return {"scale": scale, "translate": translate, "units": tuple(units)}


def layer_data(tracks: Tracks, *, linked: bool = True) -> LayerData:
    """Return the arguments of a Tracks layer, or of a Points layer for spots not yet linked."""
    vertices = vertices_of(tracks)
    placement = placement_for(tracks)
    metadata = {SHOWS_TRACKS: tracks, PLACED: repr(placement)}
    options = {"name": tracks.source, "metadata": metadata, **placement}
    if tracks.errors is not None:
        # As a feature, each error stays with its point when the layer is edited.
        options["features"] = {ERROR_COLUMN: tracks.errors.copy()}
    if not linked:
        size = np.ptp(vertices[:, -1]) / 100 or 1
        return vertices, options | {"size": size, "face_color": SPOT_COLOUR}, "points"
    # napari's memory grows with the largest id, so tracks are numbered from zero.
    data = np.column_stack([track_of_points(tracks), vertices])
    return data, options | whole_tracks(vertices), "tracks"


def drawable(source: LayerSource) -> tuple[Array, Placement]:
    """Return the vertices and placement of a Tracks layer that lies on the source layer."""
    vertices, placement = source.vertices, dict(source.placement)
    if vertices.shape[1] == 2:
        # A layer of (t, x) is drawn flat; a Tracks layer needs time as an axis of its own too.
        vertices, placement = vertices[:, [0, 0, 1]], _with_time_axis(placement)
    if (earliest := vertices[:, 0].min()) < 0:
        # napari refuses negative times.
        shift = earliest * np.eye(vertices.shape[1])[0]
        vertices = vertices - shift
        placement["translate"] = placement["translate"] + shift * placement["scale"]
    return vertices, placement


def _with_time_axis(flat: Placement) -> Placement:
    def widened(matrix: Array) -> Array:
        wide = np.eye(len(matrix) + 1)
        wide[1:, 1:] = matrix
        return wide

    return {
        "scale": [1, *flat["scale"]],
        "translate": [0, *flat["translate"]],
        "units": ("pixel", *flat["units"]),
        "rotate": widened(flat["rotate"]),
        "shear": [0, 0, *flat["shear"]],
        "affine": widened(flat["affine"]),
    }
