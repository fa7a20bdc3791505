"""Laying arrays out in *packs* of eight numbers, which kernels then work on as `lanes`."""

import math

import numpy as np

from ...arrays import Array

WIDTH = 8


def zeros(*shape: int) -> Array:
    """Return a (*shape, WIDTH) array whose lanes each lie in one line of the processor's cache."""
    size = math.prod(shape) * WIDTH
    room = np.zeros(size + WIDTH)
    start = -room.ctypes.data // room.itemsize % WIDTH
    return room[start : start + size].reshape(*shape, WIDTH)


def n_packs(count: int) -> int:
    """Return how many packs of lanes it takes to hold so many numbers."""
    return -(-count // WIDTH)


def padded(count: int) -> int:
    """Return the number of lanes in `n_packs`."""
    return WIDTH * n_packs(count)


def packed(values: Array, filler: float | None = None) -> Array:
    """Return (..., n) values as (..., packs, WIDTH). Spare lanes repeat the last, or a filler."""
    *leading, count = values.shape
    result = zeros(*leading, n_packs(count))
    flat = result.reshape(*leading, n_packs(count) * WIDTH)
    flat[..., :count] = values
    flat[..., count:] = values[..., -1:] if filler is None else filler
    return result


def unpacked(values: Array, count: int) -> Array:
    """Return the (..., count) numbers that `packed` would make into ``values``."""
    *leading, packs, _ = values.shape
    return values.reshape(*leading, packs * WIDTH)[..., :count]
