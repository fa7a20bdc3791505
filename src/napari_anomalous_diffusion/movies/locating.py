"""Finding spots in the frames of a movie, with trackpy."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..messages import Cure, InputError
from ..progress import Progress
from .bad_pixels import fill_missing, mend_hot_pixels
from .refining import refine

# trackpy rounds floats to 256 levels, so it is given integers. With this many, a spot survives
# beside one a billion times brighter, and sums of pixels are still exact.
_LEVELS = 2**40
_SMALLEST_DIAMETER = 3  # pixels; such spots may be one pixel wide, and look like hot pixels
_MOST_MISSING = 0.25  # share of a spot's pixels that may have no value
_SPOT_PEAK = 5  # sd of the local noise, above which a peak is surely no noise
_NOISE_PEAK = 3.5  # sd; most peaks of pure noise are lower
_ONE_COUNT = 0.1  # the least noise, in counts: stray photons on a black background are no spots
_SPOT_RIM = 0.5  # of its peak, below which a spot falls on every side
_EDGE_RIM = 0.75  # of its peak, above which the edge of a cell stays on some side
_MOST_LOST = 0.2  # share of the sure spots that the automatic minimum may cut off
_ABOVE_NOISE = 3  # the automatic minimum is at most this many times the brightest noise


class Found(NamedTuple):
    """The spots of one frame.

    ``positions`` are rows of (z,) y, x in pixels, and ``minimum`` is the brightness that they
    exceed. ``n_hot`` hot or dead pixels were ignored, and ``n_missing`` pixels had no value.
    ``noise`` is (spots, 3): what `refining.errors_of` needs for the localisation errors.
    """

    positions: Array
    minimum: float
    n_hot: int
    n_missing: int
    noise: Array


class _Maxima(NamedTuple):
    """All the maxima of a frame, and that frame as given, as mended and as filtered."""

    positions: Array
    mass: Array
    frame: Any
    image: Array
    filtered: Array
    missing: Array
    n_hot: int


@dataclass(frozen=True)
class Detector:
    """The settings with which spots are found.

    Attributes
    ----------
    diameter
        The size of a spot in pixels. trackpy needs an odd number.
    minimum
        The least summed brightness of a spot: trackpy's ``minmass``. None chooses it by frame.
    dark
        The spots are darker than the background.
    """

    diameter: int = 7
    minimum: float | None = None
    dark: bool = False

    def __post_init__(self) -> None:
        if self.diameter % 2 == 0 or not _SMALLEST_DIAMETER <= self.diameter <= 101:
            raise InputError("The spot diameter must be an odd number of pixels, from 3 to 101.")
        if self.minimum is not None and not 0 <= self.minimum < np.inf:
            raise InputError("The minimum brightness must be 0 or more, or empty for automatic.")

    def locate(self, frame: Any) -> Found:
        """Return the spots in a ((z,) y, x) image of any numeric type."""
        maxima = self._maxima(frame)
        minimum = self.minimum
        if minimum is None:
            minimum = _choose_minimum(maxima.mass, self._verdicts(maxima))
        positions = maxima.positions[maxima.mass > minimum]
        positions, noise = refine(maxima.image, positions, self.diameter)
        return Found(positions, minimum, maxima.n_hot, int(maxima.missing.sum()), noise)

    def minimum_for(self, frames: Iterable[Any]) -> float:
        """Return the brightness that best tells the spots from the noise in some frames."""
        judged = [(maxima.mass, self._verdicts(maxima)) for maxima in map(self._maxima, frames)]
        return _choose_minimum(*map(np.concatenate, zip(*judged, strict=True)))

    def _verdicts(self, maxima: _Maxima) -> Array:
        """Return the (maxima,) verdicts of `_judge`."""
        steps = np.diff(np.unique(np.asarray(maxima.frame, float)[~maxima.missing]))
        least_noise = _ONE_COUNT * steps.min() if len(steps) else 0.0
        pixels = np.rint(maxima.positions).astype(int)
        return np.array([_judge(maxima.filtered, at, self.diameter, least_noise) for at in pixels])

    def _maxima(self, frame: Any) -> _Maxima:
        import trackpy

        image = np.asarray(frame, float)
        if min(image.shape) <= self.diameter:
            raise InputError(
                f"A frame is only {min(image.shape)} pixels along one axis, too few for spots of "
                f"{self.diameter}. Use a smaller spot diameter. If that axis holds channels, say "
                "so under Axes."
            )
        missing = ~np.isfinite(image)
        image = fill_missing(-image if self.dark else image, missing)
        n_hot = 0
        if self.diameter > _SMALLEST_DIAMETER:
            image, n_hot = mend_hot_pixels(image)
        filtered = _band_pass(image, self.diameter)
        level = max(filtered.max(), 0) / _LEVELS or 1.0
        levels = (filtered.clip(min=0) / level).astype(np.int64)
        with warnings.catch_warnings(action="ignore"):
            # No percentile: bright objects would raise it above the dim spots.
            spots = trackpy.locate(
                levels, self.diameter, preprocess=False, percentile=0, characterize=False
            )
        positions = spots[[*"zyx"[-image.ndim :]]].to_numpy(float)
        mass = level * spots["mass"].to_numpy(float)
        pixels = np.rint(positions).astype(int)
        if missing.any():
            share = ndimage.uniform_filter(missing.astype(float), self.diameter)
            seen = share[tuple(pixels.T)] <= _MOST_MISSING
            positions = positions[seen]
            mass = mass[seen]
        return _Maxima(positions, mass, frame, image, filtered, missing, n_hot)


def _band_pass(image: Array, diameter: int) -> Array:
    """Return the image without pixel noise and background: trackpy's filter, but not clipped."""
    image = image - np.median(image)
    background = ndimage.uniform_filter(image, diameter, mode="nearest")
    return ndimage.gaussian_filter(image, 1, mode="nearest") - background


def _judge(filtered: Array, pixel: Array, diameter: int, least_noise: float) -> int:
    """Return 1 if the maximum at ``pixel`` is a spot, -1 if it is noise or an edge, 0 if unsure.

    The noise is measured around it, as that is stronger inside a cell than outside.
    """

    def around(reach: int) -> Array:
        return filtered[tuple(slice(max(i - reach, 0), i + reach + 1) for i in pixel)]

    # The median size of normal noise is 0.6745 sd.
    noise = max(np.median(abs(around(2 * diameter))) / 0.6745, least_noise)
    peak = around(1).max()
    rim = around(diameter // 2 + 1).copy()
    rim[(slice(1, -1),) * rim.ndim] = -np.inf
    if peak < _NOISE_PEAK * noise or rim.max() > _EDGE_RIM * peak:
        return -1
    return int(peak > _SPOT_PEAK * noise and rim.max() < _SPOT_RIM * peak)


def _choose_minimum(mass: Array, verdicts: Array) -> float:
    """Return the brightness that best parts the maxima as `_judge` does; both are (maxima,).

    Only their order counts, so a few very bright objects cannot raise it. It is 0 with no noise.
    """
    order = np.argsort(mass)
    # Each maximum that is cut off is a gain if it is noise, and a loss if it is a spot.
    gain = -np.cumsum(verdicts[order])
    # Noise on a large bright object can outweigh real spots, and outnumber them too. Losing one
    # is always allowed, as it may be chance in a frame that has none.
    sure = verdicts[order] == 1
    gain = gain[np.cumsum(sure) <= max(_MOST_LOST * sure.sum(), 1)]
    if not len(gain) or gain.max() <= 0:
        return 0.0
    last = np.argmax(gain)
    noise = mass[order][last]
    # Up to the next sure spot: the doubtful maxima just above the noise are mostly noise too.
    spot = mass[order][last + 1 :][sure[last + 1 :]].min(initial=np.inf)
    return float(min((noise + spot) / 2, _ABOVE_NOISE * noise))


def locate_all(frames: Any, count: int, detector: Detector, progress: Progress) -> list[Found]:
    """Return the spots of each frame. ``frames(t)`` gives frame ``t``, of ``count`` in all."""
    found = []
    for t in range(count):
        progress(t / count, "Finding spots")
        found.append(detector.locate(frames(t)))
    if not any(len(each.positions) for each in found):
        raise InputError(
            "No spots were found.",
            Cure("Lower the minimum brightness", "min_brightness"),
            Cure("check the channel, and whether the spots are dark", "channel", "dark_spots"),
        )
    return found
