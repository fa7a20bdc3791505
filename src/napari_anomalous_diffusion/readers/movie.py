"""A TIFF movie as a recording: its spots are found and linked when it is read."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..messages import InputError
from ..movies.cache import remembered
from ..movies.choosing import choose_minimum, sample_of, with_tracking
from ..movies.tracking import detector_of, find_spots, link_spots, tracks_of
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings, of_steps
from ..tracks.tracks import Tracks
from .binary.limits import explaining_damage
from .reader import TO_BE_HASHED, Reader, TrackFile
from .tiff_movie import TiffMovie

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CHOSEN = ("diameter", "min_brightness", "search_range")
_NOISIER = 1.5  # A movie that needs this many times the shared minimum is full of false spots.


def is_movie(item: Any) -> bool:
    """Tell whether a source is the path of a TIFF."""
    if isinstance(item, str | PathLike):
        with suppress(OSError), open(item, "rb") as stream:
            return stream.read(4) in _SIGNATURES
    return False


@contextmanager
def _opened(path: Path, settings: Settings) -> Iterator[TiffMovie]:
    import tifffile

    with explaining_damage(path.name):
        tiff = tifffile.TiffFile(path)
    with tiff:
        yield TiffMovie(tiff, path, settings.channel)


def _recipe(settings: Settings) -> dict[str, Any]:
    return of_steps(settings, "locate", "link") | {"channel": settings.channel}


def for_movies(items: Iterable[Any], settings: Settings, progress: Progress) -> Settings:
    """Return the settings with which all the movies among some sources are to be tracked.

    A movie that cannot be used has no say. Its own error is raised when it is read.
    """
    paths = sample_of(sorted(Path(item) for item in items if is_movie(item)))
    if not paths or all(getattr(settings, name) is not None for name in _CHOSEN):
        return settings

    def choose() -> dict[str, Array]:
        with ExitStack() as stack:
            movies = []
            for path in paths:
                with suppress(InputError):
                    movie = stack.enter_context(_opened(path, settings))
                    movie.frame(movie.n_frames - 1)
                    movies.append(movie)
            chosen = with_tracking(movies, settings, progress) if movies else settings
        values = {name: getattr(chosen, name) for name in _CHOSEN}
        return {name: np.array(value) for name, value in values.items() if value is not None}

    chosen = remembered(paths, ("choice", _recipe(settings)), choose)
    return settings.replace(**{name: value.item() for name, value in chosen.items()})


def _read(file: TrackFile, settings: Settings, progress: Progress) -> list[Tracks]:
    name = file.path.name
    with _opened(file.path, settings) as movie:
        movie.frame(movie.n_frames - 1)  # A file that is cut off is refused before any work.
        settings = for_movies([file.path], settings, progress.part(0, 0.1))
        detector = detector_of(settings)

        def locate() -> dict[str, Array]:
            spots = find_spots(movie, detector, progress.part(0.1, 0.85))
            return spots | {"own_minimum": np.array(choose_minimum(movie, detector))}

        def link() -> dict[str, Array]:
            return {"ids": link_spots(spots, settings, movie.timing, progress.part(0.85, 1))}

        spots = remembered([file.path], ("spots", detector, settings.channel), locate)
        ids = remembered([file.path], ("links", _recipe(settings)), link)["ids"]
    exposure = movie.exposure_time or movie.calibration.exposure_time
    calibration = replace(movie.calibration, exposure_time=exposure)
    tracks = tracks_of(name, spots, ids, calibration, movie.timing, settings)
    notices = [*movie.notices, *tracks.warnings]
    own = float(spots["own_minimum"])
    if own > _NOISIER * (shared := detector.minimum or 0):
        notices.append(Notice.of("movie_is_noisier", source=name, own=own, shared=shared))
    return [replace(tracks, warnings=tuple(notices), sha256=TO_BE_HASHED)]


READER = Reader("TIFF movies", lambda file: file.head.startswith(_SIGNATURES), _read)
