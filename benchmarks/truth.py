"""Simulated tracks with a known truth, for tests and benchmarks.

This shares no code with the package: it factorises the covariance of the positions directly.
"""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

DT = 0.03  # Seconds per frame, in every scenario.
UNITS = {"dt": DT, "pixel_size": 1.0}
# The scenarios of docs/benchmarks.md. A and C are rows of (alpha, D, weight).
A = np.array([(0.1, 0.1, 1 / 3), (1.0, 0.1, 1 / 3), (1.0, 0.15, 1 / 3)])
C = np.array([(0.5, 0.05, 0.4), (1.0, 0.2, 0.6)])
C_SIGMA = 0.04  # The localisation error of scenario C, in µm.
# Settings that tell a fit of one localisation error and no stray steps; and sharp populations.
PLAIN = {"error_spread": 0, "stray_steps": "keep"}
SHARP = PLAIN | {"model": "discrete"}
B = {"alpha": 1.4, "alpha_sd": 0.2, "D": 1.0, "D_sd": 0.5, "rho": -0.7}


def position_covariance(frames, alpha, D, dt=DT, sigma=0.0, exposure=0.0):
    """Return the (frames, frames) covariance of measured positions along one axis, in µm².

    The motion is fBm that began two frames before frame 0, averaged over each exposure.
    """
    t = np.asarray(frames, float) + 2
    lag = abs(t[:, None] - t)
    if exposure:
        e, p = exposure, alpha + 2
        between = ((lag + e) ** p + abs(lag - e) ** p - 2 * lag**p) / (p * (p - 1) * e**2)
        alone = ((t + e) ** (p - 1) - t ** (p - 1)) / ((p - 1) * e)
    else:
        between, alone = lag**alpha, t**alpha
    return D * dt**alpha * (alone[:, None] + alone - between) + sigma**2 * np.eye(len(t))


def paths(rng, alpha, D, n_points, ndim, dt=DT, sigma=0.0, exposure=0.0):
    """One path for each alpha and D, shaped (paths, points, axes)."""
    alpha, D = np.broadcast_arrays(alpha, D)
    result = rng.standard_normal((len(alpha), n_points, ndim))
    for value in np.unique(alpha):
        covariance = position_covariance(np.arange(n_points), value, 1.0, dt, 0.0, exposure)
        result[alpha == value] = np.linalg.cholesky(covariance) @ result[alpha == value]
    return result * np.sqrt(D)[:, None, None] + sigma * rng.standard_normal(result.shape)


def table(positions):
    """Return positions shaped (tracks, points, axes) as a table with trackpy's columns."""
    n_tracks, n_points, ndim = positions.shape
    track, frame = np.divmod(np.arange(n_tracks * n_points), n_points)
    columns = {axis: positions[..., i].ravel() for i, axis in enumerate("xyz"[:ndim])}
    return pd.DataFrame({"particle": track, "frame": frame, **columns})


def members(rng, truth, n_tracks):
    """The alpha and D of each track of a discrete mixture."""
    truth = np.atleast_2d(truth)
    return truth[rng.choice(len(truth), n_tracks, p=truth[:, 2]), :2].T


def mixture(seed, truth, n_tracks, n_points, ndim, **recording):
    """Return a table of tracks drawn from ``truth``, which is rows of (alpha, D, weight)."""
    rng = np.random.default_rng(seed)
    return table(paths(rng, *members(rng, truth, n_tracks), n_points, ndim, **recording))


def continuous_members(rng, n_tracks, alpha, alpha_sd, D, D_sd, rho):
    """Return each track's Beta alpha and log-normal D, joined by a Gaussian copula."""
    z = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n_tracks)
    mean = alpha / 2
    size = mean * (1 - mean) / (alpha_sd / 2) ** 2 - 1
    alphas = 2 * stats.beta.ppf(stats.norm.cdf(z[:, 0]), mean * size, (1 - mean) * size)
    width = np.sqrt(np.log(1 + (D_sd / D) ** 2))
    return alphas, D * np.exp(width * z[:, 1] - width**2 / 2)


def scenario_A(seed, n_points=50, n_tracks=1000):
    return mixture(seed, A, n_tracks, n_points, 1)


def scenario_B(seed, n_tracks=1000):
    rng = np.random.default_rng(seed)
    return table(paths(rng, *continuous_members(rng, n_tracks, **B), 100, 1))


def scenario_C(seed, exposure=0.0, n_tracks=2000, n_points=30):
    return mixture(seed, C, n_tracks, n_points, 2, sigma=C_SIGMA, exposure=exposure)


def matched(populations, truth):
    """The fitted rows in the order of the truth."""
    alpha = populations["alpha"].fillna(0).to_numpy()
    log_D = np.log(populations["D"].to_numpy() + 1e-12)
    cost = (truth[:, :1] - alpha) ** 2 + (np.log(truth[:, 1:2]) - log_D) ** 2
    return populations.iloc[optimize.linear_sum_assignment(cost)[1]]


def errors(populations, truth):
    """Rows of errors in alpha, ln D and weight."""
    rows = matched(populations, truth)
    return np.column_stack(
        [rows["alpha"] - truth[:, 0], np.log(rows["D"] / truth[:, 1]), rows["weight"] - truth[:, 2]]
    )


def thinned(seed, data, mean_length, missing):
    """Geometric track lengths, and frames missing at random."""
    rng = np.random.default_rng([seed, 1])
    lengths = rng.geometric(1 / mean_length, data["particle"].max() + 1)
    alive = data["frame"] < lengths[data["particle"]]
    return data[alive & (rng.random(len(data)) >= missing)]


def distances(alpha, D, weights, truth):
    """Wasserstein distances to a discrete truth, in alpha and in ln D."""
    pairs = (alpha, truth[:, 0]), (np.log(D), np.log(truth[:, 1]))
    return [stats.wasserstein_distance(a, b, weights, truth[:, 2]) for a, b in pairs]


def log_densities(data, rows, sigma=0.0):
    """ln(weight times density) of each equally long track under each row of a mixture."""
    axes, n_points = [axis for axis in "xyz" if axis in data], data["frame"].max() + 1
    steps = np.diff(data[axes].to_numpy().reshape(-1, n_points, len(axes)), axis=1)
    columns = []
    for alpha, D, weight in rows:
        covariance = position_covariance(np.arange(n_points), alpha, D, sigma=sigma)
        law = stats.multivariate_normal(cov=np.diff(np.diff(covariance, axis=0), axis=1))
        columns.append(np.log(weight) + sum(law.logpdf(steps[..., i]) for i in range(len(axes))))
    return np.column_stack(columns)


def ideal_alpha(data, rows, sigma):
    """Return each track's posterior mean of alpha, given the true populations."""
    return special.softmax(log_densities(data, rows, sigma), axis=1) @ rows[:, 0]


def confined(seed, n_tracks, n_points, relaxation):
    """Ornstein-Uhlenbeck tracks in 2-D, with a relaxation time in frames."""
    rng, keep = np.random.default_rng(seed), np.exp(-1 / relaxation)
    x = rng.standard_normal((n_tracks, n_points, 2))
    for t in range(1, n_points):
        x[:, t] = keep * x[:, t - 1] + np.sqrt(1 - keep**2) * x[:, t]
    return table(0.2 * x + rng.normal(0, 0.02, x.shape))


def switching(seed, states, n_tracks, n_points, dwell, sigma=0.0, ndim=2):
    """Tracks that flip between two (alpha, D) after geometric dwells; ``state`` says which."""
    rng = np.random.default_rng(seed)
    flips = rng.random((n_tracks, n_points)) < 1 / dwell
    state = (np.cumsum(flips, axis=1) + rng.integers(2, size=(n_tracks, 1))) % 2
    steps = np.zeros((n_tracks, n_points, ndim))
    frames = np.arange(min(n_points, 2000) + 1)  # No stay is longer, and the matrices stay small.
    covariances = [position_covariance(frames, alpha, D) for alpha, D in states]
    roots = [np.linalg.cholesky(np.diff(np.diff(c, axis=0), axis=1)) for c in covariances]
    for i in range(n_tracks):
        edges = np.unique([0, *np.flatnonzero(flips[i]), n_points])
        for a, b in zip(edges[:-1], edges[1:], strict=True):
            steps[i, a:b] = roots[state[i, a]][: b - a, : b - a] @ rng.standard_normal(
                (b - a, ndim)
            )
    positions = np.cumsum(steps, axis=1) + rng.normal(0, sigma, steps.shape)
    return table(positions).assign(state=state.ravel())


def jaccard(true, found):
    """Return the Jaccard index of the change points in two tables of pieces of tracks.

    A matched pair under 10 frames apart is a hit, as is an uncut track that has no change.
    """
    hits = errors = 0
    changes = [
        pieces.groupby("track_id")["first_frame"].agg(lambda f: sorted(f)[1:])
        for pieces in (true, found)
    ]
    for track, real in changes[0].items():
        guessed = changes[1].get(track, [])
        apart = np.minimum(abs(np.subtract.outer(real, guessed)), 10)
        matched = (apart[optimize.linear_sum_assignment(apart)] < 10).sum()
        hits += matched + (not real and not guessed)
        errors += len(real) + len(guessed) - 2 * matched
    return hits / (hits + errors)
