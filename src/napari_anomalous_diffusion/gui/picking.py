"""Clicking a track on the movie. napari's own picking sees only the current frame."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from .geometry import nearest_step, transformed, unit_sizes, world_matrix
from .overlay import Overlay

_RADIUS_PIXELS, _DRAG_PIXELS = 8, 4


def segment_at(
    viewer: Any, overlays: Sequence[Overlay], position: Any, direction: Any
) -> int | None:
    """The segment drawn nearest to a place in the world, if one is within a few pixels."""
    radius, found = _RADIUS_PIXELS / viewer.camera.zoom, []
    for overlay in (own for own in overlays if own.layer.visible and own.layer in viewer.layers):
        layer = overlay.layer
        axes = [
            axis - viewer.dims.ndim
            for axis in viewer.dims.displayed
            if axis >= viewer.dims.ndim - layer.ndim
        ]
        matrix = world_matrix(layer)
        if (units := viewer.layers.extent.units) is not None:
            matrix = matrix * unit_sizes(layer.units) / unit_sizes(units)[-layer.ndim :]
        offsets = transformed(layer.data[:, 1:], matrix[:, axes]) - np.asarray(position)[axes]
        if direction is not None:
            ray = np.asarray(direction)[axes]
            offsets -= np.outer(offsets @ ray, ray) / (ray @ ray)
        drawn = (overlay.segment[:-1] >= 0) & (np.diff(overlay.segment) == 0) & overlay.drawn[:-1]
        distance, vertex = nearest_step(offsets, drawn, radius)
        found.append((distance, int(overlay.segment[vertex])))
    distance, segment = min(found, default=(np.inf, -1))
    return segment if distance <= radius else None


def released_in_place(event: Any) -> Generator[None, None, bool]:
    """For a mouse callback to ``yield from``; its result says whether this was a click."""
    start = np.array(event.pos)
    yield
    moved = False
    while event.type == "mouse_move":
        moved |= bool(np.abs(event.pos - start).max() > _DRAG_PIXELS)
        yield
    return not moved
