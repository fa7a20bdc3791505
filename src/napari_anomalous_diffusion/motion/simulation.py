"""Exact simulation of fractional Brownian motion, as a camera would record it."""

import numpy as np
from scipy import fft

from ..arrays import Array, chunks
from .fbm import Camera, step_autocovariance


def white_noise(n_paths: int, n_points: int, ndim: int, rng: np.random.Generator) -> Array:
    half = fft.next_fast_len(max(n_points - 1, 2))
    return rng.standard_normal((n_paths, ndim, 2 * half + 2)).view(complex)


def shaped_paths(white: Array, alpha: Array, n_points: int, exposure: float) -> Array:
    """Noise-free paths at ``log_step = 0`` by circulant embedding, shaped (paths, points, axes)."""
    distinct, which = np.unique(alpha, return_inverse=True)
    spectrum = fft.dct(step_autocovariance(white.shape[-1], distinct, exposure), 1)
    # Each interior frequency splits its power between a real and an imaginary part.
    spectrum[:, 1:-1] /= 2
    amplitude = np.sqrt(np.maximum(spectrum, 0))[which, None]
    steps = fft.irfft(white * amplitude, norm="ortho")[..., : n_points - 1]
    paths = np.zeros((len(white), n_points, white.shape[1]))
    np.cumsum(steps, axis=-1, out=paths[:, 1:].transpose(0, 2, 1))
    return paths


def simulate_paths(
    alpha: Array,
    log_step: Array,
    n_points: int,
    ndim: int,
    camera: Camera,
    rng: np.random.Generator,
) -> Array:
    """One path per (alpha, log_step), shaped (paths, points, axes)."""
    paths = np.empty((len(alpha), n_points, ndim))
    for part in chunks(len(alpha), 100_000 / n_points):
        white = white_noise(part.stop - part.start, n_points, ndim, rng)
        paths[part] = shaped_paths(white, alpha[part], n_points, camera.exposure)
        paths[part] *= np.exp(log_step[part] / 2)[:, None, None]
        if (noise := np.sqrt(camera.variances(ndim))).any():
            paths[part] += noise * rng.standard_normal(paths[part].shape)
    return paths
