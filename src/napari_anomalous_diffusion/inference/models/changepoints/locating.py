"""Finding where alpha or D changes, with the prior and the rates of change learnt from the data."""

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from ....arrays import Array
from ....motion import FBM, IMMOBILE, QuadraturePoints
from ....progress import Progress
from ....recording import Recording
from ....settings import Settings
from ....tamsd.estimators import alpha_and_Y, tamsd
from ....tracks.pool import Pool
from ....tracks.segments import MIN_POINTS, Segments, split_tracks, trim
from ...kernels.forward_backward import scaled
from .markov import MEMORY, Chains, States

# Points in a window. One this short seldom holds a change, so it shows the recording and its D.
_WINDOW = 12
# Windows looked at: plenty for a localisation error and a range of D.
_WINDOWS = 2500
# The candidates' alphas, and their spacing in log_step: finer than a stay can resolve.
_ALPHAS = np.linspace(0.1, 1.9, 10)
_SPACING = 0.3
# The cost grows with the square of the number of candidates, so a wide range gets a coarser grid.
_MOST_SIZES = 24
# Steps from which the rates of change are learnt: hundreds of changes, in a few seconds.
_LEARNING_STEPS = 24_000
# Rounds of learning. The cuts settle long before the rates would converge.
_ROUNDS = 14
# Densities held at once: 100 MB.
_BATCH_CELLS = 25_000_000
# Divergence per step under which two nodes are one motion: a hundred steps hardly tell them apart.
_ALIKE = 0.12
# A change counts as one event if its place is known to within this many steps.
_REACH = 6


def whole_tracks(pool: Pool) -> Segments:
    """Return the tracks, gaps included, that are long enough to hold a change."""
    pieces = split_tracks(pool, at_gaps=False)
    return pieces.take(pieces.lengths >= 2 * MIN_POINTS)


def _candidates(log_steps: Array, recording: Recording, ndim: int) -> States:
    """Return fBm on a grid over the recorded sizes of step, and fixed particles at the smallest."""
    low, high = np.quantile(log_steps, [0.005, 0.998]) + np.array([-0.3, 0.3])
    sizes = np.exp(np.linspace(low, high, int(np.clip((high - low) / _SPACING, 4, _MOST_SIZES))))
    noise = recording.variances(ndim)
    # Sizes are of the measured steps, so the noise is taken out where there is room for it.
    alpha, size = np.meshgrid(_ALPHAS, sizes[sizes > 1.15 * noise.mean()])
    moving = QuadraturePoints.of(FBM, np.log(size.ravel() - noise.mean()), alpha=alpha.ravel())
    still = QuadraturePoints.of(
        IMMOBILE, np.log(sizes[: max(2, np.searchsorted(sizes, 1.5 * noise.mean()))])
    )
    # Those sizes are means over the axes, and a jitter is that along x.
    of_still = recording.errors_of(still, ndim)
    of_still = of_still * (np.exp(still.log_step) / of_still.mean(axis=1))[:, None]
    errors = [recording.errors_of(moving, ndim), of_still]
    return States([moving, still], np.vstack(errors), recording.exposure)


def _divergences(states: States) -> Array:
    """Return the symmetric Kullback-Leibler divergence per step between every two nodes."""
    result = np.zeros((len(states),) * 2)
    steps = MEMORY + 1
    for axis in range(states.errors.shape[1]):
        covariance = states.covariance(np.ones(steps, int), axis)
        traces = np.einsum("gij,hij->gh", np.linalg.inv(covariance), covariance)
        result += (traces + traces.T) / (2 * steps) - 1
    return result


def _learn(chains: Chains, states: States, progress: Progress) -> tuple[States, Array, Array]:
    """Learn how motion changes, by expectation-maximisation smoothed between like nodes.

    Returns the nodes in use, their probabilities at the start, and the (nodes, nodes) chances per
    step of each change.
    """
    (batch,) = chains.batches(2 * chains.sizes.sum())
    emissions = scaled(batch.log_emissions(states, progress))[0]
    divergence = _divergences(states)
    initial = share = np.full(len(divergence), 1 / len(divergence))
    moves = _spread_over(divergence > _ALIKE, share) * 0.02
    for index in range(_ROUNDS):
        found = batch.expected(emissions, initial, moves, progress.step(index, _ROUNDS))
        first = found.first.sum(axis=0)
        time = found.time.sum(axis=0)
        kernel = np.exp(-divergence / _ALIKE)
        kernel /= kernel.sum(axis=0)
        arrivals = first + found.changes.sum(axis=0)
        # The small additions are prior counts, which keep every chance above zero.
        share = (arrivals + 0.02) / (arrivals + 0.02).sum()
        rate = (found.changes.sum() + 0.1) / time.sum()
        initial = (first + 20 * share) / (first.sum() + 20)
        # A node seldom seen is given the overall rate, as if for one change's worth of time.
        usual = _spread_over(divergence > _ALIKE, share)
        changes = kernel @ found.changes @ kernel.T * (divergence > _ALIKE) + usual
        moves = changes / (kernel @ time + 1 / rate)[:, None]
        moves /= np.maximum(moves.sum(axis=1, keepdims=True) / 0.3, 1)
        if (used := (time > 1e-4 * time.sum()) | (arrivals > 0.5)).mean() < 0.85:
            states = states.take(used)
            emissions = np.compress(used, emissions, axis=2)
            divergence = divergence[np.ix_(used, used)]
            moves = moves[np.ix_(used, used)]
            initial = initial[used] / initial[used].sum()
    return states, initial, moves


def _spread_over(allowed: Array, share: Array) -> Array:
    """Divide each row among its ``allowed`` columns in proportion to ``share``."""
    weights = allowed * share
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def _events(chance: Array, pieces: Segments, threshold: float) -> tuple[Array, Array]:
    """Gather the chances at each row into single changes; return their rows and probabilities."""
    chance = chance.copy()
    found = {}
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
        middle = round(taken @ nearest / taken.sum())
        cut = int(np.clip(middle, start + MIN_POINTS, start + length - MIN_POINTS))
        if not any(near in found for near in range(cut - MIN_POINTS + 1, cut + MIN_POINTS)):
            found[cut] = taken.sum()
            chance[nearest] -= taken
    cuts = np.array(sorted(found), np.int64)
    return cuts, np.array([found[cut] for cut in cuts])


def short_windows(whole: Segments) -> tuple[Segments, Array]:
    """Return short stretches of ``whole`` tracks that move, and their (windows,) alpha_hat."""
    windows = trim(whole, min(_WINDOW, int(np.median(whole.lengths))))
    windows = windows.take(slice(None, None, len(windows) // _WINDOWS + 1))
    positions, frames, lengths = windows.points()
    moving = np.ptp(positions.reshape(len(windows), -1, windows.ndim), axis=1).any(axis=1)
    return windows.take(moving), alpha_and_Y(tamsd(positions, frames, lengths, 3))[moving, 0]


def locate_changes(
    whole: Segments, log_steps: Array, recording: Recording, settings: Settings, progress: Progress
) -> tuple[Array, Array]:
    """Return the (changes,) rows of the pool at which new motion begins, and their chances.

    ``log_steps`` is (windows,): the recorded sizes of step that the motions have to span.
    """
    candidates = _candidates(log_steps, recording, whole.ndim)
    chance = _chance_of_change(whole, candidates, settings.seed, progress)
    return _events(chance, whole, 1 - settings.sensitivity)


def _chance_of_change(pieces: Segments, candidates: States, seed: int, progress: Progress) -> Array:
    """Return, for each row of the pool, the probability that new motion begins there."""
    chains = Chains.of(pieces)
    sample = chains.sample(_LEARNING_STEPS, np.random.default_rng(seed))
    learning = progress.part(0, 0.5, "Learning how motion changes")
    states, initial, moves = _learn(sample, candidates, learning)
    chance = np.zeros(len(pieces.pool.frames))
    batches = chains.batches(_BATCH_CELLS // ((MEMORY + 1) * max(len(initial), 40)))
    for index, batch in enumerate(batches):
        step = progress.part(0.5, 1, "Finding changes").step(index, len(batches))
        found = batch.expected(scaled(batch.log_emissions(states, step))[0], initial, moves, step)
        chance[batch.rows[batch.counted] + 1] = found.change_at[batch.counted]
    return chance


def changes_table(pool: Pool, cuts: Array, probability: Array) -> pd.DataFrame:
    """Return the table of ``changepoints.csv``, given the result of `locate_changes`."""
    columns = {"frame": pool.frames_in_file(cuts), "probability": probability}
    return pd.DataFrame(pool.names_of(pool.track_of_point[cuts]) | columns)
