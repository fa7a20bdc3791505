"""Cargo that runs and pauses, and tracks that do not. This shares no code with the package."""

import numpy as np
import truth

DT = 0.05
OPTIONS = {"dt": DT, "length_unit": "um", "exposure": 0}
SUBSTEPS = 5


def cargo(
    seed, speed=0.5, n_tracks=150, n_points=500, ndim=2, *, run=2.0, pause=6.0, sigma=0.05,
    D=0.0005, shape=1, one_way=False, turns=0.0,
):  # fmt: skip
    """Return scenario R as a table, with ``true_run`` for each point, and its true numbers.

    Durations of runs have a gamma law of this ``shape``. ``turns`` is the chance that a run leads
    straight into another.
    """
    rng = np.random.default_rng(seed)
    times = DT * np.arange(n_points * SUBSTEPS) / SUBSTEPS
    velocity = np.zeros((n_tracks, len(times), ndim))
    for track in velocity:
        now = -50 * (1 + rng.random())
        while now < times[-1]:
            end = now + rng.gamma(shape, run / shape)
            direction = np.eye(ndim)[0] if one_way else rng.standard_normal(ndim)
            size = speed * rng.lognormal(-0.045, 0.3) / np.linalg.norm(direction)
            track[slice(*np.searchsorted(times, [now, end]))] = size * direction
            now = end + rng.exponential(pause) * (rng.random() >= turns)
    moves = rng.normal(velocity * DT / SUBSTEPS, np.sqrt(2 * D * DT / SUBSTEPS))
    paths = (np.cumsum(moves, axis=1) - moves)[:, ::SUBSTEPS] + rng.uniform(
        0, 30, (n_tracks, 1, ndim)
    )
    errors = sigma * np.exp(0.25 * rng.standard_normal((n_tracks, 1, 1)))
    speeds = np.linalg.norm(velocity, axis=2)
    table = truth.table(rng.normal(paths, errors)).assign(
        true_run=speeds[:, ::SUBSTEPS].ravel() > 0
    )
    ends = (np.diff(velocity, axis=1) != 0).any(axis=2)
    running = speeds[:, :-1] > 0
    numbers = {
        "time_share": running.mean(),
        "speed": speeds[speeds > 0].mean(),
        "run_duration": running.sum() / (ends & running).sum() * DT / SUBSTEPS,
        "pause_duration": (~running).sum() / (ends & ~running).sum() * DT / SUBSTEPS,
    }
    return table, numbers | {"run_length": numbers["speed"] * numbers["run_duration"]}


def without_runs(seed, kind, n_tracks=150, n_points=500):
    """Return tracks whose motion runs from far under their error to far above it."""
    rng = np.random.default_rng(seed)
    lags = np.arange(n_points * SUBSTEPS) / SUBSTEPS
    white = rng.standard_normal((n_tracks, len(lags), 2))
    if kind == "subdiffusive":
        k = abs(np.subtract.outer(*[np.arange(n_points)] * 2))
        covariance = (abs(k + 1) ** 0.5 + abs(k - 1) ** 0.5) / 2 - k**0.5
        paths = (np.linalg.cholesky(covariance) @ white[:, :n_points]).cumsum(axis=1)
    else:
        if kind == "switching":
            white *= np.cumsum(rng.random((n_tracks, len(lags), 1)) < 0.005, axis=1) % 2
        kept = (
            np.exp(-1 / (SUBSTEPS * rng.uniform(3, 40, (n_tracks, 1)))) if kind == "confined" else 1
        )
        for substep in range(1, len(lags)):
            white[:, substep] += kept * white[:, substep - 1]
        paths = white.reshape(n_tracks, n_points, SUBSTEPS, 2) / np.sqrt(SUBSTEPS)
        paths = paths.mean(axis=2) if kind == "blurred" else paths[:, :, 0]
    sizes = np.exp(rng.uniform(np.log(0.003), np.log(0.3), (n_tracks, 1, 1)))
    errors = 0.05 * np.exp(0.4 * rng.standard_normal((n_tracks, 1, 1)))
    errors = errors * np.exp(0.2 * rng.standard_normal((n_tracks, n_points, 1)))
    return truth.table(rng.normal(sizes * paths + rng.uniform(0, 30, (n_tracks, 1, 2)), errors))


NO_RUNS = ("brownian", "blurred", "subdiffusive", "confined", "switching")
