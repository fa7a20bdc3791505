"""From an Image layer to a Tracks layer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..messages import InputError
from ..progress import Progress
from ..tracks.locating import Detector, locate_all
from ..tracks.tracks import build_tracks
from .opening import linked_layer
from .sources import calibration_of, placement_of


@dataclass(frozen=True, eq=False)
class Movie:
    """An Image layer's data, which may be lazy, and its place."""

    name: str
    data: Any
    rgb: bool
    placement: dict[str, Any]

    @classmethod
    def of(cls, layer: Any) -> "Movie":
        if layer.ndim not in (3, 4):
            raise InputError(
                f"{layer.name} is no movie: it needs time, then y and x or z, y and x."
            )
        return cls(
            layer.name,
            layer.data[0] if layer.multiscale else layer.data,
            layer.rgb,
            placement_of(layer),
        )

    def frame(self, t: int) -> Array:
        frame = np.asarray(self.data[t])
        return frame[..., :3].mean(axis=-1) if self.rgb else frame


def track_movie(
    movie: Movie, detector: Detector, t: int, search_range: float, memory: int, progress: Progress
) -> Any:
    """One threshold serves every frame. If it is automatic, frame ``t`` sets it."""
    detector = replace(detector, minimum=detector.locate(movie.frame(t))[1])
    frames, positions = locate_all(
        movie.frame, movie.data.shape[0], detector, progress.part(0, 0.8)
    )
    calibration, notices = calibration_of(movie.placement, movie.name)
    axes = "zyx"[-positions.shape[1] :]
    spots = build_tracks(movie.name, np.arange(len(frames)), frames, positions, axes, calibration)
    return linked_layer(
        replace(spots, warnings=tuple(notices)),
        movie.placement,
        search_range,
        memory,
        progress.part(0.8, 1),
    )
