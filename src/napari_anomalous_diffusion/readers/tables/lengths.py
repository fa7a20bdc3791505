"""Coordinates in the unit that a file states."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...messages import InputError
from ...settings import Settings
from ...tracks.calibration import Calibration
from .units import PIXELS, canonical, microns_in


def calibrated_positions(
    coordinates: dict[str, Array],
    units: dict[str, str],
    calibration: Calibration,
    settings: Settings,
    source: str,
) -> tuple[Array, str, Calibration]:
    """Positions in pixels or µm, and their axes. An empty axis or a constant z is dropped."""
    axes = "".join(axis for axis in "zyx" if axis in coordinates and _used(axis, coordinates[axis]))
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


def _used(axis: str, values: Array) -> bool:
    if axis == "x" or (axis == "y" and len(values) and not np.isnan(values[0])):
        return True
    known = values[~np.isnan(values)]
    return len(known) > 0 and (axis == "y" or known.min() != known.max())
