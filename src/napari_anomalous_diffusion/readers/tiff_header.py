"""What an ImageJ or OME TIFF says about its own axes and calibration."""

import json
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from defusedxml.ElementTree import fromstring

from ..movies.time_stamps import Timing, timing_of
from ..tracks.calibration import Calibration
from .tables.units import microns_in, seconds_in

_MICRONS_PER_INCH = 25400
# Programs write these dots per inch for a printer, whatever the microscope was.
_PRINT_RESOLUTIONS = np.array([72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 600, 1200])
_LARGEST_PIXEL = 1000  # µm; a larger one is a placeholder, such as one pixel per centimetre
_CENTIMETRE = 3  # as the tag ResolutionUnit says it
SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")


@dataclass(frozen=True)
class TiffHeader:
    """A TIFF's own description.

    Attributes
    ----------
    plane
        The height and width of a frame, in pixels.
    lengths
        The length of each axis before y and x, by its letter (t, z or c), in the file's order.
    calibration
        It has an exposure time only if all channels share it.
    exposures
        Seconds, by channel.
    timing
        What the time stamps of the frames show. None if there are none.
    """

    plane: tuple[int, int]
    lengths: dict[str, int] = field(default_factory=dict)
    calibration: Calibration = Calibration()
    exposures: dict[int, float] = field(default_factory=dict)
    timing: Timing | None = None


def read_header(path: str | None) -> TiffHeader | None:
    """Return the header of the TIFF at ``path``; None if there is no such TIFF or it is damaged."""
    if not path or not path.lower().endswith(SUFFIXES):
        return None
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return _read_header(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=64)
def _read_header(path: str, *version: int) -> TiffHeader | None:
    """Read the first page only, as visiting every page of a long movie takes seconds."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as tiff:
            page = tiff.pages.first
            plane = page.imagelength, page.imagewidth
            if page.is_ome:
                return _from_ome(plane, page.description)
            if page.is_imagej:
                return _from_imagej(plane, tiff.imagej_metadata or {}, page)
            if page.description.startswith("{"):  # written by tifffile
                stated = json.loads(page.description)
                axes = zip(stated["axes"].lower(), stated["shape"], strict=True)
                return TiffHeader(plane, {axis: n for axis, n in axes if axis in "tzc"})
    except Exception:  # A damaged header fails in many ways. The calibration then shows as unknown.
        return None
    return None


def _quantity(number: Any, unit_size: float | None) -> float | None:
    """Return a stated number times its unit; None unless that is positive and finite."""
    try:
        value = float(number) * (unit_size or 0)
    except (TypeError, ValueError):
        return None
    return value if 0 < value < np.inf else None


def _calibration(
    dt: float | None,
    depth: float | None,
    height: float | None,
    width: float | None,
    exposure: float | None = None,
) -> Calibration:
    """Return the calibration for these seconds and µm, without a size that is meant for print."""
    if (
        width is None
        or width > _LARGEST_PIXEL
        or np.isclose(_MICRONS_PER_INCH / width, _PRINT_RESOLUTIONS, rtol=0.005).any()
    ):
        return Calibration(dt=dt, exposure_time=exposure)
    return Calibration(dt, width, depth, (height or width) / width, exposure_time=exposure)


def _from_imagej(plane: tuple[int, int], stated: dict[str, Any], page: Any) -> TiffHeader:
    """Read ImageJ's description. Its "fps" is the speed of playback, so it is not used."""

    def microns(axis: str) -> float | None:
        return microns_in(str(stated.get(f"{axis}unit", stated.get("unit", ""))))

    width, height = (1 / per_unit if per_unit else None for per_unit in page.resolution)
    # Tags per centimetre hold whatever unit the description names: ImageJ converts them.
    of_tags = microns_in("cm") if page.resolutionunit == _CENTIMETRE else None
    # ImageJ does not write a slice spacing of 1.
    spacing = stated.get("spacing", 1 if int(stated.get("slices", 1)) > 1 else None)
    calibration = _calibration(
        _quantity(stated.get("finterval"), seconds_in(str(stated.get("tunit", "s")))),
        _quantity(spacing, microns("z")),
        _quantity(height, of_tags or microns("y")),
        _quantity(width, of_tags or microns("x")),
    )
    names = {"t": "frames", "z": "slices", "c": "channels"}
    return TiffHeader(plane, {a: int(stated.get(n, 1)) for a, n in names.items()}, calibration)


def _from_ome(plane: tuple[int, int], description: str) -> TiffHeader:
    """Read the first image of an OME description, which is the one that napari opens."""
    pixels = fromstring(description).find(".//{*}Pixels")
    order = pixels.get("DimensionOrder")[:1:-1]  # stated from the fastest axis: XYCZT
    lengths = {axis.lower(): int(pixels.get(f"Size{axis}")) for axis in order}
    depth, height, width = [
        _quantity(pixels.get(name), microns_in(pixels.get(f"{name}Unit", "um")))
        for name in ("PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX")
    ]
    planes = pixels.findall("{*}Plane")
    firsts = [each for each in planes if each.get("TheT") == "0"]
    exposures = {
        int(each.get("TheC")): seconds
        for each in firsts
        if (seconds := _seconds(each, "ExposureTime"))
    }
    shared = exposures[min(exposures)] if len(set(exposures.values())) == 1 else None
    # The stamps come first: the increment is what was asked of the camera, not what it managed.
    timing = _timing(planes)
    dt = timing.dt if timing else _seconds(pixels, "TimeIncrement")
    calibration = _calibration(dt, depth, height, width, shared)
    return TiffHeader(plane, lengths, calibration, exposures, timing)


def _seconds(element: Any, name: str) -> float | None:
    return _quantity(element.get(name), seconds_in(element.get(f"{name}Unit", "s")))


def _timing(planes: list[Any]) -> Timing | None:
    """Return what the time stamps of OME planes show; None if they have none that advance."""
    stamps = sorted(
        (int(each.get("TheT")), float(each.get("DeltaT")), each.get("DeltaTUnit", "s"))
        for each in planes
        if each.get("TheZ") == each.get("TheC") == "0" and each.get("DeltaT")
    )
    if len(stamps) < 2:
        return None
    frames, times, units = zip(*stamps, strict=True)
    seconds = np.array(times) * [seconds_in(unit) or np.nan for unit in units]
    return timing_of(np.array(frames), seconds) if seconds[-1] > seconds[0] else None
