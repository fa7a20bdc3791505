"""Mending the pixels of a frame that would hide spots, or pass for them."""

import numpy as np
from scipy import ndimage

from ..arrays import Array

_JUMP = 4  # times the 90th percentile of differences between neighbours: 9 sd of pure noise
# The most of a hot pixel's height that its neighbours have. A spot with an sd of half a pixel,
# sharper than microscopes give, leaves them 0.14.
_SPILL = 0.1
_REACH = 2  # pixels on each side, from which the local background is taken


def fill_missing(image: Array, missing: Array) -> Array:
    """Return the image with the nearest known value wherever the mask ``missing`` is true."""
    if missing.all():
        return np.zeros_like(image)
    if not missing.any():
        return image
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return image[tuple(nearest)]


def mend_hot_pixels(image: Array) -> tuple[Array, int]:
    """Return a ((z,) y, x) image without its hot and dead pixels, and how many there were.

    Such a pixel stands far out from the noise, while its four neighbours do not. Left in, it would
    be tracked as a bound molecule.
    """
    differences = abs(np.diff(image))
    if not len(differences := differences[differences > 0]):
        return image, 0
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(_REACH, _REACH)] * 2, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (2 * _REACH + 1,) * 2, (-2, -1))
    sides = (-1, 0), (1, 0), (0, -1), (0, 1)
    neighbours = np.array([windows[..., _REACH + dy, _REACH + dx] for dy, dx in sides])
    around = neighbours.mean(axis=0)
    jump = np.maximum(image - neighbours.max(axis=0), neighbours.min(axis=0) - image)
    suspects = np.nonzero(jump > _JUMP * np.percentile(differences, 90))
    if not len(suspects[0]):
        return image, 0
    background = np.median(windows[suspects], axis=(-2, -1))
    alone = abs(around[suspects] - background) < _SPILL * abs(image[suspects] - background)
    hot = tuple(index[alone] for index in suspects)
    mended = image.copy()
    mended[hot] = around[hot]
    return mended, int(alone.sum())
