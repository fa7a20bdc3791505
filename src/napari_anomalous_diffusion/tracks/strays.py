"""Stray steps: single steps far too long for the rest of their track.

They come from mislinks, or from a molecule binding or letting go. Here each track has a step
variance of its own, drawn from a law that is learnt for each range of lengths, and each step has a
small chance, learnt too, of being a stray of any larger size. Where the data have no such steps,
that chance falls to nearly nothing and none is found. Correlations between steps are ignored.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array, chunks, offsets_of, owner_of, ranges
from ..progress import Progress
from .segments import Segments

# A stray's square is at least this many times its track's mean square: three times as long.
LEAST_RATIO = 9.0
# Above that, its logarithm is uniform over about this range: up to a hundred times as long.
_LOG_RANGE = 7.0
# The spacing in ln variance of the candidates: finer than what decides whether a step is a stray.
_SPACING = 0.4
# Steps from which the laws are learnt: enough to see a share of strays of one in a thousand.
_LEARNING_STEPS = 40_000
# Rounds of expectation-maximisation. Few rounds keep the laws smooth.
_ROUNDS = 8
# The limits of the chance of a stray. Beyond the upper, long steps are a state and not accidents.
_CHANCES = (1e-6, 0.03)
# Numbers of steps at which a new range of lengths begins, since short tracks are the fast ones.
_LENGTH_EDGES = (3, 5, 9, 17)


@dataclass(frozen=True, eq=False)
class _Steps:
    """The squared lengths per frame of some segments' steps, and each segment's number of them."""

    squares: Array
    counts: Array

    def take(self, chosen: Array) -> "_Steps":
        return _Steps(self.squares[self.indices(chosen)], self.counts[chosen])

    def indices(self, chosen: Array) -> Array:
        return ranges(offsets_of(self.counts)[chosen], self.counts[chosen])


class _Evidence:
    """Each step's density as an ordinary step and as a stray, at each candidate variance."""

    def __init__(self, steps: _Steps, variances: Array, ndim: int) -> None:
        self.first = offsets_of(steps.counts)[:-1]
        self.segment = owner_of(steps.counts)
        self.length_range = np.searchsorted(_LENGTH_EDGES, steps.counts, side="right")
        # Both are densities of ln square. The first is that of chi-squared.
        half = np.maximum(steps.squares[:, None] / (2 * variances), 1e-12)
        self.ordinary = np.exp(np.maximum(ndim / 2 * np.log(half) - half, -200))
        self.ordinary /= special.gamma(ndim / 2)
        self.stray = (2 * half > LEAST_RATIO * ndim) / _LOG_RANGE

    def posterior(self, laws: Array, chance: float) -> tuple[Array, Array]:
        """Return each segment's probability of each variance, and each step's of being a stray."""
        density = (1 - chance) * self.ordinary + chance * self.stray
        log_joint = np.add.reduceat(np.log(density), self.first) + np.log(laws[self.length_range])
        shares = special.softmax(log_joint, axis=1)
        return shares, chance * np.einsum("sv,sv->s", shares[self.segment], self.stray / density)


def _learn(evidence: _Evidence, progress: Progress) -> tuple[Array, float]:
    """Return the (ranges of length, candidates) laws of the variance, and the chance of a stray."""
    laws = np.ones((len(_LENGTH_EDGES) + 1, evidence.stray.shape[1]))
    chance = 0.003
    for _ in range(_ROUNDS):
        progress()
        shares, is_stray = evidence.posterior(laws, chance)
        # One track's worth of weight is spread evenly, so that no variance is ever ruled out.
        laws = np.full_like(laws, 1 / laws.shape[1])
        np.add.at(laws, evidence.length_range, shares)
        chance = float(np.clip(is_stray.mean(), *_CHANCES))
    return laws, chance


def find_strays(segments: Segments, progress: Progress) -> Array:
    """Return a mask of the pool's rows from which the next step is more likely a stray than not."""
    pool = segments.pool
    strays = np.zeros(len(segments.pool.frames), bool)
    # A lone step has nothing to be compared with.
    segments = segments.take(segments.lengths > 2)
    rows = ranges(segments.starts, segments.lengths - 1)
    # z is left out, since its error is often several times larger.
    lateral = pool.positions[:, -2:]
    moves = np.take(np.diff(lateral, axis=0), rows, axis=0)
    ndim = lateral.shape[1]
    squares = np.einsum("ij,ij->i", moves, moves) / np.diff(pool.frames)[rows]
    if not squares.any():
        return strays
    steps = _Steps(squares, segments.lengths - 1)
    first = offsets_of(segments.lengths - 1)[:-1]
    # Where positions are rounded, a step of one unit among steps of none is no stray.
    resolution = squares[squares > 0].min() / 4
    mean_log = np.add.reduceat(np.log(np.maximum(squares, resolution)), first) / steps.counts
    # Each segment's variance along one axis, from a geometric mean, which a jump hardly moves.
    log_variance = np.maximum(mean_log - special.digamma(ndim / 2) - np.log(2), np.log(resolution))
    low, high = np.quantile(log_variance, [0.005, 1]) + np.array([0, 1])
    variances = np.exp(np.linspace(low, high, min(int((high - low) / _SPACING) + 2, 60)))

    sample = np.arange(0, len(segments), len(squares) // _LEARNING_STEPS + 1)
    laws, chance = _learn(_Evidence(steps.take(sample), variances, ndim), progress)
    # The first variance counts the stray too, so this net is cast wide.
    longest = np.maximum.reduceat(squares, first)
    suspects = np.flatnonzero(longest > 0.5 * LEAST_RATIO * ndim * np.exp(log_variance))
    for part in chunks(len(suspects), _LEARNING_STEPS / steps.counts.mean()):
        progress()
        evidence = _Evidence(steps.take(suspects[part]), variances, ndim)
        strays[rows[steps.indices(suspects[part])]] = evidence.posterior(laws, chance)[1] > 0.5
    return strays
