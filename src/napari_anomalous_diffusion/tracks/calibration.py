"""How coordinates and frame numbers turn into micrometres and seconds."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Calibration:
    """The physical size of a pixel and a frame. ``None`` means unknown, never 1.

    Attributes
    ----------
    dt
        Seconds from one frame to the next.
    pixel_size, pixel_size_z
        Micrometres per pixel along x, and per slice along z.
    aspect
        Pixel height over pixel width.
    in_microns
        The coordinates are micrometres already, so the pixel size only places them on an image.
    exposure_time
        Seconds for which the shutter was open in each frame, if the file states it.
    z_unit
        What z is in, where the format fixes that so that no slice spacing applies: "px" for the
        pixels of x, or "nm". It is "slice" where the spacing was applied on reading.
    z_factor
        A correction by which z is multiplied for the analysis.
    """

    dt: float | None = None
    pixel_size: float | None = None
    pixel_size_z: float | None = None
    aspect: float = 1.0
    in_microns: bool = False
    exposure_time: float | None = field(default=None, repr=False)
    z_unit: str = field(default="", repr=False)
    z_factor: float = field(default=1.0, repr=False)

    @property
    def length_unit(self) -> str:
        """The unit of length in results: "µm", or "px" if the pixel size is needed and unknown."""
        return "µm" if self.in_microns or self.pixel_size else "px"

    @property
    def time_unit(self) -> str:
        """The unit of time in results: "s", or "frame" if the frame interval is unknown."""
        return "s" if self.dt else "frame"

    @property
    def units(self) -> dict[str, str]:
        """The names of the units of "length", "time" and "D" in results."""
        length = self.length_unit
        time = self.time_unit
        return {"length": length, "time": time, "D": f"{length}²/{time}^α"}

    def voxel(self, axes: str) -> Array:
        """Return the µm per image pixel along each letter of ``axes``; 1 where that is unknown."""
        width = self.pixel_size or 1.0
        depth = self.pixel_size_z if self.pixel_size and self.pixel_size_z else width
        depth = {"px": width, "nm": 1e-3 if self.pixel_size else 1.0}.get(self.z_unit, depth)
        sizes = {"x": width, "y": width * self.aspect, "z": depth}
        return np.array([sizes[axis] for axis in axes])

    def scale(self, axes: str) -> Array:
        """Return a factor for each letter of ``axes`` that takes coordinates to `length_unit`."""
        factors = np.array([self.z_factor if axis == "z" else 1.0 for axis in axes])
        return factors if self.in_microns else factors * self.voxel(axes)

    def overridden(
        self, dt: float | None, pixel_size: float | None, pixel_size_z: float | None
    ) -> "Calibration":
        """Return a copy with these values, in seconds and µm. None keeps the present value."""
        return replace(
            self,
            dt=dt or self.dt,
            pixel_size=pixel_size or self.pixel_size,
            pixel_size_z=pixel_size_z or self.pixel_size_z,
        )
