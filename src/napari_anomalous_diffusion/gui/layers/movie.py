"""From an Image layer to a Tracks layer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Image

from ...arrays import Array
from ...messages import InputError
from ...movies.choosing import with_tracking
from ...movies.time_stamps import Timing
from ...movies.tracking import detector_of, find_spots, link_spots, tracks_of
from ...notices import Notice
from ...progress import Progress
from ...settings import Settings
from ...tracks.calibration import Calibration
from .geometry import placement_along
from .movie_axes import (
    header_of,
    known_order,
    order_in_file,
    possible_orders,
    shape_of,
    stated_letters,
)
from .movie_calibration import calibration_of_image
from .opening import layer_at
from .sources import CALIBRATED_BY, SHOWS_RESULT, Placement, calibration_of, placement_of

COLOURS = ("red", "green", "blue")  # the channels of an RGB movie
_LOCATING = 0.8  # of the progress bar; linking is the quicker part


@dataclass(frozen=True, eq=False)
class Movie:
    """One channel of an Image layer, whose data may be lazy, with its place and calibration.

    ``order`` says what the axes before y and x are: see `movie_axes`. ``channel`` counts from 0,
    as napari's slider does. In an RGB movie it is the colour, and None is the mean of all three.
    """

    name: str
    data: Any
    rgb: bool
    placement: Placement
    order: str
    channel: int | None
    calibration: Calibration
    calibrated_by: str
    notices: tuple[Notice, ...] = ()
    timing: Timing | None = None

    @classmethod
    def of(cls, layer: Any, order: str | None = None, channel: int | None = None) -> "Movie":
        """Raises `InputError` if the layer is no movie, or the user must say more about it."""
        name = layer.name
        data = layer.data[0] if layer.multiscale else layer.data
        if not possible_orders(layer):
            raise InputError(
                f"{name} is no movie: besides y and x it needs time, and may have z and channels. "
                "Choose another under Movie."
            )
        if not (order := order or known_order(layer)):
            raise InputError(
                f"{name} does not say which of its axes is time, z or channel. Choose under Axes "
                "in the movie's panel."
            )
        if "c" in order and channel is None:
            raise InputError(
                f"{name} has {shape_of(layer)[order.index('c')]} channels. Choose the one with "
                "the spots under Channel in the movie's panel."
            )
        placement = placement_of(layer)
        calibration, origin = calibration_of_image(layer, order, channel)
        notices = []
        if not (calibration.dt and calibration.pixel_size):
            notices = calibration_of(placement_along(placement, _moving_axes(order)), name)[1]
        stated = stated_letters(layer)[order.index("t")]
        if len(possible_orders(layer)) == 1 and stated in ("z", "c"):
            kind = "slices" if stated == "z" else "channels"
            notices.append(Notice.of("frames_of_another_name", source=name, called=kind))
        if channel is not None:
            name += f", channel {channel}" if "c" in order else f", {COLOURS[channel]}"
        header = header_of(layer) if order_in_file(layer) == order else None
        facts = calibration, origin, tuple(notices), header.timing if header else None
        return cls(name, data, layer.rgb, placement, order, channel, *facts)

    @property
    def n_frames(self) -> int:
        return self.data.shape[self.order.index("t")]

    @property
    def shares_sliders(self) -> bool:
        """Whether a Tracks layer, which is t, (z,) y, x, can follow this layer's own sliders."""
        before, after = self.order.split("t")
        return "z" not in before and len(after) <= 1

    def _index(self, t: int | slice) -> tuple[Any, ...]:
        return tuple({"t": t, "z": slice(None), "c": self.channel}.get(a, 0) for a in self.order)

    def frame(self, t: int) -> Array:
        """Return the ((z,) y, x) image of frame ``t``."""
        frame = np.asarray(self.data[self._index(t)])
        if not self.rgb:
            return frame
        if self.channel is None or "c" in self.order:
            return frame[..., :3].mean(axis=-1)
        return frame[..., self.channel]

    def rearranged(self) -> Any:
        """Return a new Image layer of t, (z,) y, x, which shares the data and copies nothing."""
        import dask.array

        data = self.data
        if not isinstance(data, np.ndarray | dask.array.Array):
            data = dask.array.from_array(data, getattr(data, "chunks", "auto"), name=False)
        data = data[self._index(slice(None))]
        if "z" in self.order.split("t")[0]:
            data = data.swapaxes(0, 1)
        placement = placement_along(self.placement, _moving_axes(self.order))
        options = {"name": f"{self.name} (as tracked)", "metadata": {SHOWS_RESULT: True}}
        return Image(data, rgb=self.rgb, **options, **placement)


def _moving_axes(order: str) -> list[int]:
    """Return where t, (z,) y and x are among a layer's axes."""
    return [*(order.index(axis) for axis in "tz" if axis in order), len(order), len(order) + 1]


def track_movie(movie: Movie, settings: Settings, progress: Progress) -> tuple[Any, Settings]:
    """Locate and link the spots of every frame. Return a Tracks layer and the settings used.

    The layer lies on the movie's own if that `shares_sliders`, and otherwise on `Movie.rearranged`.
    """
    settings = with_tracking([movie], settings, progress.part(0, 0.1))
    settings = settings.replace(channel=movie.channel)
    spots = find_spots(movie, detector_of(settings), progress.part(0.1, _LOCATING))
    ids = link_spots(spots, settings, movie.timing, progress.part(_LOCATING, 1))
    axes = _moving_axes(movie.order)
    if movie.shares_sliders and movie.order[-1] not in "tz":
        # napari lines layers up from the last axis. So that time meets time, the tracks get a z
        # that never changes, which the analysis ignores.
        plane = movie.channel if movie.order[-1] == "c" else 0
        spots["positions"] = np.column_stack([np.full(len(ids), plane), spots["positions"]])
        axes.insert(1, len(movie.order) - 1)
    name = f"{movie.name} (linked)"
    tracks = tracks_of(name, spots, ids, movie.calibration, movie.timing, settings)
    tracks = replace(tracks, warnings=(*movie.notices, *tracks.warnings))
    layer = layer_at(tracks, placement_along(movie.placement, axes))
    if movie.calibrated_by:
        layer.metadata[CALIBRATED_BY] = movie.calibrated_by
    return layer, settings
