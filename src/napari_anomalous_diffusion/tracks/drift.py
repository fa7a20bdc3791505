"""Motion that all particles of a recording share: finding it, and taking it out.

The drift is a weighted mean of the steps within some frames either side, called the reach. Each
particle is corrected by the mean of the others alone. A mean that included it would take away part
of its motion, and shrink the MSD. A steady rotation is undone first, where one is found.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array
from ..messages import Cure, InputError
from ..progress import Progress
from .pool import Pool
from .rigid_motion import FEWEST_TRACKS, find_rigid_motion, turned_back

_LAGS_THAT_MATTER = 10  # Drift is judged by the MSD over the short lags that decide a fit.
_MOST_POINTS = 200_000  # Every analysis looks for drift, so it looks at a sample.
_STANDARD_ERRORS = 4  # Strict, because every recording is checked at three reaches.
_WOBBLE_REACH = 13  # A window of 27 frames: between that of jitter and that of the whole movie.
_LEAST_SHARE = 0.02  # Drift that adds less to the MSD is not worth a warning.


class _Velocities(NamedTuple):
    """Estimates of the drift, in length per frame.

    Attributes
    ----------
    of_all
        (frames, axes) For each frame, from all particles.
    of_others
        (steps, axes) For each step, from the other particles alone; 0 if there are none.
    weight_of_others
        (steps,) The total weight of the steps behind ``of_others``.
    """

    of_all: Array
    of_others: Array
    weight_of_others: Array


class _Steps:
    """The one-frame steps of one recording, weighted by how steady each particle is.

    Attributes
    ----------
    movie
        (frames,) The frame numbers that occur, in order. A "tick" is an index into it.
    first
        (steps,) The row of the point at which each step begins.
    steps
        (steps, axes) The displacements.
    tick, track, weight
        (steps,) Each step's tick, its track numbered from 0, and its weight in a mean.
    tick_of_point
        (points,) Each point's tick.
    """

    def __init__(self, pool: Pool, rows: slice) -> None:
        frames = pool.frames[rows]
        track = pool.track_of_point[rows]
        self.movie, self.tick_of_point = np.unique(frames, return_inverse=True)
        self.first = np.flatnonzero((np.diff(track) == 0) & (np.diff(frames) == 1))
        self.steps = pool.positions[rows][self.first + 1] - pool.positions[rows][self.first]
        self.tick = self.tick_of_point[self.first]
        self.track = np.unique(track[self.first], return_inverse=True)[1]
        self.weight = np.ones(len(self.first))

    def reweigh(self, drift: Array | float) -> None:
        """Weigh each step by one over the variance of its track around the drift.

        A step beyond three standard deviations weighs less, since a mislinked jump is not drift.
        """
        squares = ((self.steps - drift) ** 2).sum(axis=1)
        if not squares.any():
            return
        totals = np.bincount(self.track, squares)
        counts = np.bincount(self.track)
        variance = ((totals + np.mean(squares)) / (counts + 1))[self.track]
        self.weight = 1 / np.maximum(variance, squares / 3**2)

    def velocities(self, reach: int) -> _Velocities:
        """Return the weighted means of the steps within ``reach`` frames either side."""
        values = np.column_stack([self.steps * self.weight[:, None], self.weight])
        by_frame = np.column_stack([np.bincount(self.tick, v, len(self.movie)) for v in values.T])
        low = np.searchsorted(self.movie, self.movie - reach)
        high = np.searchsorted(self.movie, self.movie + reach, "right")
        everyone = _sum_between(by_frame, low, high)
        # With the tracks laid end to end in time, one search finds each step's window in its track.
        start = self.track * len(self.movie)
        window = (np.searchsorted(start + self.tick, start + end[self.tick]) for end in (low, high))
        others = everyone[self.tick] - _sum_between(values, *window)
        # For a particle that is alone, the subtraction leaves only rounding error.
        others[others[:, -1] < 1e-7 * everyone[self.tick, -1]] = 0
        return _Velocities(_weighted_mean(everyone), _weighted_mean(others), others[:, -1])

    def reaches(self) -> list[int]:
        """List the reaches worth trying: none, the powers of three to 729, and the whole movie."""
        span = int(self.movie[-1] - self.movie[0])
        return [0, *(3**k for k in range(7) if 3**k < span), span]


def _sum_between(values: Array, low: Array, high: Array) -> Array:
    """Return the sum of the rows ``values[low:high]`` for each pair of ends."""
    cumulative = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    return cumulative[high] - cumulative[low]


def _weighted_mean(sums: Array) -> Array:
    """Divide weighted sums by their total weight, which is their last column; 0 if it is 0."""
    return sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], np.inf)


@dataclass(frozen=True)
class Drift:
    """The drift of one recording.

    Attributes
    ----------
    frames
        (frames,) The frame numbers that occur.
    path
        (frames, axes) The displacement since the first frame, in the pool's unit of length.
    added_error
        The relative error that removing it adds to an MSD.
    turn
        The steady rotation from x towards y, in radians per frame.
    """

    frames: Array
    path: Array
    added_error: float
    turn: float = 0.0


def _correct_recording(pool: Pool, source: int, progress: Progress) -> tuple[Array, Drift]:
    """Return one recording's positions (points, axes) without its drift, and that drift.

    The reach is the one at which the other particles best predict each particle's steps.
    """
    rows = slice(*pool.source_offsets[source : source + 2])
    steps = _Steps(pool, rows)
    track = pool.track_of_point[rows]
    if steps.track.max(initial=0) == 0:
        raise InputError(
            f"Drift is measured from the other particles, and {pool.sources[source].source} has "
            "fewer than two tracks with consecutive frames.",
            Cure("Switch drift removal off", drift=False),
        )
    steps.reweigh(steps.steps.mean(axis=0))
    reaches = steps.reaches()
    misfits = []
    for index, reach in enumerate(reaches):
        progress(index / len(reaches))
        residuals = steps.steps - steps.velocities(reach).of_others
        misfits.append(steps.weight @ (residuals**2).sum(axis=1))
    reach = reaches[misfits.index(min(misfits))]
    steps.reweigh(steps.velocities(reach).of_others)
    of_all, of_others, weight_of_others = steps.velocities(reach)
    path = np.cumsum(of_all[:-1] * np.diff(steps.movie)[:, None], axis=0)
    path = np.vstack([0 * of_all[0], path])
    # Across a gap in a track, the common path stands in for the mean of the others.
    shifts = np.diff(path[steps.tick_of_point], axis=0, prepend=0)
    shifts[steps.first + 1] = of_others
    correction = np.cumsum(shifts, axis=0)
    correction -= correction[np.searchsorted(track, track)]
    noise = np.minimum(steps.weight / np.maximum(weight_of_others, 1e-300), 1).mean()
    added_error = noise * min(2 * reach + 1, _LAGS_THAT_MATTER)
    return pool.positions[rows] - correction, Drift(steps.movie, path, added_error)


def remove_drift(pool: Pool, progress: Progress) -> tuple[Pool, list[Drift]]:
    """Return the pool with each recording's rotation and drift taken out, and those of each."""
    count = len(pool.sources)
    turns = [find_rigid_motion(pool, source).turn for source in range(count)]
    if any(turns):
        positions = pool.positions.astype(float)
        for (start, stop), turn in zip(pairwise(pool.source_offsets), turns, strict=True):
            frames = pool.frames[start:stop]
            positions[start:stop] = turned_back(
                positions[start:stop], turn * (frames - frames.min())
            )
        pool = replace(pool, positions=positions)
    parts = [_correct_recording(pool, i, progress.step(i, count)) for i in range(count)]
    corrected = replace(pool, positions=np.concatenate([positions for positions, _ in parts]))
    return corrected, [
        replace(drift, turn=turn) for (_, drift), turn in zip(parts, turns, strict=True)
    ]


def plain_drift(pool: Pool, progress: Progress) -> dict[str, float]:
    """Return, for each recording that clearly drifts, the drift's share of the ten-frame MSD.

    Drift shows as steps that agree with those of other particles. Three reaches are tried, for
    jitter from frame to frame, for a slow wobble and for a steady drift.
    """
    found: dict[str, float] = {}
    for (start, stop), tracks in zip(pairwise(pool.source_offsets), pool.sources, strict=True):
        steps = _Steps(pool, slice(start, min(stop, start + _MOST_POINTS)))
        name = tracks.source
        if steps.track.max(initial=0) + 1 < FEWEST_TRACKS or not steps.steps.any():
            continue
        steps.reweigh(0.0)
        total = steps.weight @ (steps.steps**2).sum(axis=1)
        for reach in (0, _WOBBLE_REACH, steps.reaches()[-1]):
            progress()
            agreement = steps.weight * (steps.steps * steps.velocities(reach).of_others).sum(axis=1)
            by_track = np.bincount(steps.track, agreement)
            # Each pair of tracks counts twice in the sum.
            error = np.sqrt(2 * len(by_track)) * by_track.std(ddof=1)
            shared = by_track.sum() / total
            share = shared * min(2 * reach + 1, _LAGS_THAT_MATTER)
            if by_track.sum() > _STANDARD_ERRORS * error and share > _LEAST_SHARE:
                found[name] = max(found.get(name, 0), share / (1 - shared + share))
    return found


def drift_table(pool: Pool, drifts: list[Drift]) -> pd.DataFrame:
    """Return the table of ``drift.csv``, given the drift of each of the pool's sources."""
    step = pool.frame_step
    parts = [
        pd.DataFrame(
            {"source": tracks.source, "frame": drift.frames * step + tracks.frames[0] % step}
            | dict(zip(pool.axes[::-1], drift.path.T[::-1], strict=True))
        )
        for tracks, drift in zip(pool.sources, drifts, strict=True)
    ]
    if any(drift.turn for drift in drifts):
        for part, drift in zip(parts, drifts, strict=True):
            part["angle"] = np.degrees(drift.turn * (drift.frames - drift.frames[0]))
    return pd.concat(parts, ignore_index=True)
