"""The paper's estimators: the TAMSD and, from it, alpha_hat and Y_hat."""

import numpy as np

from ..arrays import Array, chunks, owner_of


def tamsd_of_paths(paths: Array, max_lag: int) -> Array:
    """M_N(tau) of gap-free paths shaped (paths, points, axes), averaged over the axes."""
    n_paths, n_points, ndim = paths.shape
    flat = paths.reshape(n_paths, n_points * ndim)
    tamsd = np.full((n_paths, max_lag), np.nan)
    for part in chunks(n_paths, 50_000 / n_points):
        for tau in range(1, min(max_lag, n_points - 1) + 1):
            moves = flat[part, tau * ndim :] - flat[part, : -tau * ndim]
            tamsd[part, tau - 1] = np.einsum("ij,ij->i", moves, moves) / moves.shape[1]
    return tamsd


def tamsd(positions: Array, frames: Array, lengths: Array, max_lag: int) -> Array:
    """M_N(tau) of segments laid end to end, from the pairs they have. NaN where there is none."""
    n, ndim = len(lengths), positions.shape[1]
    if n and np.all(lengths == lengths[0]):
        grid = frames.reshape(n, -1)
        if np.all(grid[:, -1] - grid[:, 0] == lengths - 1):
            return tamsd_of_paths(positions.reshape(n, -1, ndim), max_lag)
    segment = owner_of(lengths)
    sums, pairs = np.zeros(n * max_lag), np.zeros(n * max_lag)
    for shift in range(1, max_lag + 1):
        tau = frames[shift:] - frames[:-shift]
        valid = (segment[shift:] == segment[:-shift]) & (tau <= max_lag)
        moves = positions[shift:] - positions[:-shift]
        cell = (segment[shift:] * max_lag + tau - 1)[valid]
        sums += np.bincount(cell, np.einsum("ij,ij->i", moves, moves)[valid], n * max_lag)
        pairs += np.bincount(cell, minlength=n * max_lag)
    return (sums / np.where(pairs > 0, pairs * ndim, np.nan)).reshape(n, max_lag)


def estimator_weights(max_lag: int, dt: float = 1.0) -> Array:
    """The two rows that give alpha_hat and Y_hat as linear forms in ln M_N."""
    log_tau = np.log(np.arange(1, max_lag + 1))
    slope = log_tau / (log_tau @ log_tau)
    slope[0] = -slope.sum()
    B = log_tau.mean() + np.log(dt)
    return np.stack([slope, 1 / max_lag - B * slope])


def alpha_and_Y(tamsd: Array) -> Array:
    """(alpha_hat, Y_hat) per segment, with time in frames.

    Lags that a segment lacks are skipped. A TAMSD of zero leaves no estimate: NaN.
    """
    present = ~np.isnan(tamsd)
    log_M = np.log(np.where(tamsd > 0, tamsd, 1.0))
    log_tau = np.log(np.arange(1, tamsd.shape[1] + 1)) * present
    usable = present[:, 0] & present[:, 1:].any(axis=1) & ~(tamsd == 0).any(axis=1)
    spread = np.where(usable, (log_tau**2).sum(axis=1), np.nan)
    alpha_hat = (log_tau * (log_M - log_M[:, :1])).sum(axis=1) / spread
    n_lags = np.maximum(present.sum(axis=1), 1)
    h, B = log_M.sum(axis=1) / n_lags, log_tau.sum(axis=1) / n_lags
    return np.column_stack([alpha_hat, h - alpha_hat * B])


def in_time_unit(estimates: Array, dt: float) -> Array:
    """(alpha_hat, Y_hat) with time in frames, converted to a frame interval of ``dt``."""
    alpha_hat, Y_hat = estimates[..., 0], estimates[..., 1]
    return np.stack([alpha_hat, Y_hat - alpha_hat * np.log(dt)], axis=-1)
