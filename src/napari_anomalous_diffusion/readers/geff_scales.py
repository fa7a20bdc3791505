"""What geff's metadata say about the scale of its stored coordinates.

Since version 1, an axis may have a ``scale`` that takes it to a ``scaled_unit``. Versions 0.4 and
0.5 have instead an ``affine`` matrix over all axes, which takes them to their ``unit``. A scale
with no unit to arrive at is never applied, because funtracks has applied it already.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from ..notices import Notice
from ..settings import Settings
from .tables.spots import Spots
from .tables.units import microns_in, seconds_in


def _affine(metadata: dict[str, Any], names: list[str]) -> Array:
    """Return the (axes, axes + 1) matrix with offsets for these axes, or the identity."""
    order = [axis["name"] for axis in metadata["axes"]]
    stated = metadata.get("affine")
    stated = stated["matrix"] if isinstance(stated, dict) else stated
    matrix = np.eye(len(order) + 1) if stated is None else np.array(stated, float)
    if matrix.shape != (len(order) + 1,) * 2 or not np.isfinite(matrix).all():
        raise ValueError("its affine transform does not fit its axes")
    rows = [order.index(name) for name in names]
    return matrix[np.ix_(rows, [*rows, -1])]


def calibrated_spots(
    source: str,
    stored: dict[str, Array],
    axes: dict[str, dict[str, Any]],
    metadata: dict[str, Any],
    settings: Settings,
) -> Spots:
    """Return the (spots,) ``stored`` coordinates, by role, scaled as far as that is certain."""
    columns = dict(stored)
    units = {}
    doubts: dict[str, Notice] = {}  # By cause, so that x and y do not say the same twice.
    unit_doubt = ""
    affine = _affine(metadata, [axis["name"] for axis in axes.values()])
    for (role, axis), (*factors, offset) in zip(axes.items(), affine, strict=True):
        unit = units[role] = str(axis.get("unit") or "")
        scale = float(axis.get("scale") or 1)
        is_physical = seconds_in(unit) if role == "time" else microns_in(unit)
        if not is_physical:
            scale *= float(np.linalg.norm(factors))
        elif role == "time" or settings.length_unit != "px":
            pairs = zip(factors, stored.values(), strict=True)
            columns[role] = offset + sum(factor * values for factor, values in pairs if factor)
        if axis.get("scaled_unit"):
            columns[role] = columns[role] * scale
            units[role] = str(axis["scaled_unit"])
        elif np.isclose(scale, 1):
            continue
        elif role != "time" and not unit and axis.get("scale"):
            unit_doubt = f"they may already have been multiplied by its scale of {scale:g}"
        else:
            cause = "scale_beside_unit" if is_physical else "scale_without_unit"
            cause = "time_scale_without_unit" if role == "time" else cause
            if cause != "scale_beside_unit" or not settings.length_unit:
                facts = {"axis": axis["name"], "scale": scale, "unit": unit}
                doubts[cause] = Notice.of(cause, source=source, **facts)
    return Spots(
        source,
        columns,
        units,
        notices=[*doubts.values()],
        unit_doubt=unit_doubt,
        cannot_be_pixels=bool(unit_doubt),
    )
