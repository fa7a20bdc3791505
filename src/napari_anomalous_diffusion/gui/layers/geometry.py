"""Moving many points between layers' coordinates, and finding what was clicked."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...readers.tables.units import microns_in, seconds_in


def world_matrix(layer: Any) -> Array:
    """Return the (ndim + 1, ndim) matrix for which ``[data, 1] @ matrix`` is the world."""
    corners = np.array([*map(layer.data_to_world, np.eye(layer.ndim + 1, layer.ndim))])
    return np.vstack([corners[:-1] - corners[-1], corners[-1]])


def unit_sizes(units: Any) -> Array:
    """Return each unit in µm or seconds, so that layers in nm and in µm share a world."""
    return np.array([microns_in(unit) or seconds_in(unit) or 1.0 for unit in map(str, units)])


def transformed(points: Array, matrix: Array) -> Array:
    """Return (points, ndim) coordinates in the world, given a layer's `world_matrix`."""
    return points @ matrix[:-1] + matrix[-1]


def placement_along(placement: dict[str, Any], axes: list[int]) -> dict[str, Any]:
    """Return the placement of a layer that has only these axes of another, in this order."""
    ndim = len(placement["scale"])
    block = np.ix_(axes, axes)
    shear = np.asarray(placement["shear"])
    if shear.ndim == 1:  # napari's short form: the entries above the diagonal
        above = shear
        shear = np.eye(ndim)
        shear[np.triu_indices(ndim, 1)] = above
    by_axis = "scale", "translate", "units", "axis_labels"
    return {name: tuple(placement[name][axis] for axis in axes) for name in by_axis} | {
        "rotate": np.asarray(placement["rotate"])[block],
        "shear": shear[block],
        "affine": placement["affine"][np.ix_([*axes, ndim], [*axes, ndim])],
    }


def nearest_step(offsets: Array, joined: Array, radius: float) -> tuple[float, int]:
    """Return the distance from a click to the nearest step, and that step's nearer point.

    ``offsets`` (points, axes) are the points as seen from the click. ``joined`` (points - 1,) says
    which are joined to the next. Gives (inf, -1) if no step comes near ``radius``.
    """
    lowest = np.minimum(offsets[:-1], offsets[1:])
    highest = np.maximum(offsets[:-1], offsets[1:])
    near = np.flatnonzero(joined & np.all((lowest < radius) & (highest > -radius), axis=1))
    if not len(near):
        return np.inf, -1
    start = offsets[near]
    along = offsets[near + 1] - offsets[near]
    squared_length = (along**2).sum(axis=1) + 1e-300  # a step may have no length
    share = np.clip(-(start * along).sum(axis=1) / squared_length, 0, 1)
    distance = np.linalg.norm(start + share[:, None] * along, axis=1)
    best = np.argmin(distance)
    return float(distance[best]), int(near[best] + (share[best] > 0.5))
