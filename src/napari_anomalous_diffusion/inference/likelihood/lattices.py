"""Lattices of the normal scores of a segment's size of motion and of its localisation error."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...arrays import Array, offsets_of
from ..kernels import packing

# A lattice reaches this many standard deviations; beyond lies 1e-4 of a 2-D normal law.
_REACH = 4.3
# Longer segments have sharper likelihoods and need finer lattices. Each row is one *level*: the
# most displacements that it serves, then two neighbouring Fibonacci numbers, a stride and a count.
_LEVELS = ((6, 34, 55), (28, 89, 144), (90, 233, 377), (260, 610, 987), (2000, 1597, 2584))
# Normal scores of size, and of error, at which the chance of being linked is computed. A spline
# joins them. With fewer it would overshoot, and a fit would gain from that.
LINK_SCORES = np.linspace(-_REACH, _REACH, 17)


def level_for(n_steps: Array) -> Array:
    """Return the level that serves segments with so many displacements, counting every axis."""
    return np.searchsorted([row[0] for row in _LEVELS[:-1]], n_steps)


@cache
def _lattice(level: int, size_varies: bool, error_varies: bool) -> Array:
    """Return the (3, points) scores of size and of error, and log weights, with padding."""
    most_steps, stride, count = _LEVELS[level]
    if size_varies and error_varies:
        # A Fibonacci lattice: its points are evenly spread along either axis, and over the plane.
        unit = np.outer([1, stride], np.arange(count)) / count
        scores = 2 * _REACH * ((unit + 0.5) % 1 - 0.5)
        scores = scores[:, np.hypot(*scores) < _REACH]
    elif size_varies or error_varies:
        spacing = 1.3 / np.sqrt(1 + 0.4 * most_steps)
        half = np.ceil(_REACH / spacing)
        scores = np.outer([size_varies, error_varies], spacing * np.arange(-half, half + 1))
    else:
        scores = np.zeros((2, 1))
    log_weight = -(scores**2).sum(axis=0) / 2
    log_weight -= np.logaddexp.reduce(log_weight)
    return np.vstack(
        [packing.packed(scores).reshape(2, -1), packing.packed(log_weight, -1e300).ravel()]
    )


class Lattices(NamedTuple):
    """Those of several levels, laid end to end.

    Attributes
    ----------
    z_size, z_error, log_weight
        (points,) The normal scores, and the logarithm of each point's weight.
    ends
        (levels + 1,) Where each begins, and where the last ends.
    link_spline
        (scores, points) It carries values at the `LINK_SCORES` to the points: at those of size or
        at the one size, and at those of error for each if there are so many.
    """

    z_size: Array
    z_error: Array
    log_weight: Array
    ends: Array
    link_spline: Array


@lru_cache(maxsize=32)
def lattices_of(
    levels: tuple[int, ...], size_varies: bool, error_varies: bool, n_link_scores: int
) -> Lattices:
    each = [_lattice(level, size_varies, error_varies) for level in levels]
    z_size, z_error, log_weight = np.hstack(each)
    along = CubicSpline(LINK_SCORES, np.eye(len(LINK_SCORES)))
    spline = along(z_size).T if size_varies else np.ones((1, len(z_size)))
    if n_link_scores > len(spline):
        spline = (spline[:, None] * along(z_error).T).reshape(n_link_scores, -1)
    ends = offsets_of(np.array([points.shape[1] for points in each]))
    return Lattices(z_size, z_error, log_weight, ends, np.ascontiguousarray(spline[:n_link_scores]))
