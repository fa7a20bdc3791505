"""Covariances of the positions of Gaussian processes other than fractional Brownian motion."""

import numpy as np
from scipy.linalg import toeplitz

from ..arrays import Array
from ..messages import InputError


def confined_covariance(n_points: int, dt: float, D: float, relaxation_time: float) -> Array:
    """Return the (points, points) covariance of an Ornstein-Uhlenbeck process, in length².

    It diffuses with D at times well under ``relaxation_time``, which is in the unit of ``dt``.
    """
    if not (relaxation_time > 0 and D > 0):
        raise InputError("Confined motion needs a positive D and a positive relaxation time.")
    return toeplitz(D * relaxation_time * np.exp(-np.arange(n_points) * dt / relaxation_time))


def require_covariance(matrix: Array) -> None:
    """Raise `InputError` unless the matrix is symmetric and positive semi-definite."""
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 1
    if not (
        square
        and np.isfinite(matrix).all()
        and abs(matrix - matrix.T).max() <= 1e-9 * abs(matrix).max()
    ):
        raise InputError(
            "A covariance must be a square, symmetric matrix with a row for each point."
        )
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] < -1e-8 * eigenvalues[-1] or eigenvalues[-1] <= 0:
        raise InputError("That matrix is not a covariance: it gives negative or no variance.")
