"""Confined and directed particles among free ones, with a known truth.

Like ``truth.py``, this shares no code with the package. Particles move on substeps of each frame.
Lengths are in µm and times in seconds.
"""

import numpy as np
import truth

SIGMA = 0.02  # The localisation error.
SUBSTEPS = 20
W = {"dt": 0.02, "share": 0.4, "D": 0.1, "confinement_sd": 0.08}
T = {"dt": 0.05, "share": 0.3, "D": 0.005, "speed": 0.5, "free_D": 0.02}


def _walk(start, n_points, dt, exposure, move):
    """Return (tracks, points, axes) positions, each the mean over the first part of its frame.

    ``move(positions, h, frame)`` returns the positions a substep of h seconds later.
    """
    lit, now = round(exposure * SUBSTEPS), start
    seen = np.zeros((len(start), n_points, start.shape[1]))
    for frame in range(n_points):
        seen[:, frame] = now * (lit == 0)
        for substep in range(SUBSTEPS):
            before, now = now, move(now, dt / SUBSTEPS, frame)
            if substep < lit:
                seen[:, frame] += (before + now) / (2 * lit)
    return seen


def directions(rng, count, ndim):
    vectors = rng.normal(size=(count, ndim))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def in_wells(rng, sd, D, n_points, dt, ndim=2, exposure=0.0):
    """Return a path in a harmonic well for each of the (tracks,) standard deviations ``sd``."""
    sd = np.asarray(sd)[:, None]

    def move(x, h, _):
        kept = np.exp(-h * D / sd**2)
        return kept * x + sd * np.sqrt(1 - kept**2) * rng.normal(size=x.shape)

    return _walk(sd * rng.normal(size=(len(sd), ndim)), n_points, dt, exposure, move)


def in_corrals(rng, count, radius, D, n_points, dt, exposure=0.0):
    """Return 2-D paths that are reflected at a circle."""

    def move(x, h, _):
        x = x + np.sqrt(2 * D * h) * rng.normal(size=x.shape)
        r = np.linalg.norm(x, axis=1, keepdims=True)
        return np.where(r > radius, x * (2 * radius - r) / r, x)

    start = radius * np.sqrt(rng.random((count, 1))) * directions(rng, count, 2)
    return _walk(start, n_points, dt, exposure, move)


def transported(rng, velocity, D, n_points, dt, exposure=0.0):
    """Return a diffusing path for each row of the (tracks, axes) ``velocity``."""

    def move(x, h, _):
        return x + velocity * h + np.sqrt(2 * D * h) * rng.normal(size=x.shape)

    return _walk(0 * velocity, n_points, dt, exposure, move)


def recorded(rng, *parts):
    """Return the table of some sets of paths, in that order, with localisation error."""
    paths = np.concatenate(parts)
    return truth.table(paths + SIGMA * rng.normal(size=paths.shape))


def scenario_W(seed, well="harmonic", n_tracks=1000, n_points=40, ndim=2, exposure=0.0):
    """Free particles, and some in a ``well``: harmonic, varied (by 30%), corral, or fbm (F)."""
    rng, dt, sd = np.random.default_rng(seed), W["dt"], W["confinement_sd"]
    count = rng.binomial(n_tracks, W["share"])
    if well == "corral":
        held = in_corrals(rng, count, 2 * sd, W["D"], n_points, dt, exposure)
    elif well == "fbm":
        held = truth.paths(rng, np.full(count, 0.5), 0.015, n_points, ndim, dt, 0, exposure)
    else:
        sds = sd * np.exp(0.3 * (well == "varied") * rng.normal(size=count))
        held = in_wells(rng, sds, W["D"], n_points, dt, ndim, exposure)
    free = truth.paths(rng, np.ones(n_tracks - count), W["D"], n_points, ndim, dt, 0, exposure)
    return recorded(rng, held, free)


def scenario_T(seed, variation=0.0, n_tracks=1000, n_points=40, ndim=2, exposure=0.0):
    """Free particles, and some on motors whose speeds have this sd over their mean."""
    rng, dt = np.random.default_rng(seed), T["dt"]
    count = rng.binomial(n_tracks, T["share"])
    speeds = T["speed"] * abs(1 + variation * rng.normal(size=(count, 1)))
    moved = transported(rng, speeds * directions(rng, count, ndim), T["D"], n_points, dt, exposure)
    free = truth.paths(rng, np.ones(n_tracks - count), T["free_D"], n_points, ndim, dt, 0, exposure)
    return recorded(rng, moved, free)


def _stays(rng, n_tracks, n_points, frames):
    """Return (tracks, points) numbers that rise by one at each change, every so many frames."""
    changes = rng.random((n_tracks, n_points)) < 1 / frames
    return np.cumsum(changes, axis=1) + rng.integers(2, size=(n_tracks, 1))


def runs_and_pauses(seed, n_tracks=60, n_points=200, frames=50, speed=1.0):
    """Cargo that alternates between diffusing in place and running in a new direction."""
    rng, dt = np.random.default_rng(seed), T["dt"]
    stay = _stays(rng, n_tracks, n_points, frames)
    headings = directions(rng, n_tracks * n_points, 2).reshape(n_tracks, n_points, 2)
    velocity = speed * np.take_along_axis(headings, stay[..., None], 1) * (stay % 2)[..., None]
    steps = velocity * dt + np.sqrt(2 * T["D"] * dt) * rng.normal(size=velocity.shape)
    return recorded(rng, np.cumsum(steps, axis=1))


def trapping(seed, n_tracks=60, n_points=200, frames=50, sd=0.05, D=0.1):
    """Particles that are caught in a well where they are, and let go again."""
    rng, dt = np.random.default_rng(seed), W["dt"]
    held, centre = _stays(rng, n_tracks, n_points, frames) % 2 == 1, np.zeros((n_tracks, 2))

    def move(x, h, frame):
        centre[~held[:, frame]] = x[~held[:, frame]]
        return x - (x - centre) * h * D / sd**2 + np.sqrt(2 * D * h) * rng.normal(size=x.shape)

    return recorded(rng, _walk(centre.copy(), n_points, dt, 0.0, move))
