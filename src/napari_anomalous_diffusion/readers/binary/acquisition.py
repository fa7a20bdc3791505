"""The frame interval, pixel size, exposure and error that are saved as numbers beside tracks."""

import math
import re
from dataclasses import replace
from functools import partial

from ...notices import Notice
from ...settings import Settings
from ...tracks.calibration import Calibration
from ..tables.spots import Spots
from ..tables.table import Table
from ..tables.units import microns_in, seconds_in
from .variables import Variables, elements_of, scalar

# Names in lower case, without underscores. Any of them may end in a unit.
_INTERVAL = "dt|timestep|frameinterval|frametime|timeinterval"
_EXPOSURE = "exposure|exposuretime"
_PIXEL = "pixelsize|pixsize|pxsize"
_MICRONS_PER_PIXEL = ("px2micron", "umperpx", "umperpixel", "micronsperpixel")


def _numbers(variables: Variables) -> dict[str, float]:
    """Return the positive single numbers by reduced name, with those of a struct of settings."""
    named = dict(variables)
    for name in ("settings", "params", "parameters", "metadata"):
        for fields in elements_of(variables.get(name))[:1]:
            named = fields | named
            # SLIMfast's name for the frame interval.
            if "px2micron" in fields:
                named.setdefault("dt_s", fields.get("Delay"))
    numbers = {name.lower().replace("_", ""): scalar(value) for name, value in named.items()}
    return {name: value for name, value in numbers.items() if value and 0 < value < math.inf}


def _find(numbers: dict[str, float], names: str, units: str) -> tuple[str, float, str]:
    """Return the name, value and unit of a number, by choice one with a unit; or "", 0 and ""."""
    matches = [m for name in numbers if (m := re.fullmatch(f"(?:{names})(?:in)?({units}|)", name))]
    match = max(matches, key=lambda match: bool(match[1]), default=None)
    return (match[0], numbers[match[0]], match[1]) if match else ("", 0.0, "")


def _calibration(
    variables: Variables, in_pixels: bool | None, settings: Settings, source: str
) -> tuple[Calibration, list[Notice]]:
    """Return what is stated, and any doubts. ``in_pixels`` is None if the positions do not say."""
    numbers = _numbers(variables)
    doubt = partial(Notice.of, source=source)
    doubts = []
    name, dt, unit = _find(numbers, _INTERVAL, "s|sec|ms|us|min")
    if dt >= 1 and not unit and settings.dt is None:
        doubts.append(doubt("interval_taken_as_seconds", variable=name, value=dt))
    dt *= seconds_in(unit) or 1
    name, exposure, unit = _find(numbers, _EXPOSURE, "s|sec|ms|us")
    # With no unit, an exposure that fits within a frame can only be in seconds.
    if exposure and not unit and exposure > dt:
        doubts.append(doubt("exposure_without_unit", variable=name, value=exposure))
        exposure = 0
    exposure *= seconds_in(unit) or 1
    for name in numbers.keys() & _MICRONS_PER_PIXEL:
        numbers["pixelsizeum"] = numbers[name]
    name, size, unit = _find(numbers, _PIXEL, "um|nm|microns?")
    if size and in_pixels is not False and not (settings.pixel_size or settings.length_unit):
        if not unit:
            doubts.append(doubt("pixel_size_without_unit", variable=name, value=size))
        elif in_pixels is None:
            doubts.append(doubt("positions_taken_as_pixels", size=size, unit=unit))
    size *= microns_in(unit) or 0
    calibration = Calibration(dt or None, size or None, exposure_time=exposure or None)
    return calibration, doubts


def with_acquisition(
    recording: Table | Spots, variables: Variables, settings: Settings
) -> Table | Spots:
    """Return a recording with what the ``variables`` beside it state about its acquisition."""
    if isinstance(recording, Spots):
        in_pixels = not microns_in(recording.units.get("x", ""))
        calibration, doubts = _calibration(variables, in_pixels, settings, recording.source)
        calibration = replace(calibration, z_unit=recording.calibration.z_unit)
        return replace(recording, calibration=calibration, notices=[*recording.notices, *doubts])
    is_slimfast = recording.roles.get("frame") == 2
    calibration, doubts = _calibration(variables, is_slimfast or None, settings, recording.source)
    stated = replace(
        recording.stated,
        units={"x": "px"} if is_slimfast else recording.stated.units,
        calibration=calibration,
        error=_numbers(variables).get("locaccuracy"),  # vbSPT's, in the unit of the positions.
        notices=(*recording.stated.notices, *doubts),
    )
    return replace(recording, stated=stated)
