"""A smooth density from a sample of lengths, by a penalised Poisson fit to their histogram."""

import numpy as np
from scipy.interpolate import CubicSpline

from ...arrays import Array

# Cells of the histogram: several to each width of the smoothing.
_CELLS = 60
# Cells are even in asinh(length / scale), so a narrow peak and a broad one are resolved alike.
# The scale is set by the shortest lengths: this share of them, to the power of the dimension.
_SHORTEST = 0.15
# It is this multiple of the longest of those: for normal steps, 0.6 of the sd along one axis.
_SCALE = 3.0
# The width of the smoothing on that axis, at a typical count. A Rayleigh law's sd there is 0.5.
_WIDTH = 0.14
# The cells reach this factor beyond the longest length, so that the curve falls to nothing.
_BEYOND = 1.2
# Newton's steps. The counts settle in five, and the empty cells of a tail soon after.
_STEPS = 12


def smooth_shares(lengths: Array, edges: Array, ndim: int, limit: float | None = None) -> Array:
    """Return the (bins,) share of a smooth law of ``lengths`` between each two of ``edges``.

    ``lengths`` is a sample of those of vectors with ``ndim`` axes. If none can pass ``limit``, the
    law ends there abruptly.
    """
    top = min(_BEYOND * lengths.max(), limit or np.inf)
    scale = _SCALE * np.quantile(lengths, _SHORTEST**ndim)
    knots = np.linspace(0, np.arcsinh(top / scale), _CELLS + 1)
    radii = scale * np.sinh(knots)
    counts = np.histogram(lengths, radii)[0]
    # What is smoothed is the log density of the vectors, which is level at 0 in any dimension.
    log_volume = np.log(np.diff((radii / scale) ** ndim))
    bends = np.diff(np.eye(_CELLS), 3, axis=0)
    penalty = counts.mean() * (_WIDTH / knots[1]) ** 6 * bends.T @ bends
    smooth = counts + 0.5
    for _ in range(_STEPS):
        target = smooth * (np.log(smooth) - log_volume) + counts - smooth
        log_density = np.linalg.solve(np.diag(smooth) + penalty, target)
        smooth = np.exp(np.clip(log_density + log_volume, -40, np.log(len(lengths))))
    cumulative = CubicSpline(knots, np.append(0, np.cumsum(smooth)) / smooth.sum())
    return np.maximum(np.diff(cumulative(np.arcsinh(np.minimum(edges, top) / scale))), 0)
