"""Simulated tracks like those from cells, and tracks that break the model on purpose.

Like ``truth.py``, this shares no code with the package. All is 2-D, in µm, with no blur.
"""

import numpy as np
import truth

E = {"alpha": 0.6, "D": 0.02, "sigma": 0.03, "sigma_spread": 0.4}
S = {"alpha": 1.0, "D_apparent": 0.3, "D_spread": 0.8}
S_DT = 0.02
# The two Brownian populations to which each fault is done: their D, and the slow one's share.
FAULTY_D = np.array([0.05, 1.0])
FAULTY_SHARE = 0.4
FAULTY_DT = 0.02
FAULTS = ("mislinks", "flicker", "missed frames", "switching", "heavy tails", "rounding")


def with_errors(rng, paths, median, between, within):
    """Return a table with log-normal errors added, and their sizes in ``x_err`` and ``y_err``."""
    n_tracks, n_points, _ = paths.shape
    log_sigma = between * rng.normal(size=(n_tracks, 1)) + within * rng.normal(
        size=(n_tracks, n_points)
    )
    sigma = median * np.exp(log_sigma)
    table = truth.table(paths + sigma[..., None] * rng.normal(size=paths.shape))
    return table.assign(x_err=sigma.ravel(), y_err=sigma.ravel())


def bleached(rng, table, chance):
    """End each track at a random frame, with this chance per frame."""
    lengths = rng.geometric(chance, table["particle"].max() + 1)
    return table[table["frame"] < lengths[table["particle"]]]


def scenario_E(seed, columns=True, n_tracks=1500):
    """One population whose spots differ in brightness."""
    rng = np.random.default_rng(seed)
    paths = truth.paths(rng, np.full(n_tracks, E["alpha"]), E["D"], 30, 2)
    table = with_errors(rng, paths, E["sigma"], E["sigma_spread"], 0.2)
    return table if columns else table.drop(columns=["x_err", "y_err"])


def scenario_S(seed, n_tracks=3000):
    """One Brownian population with a log-normal D, in tracks that bleach."""
    rng = np.random.default_rng(seed)
    D = S["D_apparent"] * np.exp(S["D_spread"] * rng.normal(size=(n_tracks, 1, 1)))
    paths = np.cumsum(np.sqrt(2 * D * S_DT) * rng.normal(size=(n_tracks, 120, 2)), axis=1)
    return bleached(rng, truth.table(paths + rng.normal(0, 0.03, paths.shape)), 0.08)


def faulty(seed, fault, n_tracks=2000):
    """Return tracks of two populations with one of FAULTS, or with none."""
    rng, shape = np.random.default_rng(seed), (n_tracks, 100, 2)
    slow = np.repeat(rng.random((n_tracks, 1)) < FAULTY_SHARE, shape[1], axis=1)
    if fault == "switching":
        # The state is drawn afresh every 50 frames on average, so one track in ten changes.
        for frame in range(1, shape[1]):
            afresh = rng.random(n_tracks) < FAULTY_SHARE
            slow[:, frame] = np.where(rng.random(n_tracks) < 0.02, afresh, slow[:, frame - 1])
    steps = rng.normal(size=shape)
    if fault == "heavy tails":
        # Student's t with 5 degrees of freedom, at the same variance.
        steps *= np.sqrt(3 / rng.chisquare(5, (*shape[:2], 1)))
    steps *= np.sqrt(2 * np.where(slow, *FAULTY_D) * FAULTY_DT)[..., None]
    if fault == "mislinks":
        # One link in a hundred goes to another molecule, anywhere within 0.8 µm.
        wrong = rng.random(shape[:2]) < 0.01
        jump = 0.8 * np.sqrt(rng.random(wrong.sum())) * np.exp(2j * np.pi * rng.random(wrong.sum()))
        steps[wrong] = np.column_stack([jump.real, jump.imag])
    table = with_errors(rng, np.cumsum(steps, axis=1), 0.025, 0, 0.5 * (fault == "flicker"))
    table = bleached(rng, table.drop(columns=["x_err", "y_err"]).assign(slow=slow.ravel()), 0.1)
    if fault == "missed frames":
        table = table[rng.random(len(table)) >= 0.15]
    if fault == "rounding":
        # To a tenth of a pixel of 0.16 µm.
        table = table.assign(**{axis: (table[axis] / 0.016).round() * 0.016 for axis in "xy"})
    return table.drop(columns="slow")


def stuck_and_free(seed, n_tracks=600):
    """A third of the particles are stuck, with a jitter that varies as spots' brightness does."""
    rng = np.random.default_rng(seed)
    D = np.where(np.arange(n_tracks) % 3 == 0, 0.0, 0.2)
    table = with_errors(rng, truth.paths(rng, 1.0, D, 25, 2), 0.03, 0.5, 0.1)
    return table.drop(columns=["x_err", "y_err"])
