"""Converting coordinates from the unit that a file states to pixels or micrometres."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...messages import Cure, InputError
from ...notices import Notice
from ...settings import Settings
from ...tracks.calibration import Calibration
from ...tracks.tracks import Tracks, varying_axes
from .spots import Spots
from .table import UnitNeeded
from .units import PIXELS, canonical, microns_in

UNIT_DOUBT = "unstated_unit"  # The code of the warning that the dock turns into a question.
_LEAST_EXTENT = 1e-3  # Pixels. Positions that are all smaller are in metres, or some such unit.
_WIDEST_FIELD = 2e4  # µm. No objective sees more.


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
        unit = settings.length_unit or _stated(units, axis) or _stated(units, "x") or "px"
        factors[axis] = microns_in(unit)
        if factors[axis] is None and canonical(unit) not in PIXELS:
            raise UnitNeeded(
                f"{source} gives {axis} in {unit!r}, which is not a known unit of length.",
                Cure("Say what the positions are in", "length_unit"),
            )
    positions = np.column_stack([coordinates[axis] for axis in axes]).astype(float, copy=False)
    if not any(factors.values()):
        return positions, axes, calibration
    typed = calibration.overridden(None, settings.pixel_size, settings.pixel_size_z)
    if not all(factors.values()) and typed.pixel_size is None:
        raise InputError(
            f"{source} has some coordinates in pixels and some in a physical unit.",
            Cure("Give the pixel size", "pixel_size"),
        )
    positions *= [factors[axis] or size for axis, size in zip(axes, typed.voxel(axes), strict=True)]
    z_unit = "slice" if "z" in axes and not factors["z"] else ""
    return positions, axes, replace(calibration, in_microns=True, z_unit=z_unit)


def _stated(units: dict[str, str], axis: str) -> str:
    """Return the unit of an axis, or "" if it is absent or as blank as "( )"."""
    return units[axis] if canonical(units.get(axis, "")) else ""


def doubts_about_lengths(spots: Spots, tracks: Tracks, settings: Settings) -> list[Notice]:
    """Say where the axes or the unit may not be what they seem.

    Raises `UnitNeeded` rather than let a pixel size be applied to what cannot be pixels.
    """
    source = spots.source
    notices = []
    unit = canonical(spots.units.get("x", ""))
    if "y" in spots.columns and "y" not in tracks.axes:
        notices.append(Notice.of("empty_column", source=source))
    if "z" in tracks.axes and settings.axes is None and "z" not in varying_axes(tracks):
        notices.append(Notice.of("flat_z", source=source))
    if settings.length_unit is not None:
        return notices
    x = tracks.positions[:, -1]
    if unit in ("inch", "inches", "cm") and np.ptp(x) > _WIDEST_FIELD:
        notices.append(
            Notice.of("print_size", source=source, unit=unit, centimetres=np.ptp(x) / 1e4)
        )
    doubt = spots.unit_doubt
    if not unit and not doubt and 0 < max(x.max(), -x.min()) < _LEAST_EXTENT:
        doubt = "they are so small that they may be metres"
    if unit or not doubt or tracks.calibration.in_microns:
        return notices
    if spots.cannot_be_pixels and settings.pixel_size:
        raise UnitNeeded(
            f"{source} does not state the unit of its positions, and {doubt}. A pixel size would "
            "scale them twice.",
            Cure("Say that they are in µm", length_unit="um"),
            Cure("in pixels", length_unit="px", then=" to apply it all the same"),
        )
    return [*notices, Notice.of("unstated_unit", source=source, doubt=doubt)]


def _is_used(axis: str, values: Array) -> bool:
    """Tell whether to keep an axis: x always, y unless it is empty, and z only if it varies."""
    if axis == "x" or (axis == "y" and len(values) and not np.isnan(values[0])):
        return True
    known = values[~np.isnan(values)]
    return len(known) > 0 and (axis == "y" or known.min() != known.max())
