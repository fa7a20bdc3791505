"""The frames of a TIFF movie, read one at a time."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..messages import Cure, InputError
from ..notices import Notice
from ..tracks.calibration import Calibration
from .binary.limits import explaining_damage
from .tiff_header import read_header

_MOST_PIXELS = 1 << 27  # In one frame or volume. It takes a gigabyte as floats.


class ChannelNeeded(InputError):
    """The user has to say which of ``count`` channels has the spots."""

    def __init__(self, name: str, count: int) -> None:
        cure = Cure("Choose the one with the spots, counting from 0", "channel")
        super().__init__(f"{name} has {count} channels.", cure)
        self.count = count


class TiffMovie:
    """One channel of an open `tifffile.TiffFile`.

    A stack with no axis of time is taken as one, because many programs save frames as slices.
    """

    def __init__(self, tiff: Any, path: Path, channel: int | None) -> None:
        self.name = name = path.name
        self._tiff = tiff
        with explaining_damage(name):
            self._series = series = tiff.series[0]
            self._page_shape = series.keyframe.shape
            self._page_axes = series.keyframe.axes
        if len(tiff.series) > 1 and tiff.series[1].shape[-2:] == series.shape[-2:]:
            raise InputError(
                f"{name} holds {len(tiff.series)} separate series of images. Save each movie as a "
                "file of its own, for example with Fiji."
            )
        n_leading = len(series.shape) - len(self._page_shape)
        self._shape = series.shape[:n_leading]
        header = read_header(str(path))
        n_pages = math.prod(series.shape) // math.prod(self._page_shape[-2:])
        if header and "S" not in series.axes and n_pages < math.prod(header.lengths.values()):
            raise InputError(
                f"{name} is cut off: it has fewer frames than it states. Copy it again."
            )
        stated = "".join(a if a in "TZC" else "?" for a in series.axes[:n_leading])
        self._order = self._order_of(stated)
        self.n_frames = self._shape[self._order.index("T")]
        n_slices = self._shape[self._order.index("Z")] if "Z" in self._order else 1
        if n_slices * math.prod(self._page_shape) > _MOST_PIXELS:
            raise InputError(
                f"One frame of {name} is over the limit of 134 million pixels. Crop it."
            )
        self.channel = self._check(channel)
        self.timing = header.timing if header else None
        self.calibration = header.calibration if header else Calibration()
        self.exposure_time = header.exposures.get(channel or 0) if header else None
        called = {"Z": "slices", "C": "channels"}.get(stated)
        facts = {"source": name, "called": called}
        self.notices = [Notice.of("frames_of_another_name", **facts)] if called else []

    def _order_of(self, stated: str) -> str:
        """Return the letters T, Z and C of the axes before those of a page."""
        if not stated:
            raise InputError(
                f"{self.name} is a single image, and no movie. Give a movie or tracks."
            )
        if len(stated) == 1:
            return "T"
        if sorted(stated) == ["C", "Z"]:
            return stated.replace("Z", "T")
        if "?" in stated:
            raise InputError(
                f"{self.name} does not say which of its axes is time, z or channel. Save it from "
                "Fiji as a hyperstack, or open it in napari and choose under Axes."
            )
        return stated

    def _check(self, channel: int | None) -> int | None:
        """Return the channel, or None for all colours. Raises unless the movie has it."""
        colours = dict(zip(self._page_axes, self._page_shape, strict=True)).get("S", 1)
        count = self._shape[self._order.index("C")] if "C" in self._order else colours
        if channel is None and "C" in self._order:
            raise ChannelNeeded(self.name, count)
        if channel is not None and channel >= count:
            raise InputError(
                f"{self.name} has no channel {channel}.",
                Cure(f"Choose one from 0 to {count - 1}", "channel"),
            )
        return channel

    def _page(self, number: int) -> Array:
        series = self._series
        if series.dataoffset is None:
            page = self._tiff.asarray(key=number, series=0)
        else:  # ImageJ lists only the first page of a movie of over 4 GB.
            size = math.prod(self._page_shape)
            self._tiff.filehandle.seek(series.dataoffset + number * size * series.dtype.itemsize)
            page = self._tiff.filehandle.read_array(self._tiff.byteorder + series.dtype.char, size)
        page = page.reshape(self._page_shape)
        if "S" not in self._page_axes:
            return page
        colours = np.moveaxis(page, self._page_axes.index("S"), 0)
        is_chosen = self.channel is not None and "C" not in self._order
        return colours[self.channel] if is_chosen else colours[:3].mean(axis=0)

    def frame(self, t: int) -> Array:
        """Return the ((z,) y, x) image of frame ``t``."""
        chosen = {"T": t, "C": self.channel}
        index = [
            np.arange(length) if axis == "Z" else chosen[axis]
            for axis, length in zip(self._order, self._shape, strict=True)
        ]
        numbers = np.ravel_multi_index(index, self._shape)  # type: ignore[arg-type]
        with explaining_damage(self.name):
            pages = np.array([self._page(int(number)) for number in np.ravel(numbers)])
        return pages if "Z" in self._order else pages[0]
