"""What the sum over paths of states takes and gives. The sum itself is in `switching`.

In each step a molecule either stays in one state, or takes a *route*: it changes state within the
step, or the step is a wrong link. A step that stays is predicted from the earlier steps of the same
stay. Their number, up to a limit, is its *age*. A step with none, or on a route, is *fresh*: it is
predicted from the one step before, with a weight that depends on how long that was.

A *variant* is a version of the states with one localisation error and one factor on D. A chain
keeps its variant throughout.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array


class Steps(NamedTuple):
    """Chains of steps, laid end to end. A frame whose step is unknown has a slot too.

    Attributes
    ----------
    moves
        (slots, axes) The displacements.
    seen
        (slots,) Whether each is known.
    level
        (slots,) The class of length of the step before each, from 1. It is 0 if that is unknown.
    as_wrong_link
        (slots,) The density of each if it joins two different molecules.
    offsets
        (chains + 1,) Chain i is the slots from ``offsets[i]`` up to ``offsets[i + 1]``.
    group
        (chains,) The group in which each chain's slopes are added up.
    boost
        (variants, slots, states, ages) A factor on the density of a step that stays, for a state
        whose steps are not Gaussian. Empty if there is none.
    """

    moves: Array
    seen: Array
    level: Array
    as_wrong_link: Array
    offsets: Array
    group: Array
    boost: Array = np.zeros((0, 0, 0, 0))


class Routes(NamedTuple):
    """Each route's (routes,) ``origin``, ``target`` and ``blend``, and its share of time.

    ``blend`` is the index of its density among the fresh ones, which begin with one for each state.
    That of a wrong link comes after them all. ``occupancy`` is (routes, states).
    """

    origin: Array
    target: Array
    blend: Array
    occupancy: Array


class Densities(NamedTuple):
    """Gaussian densities of a step: ln p = log_peak - sum over axes of precision * surprise².

    An ``errors`` axis has one entry, or in 3-D two: for z, and for y and x.

    Attributes
    ----------
    predictors
        (variants, states, ages, errors, lags) The weights of earlier steps, newest first.
    precision, log_peak
        (variants, states, ages, errors) and (variants, states, ages) For a step with an age.
    fresh_predictor, fresh_precision, fresh_log_peak
        (variants, levels, blends, errors), twice, and (variants, levels, blends) For a fresh step.
    """

    predictors: Array
    precision: Array
    log_peak: Array
    fresh_predictor: Array
    fresh_precision: Array
    fresh_log_peak: Array


class Weights(NamedTuple):
    """What a path's weight is multiplied by: (states,) for each ``stay``, (routes,) a ``route``."""

    stay: Array
    route: Array


class Slopes(NamedTuple):
    """The gradient of the logarithm of the sums.

    Attributes
    ----------
    densities
        (groups, directions) Along each of some directions in which the `Densities` can change.
    stay, route
        (groups, 2, variants, states or routes) Along `Weights`, for unknown and for known steps.
        Times the weights, they are the expected numbers of such steps.
    ends
        (chains, states) Along the logarithm of the weights of a chain's ends.
    boost
        Along the logarithm of the steps' ``boost``, and shaped like it.
    shares
        (slots, states) Each step's expected share of time in each state.
    """

    densities: Array
    stay: Array
    route: Array
    ends: Array
    boost: Array
    shares: Array
