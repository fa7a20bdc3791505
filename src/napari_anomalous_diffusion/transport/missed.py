"""Allowing for the runs that are too brief or too slow to be seen.

Tracks like the user's, with their own lengths, gaps and noise, are simulated with known runs and
cut in the same way. The ratio of what was simulated to what was found corrects each number. The
simulation is then repeated with the corrected numbers, until it looks like the data.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array, offsets_of, ranges
from ..progress import Progress
from .counting import RATIOS, ratios_of, terms_of
from .stretches import Noise, Paths, Stretches, find_stretches

_ROUNDS = 8
# The first rounds only bring the simulation near the data, and the rest are averaged.
_SETTLING = 3
# Points simulated in each round, and in one track.
_POINTS = 40_000
_LONGEST = 2000
# The limits of what is simulated: the durations' sd over their mean, the sd of ln speed, the odds
# that a run leads straight into another, and the part of the diffusion that is not unseen runs.
_LIMITS = {
    "variation": (0.2, 1.0),
    "speed_spread": (0.05, 0.7),
    "turns": (1e-3, 2.0),
    "diffusion": (0.2, 1.0),
}
# No number is corrected by more than this factor.
_MOST = 3.0


@dataclass(frozen=True, eq=False)
class _Like:
    """Tracks to simulate: their (points,) ``frames``, and (tracks,) ``lengths`` and ``noise``."""

    frames: Array
    lengths: Array
    noise: Noise
    ndim: int


def _described(found: Stretches, noise: Noise) -> pd.Series:
    """Return the `RATIOS` of some stretches, and the other numbers that a simulation needs."""
    is_run = found.is_run
    whole = found.frames[is_run & found.has_beginning & found.has_end]
    onward = np.roll(is_run, -1)[is_run & found.has_end]
    others = {
        "variation": whole.std() / whole.mean() if len(whole) > 2 else 1.0,
        "speed_spread": np.log(found.speed[is_run]).std() if is_run.sum() > 2 else 0.3,
        "turns": (onward.sum() + 0.5) / ((~onward).sum() + 0.5),
        "diffusion": np.sqrt(noise.diffusion).mean() ** 2,
    }
    return pd.concat([ratios_of(terms_of(found)), pd.Series(others)])


def _draw_stretches(
    span: int, law: pd.Series, ndim: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the frames at which the stretches of one track begin, and their velocities."""
    # It starts well before the track, so that the track begins at a random moment of the cycle.
    lead = 5 * (law["run_duration"] + law["pause_duration"])
    count = int(4 * (span + 2 * lead) / (lead / 5) * (1 + law["turns"])) + 20
    shape = law["variation"] ** -2
    runs = rng.gamma(shape, law["run_duration"] / shape, count)
    pauses = rng.exponential(law["pause_duration"], count)
    pauses *= rng.random(count) > law["turns"] / (1 + law["turns"])
    spread = law["speed_spread"]
    directions = rng.standard_normal((count, ndim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    velocities = np.zeros((2 * count, ndim))
    velocities[::2] = (
        law["speed"] * rng.lognormal(-(spread**2) / 2, spread, (count, 1)) * directions
    )
    durations = np.column_stack([runs, pauses]).ravel()
    return np.cumsum(durations) - durations - lead * (1 + rng.random()), velocities


def _simulated(like: _Like, law: pd.Series, rng: np.random.Generator) -> tuple[Paths, Stretches]:
    """Return tracks with runs of this law, and their true stretches."""
    ends = offsets_of(like.lengths)
    points = np.zeros((ends[-1], like.ndim))
    begins = np.zeros(ends[-1], bool)
    velocities = np.zeros_like(points)
    for k, own in enumerate(map(slice, ends[:-1], ends[1:])):
        frames = like.frames[own] - like.frames[own][0]
        starts, of_stretches = _draw_stretches(frames[-1], law, like.ndim, rng)
        stretch = np.searchsorted(starts, frames + 0.5) - 1
        begins[own] = np.diff(stretch, prepend=-1) > 0
        velocities[own] = of_stretches[stretch]
        gaps = np.diff(frames)[:, None]
        steps = rng.normal(velocities[own][:-1] * gaps, np.sqrt(like.noise.diffusion[k] * gaps))
        points[own][1:] = steps.cumsum(axis=0)
        points[own] += rng.normal(0, np.sqrt(max(like.noise.error[k], 0)), points[own].shape)
    begins[ends[1:] - 1] = False
    paths = Paths(points, like.frames, like.lengths)
    return paths, Stretches.of(paths, begins, velocities)


def correction_factors(
    paths: Paths, found: Stretches, noise: Noise, rng: np.random.Generator, progress: Progress
) -> pd.Series:
    """Return, for each of the `RATIOS`, the factor from what is found to what is so.

    Durations of runs are taken to have a gamma law, and speeds a log-normal one. Tracks too
    restless to show a typical run are taken to have none.
    """
    seen = _described(found, noise)
    can_show = noise.least_speed(seen["run_duration"]) < seen["speed"]
    can_show[found.track[found.is_run]] = True
    pausing = np.bincount(found.track, found.frames * ~found.is_run, len(can_show))
    shown = pausing[can_show].sum() / pausing.sum()
    seen["pause_duration"] *= shown
    seen["diffusion"] = 1.0
    lengths = np.minimum(paths.lengths, _LONGEST)
    factors = pd.Series(1.0, seen.index)
    history = []
    for done in range(_ROUNDS):
        law = seen * factors
        for name, limits in _LIMITS.items():
            law[name] = np.clip(law[name], *limits)
        chosen = rng.choice(np.flatnonzero(can_show), int(_POINTS / lengths[can_show].mean()) + 1)
        rows = ranges(offsets_of(paths.lengths)[chosen], lengths[chosen])
        true_noise = Noise(noise.diffusion[chosen] * law["diffusion"], noise.error[chosen])
        like = _Like(paths.frames[rows], lengths[chosen], true_noise, paths.points.shape[1])
        made, truth = _simulated(like, law, rng)
        again = find_stretches(made, progress.step(done, _ROUNDS))
        ratio = _described(truth, true_noise) / _described(*again)
        factors = ratio.fillna(_MOST).clip(1 / _MOST, _MOST)
        factors["turns"] = min(ratio["turns"], _MOST)
        history.append(np.log(factors))
    return np.exp(pd.DataFrame(history[_SETTLING:]).mean())[[*RATIOS]]
