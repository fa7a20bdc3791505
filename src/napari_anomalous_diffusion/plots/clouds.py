"""Smooth outlines and marginal curves of samples of (alpha, ln D)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from scipy.ndimage import gaussian_filter

from ..arrays import Array

_CELLS, _REACH, _BLUR = 80, 5.0, 0.3


def outline(axes: Axes, cloud: Array, colour: str, *, filled: bool = False) -> None:
    """The contour that holds 90% of a cloud, and for a filled one 50% as well."""
    cloud = cloud[np.isfinite(cloud).all(axis=1)].astype(float)
    if len(cloud) < 10:
        return
    mean = cloud.mean(axis=0)
    root = np.linalg.cholesky(np.cov(cloud.T) + 1e-10 * np.eye(2))
    # Shrunk by what the blur adds, so that smoothing does not widen the cloud.
    white = np.linalg.solve(root, (cloud - mean).T) * np.sqrt(1 - _BLUR**2)
    edges = np.linspace(-_REACH, _REACH, _CELLS + 1)
    counts = np.histogram2d(white[0], white[1], [edges, edges])[0]
    density = gaussian_filter(counts, _BLUR / (edges[1] - edges[0]))
    centres = (edges[1:] + edges[:-1]) / 2
    alpha, log_D = np.moveaxis(
        np.dstack(np.meshgrid(centres, centres, indexing="ij")) @ root.T + mean, -1, 0
    )
    contours(axes, alpha, np.exp(log_D), density, colour, filled=filled)


def contours(axes: Axes, alpha: Array, D: Array, mass: Array, colour: str, *, filled: bool) -> None:
    ordered = np.sort(mass.ravel())[::-1]
    levels = ordered[np.searchsorted(np.cumsum(ordered), np.array([0.9, 0.5]) * ordered.sum())]
    if filled:
        shades = [to_rgba(colour, 0.35), to_rgba(colour, 0.8)]
        bands = [0.999 * levels[0], 0.9999 * levels[1], 1.01 * ordered[0]]
        axes.contourf(alpha, D, mass, bands, colors=shades)
    axes.contour(alpha, D, mass, [0.999 * levels[0]], colors=colour, linewidths=1.5)


def marginal(values: Array, edges: Array) -> tuple[Array, Array]:
    """A smooth curve of the share of the values per bin of ``edges``."""
    values = values[np.isfinite(values)]
    fine = np.linspace(edges[0], edges[-1], 5 * (len(edges) - 1) + 1)
    if not len(values):
        return fine, np.zeros(len(fine))
    blur = 0.15 * np.std(values) / (fine[1] - fine[0])
    shares = gaussian_filter(np.histogram(values, fine)[0] * 5 / len(values), blur)
    return (fine[1:] + fine[:-1]) / 2, shares
