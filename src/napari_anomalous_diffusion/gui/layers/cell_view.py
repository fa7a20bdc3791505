"""What the viewer shows of the cell, taken down for its figure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...plots.fit.cell import Edges, edges_around, places_of
from ...results import Analysis
from .display import Display
from .geometry import transformed, world_matrix
from .regions import Region, to_region
from .sources import SHOWS_MAP, is_picture

# Pixels along the longer side of the figure's movie: as many as one column of a journal prints.
_PIXELS = 1200
# Frames that make a projection. More would add little, and a lazy movie has to read each.
_MOST_FRAMES = 100


@dataclass(frozen=True, eq=False)
class _Picture:
    """An Image layer's ``data``, and the ``index`` along its leading axes that is on show.

    ``to_pixels`` is the (3, 2) matrix from a place's y and x, in length, to the data's. ``time`` is
    the leading axis that is projected, if any.
    """

    data: Any
    index: tuple[int, ...]
    rgb: bool
    contrast: tuple[float, float]
    to_pixels: Array
    time: int | None

    def plane(self) -> Array:
        """Return the (rows, columns) frame or projection, from 0 for black to 1 for white."""
        if self.time is None:
            plane = np.asarray(self.data[self.index], float)
            low, high = self.contrast
        else:
            count = self.data.shape[self.time]
            frames = np.unique(np.linspace(0, count - 1, _MOST_FRAMES).astype(int))
            before, after = self.index[: self.time], self.index[self.time + 1 :]
            plane = np.zeros(1)
            for frame in frames:
                plane = plane + np.asarray(self.data[(*before, int(frame), *after)]) / len(frames)
            low, high = np.nanquantile(plane, [0.002, 0.998])
        plane = plane[..., :3].mean(axis=-1) if self.rgb else plane
        return np.clip((plane - low) / ((high - low) or 1), 0, 1)

    def between(self, edges: Edges) -> Array:
        """Return the plane between some edges in length, with NaN where it does not reach."""
        left, right, top, bottom = edges
        sides = np.array([bottom - top, right - left])
        shape = np.ceil(sides / sides.max() * _PIXELS).astype(int)
        places = [top, left] + (np.indices(tuple(shape)).reshape(2, -1).T + 0.5) * sides / shape
        pixels = np.rint(transformed(places, self.to_pixels)).astype(int)
        plane = self.plane()
        inside = ((pixels >= 0) & (pixels < plane.shape)).all(axis=1)
        image = np.full(len(pixels), np.nan, np.float16)
        image[inside] = plane[tuple(pixels[inside].T)]
        return image.reshape(shape)


@dataclass(frozen=True, eq=False)
class CellView:
    """The index of the ``source`` in sight, its visible ``edges``, its colours and its movie.

    It is taken on the GUI thread, and applied in a worker.
    """

    source: int
    edges: Edges
    quantity: str
    limits: tuple[float, ...]
    picture: _Picture | None

    def applied_to(self, analysis: Analysis) -> Analysis:
        """Return the analysis with this view. With no movie open, it keeps any that it has."""
        data = replace(
            analysis._plot_data,
            view_quantity=np.array([self.quantity]),
            view_limits=np.array(self.limits),
        )
        if self.picture or not data.view_image.size:
            data.view_source = np.array([self.source])
            data.view_edges = np.array(self.edges)
            data.view_image = self.picture.between(self.edges) if self.picture else np.zeros(0)
        return replace(analysis, _plot_data=data)


def _from_places(matrix: Array, lengths: Array) -> Array:
    """Return the (3, 2) part of a layer's matrix for y and x, for places that are in length."""
    return matrix[-3:, -2:] / np.append(lengths, 1)[:, None]


def _visible_edges(viewer: Any, to_world: Array, whole: Edges) -> Edges:
    """Return the part of the ``whole`` that the canvas shows; all of it if that is none."""
    ndim = viewer.dims.ndim
    if tuple(viewer.dims.displayed) != (ndim - 2, ndim - 1):
        return whole
    camera = viewer.scene.camera
    half = np.array(viewer.canvas.size) / camera.zoom / 2
    corners = camera.center[-2:] + half * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    y, x = ((corners - to_world[-1]) @ np.linalg.inv(to_world[:-1])).T
    left, top = max(x.min(), whole[0]), max(y.min(), whole[2])
    right, bottom = min(x.max(), whole[1]), min(y.max(), whole[3])
    return (left, right, top, bottom) if left < right and top < bottom else whole


def _picture(viewer: Any, tracks_layer: Any, lengths: Array, *, projected: bool) -> _Picture | None:
    """Return the topmost visible image, if there is one."""
    images = [layer for layer in viewer.layers if is_picture(layer) and layer.visible]
    if not images:
        return None
    image = images[-1]
    data = image.data[0] if image.multiscale else image.data
    point = np.rint(image.world_to_data(viewer.dims.point))[:-2].astype(int)
    index = np.clip(point, 0, np.array(data.shape[: len(point)], int) - 1)
    units = tuple(map(str, image.units))
    placed = Region(image.name, world_matrix(image), units, viewer.layers.extent.units is not None)
    to_pixels = _from_places(to_region(tracks_layer, placed)[0], lengths)
    # Layers line up by their last axes, and the tracks' first is time.
    time = image.ndim - tracks_layer.ndim
    along = time if projected and time >= 0 else None
    return _Picture(data, tuple(index.tolist()), image.rgb, image.contrast_limits, to_pixels, along)


def cell_view(viewer: Any, display: Display, *, projected: bool) -> CellView | None:
    """Return the view of the result on show, or None if that has no x and y.

    ``projected`` asks for the mean of the movie's frames, in place of the frame on show.
    """
    analysis = display.analysis
    if analysis is None or not display.overlays or analysis._findings.ndim == 1:
        return None
    in_sight = [index for index, overlay in enumerate(display.overlays) if overlay.layer.visible]
    in_sight += [each.metadata[SHOWS_MAP].recording.index for each in display.maps if each.visible]
    source = in_sight[-1] if in_sight else 0
    layer = display.overlays[source].layer
    lengths = analysis.tracks[source].calibration.scale("yx")
    whole = edges_around(places_of(analysis, source))
    return CellView(
        source,
        _visible_edges(viewer, _from_places(world_matrix(layer), lengths), whole),
        display.quantity,
        display.limits.get(display.quantity, ()),
        _picture(viewer, layer, lengths, projected=projected),
    )
