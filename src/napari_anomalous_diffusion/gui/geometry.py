"""Moving many points between layers' coordinates, and finding what was clicked."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..readers.tables.units import microns_in, seconds_in


def world_matrix(layer: Any) -> Array:
    """Rows for each axis and then the origin, such that ``[data, 1] @ matrix`` is the world."""
    corners = np.array([layer.data_to_world(own) for own in np.eye(layer.ndim + 1, layer.ndim)])
    return np.vstack([corners[:-1] - corners[-1], corners[-1]])


def unit_sizes(units: Any) -> Array:
    """Each unit in µm or seconds, so that layers in nm and in µm share a world."""
    return np.array([microns_in(str(own)) or seconds_in(str(own)) or 1.0 for own in units])


def transformed(points: Array, matrix: Array) -> Array:
    return points @ matrix[:-1] + matrix[-1]


def nearest_step(offsets: Array, joined: Array, radius: float) -> tuple[float, int]:
    """The distance from the origin to the nearest line between ``joined`` neighbours, and the
    nearer of its two ends. ``offsets`` are the points as seen from the click.
    """  # noqa: D205
    lowest, highest = np.minimum(offsets[:-1], offsets[1:]), np.maximum(offsets[:-1], offsets[1:])
    near = np.flatnonzero(joined & np.all((lowest < radius) & (highest > -radius), axis=1))
    if not len(near):
        return np.inf, -1
    start, along = offsets[near], offsets[near + 1] - offsets[near]
    share = np.clip(-(start * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-300), 0, 1)
    distance = np.linalg.norm(start + share[:, None] * along, axis=1)
    best = np.argmin(distance)
    return float(distance[best]), int(near[best] + (share[best] > 0.5))
