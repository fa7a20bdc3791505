"""The paper's estimators: the TAMSD and, from it, alpha_hat and Y_hat."""

import numpy as np

from ..arrays import Array, chunks, owner_of

# Points taken at once: few enough to stay in the processor's cache over all lags.
_CHUNK_POINTS = 50_000


def tamsd_of_paths(paths: Array, max_lag: int) -> Array:
    """Return the TAMSD, M_N(tau), of paths without gaps that are shaped (paths, points, axes).

    It is shaped (paths, lags), in length², and is the mean over the axes rather than their sum.
    """
    n_paths, n_points, ndim = paths.shape
    flat = paths.reshape(n_paths, n_points * ndim)
    tamsd = np.full((n_paths, max_lag), np.nan)
    for part in chunks(n_paths, _CHUNK_POINTS / n_points):
        for tau in range(1, min(max_lag, n_points - 1) + 1):
            moves = flat[part, tau * ndim :] - flat[part, : -tau * ndim]
            tamsd[part, tau - 1] = np.einsum("ij,ij->i", moves, moves) / moves.shape[1]
    return tamsd


def tamsd(positions: Array, frames: Array, lengths: Array, max_lag: int) -> Array:
    """Return the TAMSD of segments that may differ in length and have gaps.

    Parameters
    ----------
    positions, frames
        (points, axes) and (points,), with the segments laid end to end.
    lengths
        (segments,) The number of points in each.
    max_lag
        The longest lag, in frames.

    Returns
    -------
    Array
        (segments, lags) M_N(tau) in length², averaged over the axes. NaN at a lag with no pair.
    """
    n = len(lengths)
    ndim = positions.shape[1]
    if n and np.all(lengths == lengths[0]):
        grid = frames.reshape(n, -1)
        if np.all(grid[:, -1] - grid[:, 0] == lengths - 1):
            return tamsd_of_paths(positions.reshape(n, -1, ndim), max_lag)
    segment = owner_of(lengths)
    sums = np.zeros(n * max_lag)
    pairs = np.zeros(n * max_lag)
    for shift in range(1, max_lag + 1):
        tau = frames[shift:] - frames[:-shift]
        valid = (segment[shift:] == segment[:-shift]) & (tau <= max_lag)
        moves = positions[shift:] - positions[:-shift]
        cell = (segment[shift:] * max_lag + tau - 1)[valid]
        sums += np.bincount(cell, np.einsum("ij,ij->i", moves, moves)[valid], n * max_lag)
        pairs += np.bincount(cell, minlength=n * max_lag)
    return (sums / np.where(pairs > 0, pairs * ndim, np.nan)).reshape(n, max_lag)


def estimator_weights(max_lag: int, dt: float = 1.0) -> Array:
    """Return the (2, lags) weights that give alpha_hat and Y_hat as linear forms in ln M_N."""
    log_tau = np.log(np.arange(1, max_lag + 1))
    slope = log_tau / (log_tau @ log_tau)
    slope[0] = -slope.sum()
    B = log_tau.mean() + np.log(dt)
    return np.stack([slope, 1 / max_lag - B * slope])


def alpha_and_Y(tamsd: Array) -> Array:
    """Return (alpha_hat, Y_hat) for each row of a (segments, lags) TAMSD, with time in frames.

    Y_hat is ln(2 D_hat). Lags that a segment lacks are skipped. A TAMSD of zero gives NaN.
    """
    present = ~np.isnan(tamsd)
    log_M = np.log(np.where(tamsd > 0, tamsd, 1.0))
    log_tau = np.log(np.arange(1, tamsd.shape[1] + 1)) * present
    usable = present[:, 0] & present[:, 1:].any(axis=1) & ~(tamsd == 0).any(axis=1)
    spread = np.where(usable, (log_tau**2).sum(axis=1), np.nan)
    alpha_hat = (log_tau * (log_M - log_M[:, :1])).sum(axis=1) / spread
    n_lags = np.maximum(present.sum(axis=1), 1)
    h = log_M.sum(axis=1) / n_lags
    B = log_tau.sum(axis=1) / n_lags
    return np.column_stack([alpha_hat, h - alpha_hat * B])


def in_time_unit(estimates: Array, dt: float) -> Array:
    """Convert (..., 2) estimates from time in frames to a unit in which a frame lasts ``dt``."""
    alpha_hat = estimates[..., 0]
    Y_hat = estimates[..., 1]
    return np.stack([alpha_hat, Y_hat - alpha_hat * np.log(dt)], axis=-1)
