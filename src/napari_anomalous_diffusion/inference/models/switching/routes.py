"""The ways in which a molecule can get from one state to another within a frame.

States change at any moment, with constant rates. A frame that is spent partly in one state and
partly in another gives a step of middling size, so it is summed over how its time was shared.
A *blend* is one such sharing, and a *route* is a blend with the states in which it begins and ends.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
from scipy import special

from ....arrays import Array
from ...kernels.switching_terms import Routes, Weights

# Shares of a frame in the faster of two states, and their weights in an integral. They crowd
# towards none, since even a brief visit to a fast state makes a long step.
_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(4)
_SHARES = ((_ROOTS + 1) / 2) ** 2
_SHARE_WEIGHTS = _ROOT_WEIGHTS * (_ROOTS + 1) / 2


@dataclass(frozen=True)
class Exchange:
    """How a molecule's state changes along its track.

    Attributes
    ----------
    rates
        (states, states) Of changes from row to column, per frame.
    tilt
        (states,) The logarithm of the factor by which each frame in a state favours a path, apart
        from what the recording is known to lose. It takes in the rate of leaving, and any loss
        from the focus that was not given.
    wrong
        (states,) The chance of a wrong link between two states is the product of their values.
    """

    rates: Array
    tilt: Array
    wrong: Array


@cache
def blends_of(n_states: int) -> Array:
    """Return the (blends, states) shares of time: of each state, each pair, and each three."""
    each = np.eye(n_states)
    pairs = [
        (1 - share) * each[slow] + share * each[fast]
        for slow, fast in combinations(range(n_states), 2)
        for share in _SHARES
    ]
    threes = [each[list(three)].mean(axis=0) for three in combinations(range(n_states), 3)]
    return np.array([*each, *pairs, *threes])


@cache
def routes_of(n_states: int) -> Routes:
    """Return the routes, in the order in which `weights_of` fills in their weights."""
    blends = blends_of(n_states)
    pairs = list(combinations(range(n_states), 2))
    found = [
        (origin, target, n_states + index * len(_SHARES) + share)
        for index, pair in enumerate(pairs)
        for origin, target in product(pair, pair)
        for share in range(len(_SHARES))
    ]
    found += [
        (origin, target, n_states + len(pairs) * len(_SHARES) + index)
        for index, three in enumerate(combinations(range(n_states), 3))
        for origin, _, target in permutations(three)
    ]
    occupancy = [blends[blend] for *_, blend in found]
    for origin, target in product(range(n_states), repeat=2):
        found.append((origin, target, len(blends)))
        occupancy.append(np.eye(n_states)[[origin, target]].mean(axis=0))
    origins, targets, of_blends = np.ascontiguousarray(np.array(found, np.uint32).T)
    return Routes(origins, targets, of_blends, np.array(occupancy))


def _within_pair(forth: float, back: float) -> Array:
    """Return the (2, 2, shares) weights of the paths within a slow and a fast state, by ends.

    The sums over the number of changes are the Bessel functions of the telegraph process.
    """
    both = forth * back
    x = 2 * np.sqrt(both * _SHARES * (1 - _SHARES)) + 1e-12
    odd = special.i0(x)
    even = both * 2 * special.i1(x) / x
    paths = [[even * (1 - _SHARES), forth * odd], [back * odd, even * _SHARES]]
    return np.array(paths) * _SHARE_WEIGHTS


def weights_of(exchange: Exchange, kept: Array) -> Weights:
    """Return the weight of each stay and route.

    ``kept`` is (blends,): the chance that such a step is recorded.
    """
    rates = exchange.rates
    n_states = len(rates)
    routes = routes_of(n_states)
    paths = [
        _within_pair(rates[slow, fast], rates[fast, slow]).ravel()
        for slow, fast in combinations(range(n_states), 2)
    ]
    # A visit to a third state needs two changes in their order. More than two are left out.
    paths += [
        np.array([rates[a, b] * rates[b, c] / 2 for a, b, c in permutations(three)])
        for three in combinations(range(n_states), 3)
    ]
    paths.append(np.outer(exchange.wrong, exchange.wrong).ravel())
    recorded = np.append(kept, 1)[routes.blend]
    route = np.concatenate(paths) * np.exp(routes.occupancy @ exchange.tilt) * recorded
    return Weights(np.exp(exchange.tilt) * kept[:n_states], route)


def transfer_matrix(weights: Weights) -> Array:
    """Return the (..., states, states) total weight of one frame, from row to column."""
    n_states = weights.stay.shape[-1]
    routes = routes_of(n_states)
    cell = np.eye(n_states**2)[routes.origin * n_states + routes.target]
    by_routes = (weights.route @ cell).reshape(*weights.stay.shape, n_states)
    return weights.stay[..., None] * np.eye(n_states) + by_routes


def shares_of_variance(shares_of_time: Array, exposure: float) -> Array:
    """Return each state's share of a step's variance, given (blends, states) shares of its frame.

    A blurred step counts the motion between two exposures in full, and that during them in part.
    Its frame is taken from the middle of one exposure to the middle of the next.
    """
    if not exposure:
        return shares_of_time

    def up_to(time: Array) -> Array:
        """Integrate the squared weight from the start of the first exposure."""
        rising = np.minimum(time, exposure) ** 3 / (3 * exposure**2)
        left = np.clip(1 + exposure - time, 0, exposure)
        falling = exposure / 3 - left**3 / (3 * exposure**2)
        return rising + np.clip(time - exposure, 0, 1 - exposure) + falling

    shares = up_to(exposure / 2 + shares_of_time) * (shares_of_time > 0)
    return shares / shares.sum(axis=1, keepdims=True)
