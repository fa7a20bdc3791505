"""Ordinary recordings that break the model: O1 to O7 of docs/benchmarks.md.

Like ``truth.py``, this shares no code with the package. Lengths are in µm and D is in µm²/s.
Each scenario returns a table of tracks, and the options that its user would type in.
"""

import numpy as np
import pandas as pd
import truth

BLEACH = 0.1  # The chance in each frame.
LONGEST_LIFE = 60  # Frames. One molecule in 500 would live longer.
SUBSTEPS = 10  # Of each frame.
UM = {"length_unit": "um"}


def _brownian(rng, D, dt, starts, inside=None):
    """Return (molecules, frames, substeps, 3) positions. ``inside`` reflects them at a wall."""
    size = np.sqrt(2 * D * dt / SUBSTEPS)[:, None]
    here = starts
    path = []
    for _ in range(LONGEST_LIFE * SUBSTEPS):
        moved = here + size * rng.standard_normal(here.shape)
        here = moved if inside is None else inside(moved)
        path.append(here)
    return np.stack(path, axis=1).reshape(len(D), LONGEST_LIFE, SUBSTEPS, 3)


def _tracks(rng, positions, seen, sigma, axes="xy", per_frame=None):
    """Bleach the molecules, add their errors, and end a track wherever one is not seen.

    ``per_frame`` is the mean number of spots in a frame. By default one molecule lights up in each.
    """
    count = len(positions)
    seen = seen & (np.arange(LONGEST_LIFE) < rng.geometric(BLEACH, (count, 1)))
    molecule, frame = np.nonzero(seen)
    spots = positions[seen][:, : len(axes)]
    spots = spots + np.broadcast_to(sigma, count)[molecule, None] * rng.standard_normal(spots.shape)
    linked = (np.diff(molecule) == 0) & (np.diff(frame) == 1)
    frame = (
        frame + rng.integers(0, len(frame) // per_frame if per_frame else count, count)[molecule]
    )
    columns = dict(zip(axes, spots.T, strict=True))
    return pd.DataFrame({"particle": np.append(0, np.cumsum(~linked)), "frame": frame, **columns})


def _in_slab(rng, D, dt, depth, sigma, exposed, axes="xy", per_frame=None):
    """Molecules in a nucleus 4 µm high, of which a slab is in focus."""
    paths = _brownian(rng, D, dt, rng.uniform(0, [10, 10, 4], (len(D), 3)))
    paths[..., 2] = abs((paths[..., 2] + 4) % 8 - 4)
    positions = paths.mean(axis=2) if exposed else paths[:, :, 0]
    return _tracks(rng, positions, abs(positions[..., 2] - 2) < depth / 2, sigma, axes, per_frame)


def loci(seed, drift=0.0, turn=0.0, n_tracks=300):
    """O1: alpha 0.5 and an apparent D of 0.0028. ``drift`` is in µm/min and ``turn`` in °/min."""
    rng = np.random.default_rng(seed)
    dt = 0.5
    paths = truth.paths(rng, np.full(n_tracks, 0.5), 0.0028 * dt**0.5, 60, 2, dt)
    starts = 5 * np.sqrt(rng.random(n_tracks)) * np.exp(2j * np.pi * rng.random(n_tracks))
    frames = rng.integers(0, 240, (n_tracks, 1)) + np.arange(60)
    minutes = frames * dt / 60
    place = (starts[:, None] + paths @ [1, 1j]) * np.exp(1j * np.radians(turn) * minutes)
    place = place + drift * minutes * np.exp(2j * np.pi * rng.random()) + (12 + 9j)
    positions = np.dstack([place.real, place.imag]) + 0.02 * rng.standard_normal(paths.shape)
    return truth.table(positions).assign(frame=frames.ravel()), {"dt": dt, "exposure": 0, **UM}


def z_range(seed, n_molecules=10_000):
    """O2: 3-D tracks from a range of 1 µm, with 40% at a D of 0.02 and 60% at 6."""
    rng = np.random.default_rng(seed)
    D = rng.choice([0.02, 6.0], n_molecules, p=[0.4, 0.6])
    return _in_slab(rng, D, 0.02, 1.0, 0.03, False, "xyz"), {"dt": 0.02, "exposure": 0, **UM}


def dim_when_fast(seed, n_molecules=12_000, errors=(0.02, 0.05)):
    """O3: 30% bound, at a D of 0.01 with an error of 20 nm, and the rest at a D of 2 with 50 nm."""
    rng = np.random.default_rng(seed)
    is_bound = rng.random(n_molecules) < 0.3
    tracks = _in_slab(
        rng, np.where(is_bound, 0.01, 2.0), 0.01, 0.7, np.where(is_bound, *errors), True
    )
    return tracks, {"dt": 0.01, "exposure": 1, "focal_depth": 0.7, **UM}


def crowded(seed, per_frame, n_molecules=12_000):
    """30% bound and the rest at a D of 2, with so many spots in 100 µm², linked by trackpy."""
    import trackpy

    rng = np.random.default_rng(seed)
    D = np.where(rng.random(n_molecules) < 0.3, 0.01, 2.0)
    spots = _in_slab(rng, D, 0.01, 0.7, 0.03, False, per_frame=per_frame).drop(columns="particle")
    trackpy.quiet()
    tracks = trackpy.link(spots, 0.8).reset_index(drop=True)
    return tracks, {"dt": 0.01, "exposure": 0, "focal_depth": 0.7, **UM}


def many_states(seed, continuum=False, n_molecules=12_000):
    """O4: 25% bound beside three faster states, or 15% beside a log-uniform D."""
    rng = np.random.default_rng(seed)
    D = rng.choice([0.01, 0.2, 1.2, 6.0], n_molecules, p=[0.25, 0.2, 0.25, 0.3])
    if continuum:
        D = np.where(rng.random(n_molecules) < 0.15, 0.01, 0.1 * 50 ** rng.random(n_molecules))
    tracks = _in_slab(rng, D, 0.01, 0.7, 0.03, False)
    return tracks, {"dt": 0.01, "exposure": 0, "focal_depth": 0.7, **UM}


def walled(seed, width=1.0, length=3.0, n_cells=20, n_molecules=4000):
    """O5: 30% bound and the rest at a D of 1, in rods with round ends or in spheres."""
    rng = np.random.default_rng(seed)
    radius = width / 2
    half_axis = np.array([length - width, 0, 0]) / 2

    def from_axis(points):
        offset = points - np.clip(points, -half_axis, half_axis)
        return offset, np.linalg.norm(offset, axis=1, keepdims=True)

    def reflected(points):
        offset, distance = from_axis(points)
        return points - 2 * np.maximum(distance - radius, 0) * offset / np.maximum(distance, radius)

    starts = rng.uniform(-1, 1, (4 * n_molecules, 3)) * (half_axis + radius)
    starts = starts[from_axis(starts)[1][:, 0] < radius][:n_molecules]
    D = np.where(rng.random(n_molecules) < 0.3, 0.0, 1.0)
    positions = _brownian(rng, D, 0.01, starts, reflected).mean(axis=2)
    cell = rng.integers(0, n_cells, n_molecules)
    turned = np.exp(2j * np.pi * rng.random(n_cells))[cell, None] * (positions @ [1, 1j, 0])
    place = turned + 5 * (1 + cell % 5 + 1j * (1 + cell // 5))[:, None]
    tracks = _tracks(rng, np.dstack([place.real, place.imag]), True, 0.03)
    return tracks, {"dt": 0.01, "exposure": 1, **UM}


def varied_cells(seed, n_tracks=200):
    """O6: five pooled cells with a D of 0.1, whose alpha varies about 0.7."""
    alphas = np.random.default_rng([seed, 6]).normal(0.7, 0.08, 5)
    cells = [
        truth.mixture([seed, k], (alpha, 0.1, 1), n_tracks, 30, 2, sigma=0.02)
        for k, alpha in enumerate(alphas)
    ]
    return cells, {"dt": truth.DT, "exposure": 0, "components": 1, **UM}


def pixel_locked(seed, pull=0.45, n_molecules=4000):
    """O7: a D of 0.05, with each spot pulled towards the centre of its pixel of 0.16 µm."""
    rng = np.random.default_rng(seed)
    paths = _brownian(rng, np.full(n_molecules, 0.05), 0.01, rng.uniform(0, 10, (n_molecules, 3)))
    tracks = _tracks(rng, paths[:, :, 0], True, 0.03)
    pixels = tracks[["x", "y"]] / 0.16
    tracks[["x", "y"]] = 0.16 * (pixels.round() + pull * (pixels - pixels.round()))
    return tracks, {"dt": 0.01, "exposure": 0, **UM}
