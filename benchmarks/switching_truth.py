"""Molecules that bind and let go, as a camera and a tracker would see them.

Like ``truth.py``, this shares no code with the package. States change and molecules move on
substeps of each frame. Lengths are in µm, and rates are per frame.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg

SUBSTEPS = 30
HEIGHT = 4.0  # Of the cell, in µm.
LONGEST_LIFE = 100  # Frames.


@dataclass(frozen=True)
class Kinetics:
    """A scenario.

    ``D`` has each state's value in µm²/s, slowest first, and ``rates`` the rates from row to
    column. ``exposure`` is a fraction of the frame. ``sigma_spread`` is the sd of ln error between
    molecules, and ``D_spread`` that of ln D in the last state. ``memory`` is the frames of gap
    closing, and ``missed`` the chance that a spot in focus is not found.
    """

    D: tuple[float, ...]
    rates: tuple[tuple[float, ...], ...]
    dt: float
    exposure: float
    sigma: float
    bleach: float
    n_molecules: int
    focal_depth: float | None = None
    sigma_spread: float = 0.0
    D_spread: float = 0.0
    search_range: float = np.inf
    memory: int = 0
    missed: float = 0.0
    ndim: int = 2

    @property
    def generator(self):
        rates = np.array(self.rates, float)
        return rates - np.diag(rates.sum(axis=1))

    @property
    def shares(self):
        """(states,) The shares of the molecules at steady state."""
        vector = linalg.null_space(self.generator.T)[:, 0]
        return vector / vector.sum()

    @property
    def options(self):
        """What the user would type in."""
        camera = {"dt": self.dt, "length_unit": "um", "exposure": self.exposure}
        return camera | ({"focal_depth": self.focal_depth} if self.focal_depth else {})


def _two(release, binding):
    return (0, release), (binding, 0)


K1 = Kinetics((0.01, 4), _two(0.07, 0.03), 0.0075, 2 / 15, 0.035, 0.1, 20_000, 0.7, 0.25)
K2 = Kinetics((0, 0.06), _two(0.1, 0.033), 0.06, 1.0, 0.02, 0.12, 5000)
K3 = Kinetics((0.02, 0.5), _two(0.25, 0.25), 0.02, 0.0, 0.03, 0.1, 4000)
K4 = replace(K1, rates=_two(0.014, 0.006))
K5 = Kinetics((0, 6), _two(1, 0.8), 0.01, 0.0, 0.03, 0.25, 50_000)
SCENARIOS = {"K1": K1, "K2": K2, "K3": K3, "K5": K5}
HARDER = {
    "K4": K4,
    "a chain of three states": Kinetics(
        (0, 0.25, 3), ((0, 0.06, 0), (0.06, 0, 0.08), (0, 0.06, 0)), 0.02, 0.1, 0.025, 0.07, 5000
    ),
    "K1 with gap closing": replace(K1, memory=1),
}
VARIANTS = {
    "K1 with a search range of 0.5 µm": replace(K1, search_range=0.5),
    "K1 with a spread of the free D": replace(K1, D_spread=0.6),
    "K1 in full exposure": replace(K1, exposure=1.0),
    "K2 with a spread of the free D": replace(K2, D_spread=0.6, sigma_spread=0.2),
    "K2 with 15% of spots missed": replace(K2, missed=0.15, memory=2),
    "K3 in 1-D": replace(K3, ndim=1),
    "K3 in 3-D": replace(K3, ndim=3),
    "K5 in a focal plane": replace(K5, focal_depth=0.7, bleach=0.1, n_molecules=40_000),
}


def _spots(rng, scenario, count):
    """Return the molecule, frame, true position and state of each spot of ``count`` molecules."""
    lives = np.minimum(rng.geometric(scenario.bleach, count), LONGEST_LIFE)
    lives[::-1].sort()
    onward = np.cumsum(linalg.expm(scenario.generator / SUBSTEPS), axis=1)
    state = rng.choice(len(scenario.D), count, p=scenario.shares)
    D = np.tile(np.array(scenario.D, float), (count, 1))
    D[:, -1] *= np.exp(scenario.D_spread * rng.standard_normal(count))
    sd = np.sqrt(2 * D * scenario.dt / SUBSTEPS)
    place = rng.uniform(0, [10, 10, HEIGHT], (count, 3))
    lit = max(1, round(scenario.exposure * SUBSTEPS))
    found = []
    for frame in range(lives[0]):
        alive = np.count_nonzero(lives > frame)
        state, place, exposed = state[:alive], place[:alive], np.zeros((alive, 3))
        at_start = state
        for substep in range(SUBSTEPS):
            move = sd[np.arange(alive), state][:, None] * rng.standard_normal((alive, 3))
            if substep < lit:
                # The mean over a substep; a flash sees only its start.
                exposed += (place + move / 2 * (scenario.exposure > 0)) / lit
            place = place + move
            state = (rng.random((alive, 1)) > onward[state, :-1]).sum(axis=1)
        # Folding a free path back and forth reflects it.
        z = abs((exposed[:, 2] + HEIGHT) % (2 * HEIGHT) - HEIGHT)
        seen = abs(z - HEIGHT / 2) < (scenario.focal_depth or np.inf) / 2
        seen &= rng.random(alive) >= scenario.missed
        which = np.flatnonzero(seen)
        found.append((which, np.full(len(which), frame), exposed[seen], at_start[seen]))
    molecule, frame, positions, states = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort([frame, molecule])
    return molecule[order], frame[order], positions[order, : scenario.ndim], states[order]


def switching(seed, scenario, with_states=False):
    """Return a table of tracks with trackpy's columns. No link joins two different molecules."""
    rng = np.random.default_rng(seed)
    molecule, frame, positions, states = _spots(rng, scenario, scenario.n_molecules)
    log_sigma = rng.standard_normal(scenario.n_molecules)[molecule]
    log_sigma = scenario.sigma_spread * (log_sigma + 0.6 * rng.standard_normal(len(frame)))
    positions += scenario.sigma * np.exp(log_sigma)[:, None] * rng.standard_normal(positions.shape)
    linked = (np.diff(molecule) == 0) & (np.diff(frame) <= scenario.memory + 1)
    linked &= np.linalg.norm(np.diff(positions, axis=0), axis=1) <= scenario.search_range
    frame = frame + rng.integers(0, scenario.n_molecules, scenario.n_molecules)[molecule]
    track = np.append(0, np.cumsum(~linked))
    table = pd.DataFrame({"particle": rng.permutation(track[-1] + 1)[track], "frame": frame})
    table = table.assign(**dict(zip("xyz", positions.T, strict=False)))
    if with_states:
        table["true_state"] = states
    return table.sort_values(["particle", "frame"], ignore_index=True)


def relinked(seed, table, n_frames, search_range=1.0):
    """Crowd tracks into a movie of ``n_frames``, and link their spots afresh with trackpy.

    Returns the new tracks, and the share of their links that join two of the old ones.
    """
    import trackpy

    rng = np.random.default_rng(seed)
    age = table["frame"] - table.groupby("particle")["frame"].transform("min")
    begins = rng.integers(0, n_frames, table["particle"].max() + 1)
    spots = table.assign(frame=age + begins[table["particle"]], old=table["particle"])
    trackpy.quiet()
    linked = trackpy.link(spots.drop(columns="particle"), search_range, pos_columns=["x", "y"])
    linked = linked.sort_values(["particle", "frame"], ignore_index=True)
    is_link = linked["particle"].diff() == 0
    return linked.drop(columns="old"), float((linked["old"].diff()[is_link] != 0).mean())
