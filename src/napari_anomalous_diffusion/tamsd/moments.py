"""Moments of quadratic statistics of any Gaussian process, and of smooth functions of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from ..arrays import Array
from .estimators import estimator_weights


@dataclass(frozen=True)
class Moments:
    """The ``mean`` vector and ``covariance`` matrix of some statistics."""

    mean: Array
    covariance: Array


def tamsd_matrices(n_points: int, max_lag: int) -> Array:
    """Return the paper's R_tau, for which M_N(tau) = x' R_tau x, shaped (lags, points, points)."""
    identity = np.eye(n_points)
    moves = [identity[tau:] - identity[:-tau] for tau in range(1, max_lag + 1)]
    return np.stack([move.T @ move / len(move) for move in moves])


def quadratic_moments(covariance: Array, forms: Array) -> Moments:
    """Return the moments of x' R x for symmetric (statistics, points, points) ``forms`` R.

    With Sigma the covariance of x, they are Tr[R Sigma] and Lambda = 2 Tr[Sigma R_i Sigma R_j].
    """
    products = forms @ covariance
    return Moments(np.einsum("inn->i", products), 2 * np.einsum("inm,jmn->ij", products, products))


def stationary_tamsd_moments(autocovariance: Array, max_lag: int) -> Moments:
    """Return the TAMSD's moments from the autocovariance of N - 1 steps, in time linear in N."""
    n_points = len(autocovariance) + 1
    # Half the MSD at every lag; each covariance of two displacements is four of these.
    g = np.concatenate([[0], np.cumsum(np.cumsum(autocovariance) - autocovariance[0] / 2)])
    Lambda = np.empty((max_lag, max_lag))
    for i in range(1, max_lag + 1):
        for j in range(i, max_lag + 1):
            n_i = n_points - i
            n_j = n_points - j
            k = np.arange(1 - n_i, n_j)
            pairs = np.minimum(n_i, n_j - k) - np.maximum(0, -k)
            shared = g[abs(k + j)] + g[abs(k - i)] - g[abs(k)] - g[abs(k + j - i)]
            Lambda[i - 1, j - 1] = Lambda[j - 1, i - 1] = 2 * pairs @ shared**2 / (n_i * n_j)
    return Moments(2 * g[1 : max_lag + 1], Lambda)


def tamsd_moments(covariance: Array, max_lag: int) -> Moments:
    """Return the TAMSD's moments from the (N, N) covariance of the positions along one axis."""
    steps = np.diff(np.diff(covariance, axis=0), axis=1)
    if np.allclose(steps, toeplitz(steps[0]), rtol=0, atol=1e-12 * abs(steps).max()):
        return stationary_tamsd_moments(steps[0], max_lag)
    return quadratic_moments(covariance, tamsd_matrices(len(covariance), max_lag))


def over_axes(axes: list[Moments]) -> Moments:
    """Return the moments of the mean of independent axes."""
    return Moments(
        np.mean([axis.mean for axis in axes], axis=0),
        np.mean([axis.covariance for axis in axes], axis=0) / len(axes),
    )


def _taylor(M: Moments, value: Array, gradient: Array, hessian: Array) -> Moments:
    """Return a function's mean to second order and covariance to first, from its derivatives."""
    bias = np.einsum("fij,ij->f", hessian, M.covariance) / 2
    return Moments(value + bias, gradient @ M.covariance @ gradient.T)


def estimator_moments(M: Moments, dt: float = 1.0) -> Moments:
    """Return the Taylor moments of (alpha_hat, Y_hat), given those of the TAMSD."""
    weights = estimator_weights(len(M.mean), dt)
    hessian = -weights[:, :, None] * np.diag(1 / M.mean**2)
    return _taylor(M, weights @ np.log(M.mean), weights / M.mean, hessian)


def function_moments(function: Callable[[Array], Array | float], M: Moments) -> Moments:
    """Return the Taylor moments of any smooth function of statistics, by central differences."""
    h = 1e-3 * np.sqrt(np.diag(M.covariance))
    moves = np.diag(h)

    def f(move: Array | float) -> Array:
        return np.atleast_1d(function(M.mean + move))

    gradient = np.array([f(a) - f(-a) for a in moves]).T / (2 * h)
    second = [[f(a + b) - f(a - b) - f(b - a) + f(-a - b) for b in moves] for a in moves]
    return _taylor(M, f(0.0), gradient, np.array(second).T / (4 * np.outer(h, h)))
