"""The pixel size and frame interval of an Image layer, and where they come from."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...readers.tables.units import microns_in, seconds_in
from ...tracks.calibration import Calibration
from .movie_axes import header_of, known_order, order_in_file


def calibration_of_image(
    layer: Any, order: str | None = None, channel: int | None = None
) -> tuple[Calibration, str]:
    """Return an Image layer's calibration, and its origin in a few words ("" if none is known).

    Each value comes from the layer's scale and units, else from its ImageJ or OME TIFF. ``order``
    is that of the axes (see `movie_axes`), if the user has said; ``channel`` picks the exposure.
    """
    order = order or known_order(layer)
    scaled = _from_scale(layer, order)
    filed = _from_tiff(layer, order, channel)
    calibration = replace(
        filed.overridden(scaled.dt, scaled.pixel_size, scaled.pixel_size_z),
        aspect=(scaled if scaled.pixel_size else filed).aspect,
    )
    origins = [f"the scale of {layer.name}"] if scaled != Calibration() else []
    if calibration != scaled:
        origins.append("its TIFF" if origins else f"the TIFF of {Path(layer.source.path).name}")
    return calibration, " and ".join(origins)


def _from_scale(layer: Any, order: str | None) -> Calibration:
    def size(axis: int, convert: Any) -> float | None:
        unit = convert(str(layer.units[axis]))
        return abs(float(layer.scale[axis])) * unit if unit else None

    times = [order.index("t")] if order else range(layer.ndim - 2)
    height, width = size(-2, microns_in), size(-1, microns_in)
    return Calibration(
        dt=next(filter(None, (size(axis, seconds_in) for axis in times)), None),
        pixel_size=width,
        pixel_size_z=size(order.index("z"), microns_in) if order and "z" in order else None,
        aspect=height / width if height and width else 1.0,
    )


def _from_tiff(layer: Any, order: str | None, channel: int | None) -> Calibration:
    if (header := header_of(layer)) is None:
        return Calibration()
    calibration = header.calibration
    in_file = order_in_file(layer)

    def agrees(letter: str) -> bool:
        """Tell whether the file's axis of this kind is the layer's too."""
        if in_file is None:  # frames or slices may have been left out
            return False
        return order is None or letter not in in_file or order.find(letter) == in_file.find(letter)

    exposure = calibration.exposure_time
    if channel is not None and agrees("c"):
        exposure = header.exposures.get(channel, exposure)
    has_z = "z" in (order or in_file or "") and "z" in (in_file or "")
    return replace(
        calibration,
        dt=calibration.dt if agrees("t") else None,
        pixel_size_z=calibration.pixel_size_z if has_z and agrees("z") else None,
        exposure_time=exposure,
    )
