"""Tracks as stretches: pauses, and straight runs. Time is in frames."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ..arrays import Array, chunks, offsets_of, owner_of
from ..progress import Progress
from ..threads import most_threads

# In steps: over this many, a track's fastest displacements show about how fast its runs are.
_LAG_OF_VELOCITY = 8
# A stretch whose steps vary this many times as much as the track's may be a spell of diffusion...
_RESTLESS = 3.0
# ...and is a run only if it goes this many times as far as that would, in squared length.
_BEYOND_DIFFUSION = 30.0
# A run is seen half of the time if its squared speed is this many times its variance.
_SEEN = 20.0
# Points that one thread takes at a time.
_POINTS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Paths:
    """Tracks end to end: (points, axes) ``points``, (points,) ``frames``, (tracks,) ``lengths``."""

    points: Array
    frames: Array
    lengths: Array


@dataclass(frozen=True, eq=False)
class Stretches:
    """The stretches of some `Paths`, in order. Neighbours share a point. All are (stretches, ...).

    Attributes
    ----------
    track, first, last
        The index of its track, and of its first and its last point.
    frames
        Its duration.
    velocity
        Along each axis, in length per frame. Zero in a pause.
    """

    track: Array
    first: Array
    last: Array
    frames: Array
    velocity: Array

    @classmethod
    def of(cls, paths: Paths, begins: Array, velocities: Array) -> "Stretches":
        """Return them, given (points,) where one begins and (points, axes) its velocity there.

        Pauses that follow each other become one.
        """
        ends = offsets_of(paths.lengths)
        first = np.flatnonzero(begins)
        track = owner_of(paths.lengths)[first]
        is_run = velocities[first].any(axis=1)
        is_new = is_run | np.roll(is_run, 1) | (first == ends[track])
        first = first[is_new]
        track = track[is_new]
        last = np.minimum(np.append(first[1:], ends[-1]), ends[track + 1] - 1)
        return cls(track, first, last, paths.frames[last] - paths.frames[first], velocities[first])

    @property
    def speed(self) -> Array:
        return np.linalg.norm(self.velocity, axis=1)

    @property
    def is_run(self) -> Array:
        return self.speed > 0

    @property
    def has_beginning(self) -> Array:
        """Whether each was seen to begin, and is not the first of its track."""
        return np.diff(self.track, prepend=-1) == 0

    @property
    def has_end(self) -> Array:
        return np.diff(self.track, append=-1) == 0


@dataclass(frozen=True, eq=False)
class Noise:
    """(tracks,) The variance along one axis of a frame's ``diffusion``, and of the ``error``."""

    diffusion: Array
    error: Array

    def least_speed(self, frames: Array | float) -> Array:
        """Return the speed at which a run of so many frames is seen half of the time."""
        error = np.maximum(self.error, 0)
        return np.sqrt(_SEEN * (self.diffusion / frames + 8 * error / np.power(frames, 3.0)))

    def typical(self) -> "Noise":
        return Noise(np.median(self.diffusion), np.median(self.error))


def _rough_variances(points: Array, frames: Array, median_square: float) -> tuple[float, float]:
    """Return one track's variance of a step, and of a run's velocity, along one axis.

    ``median_square`` is that of a Gaussian vector with a variance of 1 along each axis.
    """
    # A second difference is free of any steady velocity, and has 2 to 3 times a step's variance.
    bends = (np.diff(points, 2, axis=0) ** 2).sum(axis=1)
    step = max(np.median(bends) / median_square, bends.mean() / 100, 1e-24) / 2.6
    lag = min(_LAG_OF_VELOCITY, len(points) - 1)
    moved = ((points[lag:] - points[:-lag]) ** 2).mean(axis=1) / (frames[lag:] - frames[:-lag]) ** 2
    return float(step), float(np.quantile(moved, 0.98))


def _is_diffusion(paths: Paths, found: Stretches, noise: Noise) -> Array:
    """Return (stretches,) which runs are only spells in which the particle diffuses faster."""
    gaps = np.maximum(np.diff(paths.frames), 1)
    steps = np.diff(paths.points, axis=0)
    median_square = stats.chi2.median(steps.shape[1])
    result = np.zeros(len(found.track), bool)
    for k in np.flatnonzero(found.is_run):
        own = slice(found.first[k], found.last[k])
        squares = ((steps[own] - np.outer(gaps[own], found.velocity[k])) ** 2).sum(axis=1)
        # A median, since one stray point does not make a run restless.
        variance = np.median(squares) / median_square
        usual = noise.diffusion[found.track[k]] + 2 * noise.error[found.track[k]]
        travel = found.velocity[k] @ found.velocity[k] * found.frames[k]
        result[k] = variance > _RESTLESS * usual and travel < _BEYOND_DIFFUSION * variance
    return result


def find_stretches(paths: Paths, progress: Progress) -> tuple[Stretches, Noise]:
    """Cut each track into runs and pauses, with its own diffusion and error.

    Each must have more than `FEWEST_STEPS` points.
    """
    from ..inference.kernels import runs  # numba is slow to import.

    ends = offsets_of(paths.lengths)
    frames = paths.frames.astype(float)
    median_square = stats.chi2.median(paths.points.shape[1])
    # z often has a far larger error, so it is shrunk until its noise is that of the other axes.
    bends = np.median(abs(np.diff(paths.points, 2, axis=0)), axis=0)
    shrink = np.ones(len(bends))
    if len(bends) == 3 and bends[0] > bends[2] > 0:
        shrink[0] = bends[2] / bends[0]
    shrunk = replace(paths, points=np.ascontiguousarray(paths.points * shrink))
    cuts = np.zeros(len(frames), np.int8)
    velocities = np.zeros(paths.points.shape)
    noise = Noise(np.zeros(len(paths.lengths)), np.zeros(len(paths.lengths)))

    def cut(tracks: slice) -> None:
        for k in range(tracks.start, tracks.stop):
            own = slice(ends[k], ends[k + 1])
            track = shrunk.points[own], frames[own]
            cuts[own], noise.diffusion[k], noise.error[k] = runs.cut_track(
                *track, *_rough_variances(*track, median_square), velocities[own]
            )

    parts = [*chunks(len(paths.lengths), _POINTS_AT_ONCE / paths.lengths.mean())]
    with ThreadPoolExecutor(threads := most_threads()) as pool:
        for some in chunks(len(parts), threads):
            progress(some.start / len(parts))
            list(pool.map(cut, parts[some]))
    velocities[cuts != runs.RUN] = 0
    found = Stretches.of(paths, cuts != runs.CONTINUES, velocities)
    velocities[found.first[_is_diffusion(shrunk, found, noise)]] = 0
    return Stretches.of(paths, cuts != runs.CONTINUES, velocities / shrink), noise
