"""Pixel locking: spots that a localiser has pulled towards the centres of their pixels.

True positions know nothing of the camera's grid, so their fractional parts are even. Locked ones
bunch up. Short steps then shrink, some jump to the next pixel, and the motion looks subdiffusive.
"""

import numpy as np
from scipy import fft

from ..arrays import Array
from .tracks import Tracks

# In µm: the pixels that are tried where a file in µm does not state its own.
_PIXEL_SIZES = (0.04, 0.5)
# Bunching is the length of the mean of exp(2 pi i x / pixel). At this much, the centre of a pixel
# has nearly twice as many spots as its edge.
_LEAST_BUNCHING = 0.15
# Chance gives a power of about 1 for each axis, and this much once in a million recordings.
_LEAST_POWER = 25.0
# The spots must be spread over this many pixels, or their own cloud would look like bunching.
_FEWEST_PIXELS = 10
# A period with this part of the greatest power is as good as that one.
_AS_STRONG = 0.8
# Wider fields would need a long transform. Spots beyond are not looked at.
_MOST_BINS = 40_000
# In pixels. Spots that gather in small cells or foci bunch at these periods too, and about as
# much. Locked ones do not.
_LONGER_PERIODS = (1.2, 1.8)


def _spectrum(spots: Array, spacing: float) -> tuple[Array, Array]:
    """Return frequencies, and the power at each of (spots, axes) positions in bins this wide."""
    spots = spots - np.median(spots, axis=0)
    spots = spots[abs(spots).max(axis=1) < spacing * _MOST_BINS / 2]
    bins = ((spots - spots.min(axis=0, initial=0)) / spacing).astype(int)
    size = fft.next_fast_len(4 * int(bins.max(initial=0)) + 1000)
    counts = [np.bincount(along, minlength=size) for along in bins.T]
    return fft.rfftfreq(size, spacing), (abs(fft.rfft(counts)) ** 2).sum(axis=0)


def _stands_out(spots: Array) -> bool:
    """Return whether positions in pixels bunch twice as much at one pixel as at longer periods."""
    frequencies, power = _spectrum(spots, spacing=0.1)
    is_longer = (frequencies < 1 / _LONGER_PERIODS[0]) & (frequencies > 1 / _LONGER_PERIODS[1])
    return bool(power[abs(frequencies - 1).argmin()] > 2 * power[is_longer].max())


def _likeliest_pixel(spots: Array) -> float:
    """Return the period with which (spots, axes) positions in µm bunch most."""
    frequencies, power = _spectrum(spots, spacing=_PIXEL_SIZES[0] / 4)
    is_plausible = (frequencies > 1 / _PIXEL_SIZES[1]) & (frequencies < 1 / _PIXEL_SIZES[0])
    power = np.where(is_plausible, power, 0)
    # Positions that were rounded to whole pixels bunch as much at half a pixel, and at a third.
    is_peak = (power >= np.roll(power, 1)) & (power > np.roll(power, -1))
    peaks = np.flatnonzero(is_peak & (power > _AS_STRONG * power.max()))
    return float(1 / frequencies[peaks[0]]) if len(peaks) else _PIXEL_SIZES[1]


def find_pixel_locking(tracks: Tracks) -> float | None:
    """Return the size of the pixel to which spots are locked, in their own unit; else None."""
    # One spot of each track, since the spots of a still particle share their fractional part.
    middles = (tracks.offsets[:-1] + tracks.offsets[1:]) // 2
    spots = tracks.positions[middles][:, [axis != "z" for axis in tracks.axes]]
    spots = spots[:, np.ptp(spots, axis=0) > 0]
    if spots.size < _LEAST_POWER:
        return None
    pixel = _likeliest_pixel(spots) if tracks.calibration.in_microns else 1.0
    quartiles = np.quantile(spots, [0.25, 0.75], axis=0)
    if np.diff(quartiles, axis=0).min() < _FEWEST_PIXELS * pixel:
        return None
    bunching = abs(np.exp(2j * np.pi * spots / pixel).mean(axis=0))
    is_locked = bunching.min() > _LEAST_BUNCHING and len(spots) * bunching @ bunching > _LEAST_POWER
    return pixel if is_locked and _stands_out(spots / pixel) else None
