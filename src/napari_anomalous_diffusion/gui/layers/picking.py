"""Clicking a track on the movie. napari's own picking sees only the current frame."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from .geometry import nearest_step, transformed, unit_sizes, world_matrix
from .overlay import Overlay

_RADIUS_PIXELS = 8  # on screen; a thin line is hard to hit exactly
_DRAG_PIXELS = 4  # a hand moves a little during a click


def segment_at(
    viewer: Any, overlays: Sequence[Overlay], position: Any, direction: Any
) -> int | None:
    """Return the segment drawn nearest to a place in the world, if within a few pixels."""
    radius = _RADIUS_PIXELS / viewer.scene.camera.zoom
    found = []
    # Axes are counted from the end, as napari lines up layers that have fewer than the world.
    displayed = [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
    for overlay in overlays:
        layer = overlay.layer
        if not layer.visible or layer not in viewer.layers:
            continue
        axes = [axis for axis in displayed if axis >= -layer.ndim]
        matrix = world_matrix(layer)
        if (units := viewer.layers.extent.units) is not None:
            matrix = matrix * unit_sizes(layer.units) / unit_sizes(units)[-layer.ndim :]
        offsets = transformed(layer.data[:, 1:], matrix[:, axes]) - np.asarray(position)[axes]
        if direction is not None:  # in the 3-D view, depth does not count
            ray = np.asarray(direction)[axes]
            offsets -= np.outer(offsets @ ray, ray) / (ray @ ray)
        drawn = (overlay.segment[:-1] >= 0) & (np.diff(overlay.segment) == 0) & overlay.drawn[:-1]
        distance, vertex = nearest_step(offsets, drawn, radius)
        found.append((distance, int(overlay.segment[vertex])))
    distance, segment = min(found, default=(np.inf, -1))
    return segment if distance <= radius else None


def released_in_place(event: Any) -> Generator[None, None, bool]:
    """Return whether a press was a click and no drag. For a mouse callback to ``yield from``."""
    start = np.array(event.pos)
    yield
    moved = False
    while event.type == "mouse_move":
        moved |= bool(np.abs(event.pos - start).max() > _DRAG_PIXELS)
        yield
    return not moved
