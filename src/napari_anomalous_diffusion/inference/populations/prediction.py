"""What a fitted mixture predicts: simulated segments, and the estimates that they would give."""

import numpy as np

from ...arrays import Array, chunks, offsets_of, ranges
from ...motion import MOTIONS, QuadraturePoints
from ...progress import Progress
from ...recording.simulation import record_tracks, within_range
from ...tamsd import estimators
from ...tamsd.transfer import Transfer
from ...tracks.segments import Segments
from .mixture import Fit

# Longer segments are simulated only this far, which is far beyond any lag that is checked.
LONGEST_SIMULATED = 5000
# Longer gaps are shortened to this many frames, since they hide the same short lags.
_LONGEST_GAP = 51
# Draws from a transfer function, which are cheap: enough to fill 30 x 30 bins.
_DRAWN = 200_000
# Coordinates simulated for all populations together, which takes about a second.
_SIMULATED_COORDINATES = 2_000_000
# Segments simulated for each that was seen. With more, only the data's own noise would be left.
_PER_SEGMENT = 5
# Segments that give a population a smooth outline.
_FOR_AN_OUTLINE = 5000


def simulate_like(
    fit: Fit, like: Segments, member: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Simulate segments with the lengths and gaps of ``like``.

    ``member`` is (segments,): the index of the population that each is drawn from.

    Returns
    -------
    positions
        (points, axes) In the tracks' unit of length.
    frames, lengths
        (points,) The frame of each point, and (segments,) the number of points in each segment.
    """
    lengths = np.minimum(like.lengths, LONGEST_SIMULATED)
    first = offsets_of(lengths)[:-1]
    moves = np.diff(like.pool.frames[ranges(like.starts, lengths)], prepend=0)
    frames = np.cumsum(np.clip(moves, 1, _LONGEST_GAP))
    frames -= np.repeat(frames[first], lengths)
    drawn = [nodes.draw((member == k).sum(), rng) for k, nodes in enumerate(fit.populations)]
    positions = np.empty((len(frames), like.ndim))
    for motion in dict.fromkeys([*MOTIONS, *(particles.motion for particles in drawn)]):
        if of_kind := [k for k, particles in enumerate(drawn) if particles.motion is motion]:
            chosen = np.concatenate([np.flatnonzero(member == k) for k in of_kind])
            particles = QuadraturePoints.joined([drawn[k] for k in of_kind]).take(
                np.argsort(chosen)
            )
            chosen.sort()
            rows = ranges(first[chosen], lengths[chosen])
            stated = None if like.relative_variance is None else like.relative_variance[chosen]
            tracks = particles, frames[rows], lengths[chosen]
            free = record_tracks(*tracks, like.ndim, fit.recording, rng, stated)
            positions[rows] = within_range(free, *tracks, fit.recording, rng)
    return positions, frames, lengths


def drawn_estimates(fit: Fit, transfer: Transfer, rng: np.random.Generator) -> list[Array]:
    """Draw (segments, 2) values of (alpha_hat, Y_hat) for each population; time is in frames."""
    clouds = []
    for nodes in fit.populations:
        chosen = rng.choice(len(nodes), _DRAWN, p=nodes.weight)
        clouds.append(transfer.sample(transfer.profiles(nodes)[chosen], rng))
    return clouds


def simulated_estimates(
    fit: Fit,
    segments: Segments,
    membership: Array,
    max_lag: int,
    rng: np.random.Generator,
    progress: Progress,
) -> list[Array]:
    """Return the same as `drawn_estimates`, by simulating segments like these and measuring them.

    ``membership`` is (segments, populations): the probability of being in each population.
    ``max_lag`` is in frames.
    """
    size = np.minimum(segments.lengths, LONGEST_SIMULATED).mean() * segments.ndim
    clouds = []
    for k, weight in enumerate(fit.weights):
        wanted = max(_PER_SEGMENT * weight * len(segments), _FOR_AN_OUTLINE)
        affordable = max(weight, 0.15) * _SIMULATED_COORDINATES / size
        count = int(np.clip(min(wanted, affordable), 300, 30_000))
        # Slow particles make longer tracks, so a population is simulated with its own lengths.
        odds = membership[:, k] + 1e-12
        parts = []
        for part in chunks(count, 300_000 / size):
            progress(k / len(fit.weights))
            chosen = rng.choice(len(segments), part.stop - part.start, p=odds / odds.sum())
            points = simulate_like(fit, segments.take(chosen), np.full(len(chosen), k), rng)
            parts.append(estimators.alpha_and_Y(estimators.tamsd(*points, max_lag)))
        cloud = np.concatenate(parts)
        clouds.append(cloud[np.isfinite(cloud[:, 0])])
    return clouds


def mix_clouds(clouds: list[Array], weights: Array) -> Array:
    """Return as large a sample of the whole mixture as the populations' samples allow."""
    total = min(len(cloud) / weight for cloud, weight in zip(clouds, weights, strict=True))
    return np.concatenate([c[: round(total * w)] for c, w in zip(clouds, weights, strict=True)])


def expected_tamsd(fit: Fit, max_lag: int, ndim: int) -> Array:
    """Return the (populations, lags) mean TAMSD along one axis in length², as recorded."""
    lags = np.arange(1, max_lag + 1)
    recording = fit.recording
    return np.array(
        [
            (nodes.weight * recording.shrinkage(nodes, ndim)) @ recording.msd(nodes, lags, ndim)
            for nodes in fit.populations
        ]
    )
