"""Showing Tracks as a napari layer, lined up with the movie."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.utils.transforms import Affine

from ...arrays import Array
from ...readers.tables.units import microns_in
from ...tracks.tracks import ERROR_COLUMN, Tracks, track_of_points
from .sources import LONGEST_SLIDER, SHOWS_TRACKS, LayerSource, Placement, vertices_of

LayerData = tuple[Array, dict[str, Any], str]
# In a layer's metadata, while we may still move it: the placement that we last gave it.
PLACED = "anomalous_diffusion_placement"
# In a layer's metadata: the number of the movie's first frame in the file, if the user chose one.
FIRST_FRAME = "anomalous_diffusion_first_frame"
_ASPECT_1D = 0.7  # height over width of a plot of position against time, to suit the canvas
SPOT_COLOUR = "#e69f00"  # an orange that is safe for colour-blind readers


def whole_tracks(vertices: Array) -> dict[str, Any]:
    """Return options with which a Tracks layer shows every track in full from any frame.

    Opacity fades along head plus tail, so the tail is made far longer than the movie.
    """
    span = min(int(np.ptp(vertices[:, 0])) + 1, LONGEST_SLIDER)
    return {"head_length": span, "tail_length": 100 * span, "blending": "translucent"}


def placement_for(tracks: Tracks, image: Any = None, first_frame: int | None = None) -> Placement:
    """Return the transforms and units that lay tracks on an image, or on pixels if None.

    ``first_frame`` is the tracks' number for the movie's first frame; None guesses it.
    """
    calibration = tracks.calibration
    ndim = len(tracks.axes) + 1
    if ndim == 2:
        height = _ASPECT_1D * (np.ptp(tracks.frames) + 1) / (np.ptp(tracks.positions) or 1)
        return {"scale": np.array([1, -min(height, 1e9), 1])}
    scale = np.ones(ndim)
    translate = np.zeros(ndim)
    units = ["pixel"] * ndim
    rotate = np.eye(ndim)
    shear = np.eye(ndim)
    affine = np.eye(ndim + 1)
    if image is not None and image.ndim >= ndim - 1:
        # napari lines layers up by their last axes.
        shared = min(image.ndim, ndim)
        last = slice(-shared, None)
        with_offset = slice(-shared - 1, None)
        scale[last] = image.scale[last]
        translate[last] = image.translate[last]
        units[last] = map(str, image.units[last])
        rotate[last, last] = image.rotate[last, last]
        sheared = Affine(shear=image.shear, ndim=image.ndim).linear_matrix
        shear[last, last] = sheared[last, last]
        affine[with_offset, with_offset] = image.affine.affine_matrix[with_offset, with_offset]
        if shared == ndim:
            first_frame = _first_frame(tracks, image) if first_frame is None else first_frame
            translate[0] -= first_frame * scale[0]
    if calibration.in_microns:
        for axis, size in enumerate(calibration.voxel(tracks.axes), 1):
            microns = microns_in(units[axis])
            scale[axis] = np.sign(scale[axis]) / microns if microns else scale[axis] / size
    linear = {"scale": scale, "rotate": rotate, "shear": shear}
    return linear | {"translate": translate, "affine": affine, "units": tuple(units)}


def _first_frame(tracks: Tracks, image: Any) -> int:
    """Return 1 if the frames seem to count from 1, as in ImageJ, Imaris and MATLAB, and else 0."""
    first = tracks.frames.min()
    n_frames = image.level_shapes[0][0]
    return int(first == 1 or (first > 1 and tracks.frames.max() == n_frames))


def layer_data(tracks: Tracks, *, linked: bool = True) -> LayerData:
    """Return the arguments of a Tracks layer, or of a Points layer for spots not yet linked."""
    vertices = vertices_of(tracks)
    placement = placement_for(tracks)
    metadata = {SHOWS_TRACKS: replace(tracks, _features={}), PLACED: repr(placement)}
    options = {"name": tracks.source, "metadata": metadata, **placement}
    # As a feature, each error stays with its point when the layer is edited.
    errors = {} if tracks.errors is None else {ERROR_COLUMN: tracks.errors.copy()}
    if features := tracks._features | errors:
        options["features"] = features
    if not linked:
        size = np.ptp(vertices[:, -1]) / 100 or 1
        return vertices, options | {"size": size, "face_color": SPOT_COLOUR}, "points"
    # napari's memory grows with the largest id, so tracks are numbered from zero.
    data = np.column_stack([track_of_points(tracks), vertices])
    return data, options | whole_tracks(vertices), "tracks"


def drawable(source: LayerSource) -> tuple[Array, Placement]:
    """Return the vertices and placement of a Tracks layer that lies on the source layer."""
    vertices = source.vertices
    placement = dict(source.placement)
    if vertices.shape[1] == 2:
        # A layer of (t, x) is drawn flat; a Tracks layer needs time as an axis of its own too.
        vertices = vertices[:, [0, 0, 1]]
        placement = _with_time_axis(placement)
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
