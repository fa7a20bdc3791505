"""The modes of blocks without gaps, for one shape of motion. `knots` says what modes are.

The steps of a block look alike backwards in time. So the sums of steps that mirror each other are
independent of their differences, and each size of block has two *halves* of half the size.
"""

from functools import cache, lru_cache

import numpy as np

from ...arrays import Array
from ...recording.recording import error_autocovariance
from ..kernels import packing
from ..kernels.eigen import diagonalise

# For halves that are larger than this, or too few to fill the lanes, LAPACK is quicker.
_LARGEST_IN_LANES = 32


def _mirror_lags(size: int, half: int) -> tuple[Array, Array]:
    """Return the lags between the steps of a half, and between those and the mirrored ones."""
    step = np.arange((size + 1 - half) // 2)
    return abs(step[:, None] - step), size - 1 - step[:, None] - step


def _folded(autocovariance: Array, size: int, half: int) -> Array:
    """Return the covariance of the sums (``half`` is 0) or the differences (1) of a block."""
    direct, mirrored = _mirror_lags(size, half)
    return 2 * (autocovariance[direct] + (1 - 2 * half) * autocovariance[mirrored])


@cache
def _sines(size: int, half: int) -> Array:
    """Return the columns that make a half's error white. They nearly do so for any motion too."""
    variances, vectors = np.linalg.eigh(_folded(error_autocovariance(size), size, half))
    return vectors / np.sqrt(variances)


@lru_cache(maxsize=8)
def _stacked(sizes: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Return the `_sines` and the two `_mirror_lags` of all halves, padded to one shape."""
    width = packing.padded((max(sizes) + 1) // 2)
    sines = np.zeros((packing.padded(2 * len(sizes)), width, width))
    lags = np.zeros((2, *sines.shape), int)
    for index, (size, half) in enumerate((size, half) for size in sizes for half in (0, 1)):
        n = (size + 1 - half) // 2
        sines[index, :n, :n] = _sines(size, half)
        lags[:, index, :n, :n] = _mirror_lags(size, half)
    # The differences take their mirrored covariances from a second, negated copy.
    lags[1, 1::2] += max(sizes)
    return sines, lags[0], lags[1]


def _in_lanes(matrices: Array) -> Array:
    """Return (matrices, n, n) as (packs, n, n, lanes)."""
    result = packing.zeros(len(matrices) // packing.WIDTH, *matrices.shape[1:])
    result[...] = np.moveaxis(matrices.reshape(-1, packing.WIDTH, *matrices.shape[1:]), 1, -1)
    return result


def _by_rotations(autocovariance: Array, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    sines, direct, mirrored = _stacked(sizes)
    signed = 2 * np.concatenate([autocovariance, -autocovariance])
    matrices = _in_lanes(sines.swapaxes(1, 2) @ (signed[direct] + signed[mirrored]) @ sines)
    vectors = _in_lanes(sines)
    n_modes = packing.packed(np.repeat(np.add(sizes, 1) // 2, 2)).max(axis=1)
    diagonalise(matrices, vectors, n_modes.astype(int))
    n_halves = 2 * len(sizes)
    lambdas = np.diagonal(matrices, axis1=1, axis2=2).reshape(sines.shape[:2])
    return lambdas[:n_halves], np.moveaxis(vectors, -1, 1).copy().reshape(sines.shape)[:n_halves]


def _by_lapack(autocovariance: Array, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    width = packing.padded((max(sizes) + 1) // 2)
    lambdas = np.zeros((2 * len(sizes), width))
    bases = np.zeros((2 * len(sizes), width, width))
    for index, (size, half) in enumerate((size, half) for size in sizes for half in (0, 1)):
        sines = _sines(size, half)
        values, vectors = np.linalg.eigh(sines.T @ _folded(autocovariance, size, half) @ sines)
        lambdas[index, : len(values)] = values
        bases[index, : len(values), : len(values)] = sines @ vectors
    return lambdas, bases


def modes_of(autocovariance: Array, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the modes of blocks of these rising ``sizes``, given the steps' autocovariance.

    Returns
    -------
    lambdas, bases
        (halves, modes) and (halves, folded steps, modes), with two halves for each size. A half
        with fewer modes is padded: its basis with zeros, and its lambdas with the very first.
    """
    fills_lanes = 2 * len(sizes) >= packing.WIDTH and max(sizes) <= 2 * _LARGEST_IN_LANES
    lambdas, bases = (_by_rotations if fills_lanes else _by_lapack)(autocovariance, sizes)
    n_modes = (np.add.outer(sizes, [1, 0]) // 2).reshape(-1, 1)
    is_mode = np.arange(lambdas.shape[1]) < n_modes
    return np.maximum(np.where(is_mode, lambdas, lambdas[0, 0]), 1e-12), bases
