"""Brownian motion inside a cell's wall: a sphere, or a rod with round ends that lies flat.

Between reflecting walls, a position forgets itself as a sum of exponentials. Each is a *mode* of
the cell's shape, and acts as a harmonic well would. A cell's direction is not known, so the MSD is
the mean over the recorded axes. That gives the right D, although steps are not quite Gaussian.

Unlike other kinds, its ``log_step`` is ln of the free D in length² per frame, before wall and blur.
The recorded step would not do: behind a wall, it can shrink again as D grows.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from ..arrays import Array
from .base import Shape
from .brownian import Brownian
from .confined import blurred_half_msd

# The highest degree of the polynomials from which the modes are built: along the cell, and in the
# squared distance from its axis.
_DEGREES = 15, 4
# Points of quadrature along each part of the axis, and across it.
_POINTS = 24
# Modes that add less than this part of a free step are left out.
_NEGLIGIBLE = 1e-6
# D is at most that at which the slowest mode relaxes this often in a frame. A faster molecule would
# blur to a spot at the cell's centre, so bound molecules could be fitted with an enormous D.
_MOST_RELAXATIONS = 10


def _quadrature(half_length: float) -> tuple[Array, Array, Array]:
    """Return points in half a rod of radius 1, along and from its axis, and their shares of it."""
    nodes, weights = legendre.leggauss(_POINTS)
    unit = (nodes + 1) / 2
    straight = half_length - 1
    along = np.concatenate([straight * unit, straight + unit])
    radius = np.concatenate([np.ones(_POINTS), np.sqrt(1 - unit**2)])
    slices = np.concatenate([straight * weights, weights]) * radius**2
    volume = np.outer(slices, weights * unit).ravel()
    return np.repeat(along, _POINTS), np.outer(radius, unit).ravel(), volume / volume.sum()


def _polynomials(x: Array, degrees: range) -> tuple[Array, Array]:
    """Return (points, degrees) Legendre polynomials on (-1, 1), and their derivatives."""
    coefficients = np.eye(degrees.stop)[:, list(degrees)]
    return legendre.legval(x, coefficients).T, legendre.legval(x, legendre.legder(coefficients)).T


def _products(first: Array, second: Array) -> Array:
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1)


def modes(half_length: float, *, across: bool) -> tuple[Array, Array]:
    """Return the rates and the variances of one coordinate's modes, in a rod of radius 1 at D = 1.

    They are the eigenfunctions of diffusion with reflecting walls, found by the Rayleigh-Ritz
    method. The coordinate is that along the rod, or one ``across`` it.
    """
    z, r, volume = _quadrature(half_length)
    in_z, by_z = _polynomials(z / half_length, range(not across, _DEGREES[0] + 1, 2))
    in_r, by_r = _polynomials(2 * r**2 - 1, range(_DEGREES[1] + 1))
    by_r *= 4 * r[:, None]
    # Across the rod, each function also goes as r cos(angle), which has a slope around the axis.
    around = in_r * across
    if across:
        by_r = in_r + r[:, None] * by_r
        in_r = r[:, None] * in_r
        volume = volume / 2
    root = np.sqrt(volume)[:, None]
    slopes = [_products(by_z / half_length, in_r), _products(in_z, by_r), _products(in_z, around)]
    basis, sizes, turn = np.linalg.svd(root * _products(in_z, in_r), full_matrices=False)
    gradients = np.vstack([root * each for each in slopes]) @ turn.T / sizes
    rates, shapes = np.linalg.eigh(gradients.T @ gradients)
    variances = ((root[:, 0] * (r if across else z)) @ basis @ shapes) ** 2
    kept = rates * variances > _NEGLIGIBLE
    return rates[kept], variances[kept]


class Walled(Brownian):
    """Ordinary diffusion in a cell. Get one from `walled`.

    ``cell`` is its width and its length in µm, and the number of recorded axes.
    """

    def __init__(self, width: float, length: float, ndim: int) -> None:
        self.cell = width, length, ndim
        # Of a single axis, nothing says whether it runs along the cell or across.
        along = 1 / max(ndim, 2)
        rates = []
        shares = []
        for across, share in ((False, along), (True, 1 - along)):
            of_modes, variances = modes(length / width, across=across)
            rates.append(of_modes)
            shares.append(share * of_modes * variances)
        # Each mode's ln of D times its relaxation time, in µm², and its share of a free step.
        self._log_areas = np.log((width / 2) ** 2 / np.concatenate(rates))
        self._shares = np.concatenate(shares)
        highest = float(self._log_areas.max() + np.log(_MOST_RELAXATIONS))
        self.size_parameter = replace(self.size_parameter, high=highest)

    def implied_shape(self, log_step: float) -> dict[str, float]:
        return {"log_free_step": log_step}

    def half_msd(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        log_tau = self._log_areas - np.asarray(shape["log_free_step"])[..., None]
        wells = blurred_half_msd(np.asarray(lags)[..., None], {"log_tau": log_tau}, exposure)
        return (np.exp(log_tau) * wells) @ self._shares

    def half_step(self, shape: Shape, exposure: float) -> Array:
        return self.half_msd(1, shape, exposure)

    def step_offset(self, shape: Shape, exposure: float, dt: float) -> Array:
        return np.asarray(np.log(dt))


@cache
def walled(width: float, length: float, ndim: int) -> Walled:
    """Return the motion in such a cell. Kinds go by identity, so there is one of each."""
    return Walled(width, length, ndim)
