"""From the fitted paths of states to the shares of molecules, and the rates of change.

Each recorded step of one frame is a sample of what molecules do in a frame. It stands for 1 / (p s)
frames, since fast steps are more often lost. So the time in each state and the changes between
them are counted, as the model expects them given the steps, and a rate is changes over time.

A *count* is a (states, states) matrix: frames on the diagonal, and changes from row to column.
"""

from dataclasses import replace
from itertools import permutations

import numpy as np

from ....arrays import Array
from ...kernels.switching_terms import Slopes
from ...populations.mixture import LEAST_KEPT
from .routes import routes_of
from .surface import SwitchingSurface

# The part by which a rate is nudged, to see how often each route makes that change.
_NUDGE = 1e-5
# A state is out of balance if its exits and entries differ by this many Poisson errors, and by this
# factor. On short tracks a change is far less certain than a plain count, hence so many.
_IMBALANCE_ERRORS = 5.0
_IMBALANCE_FACTOR = 1.5


def count_steps(surface: SwitchingSurface, theta: Array, slopes: Slopes) -> Array:
    """Return each group's counts, shaped (groups, 2, states, states).

    The first of the two is of the steps as recorded, and the second allows for those lost.
    """
    n_states = len(surface.form)
    routes = routes_of(n_states)
    laws = surface.laws_at(theta)
    weights = surface.paths_at(theta, laws).weights
    exchange = surface.form.exchange_at(surface.layout.named(theta))
    real = routes.blend < laws.kept.shape[1]

    per_route = routes.occupancy[real, :, None] * np.eye(n_states)
    unnudged = surface.weights_at(exchange, laws).route[real] + 1e-300
    for origin, target in permutations(range(n_states), 2):
        rates = exchange.rates.copy()
        rates[origin, target] *= 1 + _NUDGE
        nudged = surface.weights_at(replace(exchange, rates=rates), laws).route[real] + 1e-300
        per_route[:, origin, target] = np.log(nudged / unnudged) / _NUDGE

    stays = slopes.stay[:, 1] * weights.stay
    taken = (slopes.route[:, 1] * weights.route)[..., real]
    counts = []
    for kept in (np.ones_like(laws.kept), np.maximum(laws.kept, LEAST_KEPT)):
        in_place = (stays / kept[:, :n_states]).sum(axis=1)
        on_route = (taken / kept[:, routes.blend[real]]).sum(axis=1)
        counts.append(in_place[..., None] * np.eye(n_states) + np.tensordot(on_route, per_route, 1))
    return np.stack(counts, axis=1)


def shares_of(counts: Array) -> Array:
    """Return the (..., states) shares of time in some (..., states, states) ``counts``."""
    frames = np.maximum(np.einsum("...kk->...k", counts), 1e-9)
    return frames / frames.sum(axis=-1, keepdims=True)


def changes_of(counts: Array) -> Array:
    """Return the counts with zeros on the diagonal."""
    return np.maximum(counts, 0) * (1 - np.eye(counts.shape[-1]))


def balanced(changes: Array) -> Array:
    """Return the nearest (..., states, states) changes by which each state gains what it loses.

    At steady state that holds but for chance. With it, the rates imply the very shares that were
    counted. For two states, each direction gets the mean of the two.
    """
    both_ways = (changes + changes.swapaxes(-1, -2)) / 2
    net = changes - both_ways
    # What is left of the net flow is that around cycles: the part that no potential explains.
    laplacian = both_ways.sum(axis=-1)[..., None] * np.eye(changes.shape[-1]) - both_ways
    potential = np.linalg.pinv(laplacian, hermitian=True) @ net.sum(axis=-1)[..., None]
    cyclic = net - both_ways * (potential - potential.swapaxes(-1, -2))
    return np.maximum(both_ways + cyclic, 0)


def is_steady(recorded: Array) -> bool:
    """Return whether (states, states) counts leave room for each state to gain what it loses."""
    changes = changes_of(recorded)
    out = changes.sum(axis=1)
    into = changes.sum(axis=0)
    beyond_chance = abs(out - into) > _IMBALANCE_ERRORS * np.sqrt(out + into)
    matters = np.maximum(out, into) > _IMBALANCE_FACTOR * np.minimum(out, into)
    return not (beyond_chance & matters).any()


def rates_of(counts: Array, *, at_steady_state: bool) -> Array:
    """Return the (..., states, states) rates per frame from row to column."""
    changes = balanced(changes_of(counts)) if at_steady_state else changes_of(counts)
    return changes / np.maximum(np.einsum("...kk->...k", counts), 1e-9)[..., None]
