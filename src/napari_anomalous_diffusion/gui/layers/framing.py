"""Moving the view to tracks that would otherwise be out of sight."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_SPECK = 0.1  # of the canvas; tracks that span less cannot be made out


def _in_sight(viewer: Any, low: Any, high: Any) -> bool:
    """Return whether part of a box shows, at a useful size. Its corners are in world units."""
    shown = list(viewer.dims.displayed[-2:])
    camera = viewer.scene.camera
    half = np.array(viewer.canvas.size) / camera.zoom / 2
    centre = np.array(camera.center[-2:])
    overlap = np.minimum(high[shown], centre + half) - np.maximum(low[shown], centre - half)
    return bool((overlap >= 0).all() and (overlap / (2 * half)).max() > _SPECK)


def bring_into_view(viewer: Any, layers: Sequence[Any], *, always: bool = False) -> None:
    """Fit the view to layers of the viewer, and go to a time at which they are drawn.

    Unless ``always``, a user who is looking at part of them keeps that view.
    """
    if not layers:
        return
    low, high = viewer.layers.get_extent(layers).world
    time = viewer.dims.ndim - len(low)
    if len(low) > 2 and not low[0] <= viewer.dims.point[time] <= high[0]:
        viewer.dims.set_point(time, low[0])
    low, high = (np.pad(corner, (time, 0)) for corner in (low, high))
    if always or not _in_sight(viewer, low, high):
        viewer.fit_to_view(layers=layers)
