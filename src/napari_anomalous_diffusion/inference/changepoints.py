"""Finding where alpha or D changes, with the prior and the rates of change learnt from the data."""

import numpy as np
from scipy.ndimage import convolve1d

from ..arrays import Array
from ..motion.fbm import Camera
from ..progress import Progress
from ..tracks.segments import MIN_POINTS, Segments
from .switching import MEMORY, Chains, States, scaled

_ALPHAS, _SPACING, _MOST_SIZES = np.linspace(0.1, 1.9, 10), 0.3, 24
_LEARNING_STEPS, _ROUNDS, _BATCH_CELLS = 24_000, 14, 25_000_000
# Divergence per step under which two nodes are one motion: a hundred steps hardly tell them apart.
_ALIKE = 0.12
# A change counts as one event if its place is known to within this many steps.
_REACH = 6


def _candidates(log_steps: Array, camera: Camera, ndim: int) -> States:
    """A grid over the sizes of motion seen, and fixed particles with a few sizes of jitter."""
    low, high = np.quantile(log_steps, [0.005, 0.998]) + np.array([-0.3, 0.3])
    sizes = np.exp(np.linspace(low, high, int(np.clip((high - low) / _SPACING, 4, _MOST_SIZES))))
    noise = camera.variances(ndim)
    # Sizes are of the measured steps, so the noise is taken out where there is room for it.
    alpha, size = (own.ravel() for own in np.meshgrid(_ALPHAS, sizes[sizes > 1.15 * noise.mean()]))
    shape = noise / noise.mean() if noise.all() else np.ones(ndim)
    jitter = sizes[: max(2, np.searchsorted(sizes, 1.5 * noise.mean()))]
    return States(
        np.concatenate([alpha, np.ones(len(jitter))]),
        np.concatenate([size - noise.mean(), np.zeros(len(jitter))]),
        np.vstack([np.tile(noise, (len(alpha), 1)), jitter[:, None] * shape]),
        camera.exposure,
    )


def _divergences(states: States) -> Array:
    """The symmetric Kullback-Leibler divergence per step between every two nodes."""
    result, steps = np.zeros((len(states.alpha),) * 2), MEMORY + 1
    for axis in range(states.noise.shape[1]):
        covariance = states.covariance(np.ones(steps, int), axis)
        traces = np.einsum("gij,hij->gh", np.linalg.inv(covariance), covariance)
        result += (traces + traces.T) / (2 * steps) - 1
    return result


def _learn(chains: Chains, states: States, progress: Progress) -> tuple[States, Array, Array]:
    """Expectation-maximisation, smoothed between like nodes: the nodes in use, their initial
    probabilities, and the chances of each change.
    """  # noqa: D205
    (batch,) = chains.batches(2 * chains.sizes.sum())
    emissions, divergence = scaled(batch.log_emissions(states, progress))[0], _divergences(states)
    initial = share = np.full(len(divergence), 1 / len(divergence))
    moves = _spread_over(divergence > _ALIKE, share) * 0.02
    for index in range(_ROUNDS):
        found = batch.expected(emissions, initial, moves, progress.step(index, _ROUNDS))
        first, time = found.first.sum(axis=0), found.time.sum(axis=0)
        kernel = np.exp(-divergence / _ALIKE)
        kernel /= kernel.sum(axis=0)
        arrivals = first + found.changes.sum(axis=0)
        share, rate = (
            (arrivals + 0.02) / (arrivals + 0.02).sum(),
            (found.changes.sum() + 0.1) / time.sum(),
        )
        initial = (first + 20 * share) / (first.sum() + 20)
        # A node seldom seen is given the overall rate, as if for one change's worth of time.
        usual = _spread_over(divergence > _ALIKE, share)
        changes = kernel @ found.changes @ kernel.T * (divergence > _ALIKE) + usual
        moves = changes / (kernel @ time + 1 / rate)[:, None]
        moves /= np.maximum(moves.sum(axis=1, keepdims=True) / 0.3, 1)
        if (used := (time > 1e-4 * time.sum()) | (arrivals > 0.5)).mean() < 0.85:
            states, emissions = states.take(used), np.compress(used, emissions, axis=2)
            divergence, moves = divergence[np.ix_(used, used)], moves[np.ix_(used, used)]
            initial = initial[used] / initial[used].sum()
    return states, initial, moves


def _spread_over(allowed: Array, share: Array) -> Array:
    weights = allowed * share
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def _events(chance: Array, pieces: Segments, threshold: float) -> tuple[Array, Array]:
    """Gather the chances of a change at each row into single changes, surest first."""
    chance, found = chance.copy(), {}
    peaks = convolve1d(chance, [1, 2, 3, 2, 1])
    nearby = convolve1d(chance, np.ones(2 * _REACH + 1))
    rows = np.flatnonzero(
        (nearby > threshold) & (peaks >= np.roll(peaks, 1)) & (peaks > np.roll(peaks, -1))
    )
    rows = rows[np.argsort(-peaks[rows], kind="stable")]
    piece = np.searchsorted(pieces.starts, rows, side="right") - 1
    for row, start, length in zip(rows, pieces.starts[piece], pieces.lengths[piece], strict=True):
        window = np.arange(max(row - _REACH, start), min(row + _REACH + 1, start + length))
        nearest = window[np.argsort(abs(window - row), kind="stable")]
        taken = np.diff(np.minimum(np.cumsum(chance[nearest]), 1), prepend=0)
        if taken.sum() <= threshold or length < 2 * MIN_POINTS:
            continue
        cut = int(
            np.clip(
                round(taken @ nearest / taken.sum()),
                start + MIN_POINTS,
                start + length - MIN_POINTS,
            )
        )
        if not any(near in found for near in range(cut - MIN_POINTS + 1, cut + MIN_POINTS)):
            found[cut] = taken.sum()
            chance[nearest] -= taken
    cuts = np.array(sorted(found), np.int64)
    return cuts, np.array([found[cut] for cut in cuts])


def find_changes(
    pieces: Segments,
    log_steps: Array,
    camera: Camera,
    threshold: float,
    seed: int,
    progress: Progress,
) -> tuple[Array, Array]:
    """The rows at which new motion begins, and the probability of a change near each.

    ``log_steps`` are rough sizes of the motion over short stretches.
    """
    chains = Chains.of(pieces)
    sample = chains.sample(_LEARNING_STEPS, np.random.default_rng(seed))
    learning = progress.part(0, 0.5, "Learning how motion changes")
    states, initial, moves = _learn(sample, _candidates(log_steps, camera, pieces.ndim), learning)
    chance = np.zeros(len(pieces.pool.frames))
    batches = chains.batches(_BATCH_CELLS // ((MEMORY + 1) * max(len(initial), 40)))
    for index, batch in enumerate(batches):
        step = progress.part(0.5, 1, "Finding changes").step(index, len(batches))
        found = batch.expected(scaled(batch.log_emissions(states, step))[0], initial, moves, step)
        chance[batch.rows[batch.counted] + 1] = found.change_at[batch.counted]
    return _events(chance, pieces, threshold)
