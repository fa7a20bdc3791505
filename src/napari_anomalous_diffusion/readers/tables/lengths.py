"""Converting coordinates from the unit that a file states to pixels or micrometres."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...messages import InputError
from ...settings import Settings
from ...tracks.calibration import Calibration
from .units import PIXELS, canonical, microns_in


def calibrate_positions(
    coordinates: dict[str, Array],
    units: dict[str, str],
    calibration: Calibration,
    settings: Settings,
    source: str,
) -> tuple[Array, str, Calibration]:
    """Return the positions, the letters of their axes, and a calibration that tells their unit.

    ``coordinates`` and ``units`` are by role. The positions have the shape (spots, axes), in the
    order z, y, x. They are in µm if any axis has a physical unit, and in pixels otherwise.
    """
    axes = "".join(a for a in "zyx" if a in coordinates and _is_used(a, coordinates[a]))
    factors = {}
    for axis in axes:
        unit = settings.length_unit or units.get(axis) or units.get("x") or "px"
        factors[axis] = microns_in(unit)
        if factors[axis] is None and canonical(unit) not in PIXELS:
            raise InputError(
                f"{source} gives {axis} in {unit!r}, which is not a known unit of length. "
                "Say what the positions are in (--length-unit)."
            )
    positions = np.column_stack([coordinates[axis] for axis in axes]).astype(float, copy=False)
    if not any(factors.values()):
        return positions, axes, calibration
    typed = calibration.overridden(None, settings.pixel_size, settings.pixel_size_z)
    if not all(factors.values()) and typed.pixel_size is None:
        raise InputError(
            f"{source} has some coordinates in pixels and some in a physical unit. "
            "Give the pixel size (--pixel-size)."
        )
    positions *= [factors[axis] or size for axis, size in zip(axes, typed.voxel(axes), strict=True)]
    return positions, axes, replace(calibration, in_microns=True)


def _is_used(axis: str, values: Array) -> bool:
    """Tell whether to keep an axis: x always, y unless it is empty, and z only if it varies."""
    if axis == "x" or (axis == "y" and len(values) and not np.isnan(values[0])):
        return True
    known = values[~np.isnan(values)]
    return len(known) > 0 and (axis == "y" or known.min() != known.max())
