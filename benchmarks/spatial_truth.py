"""Cells in which D depends on the place. This shares no code with the package."""

import numpy as np
import pandas as pd

DT = 0.02
SIGMA = 0.03
FIELD = 10.0  # The side of the square cell, in µm.
OPTIONS = {"dt": DT, "exposure": 0, "length_unit": "um"}
SUBSTEPS = 8
BLEACH = 0.106  # 2,500 tracks then have some 21,000 steps.
# The true D at x and y.
FIELDS = {
    "M1": lambda x, y: np.where(np.hypot(x - 5, y - 5) < 1.5, 0.1, 0.5),
    "M2": lambda x, y: 0.15 + 0.45 * np.clip(x / FIELD, 0, 1),
    "M3": lambda x, y: np.full(np.shape(x), 0.3),
}


def starts(rng, count, denser=1):
    """Return (count, 2) places. The right half of the cell has ``denser`` times as many."""
    places = rng.uniform(0, [FIELD / 2, FIELD], (count, 2))
    places[:, 0] += FIELD / 2 * (rng.random(count) < denser / (1 + denser))
    return places


def cell(seed, field, n_tracks=2500, denser=1, bound=None):
    """Return tracks whose D is ``field(x, y)``, reflected at the edges of the cell.

    ``bound(x, y)`` is the chance that a molecule which lights up there does not move.
    """
    rng = np.random.default_rng(seed)
    lengths = rng.geometric(BLEACH, n_tracks)
    here = starts(rng, n_tracks, denser)
    moves = np.ones(n_tracks) if bound is None else rng.random(n_tracks) > bound(*here.T)
    parts = []
    for frame in range(lengths.max()):
        alive = np.flatnonzero(lengths > frame)
        parts.append((alive, np.full(len(alive), frame), here[alive]))
        for _ in range(SUBSTEPS):
            size = np.sqrt(2 * field(*here[alive].T) * moves[alive] * DT / SUBSTEPS)
            moved = here[alive] + size[:, None] * rng.standard_normal((len(alive), 2))
            here[alive] = FIELD - abs(FIELD - abs(moved))
    particle, frame, places = map(np.concatenate, zip(*parts, strict=True))
    x, y = (places + rng.normal(0, SIGMA, places.shape)).T
    frame = frame + rng.integers(0, 2 * n_tracks, n_tracks)[particle]
    table = pd.DataFrame({"particle": particle, "frame": frame, "x": x, "y": y})
    return table.sort_values(["particle", "frame"], ignore_index=True)


def scattered(seed, table, denser=1):
    """Return tracks that all began at one place, each moved to a place of its own."""
    places = starts(np.random.default_rng([seed, 1]), table["particle"].max() + 1, denser)
    table = table.copy()
    table[["x", "y"]] += places[table["particle"]]
    return table


def walled(seed, width, length, D, bound=0.3, rates=None, exposure=1, n_tracks=4000):
    """Return tracks in twenty rods with round ends, or spheres, and the options for their fit.

    A share of the molecules is ``bound``. With the ``rates`` per frame of release and of binding,
    they change state. Frames are 10 ms apart, and are exposed throughout or in a flash.
    """
    rng = np.random.default_rng(seed)
    dt, substeps, radius = 0.01, 100, width / 2
    half_axis = np.array([length - width, 0, 0]) / 2

    def from_axis(points):
        offset = points - np.clip(points, -half_axis, half_axis)
        return offset, np.linalg.norm(offset, axis=1, keepdims=True)

    here = rng.uniform(-1, 1, (4 * n_tracks, 3)) * (half_axis + radius)
    here = here[from_axis(here)[1][:, 0] < radius][:n_tracks]
    lengths = -np.sort(-rng.geometric(0.1, n_tracks))
    is_free = rng.random(n_tracks) > bound
    parts = []
    for frame in range(lengths[0]):
        alive = np.count_nonzero(lengths > frame)
        here, is_free, total = here[:alive], is_free[:alive], 0
        for _ in range(substeps):
            if rates:
                is_free = is_free ^ (rng.random(alive) < np.where(is_free, *rates[::-1]) / substeps)
            here = here + is_free[:, None] * rng.normal(
                0, (2 * D * dt / substeps) ** 0.5, (alive, 3)
            )
            offset, distance = from_axis(here)
            here = here - 2 * np.maximum(distance - radius, 0) * offset / np.maximum(
                distance, radius
            )
            total = total + here
        seen = total / substeps if exposure else here
        parts.append((np.arange(alive), np.full(alive, frame), seen @ [1, 1j, 0]))
    particle, frame, places = map(np.concatenate, zip(*parts, strict=True))
    of_cell = particle % 20
    places = places * np.exp(2j * np.pi * rng.random(20))[of_cell]
    places += 5 * (1 + of_cell % 5 + 1j * (1 + of_cell // 5))
    x, y = np.array([places.real, places.imag]) + rng.normal(0, SIGMA, (2, len(places)))
    frame = frame + rng.integers(0, 2 * n_tracks, n_tracks)[particle]
    table = pd.DataFrame({"particle": rng.permutation(n_tracks)[particle], "frame": frame})
    options = {"dt": dt, "exposure": exposure, "length_unit": "um", "cell_size": (width, length)}
    return table.assign(x=x, y=y), options
