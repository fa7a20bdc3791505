"""Simulating what a recording would show of some particles."""

import numpy as np

from ..arrays import Array, chunks, groups_of, offsets_of, owner_of, ranges
from ..motion.base import QuadraturePoints, white_noise
from .losses import linked_lengths
from .recording import Recording

# Points simulated at once: few enough to stay in the processor's cache.
_CHUNK_POINTS = 100_000


def record_paths(
    particles: QuadraturePoints,
    n_points: int,
    ndim: int,
    recording: Recording,
    rng: np.random.Generator,
    stated: Array | None = None,
) -> Array:
    """Simulate a path without gaps for each node, shaped (paths, points, axes).

    ``stated`` is each one's error variance relative to the median, where a file gives that.
    """
    relative = recording.draw_relative_variances(particles, stated, rng)[:, None]
    paths = np.empty((len(particles), n_points, ndim))
    for part in chunks(len(particles), _CHUNK_POINTS / n_points):
        some = particles.take(part).about_their_mean.one_part_each(recording.exposure, rng)
        white = white_noise(len(some), n_points, ndim, rng)
        paths[part] = some.motion.paths(white, some.shape, n_points, recording.exposure)
        paths[part] *= np.exp(some.log_step / 2)[:, None, None]
        if (errors := np.sqrt(recording.errors_of(some, ndim) * relative[part])).any():
            paths[part] += errors[:, None] * rng.standard_normal(paths[part].shape)
    if (speeds := particles.speeds) is not None:
        speed = np.exp(rng.normal(speeds.log_mean, speeds.log_sd))
        direction = rng.standard_normal((len(particles), 1, ndim))
        direction /= np.linalg.norm(direction, axis=2, keepdims=True)
        paths += speed[:, None, None] * direction * np.arange(n_points)[:, None]
    return paths


def within_range(
    positions: Array,
    particles: QuadraturePoints,
    frames: Array,
    lengths: Array,
    recording: Recording,
    rng: np.random.Generator,
) -> Array:
    """Return tracks from `record_tracks` as they are given that the tracker linked them.

    A step of one frame that is beyond the search range keeps its direction, and gets a new length.
    """
    if recording.max_step is None:
        return positions
    ndim = positions.shape[1]
    owner = owner_of(lengths)
    steps = np.diff(positions, axis=0)
    squares = np.einsum("ij,ij->i", steps, steps)
    single = (np.diff(frames) == 1) & (np.diff(owner) == 0)
    long = np.flatnonzero(single & (squares > recording.max_step**2))
    fast = particles.take(owner[long])
    variances = recording.step_variances(fast, ndim) + fast.steady_msd(np.ones(1), ndim)[:, 0]
    factors = linked_lengths(variances, recording.max_step, ndim, rng) / np.sqrt(squares[long])
    changes = np.zeros_like(positions)
    changes[long + 1] = (factors - 1)[:, None] * steps[long]
    return positions + np.cumsum(changes, axis=0)


def record_tracks(
    particles: QuadraturePoints,
    frames: Array,
    lengths: Array,
    ndim: int,
    recording: Recording,
    rng: np.random.Generator,
    stated: Array | None = None,
) -> Array:
    """Simulate a track for each node, and return the (points, axes) positions end to end.

    ``lengths`` is each track's number of points, and ``frames`` each point's frame, from 0.
    """
    if not particles.motion.moves:
        relative = recording.draw_relative_variances(particles, stated, rng)[:, None]
        errors = np.sqrt(recording.errors_of(particles, ndim) * relative)
        return rng.normal(size=(len(frames), ndim)) * np.repeat(errors, lengths, axis=0)
    first = offsets_of(lengths)[:-1]
    spans = frames[first + lengths - 1] + 1
    positions = np.empty((len(frames), ndim))
    # Tracks whose spans agree to a factor of sqrt(2) are simulated together, at the longest.
    for _, chosen in groups_of(np.ceil(2 * np.log2(spans))):
        rows = ranges(first[chosen], lengths[chosen])
        longest = spans[chosen].max()
        errors_of_chosen = None if stated is None else stated[chosen]
        paths = record_paths(
            particles.take(chosen), longest, ndim, recording, rng, errors_of_chosen
        )
        seen = owner_of(lengths[chosen]) * longest + frames[rows]
        positions[rows] = np.take(paths.reshape(-1, ndim), seen, axis=0)
    return positions
