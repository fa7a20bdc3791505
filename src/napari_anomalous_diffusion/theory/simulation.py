"""Exact simulation of fractional Brownian motion, as a camera would record it."""

import numpy as np
from scipy import fft

from ..arrays import Array, chunks
from .camera import Camera, step_autocovariance


def simulate_paths(
    alpha: Array,
    log_step: Array,
    n_points: int,
    ndim: int,
    camera: Camera,
    rng: np.random.Generator,
) -> Array:
    """One path per (alpha, log_step), shaped (paths, points, axes), by circulant embedding."""
    n_steps = n_points - 1
    half = fft.next_fast_len(max(n_steps, 2))
    paths = np.zeros((len(alpha), n_points, ndim))
    for part in chunks(len(alpha), 100_000 / n_points):
        distinct, which = np.unique(alpha[part], return_inverse=True)
        spectrum = fft.dct(step_autocovariance(half + 1, distinct, camera.exposure), 1)
        # Each interior frequency splits its power between a real and an imaginary part.
        spectrum[:, 1:-1] /= 2
        amplitude = np.sqrt(np.maximum(spectrum, 0))[which] * np.exp(log_step[part] / 2)[:, None]
        white = rng.standard_normal((len(which), ndim, 2 * half + 2)).view(complex)
        steps = fft.irfft(white * amplitude[:, None], norm="ortho")[..., :n_steps]
        paths[part, 1:] = np.cumsum(steps, axis=-1).transpose(0, 2, 1)
        if (noise := np.sqrt(camera.variances(ndim))).any():
            paths[part] += noise * rng.standard_normal(paths[part].shape)
    return paths
