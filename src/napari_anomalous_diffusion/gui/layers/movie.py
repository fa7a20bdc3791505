"""From an Image layer to a Tracks layer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...messages import InputError
from ...progress import Progress
from ...tracks.locating import Detector, locate_all
from ...tracks.tracks import build_tracks
from .opening import Spots, linked_layer
from .sources import Placement, calibration_of, placement_of

_LOCATING = 0.8  # of the progress bar; linking is the quicker part


@dataclass(frozen=True, eq=False)
class Movie:
    """An Image layer's data, which may be lazy, and its place."""

    name: str
    data: Any
    rgb: bool
    placement: Placement

    @classmethod
    def of(cls, layer: Any) -> "Movie":
        name, data = layer.name, layer.data[0] if layer.multiscale else layer.data
        if layer.ndim not in (3, 4):
            raise InputError(f"{name} is no movie: it needs time, then y and x or z, y and x.")
        return cls(name, data, layer.rgb, placement_of(layer))

    def frame(self, t: int) -> Array:
        frame = np.asarray(self.data[t])
        return frame[..., :3].mean(axis=-1) if self.rgb else frame


def track_movie(
    movie: Movie, detector: Detector, t: int, search_range: float, memory: int, progress: Progress
) -> Any:
    """Locate and link the spots of every frame, and return them as a Tracks layer.

    One minimum brightness serves every frame. If it is automatic, frame ``t`` sets it.
    """
    _, minimum = detector.locate(movie.frame(t))
    detector, n_frames = replace(detector, minimum=minimum), movie.data.shape[0]
    frames, positions = locate_all(movie.frame, n_frames, detector, progress.part(0, _LOCATING))
    calibration, notices = calibration_of(movie.placement, movie.name)
    axes = "zyx"[-positions.shape[1] :]
    points = build_tracks(movie.name, np.arange(len(frames)), frames, positions, axes, calibration)
    spots = Spots(replace(points, warnings=tuple(notices)), movie.placement)
    return linked_layer(spots, search_range, memory, progress.part(_LOCATING, 1))
