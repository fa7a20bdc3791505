"""Choosing the spot diameter, the minimum brightness and the search range from the movies."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..arrays import Array
from ..progress import Progress
from ..settings import Settings
from .bad_pixels import fill_missing, mend_hot_pixels
from .locating import Detector
from .refining import WIDTHS_IN_A_DIAMETER

_FRAMES = 12  # Of each movie, for the diameter and the brightness.
_BURSTS = 8  # Of consecutive frames, for the search range.
_BURST_FRAMES = 25
_ENOUGH_SPOTS = 10_000
_MOST_MOVIES = 8
_WIDTHS = 0.6 * 1.25 ** np.arange(14)  # Pixels: the standard deviations that a spot may have.
_LARGEST_SIDE = 512  # Pixels of a frame that suffice to measure the spots.
_SURE = 6  # Standard deviations of the noise.
_DIAMETERS = (5, 51)  # A smaller one cannot tell a spot from a hot pixel.
_RANGES = (2.0, 40.0)  # Pixels.
_STEPS_MISSED = 0.002
# The fit allows better for steps that the range cuts off than for wrong links.
_WRONG_TO_RIGHT = 2


class Frames(Protocol):
    """A movie: ``frame(t)`` is the ((z,) y, x) image of one of its ``n_frames``."""

    @property
    def n_frames(self) -> int: ...

    def frame(self, t: int) -> Array: ...


def _spread_out(count: int, most: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, most).astype(int)).tolist()


def sample_of(paths: list[Path]) -> list[Path]:
    """Return as many of some movies as are needed to choose the settings for all."""
    return [paths[index] for index in _spread_out(len(paths), _MOST_MOVIES)] if paths else []


def _spot_widths(frame: Array, dark: bool) -> Array:
    """Return the (spots,) standard deviations, in pixels, of the sure spots of a frame.

    A spot's width is the one at which a Laplacian of Gaussian responds to it most.
    """
    image = np.asarray(frame, float) * (-1 if dark else 1)
    image = fill_missing(image, ~np.isfinite(image))
    image = image.max(axis=0) if image.ndim == 3 else image
    top, left = (max(side - _LARGEST_SIDE, 0) // 2 for side in image.shape)
    image = mend_hot_pixels(image[top : top + _LARGEST_SIDE, left : left + _LARGEST_SIDE])[0]
    image = image - np.median(image)
    responses = np.array([-(w**2) * ndimage.gaussian_laplace(image, w) for w in _WIDTHS])
    noise = np.median(abs(responses), axis=(1, 2), keepdims=True) / 0.6745
    is_peak = (responses == ndimage.maximum_filter(responses, 3)) & (responses > _SURE * noise)
    is_peak[[0, -1]] = False
    # Without noise, the ripples around a spot would count too.
    is_peak &= responses > 0.1 * responses.max()
    return _WIDTHS[np.nonzero(is_peak)[0]]


def choose_diameter(movies: Sequence[Frames], dark: bool) -> int:
    """Return the odd diameter, in pixels, that covers a typical spot."""
    frames = (movie.frame(t) for movie in movies for t in _spread_out(movie.n_frames, _FRAMES))
    widths = np.concatenate([_spot_widths(frame, dark) for frame in frames])
    if not len(widths):
        return _DIAMETERS[0]
    diameter = WIDTHS_IN_A_DIAMETER * np.median(widths)
    return int(np.clip(2 * (diameter // 2) + 1, *_DIAMETERS))


def choose_minimum(movie: Frames, detector: Detector) -> float:
    """Return the minimum brightness for one movie, to three digits."""
    frames = map(movie.frame, _spread_out(movie.n_frames, _FRAMES))
    return float(f"{detector.minimum_for(frames):.3g}")


def _distances(movie: Frames, detector: Detector, report: Callable[[], None]) -> Array:
    """Return the distances in x and y from some spots to all those near them in the next frame."""
    distances = [np.zeros(0)]
    n_spots = 0
    last_start = max(movie.n_frames - _BURST_FRAMES, 0)
    n_bursts = min(_BURSTS, -(-movie.n_frames // _BURST_FRAMES))
    for start in _spread_out(last_start + 1, n_bursts):
        before = None
        for t in range(start, min(start + _BURST_FRAMES, movie.n_frames)):
            report()
            spots = KDTree(detector.locate(movie.frame(t)).positions[:, -2:])
            if before is not None:
                pairs = before.sparse_distance_matrix(spots, _RANGES[1], output_type="ndarray")
                distances.append(pairs["v"])
            before = spots
            if (n_spots := n_spots + spots.n) > _ENOUGH_SPOTS and len(distances) > 1:
                return np.concatenate(distances)
    return np.concatenate(distances)


def range_for(distances: Array) -> float:
    """Return the search range, in pixels, given the distances between spots of adjacent frames.

    They are fitted as true steps of three sizes, over pairs of unrelated spots, whose number grows
    with the distance. The range takes in nearly all true steps, but ends where a link would be
    twice as likely to be wrong as right.
    """
    # Unrelated spots are spread evenly only over distances that are small beside the cell.
    reach = _RANGES[1]
    for _ in range(2):
        squared = distances[distances < reach, None] ** 2
        if len(squared) < 2:
            return _RANGES[0]
        sizes = np.array([0.3, 3.0, 20.0])  # Mean square steps.
        shares = np.full(4, 0.25)
        for _ in range(200):
            density = np.column_stack(
                [np.exp(-squared / sizes) / sizes, np.full(len(squared), reach**-2)]
            )
            weights = shares * density / (density @ shares)[:, None]
            shares = weights.mean(axis=0) + 1e-12
            sizes = (weights[:, :3] * squared).mean(axis=0) / shares[:3]
            sizes = np.clip(sizes, 1e-3, (reach / 3) ** 2)
        radii = np.linspace(0, reach, 401)
        beyond = shares[:3] * np.exp(-(radii[:, None] ** 2) / sizes)
        is_worthwhile = (beyond / sizes).sum(axis=1) > shares[3] / reach**2 / _WRONG_TO_RIGHT
        is_needed = beyond.sum(axis=1) > _STEPS_MISSED * shares[:3].sum()
        chosen = radii[is_worthwhile & is_needed].max(initial=0)
        reach = min(max(1.5 * chosen, 4 * _RANGES[0]), reach)
    return float(np.clip(np.ceil(2.2 * chosen) / 2, *_RANGES))  # A tenth more, in half pixels.


def with_tracking(movies: Sequence[Frames], settings: Settings, progress: Progress) -> Settings:
    """Return the settings with those for tracking filled in: one set for all the movies.

    The search range is that which the fastest of them needs.
    """
    progress(0, "Measuring the spots")
    dark = settings.dark_spots
    diameter = settings.diameter or choose_diameter(movies, dark)
    minimum = settings.min_brightness
    if minimum is None:
        minima = [choose_minimum(movie, Detector(diameter, None, dark)) for movie in movies]
        minimum = float(np.quantile(minima, 0.5, method="higher"))
    detector = Detector(diameter, minimum, dark)
    search_range = settings.search_range or max(
        range_for(_distances(movie, detector, lambda: progress(0.5))) for movie in movies
    )
    return settings.replace(diameter=diameter, min_brightness=minimum, search_range=search_range)
