"""Smooth outlines and marginal curves of clouds: samples of (alpha, ln D), shaped (draws, 2)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from scipy.ndimage import gaussian_filter

from ...arrays import Array

_REACH = 5.0  # In standard deviations each way, so that the grid holds a skewed cloud too.
_BLUR = 0.3  # In standard deviations: hides the sampling noise but keeps the shape.
_CELLS = 80  # Along each axis, which makes a cell under half of the blur.
_SUBDIVISIONS = 5  # Points of a marginal curve in each bin, so that it shows no corners.


def draw_outline(axes: Axes, cloud: Array, colour: str, *, filled: bool = False) -> None:
    """Draw the contour that holds 90% of a cloud. If ``filled``, shade that and the inner 50%."""
    cloud = cloud[np.isfinite(cloud).all(axis=1)].astype(float)
    if len(cloud) < 10:  # Too few draws to have a shape.
        return
    # Smoothing is done where the cloud is round, and shrunk by the width that the blur adds.
    mean = cloud.mean(axis=0)
    root = np.linalg.cholesky(np.cov(cloud.T) + 1e-10 * np.eye(2))
    white = np.linalg.solve(root, (cloud - mean).T) * np.sqrt(1 - _BLUR**2)
    edges = np.linspace(-_REACH, _REACH, _CELLS + 1)
    counts = np.histogram2d(white[0], white[1], [edges, edges])[0]
    density = gaussian_filter(counts, _BLUR / (edges[1] - edges[0]))
    centres = (edges[1:] + edges[:-1]) / 2
    nodes = np.dstack(np.meshgrid(centres, centres, indexing="ij")) @ root.T + mean
    alpha, log_D = np.moveaxis(nodes, -1, 0)
    draw_contours(axes, alpha, np.exp(log_D), density, colour, filled)


def draw_contours(
    axes: Axes, alpha: Array, D: Array, mass: Array, colour: str, filled: bool = False
) -> None:
    """Draw as `draw_outline` does, for ``mass`` on a grid. The three arrays have one 2-D shape."""
    ordered = np.sort(mass.ravel())[::-1]
    levels = ordered[np.searchsorted(np.cumsum(ordered), np.array([0.9, 0.5]) * ordered.sum())]
    # Never tied.
    outer = 0.999 * levels[0]
    inner = 0.9999 * levels[1]
    peak = 1.01 * ordered[0]
    if filled:
        shades = [to_rgba(colour, 0.35), to_rgba(colour, 0.8)]
        axes.contourf(alpha, D, mass, [outer, inner, peak], colors=shades)
    axes.contour(alpha, D, mass, [outer], colors=colour, linewidths=1.5)


def marginal(values: Array, edges: Array) -> tuple[Array, Array]:
    """Return the x and y of a smooth curve of the share of ``values`` per bin of ``edges``."""
    values = values[np.isfinite(values)]
    fine = np.linspace(edges[0], edges[-1], _SUBDIVISIONS * (len(edges) - 1) + 1)
    if not len(values):
        return fine, np.zeros(len(fine))
    blur = _BLUR / 2 * np.std(values) / (fine[1] - fine[0])  # One dimension is less noisy.
    shares = gaussian_filter(np.histogram(values, fine)[0] * _SUBDIVISIONS / len(values), blur)
    return (fine[1:] + fine[:-1]) / 2, shares
