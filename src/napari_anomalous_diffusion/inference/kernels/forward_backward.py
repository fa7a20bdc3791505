"""The forward-backward algorithm, for many chains of steps side by side.

A hidden state is a motion and an *age*: the number of steps since the last change, up to a limit.
The chains are sorted from longest to shortest, and their steps by time and then by chain.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, offsets_of


@dataclass(eq=False)
class Expected:
    """What the data say about the hidden states.

    Attributes
    ----------
    first, time
        (chains, motions) The probability of starting in each motion, and the steps spent in it.
    changes
        (motions, motions) The number of changes from row to column.
    change_at
        (steps,) The probability that a step is the first after a change.
    """

    first: Array
    time: Array
    changes: Array
    change_at: Array


def scaled(log_emissions: Array) -> tuple[Array, Array]:
    """Return each step's densities over their largest, and its logarithm. Overwrites the input."""
    top = log_emissions.reshape(len(log_emissions), -1).max(axis=1)
    log_emissions -= top[:, None, None]
    return np.exp(log_emissions, out=log_emissions).astype(np.float32, copy=False), top


def _forward(
    emissions: Array, alive: Array, initial: Array, moves: Array, tick: Callable[[], None]
) -> tuple[Array, Array, Array]:
    """Return the probability of each hidden state, given the steps so far.

    Parameters
    ----------
    emissions
        (steps, ages, motions) Each step's density in each hidden state, from `scaled`.
    alive
        (times,) The number of chains that have a step at each time.
    initial
        (motions,) The probability of each motion at the start of a chain.
    moves
        (motions, motions) The chance per step of changing from row to column.
    tick
        Called at each time, so that the work can be cancelled.

    Returns
    -------
    states
        (steps, ages, motions) The probabilities.
    by_motion
        (steps, motions) Their sums over age.
    scale
        (steps, 1, 1) Each step's scaled density, given the steps before it.
    """
    moves = (moves + 1e-12 * (moves > 0)).astype(np.float32)
    stay = 1 - moves.sum(axis=1)
    ends = offsets_of(alive)
    states = np.zeros_like(emissions)
    scale = np.empty((len(emissions), 1, 1), np.float32)
    by_motion = np.empty((len(emissions), len(initial)), np.float32)
    for t, count in enumerate(alive):
        tick()
        here = slice(ends[t], ends[t + 1])
        now = states[here]
        if t:
            before = slice(ends[t - 1], ends[t - 1] + count)
            np.multiply(states[before, :-1], stay, out=now[:, 1:])
            now[:, -1] += states[before, -1] * stay
            now[:, 0] = by_motion[before] @ moves
        else:
            now[:, 0] = initial
        now *= emissions[here]
        by_motion[here] = np.einsum("cag->cg", now)
        scale[here, 0, 0] = by_motion[here].sum(axis=1)
        by_motion[here] /= scale[here, 0]
        now /= scale[here]
        # Subnormal numbers are a hundred times slower.
        now[now < 1e-22] = 0
    return states, by_motion, scale


def forward_backward(
    emissions: Array,
    alive: Array,
    initial: Array,
    moves: Array,
    tick: Callable[[], None],
    *,
    counted: Array,
) -> Expected:
    """Return what all the steps say about the hidden states.

    The first arguments are those of `_forward`. ``counted`` is a (steps,) mask of those that enter
    the sums.
    """
    states, by_motion, scale = _forward(emissions, alive, initial, moves, tick)
    moves = moves.astype(np.float32)
    ends = offsets_of(alive)
    n_chains = alive[0]
    stay = 1 - moves.sum(axis=1)
    time = np.zeros((n_chains, len(moves)))
    changes = np.zeros(moves.shape)
    change_at = np.zeros(len(emissions))
    backward = np.ones((n_chains, *emissions.shape[1:]), np.float32)
    for t in range(len(alive) - 1, 0, -1):
        tick()
        count = alive[t]
        here = slice(ends[t], ends[t + 1])
        before = slice(ends[t - 1], ends[t - 1] + count)
        ahead = np.clip(backward[:count] * emissions[here] / scale[here], 1e-12, 1e25)
        leaving = ahead[:, 0] @ moves.T
        source = by_motion[before] * counted[here, None]
        np.multiply(ahead[:, 1:], stay, out=backward[:count, :-1])
        backward[:count, -1] = backward[:count, -2]
        backward[:count] += leaving[:, None]
        states[before] *= backward[:count]
        change_at[here] = (source * leaving).sum(axis=1)
        time[:count] += np.einsum("cag->cg", states[before]) * counted[here, None]
        changes += (source.T @ ahead[:, 0]) * moves
    return Expected(states[:n_chains, 0], time, changes, change_at)
