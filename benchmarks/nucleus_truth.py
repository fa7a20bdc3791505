"""Molecules in a nucleus, as a microscope with a thin focal plane and a tracker would see them.

Like ``truth.py``, this shares no code with the package. Molecules move in 3-D on substeps of each
frame, are reflected at the top and bottom of the nucleus, bleach, and are seen in 2-D, in µm.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

HEIGHT = 4.0  # Of the nucleus, in µm.
BLEACH = 0.1  # The chance in each frame.
FLASH = 0.001  # Seconds of exposure.
SUBSTEPS = 4  # Positions that are averaged over each exposure.
SIGMA = 0.035  # The median localisation error, in µm.
LONGEST_LIFE = 100  # Frames. One molecule in 40,000 would live longer.


@dataclass(frozen=True)
class Nucleus:
    """A scenario.

    ``states`` has a row of (share of molecules, apparent D in µm²/s, alpha) for each, slowest
    first. ``D_spread`` is the sd of ln D within the last. ``edge`` is the sd of a Gaussian that
    blurs both faces of the focal plane, in µm. ``memory`` is the frames of gap closing.
    """

    states: tuple[tuple[float, float, float], ...]
    dt: float = 0.0075
    search_range: float = np.inf
    focal_depth: float = 0.7
    edge: float = 0.0
    memory: int = 0
    D_spread: float = 0.0

    @property
    def camera(self):
        """What the user would type in, other than the focal depth."""
        return {"dt": self.dt, "pixel_size": 1.0, "exposure": FLASH / self.dt}


def _two_states(bound, free_D):
    return (bound, 0.01, 1.0), (1 - bound, free_D, 1.0)


N1 = Nucleus(_two_states(0.3, 4.0))
SCENARIOS = {
    "N1": N1,
    "N2": Nucleus(_two_states(0.1, 10.0)),
    "N3": Nucleus(_two_states(0.6, 2.0), dt=0.02),
    "N4": replace(N1, search_range=0.5),
}
VARIANTS = {
    "gap closing": replace(N1, memory=1),
    "gap closing and a search range": replace(N1, memory=1, search_range=0.5),
    "soft edge": replace(N1, edge=0.1),
    "three states": Nucleus(((0.3, 0.01, 1.0), (0.3, 0.7, 1.0), (0.4, 6.0, 1.0))),
    "subdiffusive bound state": Nucleus(((0.3, 0.05, 0.5), (0.7, 4.0, 1.0))),
    "spread of the free D": replace(N1, D_spread=0.8),
}


def _paths(rng, count, alpha, dt):
    """Return (molecules, frames, substeps, 3) positions for an apparent D of 1, from the origin."""
    within = FLASH * (np.arange(SUBSTEPS) + 0.5) / SUBSTEPS
    t = (dt * np.arange(LONGEST_LIFE)[:, None] + within).ravel()
    white = rng.standard_normal((count, len(t), 3))
    if alpha == 1:
        paths = np.cumsum(white * np.sqrt(2 * np.diff(t, prepend=0))[:, None], axis=1)
    else:
        powers = t[:, None] ** alpha + t**alpha - abs(t[:, None] - t) ** alpha
        paths = np.linalg.cholesky(dt ** (1 - alpha) * powers) @ white
    return paths.reshape(count, LONGEST_LIFE, SUBSTEPS, 3)


def _spots(rng, scenario, state, count):
    """Return the molecule, frame and true (x, y) of each spot that ``count`` molecules give."""
    _, D, alpha = scenario.states[state]
    spread = scenario.D_spread if state == len(scenario.states) - 1 else 0
    size = np.sqrt(D * np.exp(spread * rng.standard_normal(count)))
    paths = size[:, None, None, None] * _paths(rng, count, alpha, scenario.dt)
    paths += rng.uniform(0, [10, 10, HEIGHT], (count, 1, 1, 3))
    # Folding a free path back and forth reflects it.
    paths[..., 2] = abs((paths[..., 2] + HEIGHT) % (2 * HEIGHT) - HEIGHT)
    exposed = paths.mean(axis=2)
    inside = scenario.focal_depth / 2 - abs(exposed[..., 2] - HEIGHT / 2)
    seen = inside > 0
    if scenario.edge:
        seen = rng.random(inside.shape) < special.ndtr(inside / scenario.edge)
    seen &= np.arange(LONGEST_LIFE) < rng.geometric(BLEACH, (count, 1))
    return *np.nonzero(seen), exposed[seen][:, :2]


def nucleus(seed, scenario, n_molecules=20_000, with_states=False):
    """Return a table of tracks with trackpy's columns. No link joins two different molecules."""
    rng, parts, done = np.random.default_rng(seed), [], 0
    totals = rng.multinomial(n_molecules, [share for share, *_ in scenario.states])
    for state, total in enumerate(totals):
        for first in range(0, total, 2000):
            molecule, frame, xy = _spots(rng, scenario, state, min(2000, total - first))
            parts.append((molecule + done + first, frame, xy))
        done += total
    molecule, frame, xy = map(np.concatenate, zip(*parts, strict=True))
    log_sigma = 0.25 * rng.standard_normal(done)[molecule] + 0.15 * rng.standard_normal(len(xy))
    xy = xy + SIGMA * np.exp(log_sigma)[:, None] * rng.standard_normal(xy.shape)
    linked = (np.diff(molecule) == 0) & (np.diff(frame) <= scenario.memory + 1)
    linked &= np.hypot(*np.diff(xy, axis=0).T) <= scenario.search_range
    # Molecules light up throughout a long movie, and track ids say nothing of their state.
    frame = frame + rng.integers(0, n_molecules, done)[molecule]
    track = np.append(0, np.cumsum(~linked))
    particle = rng.permutation(track[-1] + 1)[track]
    table = pd.DataFrame({"particle": particle, "frame": frame, "x": xy[:, 0], "y": xy[:, 1]})
    if with_states:
        table["true_state"] = np.searchsorted(np.cumsum(totals), molecule, side="right")
    return table.sort_values(["particle", "frame"], ignore_index=True)
