"""Small compiled recursions: predicting a series, the ends of chains, and random paths."""

import numpy as np

from ...arrays import Array
from .compiling import compiled


@compiled
def predictors_of(autocovariance: Array) -> tuple[Array, Array]:
    """Return how best to predict a stationary series, by the Levinson-Durbin recursion.

    ``autocovariance`` is (series, ages), at lags from 0. Returns the (series, ages, lags) weights
    of the last ``age`` values, newest first, and the (series, ages) variance that is left.
    """
    n_series, n_ages = autocovariance.shape
    weights = np.zeros((n_series, n_ages, n_ages - 1))
    variance = np.empty((n_series, n_ages))
    for i in range(n_series):
        variance[i, 0] = autocovariance[i, 0]
        for age in range(1, n_ages):
            unexplained = autocovariance[i, age]
            for lag in range(age - 1):
                unexplained -= weights[i, age - 1, lag] * autocovariance[i, age - 1 - lag]
            partial = min(max(unexplained / variance[i, age - 1], -0.9999), 0.9999)
            for lag in range(age - 1):
                mirrored = weights[i, age - 1, age - 2 - lag]
                weights[i, age, lag] = weights[i, age - 1, lag] - partial * mirrored
            weights[i, age, age - 1] = partial
            variance[i, age] = variance[i, age - 1] * (1 - partial**2)
    return weights, variance


@compiled
def _powers_of(matrix: Array, highest: int) -> Array:
    """Return the (highest + 1, n, n) powers of an (n, n) matrix, from the power of 0."""
    n = len(matrix)
    powers = np.zeros((highest + 1, n, n))
    for i in range(n):
        powers[0, i, i] = 1.0
    for exponent in range(highest):
        for i in range(n):
            for k in range(n):
                for j in range(n):
                    powers[exponent + 1, i, j] += powers[exponent, i, k] * matrix[k, j]
    return powers


@compiled
def ends_of_chains(transfers: Array, durations: Array, shares: Array) -> Array:
    """Return the weights of a chain's first and last state, with which its paths add up to 1.

    ``transfers`` is (models, states, states), the weight of one frame, and ``durations`` is
    (chains,). The paths that begin and end in one state get weights in the ratio of the (models,
    chains, states) ``shares``, and the result is shaped like those.
    """
    ends = np.empty(shares.shape)
    n_states = shares.shape[2]
    for model in range(len(transfers)):
        powers = _powers_of(transfers[model], durations.max())
        for chain, duration in enumerate(durations):
            for k in range(n_states):
                ratio = (shares[model, chain, k] + 1e-12) / (powers[duration, k, k] + 1e-12)
                ends[model, chain, k] = np.sqrt(ratio)
            total = 0.0
            for i in range(n_states):
                for j in range(n_states):
                    total += ends[model, chain, i] * powers[duration, i, j] * ends[model, chain, j]
            for k in range(n_states):
                ends[model, chain, k] /= np.sqrt(total)
    return ends


@compiled
def draw_paths(
    offsets: Array, origin: Array, target: Array, weight: Array, ends: Array, chances: Array
) -> Array:
    """Return (slots,) a random choice in each slot of some chains, by the weights of their paths.

    A choice has an ``origin``, a ``target`` and a ``weight``, each (choices,). ``offsets`` and
    ``ends`` are as in `switching.sum_over_paths`. ``chances`` is (slots,) uniform random numbers.
    """
    chosen = np.empty(len(chances), np.int64)
    # The weight of all that can follow each state, by the number of slots that are left.
    ahead = np.empty((np.diff(offsets).max(), ends.shape[1]))
    running = np.empty(len(weight))
    for chain in range(len(ends)):
        n_slots = offsets[chain + 1] - offsets[chain]
        for k in range(ends.shape[1]):
            ahead[0, k] = ends[chain, k]
            for left in range(1, n_slots):
                ahead[left, k] = 0.0
        for left in range(1, n_slots):
            for each in range(len(weight)):
                ahead[left, origin[each]] += weight[each] * ahead[left - 1, target[each]]
        for t in range(n_slots):
            slot = offsets[chain] + t
            total = 0.0
            for each in range(len(weight)):
                if t == 0 or origin[each] == target[chosen[slot - 1]]:
                    start = ends[chain, origin[each]] if t == 0 else 1.0
                    total += start * weight[each] * ahead[n_slots - 1 - t, target[each]]
                running[each] = total
            choice = 0
            while choice < len(weight) - 1 and running[choice] <= chances[slot] * total:
                choice += 1
            chosen[slot] = choice
    return chosen
