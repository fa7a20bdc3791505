"""Finding the spots of every frame of a movie, and linking them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, owner_of
from ..messages import Cure, InputError
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings, of_steps
from ..tracks.calibration import Calibration
from ..tracks.linking import link, with_max_step
from ..tracks.tracks import Tracks, build_tracks
from .choosing import Frames
from .locating import Detector, locate_all
from .refining import errors_of
from .time_stamps import Timing

_MOST_PICTURED = 100  # Frames whose mean is the picture under the tracks in a figure.


def detector_of(settings: Settings) -> Detector:
    """Return the detector of settings whose diameter has been filled in."""
    assert settings.diameter is not None
    return Detector(settings.diameter, settings.min_brightness, settings.dark_spots)


def find_spots(movie: Frames, detector: Detector, progress: Progress) -> dict[str, Array]:
    """Return a movie's spots as arrays by name. Only one frame is in memory at a time.

    They are the (spots,) ``frames``, (spots, axes) ``positions`` and (spots,) ``errors``, in
    pixels; the most hot and empty pixels in a frame, as ``mended``; and a (y, x) ``picture``.
    """
    every = -(-movie.n_frames // _MOST_PICTURED)
    picture: Any = 0.0

    def frame(t: int) -> Array:
        nonlocal picture
        image = movie.frame(t)
        if t % every == 0:
            picture = picture + (image.max(axis=0) if image.ndim == 3 else image).astype(float)
        return image

    found = locate_all(frame, movie.n_frames, detector, progress)
    return {
        "frames": owner_of(np.array([len(each.positions) for each in found])),
        "positions": np.concatenate([each.positions for each in found]),
        "errors": errors_of(np.concatenate([each.noise for each in found]), detector.diameter),
        "mended": np.max([(each.n_hot, each.n_missing) for each in found], axis=0),
        "picture": picture,
    }


def link_spots(
    spots: dict[str, Array], settings: Settings, timing: Timing | None, progress: Progress
) -> Array:
    """Return the (spots,) track of each spot. None is linked across a stall of the camera."""
    assert settings.search_range is not None
    stalls_before = np.searchsorted(timing.stalls if timing else [], spots["frames"], "right")
    frames = spots["frames"] + (settings.memory + 1) * stalls_before
    ids = link(frames, spots["positions"], settings.search_range, settings.memory, progress)
    if len(np.unique(ids)) == len(ids):
        raise InputError(
            f"No two spots could be linked within a distance of {settings.search_range:g}.",
            Cure("Use a larger search range", "search_range"),
        )
    return ids


def tracks_of(
    name: str,
    spots: dict[str, Array],
    ids: Array,
    calibration: Calibration,
    timing: Timing | None,
    settings: Settings,
) -> Tracks:
    """Return linked spots as tracks that know how they were made."""
    positions = spots["positions"]
    axes = "zyx"[-positions.shape[1] :]
    errors = spots["errors"]
    tracks = build_tracks(name, ids, spots["frames"], positions, axes, calibration, None, errors)
    notices = []
    n_hot, n_empty = spots["mended"].tolist()
    if n_hot or n_empty:
        notices.append(Notice.of("bad_pixels", source=name, n_hot=n_hot, n_empty=n_empty))
    if timing and timing.stalls:
        notices.append(Notice.of("movie_stalled", source=name, count=len(timing.stalls)))
    if timing and not timing.dt and not calibration.dt:
        notices.append(Notice.of("stamps_uneven", source=name))
    channel = {} if settings.channel is None else {"channel": settings.channel}
    return replace(
        with_max_step(tracks, settings.search_range),
        warnings=(*tracks.warnings, *notices),
        read_with=of_steps(settings, "locate", "link") | channel,
        _picture=spots["picture"],
    )
