"""Placing each spot to a fraction of a pixel, and estimating its localisation error.

A spot lies where the Gaussian-weighted image around it balances. That equals a least-squares fit
of a Gaussian and, unlike a plain centroid, it is not pulled towards the centres of pixels. The
error follows from the noise of the pixels, with no need to know the camera's gain.
"""

import numpy as np

from ..arrays import Array

WIDTHS_IN_A_DIAMETER = 4.2  # Standard deviations of a spot.
_ROUNDS = 12
_FARTHEST = 0.25  # Diameters. A spot that is moved further has been drawn to a neighbour.
_FITTED = 2.4  # The weighted pixels whose noise the fit of place, height and width takes up.
_MAD = 0.6745  # The median size of normal noise, in standard deviations.


def _windows(image: Array, pixels: Array, reach: int) -> Array:
    """Return (spots, side, side) squares around some pixels; in 3-D, from their own slices."""
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(reach, reach)] * 2, mode="edge")
    squares = np.lib.stride_tricks.sliding_window_view(padded, (2 * reach + 1,) * 2, (-2, -1))
    return squares[tuple(pixels.T)]


def refine(image: Array, positions: Array, diameter: int) -> tuple[Array, Array]:
    """Return better (spots, axes) positions in a ((z,) y, x) image, and their (spots, 3) noise.

    The noise holds the variance of a position that the background causes, that which the spot's
    own photons cause at one count a photon, and the counts a photon as this spot suggests them.
    """
    if not len(positions):
        return positions, np.zeros((0, 3))
    reach = diameter // 2 + 3
    pixels = np.rint(positions).astype(int)
    squares = _windows(image, pixels, reach)
    grid = np.indices(squares.shape[1:]).reshape(2, -1) - reach
    counts = squares.reshape(len(squares), -1)
    around = counts[:, np.hypot(*grid) > diameter / 2 + 1]
    background = np.median(around, axis=1, keepdims=True)
    background_noise = (np.median(abs(around - background), axis=1) / _MAD) ** 2
    counts = counts - background
    width = diameter / WIDTHS_IN_A_DIAMETER
    start = positions[:, -2:] - pixels[:, -2:]

    def weighed(centre: Array) -> tuple[Array, Array, Array]:
        """Return each pixel's offsets and weight, and the (spots,) slope of the balance."""
        offsets = grid - centre[:, :, None]
        squared = (offsets**2).sum(axis=1) / (2 * width**2)
        weights = np.exp(-squared)
        return offsets, weights, (weights * counts * (1 - squared)).sum(axis=1)

    centre = start
    for _ in range(_ROUNDS):
        offsets, weights, _ = weighed(centre)
        total = np.maximum((weights * counts).sum(axis=1, keepdims=True), 1e-300)
        moment = np.einsum("sap,sp->sa", offsets, weights * counts)
        # A full step is twice this for a spot as wide as the weights, but less for a sharper one.
        centre = centre + 1.5 * np.clip(moment, -total, total) / total
    has_strayed = ~(np.hypot(*(centre - start).T) <= max(_FARTHEST * diameter, 1))
    centre = np.where(has_strayed[:, None], start, centre)
    offsets, weights, slope = weighed(centre)
    leverage = (offsets**2).mean(axis=1) * weights**2
    # The spot is described by a height and a change of width; what is left over is noise.
    shapes = np.stack([weights, weights * (offsets**2).sum(axis=1) / width**2], axis=2)
    fitted = (shapes @ (np.linalg.pinv(shapes) @ counts[:, :, None]))[..., 0]
    light = fitted.clip(min=0)
    area = weights.sum(axis=1)
    left_over = (weights * (counts - fitted) ** 2).sum(axis=1) / np.maximum(1 - _FITTED / area, 0.3)
    excess = left_over - background_noise * area
    with np.errstate(divide="ignore", invalid="ignore"):
        squared_slope = np.where(slope > 0, slope**2, np.nan)
        noise = np.column_stack(
            [
                background_noise * leverage.sum(axis=1) / squared_slope,
                (leverage * light).sum(axis=1) / squared_slope,
                excess / (weights * light).sum(axis=1),
            ]
        )
    return np.column_stack([positions[:, :-2], pixels[:, -2:] + centre]), noise


def errors_of(noise: Array, diameter: int) -> Array:
    """Return (spots,) localisation errors in pixels, from the noise of all of a movie's spots."""
    gains = noise[np.isfinite(noise[:, 2]), 2]
    gain = max(np.median(gains), 0) if len(gains) else 0.0
    # A spot that could not be refined is known only to lie within its own width.
    widest = diameter / WIDTHS_IN_A_DIAMETER
    return np.fmin(np.sqrt(noise[:, 0] + gain * noise[:, 1]), widest)
