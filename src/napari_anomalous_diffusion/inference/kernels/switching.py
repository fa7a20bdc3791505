"""The sum over all the paths of states that could have made some chains of steps. It is compiled.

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
from ...threads import in_parallel, most_threads
from .compiling import compiled, inlined

# A hidden state this unlikely is dropped, which saves its density.
_NEGLIGIBLE = 1e-12
# A variant with less of a chain's posterior than this adds nothing to its slopes.
_UNLIKELY = 1e-6
# With fewer slots, starting a thread costs more than it saves.
_SLOTS_PER_THREAD = 4000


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
    """The gradient of the logarithm of the sums. Each field begins with an axis of groups.

    Attributes
    ----------
    densities
        Along each entry of `Densities`.
    stay, route
        (groups, 2, variants, states or routes) Along `Weights`, for unknown and for known steps.
        Times the weights, they are the expected numbers of such steps.
    ends
        (chains, states), not by group. Along the logarithm of the weights of a chain's ends.
    boost
        Not by group either. Along the logarithm of the steps' ``boost``.
    shares
        (slots, states) Each step's expected share of time in each state.
    """

    densities: Densities
    stay: Array
    route: Array
    ends: Array
    boost: Array
    shares: Array


@inlined
def _exp(exponent: float) -> float:
    # So small a density cannot matter, and the library is slow where it underflows.
    return np.exp(exponent) if exponent > -200 else 0.0


class _Work(NamedTuple):
    """What the forward pass leaves for the backward pass, by variant and slot of one chain.

    ``before`` is the probability of each state and age before a step, given the earlier steps, and
    ``in_state`` its sum over ages. ``aged`` and ``fresh`` are the step's densities, and ``scale``
    is 1 over its density in all. The last three are scratch space.
    """

    before: Array
    in_state: Array
    aged: Array
    surprises: Array
    fresh: Array
    scale: Array
    ahead: Array
    by_routes: Array
    by_blend: Array


@inlined
def _fresh_densities(steps: Steps, slot: int, v: int, laws: Densities, work: _Work, t: int) -> None:
    """Fill in a step's density in each blend, and as a wrong link. An unknown step's are all 1."""
    _, _, n_blends, n_errors = laws.fresh_precision.shape
    moves = steps.moves
    seen = steps.seen[slot]
    level = steps.level[slot]
    for blend in range(n_blends):
        exponent = laws.fresh_log_peak[v, level, blend]
        for axis in range(moves.shape[1]):
            error = min(axis, n_errors - 1)
            predicted = laws.fresh_predictor[v, level, blend, error] * moves[slot - 1, axis]
            surprise = moves[slot, axis] - predicted
            exponent -= laws.fresh_precision[v, level, blend, error] * surprise**2
        work.fresh[v, t, blend] = _exp(exponent) if seen else 1.0
    work.fresh[v, t, n_blends] = steps.as_wrong_link[slot] if seen else 1.0


@inlined
def _aged_density(
    moves: Array, slot: int, v: int, k: int, age: int, laws: Densities, work: _Work, t: int
) -> float:
    """Return a step's density after so many others in state ``k``, and keep its surprise."""
    exponent = laws.log_peak[v, k, age]
    for axis in range(moves.shape[1]):
        error = min(axis, laws.precision.shape[3] - 1)
        surprise = moves[slot, axis]
        for lag in range(age):
            surprise -= laws.predictors[v, k, age, error, lag] * moves[slot - 1 - lag, axis]
        work.surprises[v, t, k, age, axis] = surprise
        exponent -= laws.precision[v, k, age, error] * surprise**2
    return _exp(exponent)


@inlined
def _step_forward(
    steps: Steps, slot: int, v: int, routes: Routes, laws: Densities, weights: Weights,
    work: _Work, t: int,
) -> float:  # fmt: skip
    """Carry the probabilities over the step at time ``t``, and return its density over all."""
    _, n_states, n_ages, _ = laws.precision.shape
    seen = steps.seen[slot]
    before = work.before
    oldest = min(t + 1, n_ages - 1)
    total = 0.0
    _fresh_densities(steps, slot, v, laws, work, t)
    for k in range(n_states):
        for age in range(oldest + 1):
            before[v, t + 1, k, age] = 0.0
        in_state = 0.0
        for age in range(min(t + 1, n_ages)):
            chance = before[v, t, k, age]
            density = work.fresh[v, t, k] if chance > _NEGLIGIBLE else 0.0
            if age and seen and chance > _NEGLIGIBLE:
                density = _aged_density(steps.moves, slot, v, k, age, laws, work, t)
            density *= steps.boost[v, slot, k, age] if len(steps.boost) else 1.0
            work.aged[v, t, k, age] = density
            in_state += chance
            onward = chance * weights.stay[k] * density
            # An unknown step cannot help to predict the next.
            before[v, t + 1, k, min(age + 1, oldest) if seen else 0] += onward
            total += onward
        work.in_state[v, t, k] = in_state
    for route in range(len(routes.origin)):
        weight = weights.route[route] * work.fresh[v, t, routes.blend[route]]
        onward = work.in_state[v, t, routes.origin[route]] * weight
        before[v, t + 1, routes.target[route], 0] += onward
        total += onward
    scale = 1 / total
    work.scale[v, t] = scale
    for k in range(n_states):
        for age in range(oldest + 1):
            before[v, t + 1, k, age] *= scale
    return total


@inlined
def _forward(
    steps: Steps, chain: int, v: int, routes: Routes, laws: Densities, weights: Weights,
    ends: Array, work: _Work,
) -> float:  # fmt: skip
    """Return the logarithm of the sum over paths, for one chain under the variant ``v``."""
    first = steps.offsets[chain]
    n_slots = steps.offsets[chain + 1] - first
    _, n_states, n_ages, _ = laws.precision.shape
    for k in range(n_states):
        work.before[v, 0, k, 0] = ends[chain, k]
    log_sum = 0.0
    product = 1.0
    for t in range(n_slots):
        product *= _step_forward(steps, first + t, v, routes, laws, weights, work, t)
        # A logarithm at every step would be slow.
        if not 1e-100 < product < 1e100:
            log_sum += np.log(product)
            product = 1.0
    total = 0.0
    for k in range(n_states):
        for age in range(min(n_slots + 1, n_ages)):
            total += work.before[v, n_slots, k, age] * ends[chain, k]
    work.scale[v, n_slots] = 1 / total
    return log_sum + np.log(product * total)


# In the backward pass, ``work.ahead`` is the weight of all that follows each state and age, for
# even and for odd times in turn. ``g`` is the chain's group. The slopes along the predictors are
# left without their factor of twice the precision.


@inlined
def _routes_backward(
    steps: Steps, slot: int, g: int, v: int, routes: Routes, weights: Weights, work: _Work, t: int,
    slopes: Slopes,
) -> None:  # fmt: skip
    """Add a step's slopes along the routes. Fill in their weight by origin, and chance by blend."""
    n_states = len(work.by_routes)
    seen = int(steps.seen[slot])
    for k in range(n_states):
        work.by_routes[k] = 0.0
    for blend in range(len(work.by_blend)):
        work.by_blend[blend] = 0.0
    for route in range(len(routes.origin)):
        blend = routes.blend[route]
        ahead = work.ahead[(t + 1) % 2, routes.target[route], 0]
        onward = work.fresh[v, t, blend] * ahead * work.scale[v, t]
        work.by_routes[routes.origin[route]] += weights.route[route] * onward
        slope = work.in_state[v, t, routes.origin[route]] * onward
        slopes.route[g, seen, v, route] += slope
        work.by_blend[blend] += slope * weights.route[route]
        for k in range(n_states if len(slopes.shares) else 0):
            slopes.shares[slot, k] += slope * weights.route[route] * routes.occupancy[route, k]


@inlined
def _stays_backward(
    steps: Steps, slot: int, g: int, v: int, k: int, weights: Weights, work: _Work, t: int,
    slopes: Slopes,
) -> None:  # fmt: skip
    """Add a step's slopes for staying in state ``k``, and carry the weights back over it."""
    along = slopes.densities
    _, _, _, n_ages, n_errors = along.precision.shape
    seen = int(steps.seen[slot])
    in_all = 0.0
    for age in range(min(t + 1, n_ages)):
        older = min(age + 1, n_ages - 1) if seen else 0
        onward = work.aged[v, t, k, age] * work.ahead[(t + 1) % 2, k, older] * work.scale[v, t]
        work.ahead[t % 2, k, age] = weights.stay[k] * onward + work.by_routes[k]
        slope = work.before[v, t, k, age] * onward
        in_all += slope
        chance = slope * weights.stay[k]
        if len(steps.boost):
            slopes.boost[v, slot, k, age] = chance
        if age == 0:
            work.by_blend[k] = chance
        elif seen and chance > _NEGLIGIBLE:
            along.log_peak[g, v, k, age] += chance
            for axis in range(steps.moves.shape[1]):
                error = min(axis, n_errors - 1)
                surprise = work.surprises[v, t, k, age, axis]
                along.precision[g, v, k, age, error] -= chance * surprise**2
                for lag in range(age):
                    earlier = steps.moves[slot - 1 - lag, axis]
                    along.predictors[g, v, k, age, error, lag] += chance * surprise * earlier
    slopes.stay[g, seen, v, k] += in_all
    if len(slopes.shares):
        slopes.shares[slot, k] += in_all * weights.stay[k]


@inlined
def _fresh_backward(
    steps: Steps, slot: int, g: int, v: int, laws: Densities, work: _Work, along: Densities
) -> None:
    """Add a known step's slopes along the densities of the blends."""
    _, _, n_blends, n_errors = laws.fresh_precision.shape
    level = steps.level[slot]
    for blend in range(n_blends):
        chance = work.by_blend[blend]
        along.fresh_log_peak[g, v, level, blend] += chance
        for axis in range(steps.moves.shape[1]):
            error = min(axis, n_errors - 1)
            earlier = steps.moves[slot - 1, axis]
            predicted = laws.fresh_predictor[v, level, blend, error] * earlier
            surprise = steps.moves[slot, axis] - predicted
            along.fresh_precision[g, v, level, blend, error] -= chance * surprise**2
            along.fresh_predictor[g, v, level, blend, error] += chance * surprise * earlier


@inlined
def _backward(
    steps: Steps, chain: int, v: int, routes: Routes, laws: Densities, weights: Weights,
    ends: Array, work: _Work, posterior: float, slopes: Slopes,
) -> None:  # fmt: skip
    """Add one chain's slopes under the variant ``v``, which has this ``posterior`` probability."""
    first = steps.offsets[chain]
    n_slots = steps.offsets[chain + 1] - first
    g = steps.group[chain]
    _, n_states, n_ages, _ = laws.precision.shape
    for k in range(n_states):
        weight = posterior * ends[chain, k] * work.scale[v, n_slots]
        for age in range(min(n_slots + 1, n_ages)):
            work.ahead[n_slots % 2, k, age] = weight
            slopes.ends[chain, k] += work.before[v, n_slots, k, age] * weight
    for t in range(n_slots - 1, -1, -1):
        slot = first + t
        _routes_backward(steps, slot, g, v, routes, weights, work, t, slopes)
        for k in range(n_states):
            _stays_backward(steps, slot, g, v, k, weights, work, t, slopes)
        if steps.seen[slot]:
            _fresh_backward(steps, slot, g, v, laws, work, slopes.densities)
    for k in range(n_states):
        slopes.ends[chain, k] += ends[chain, k] * work.ahead[0, k, 0]


@compiled
def _sum_chains(
    steps: Steps, routes: Routes, laws: Densities, weights: Weights, ends: Array, prior: Array,
    chosen: Array, work: _Work, log_sums: Array, slopes: Slopes,
) -> None:  # fmt: skip
    """Fill in the ``log_sums`` of the ``chosen`` chains, and add their slopes if there are any."""
    n_variants = prior.shape[1]
    of_variants = np.empty(n_variants)
    for chain in chosen:
        for v in range(n_variants):
            of_variants[v] = -np.inf
            if prior[chain, v] > 0:
                of_variants[v] = _forward(steps, chain, v, routes, laws, weights, ends, work)
        top = of_variants.max()
        for v in range(n_variants):
            of_variants[v] = prior[chain, v] * np.exp(of_variants[v] - top)
        total = of_variants.sum()
        log_sums[chain] = top + np.log(total)
        for v in range(n_variants if len(slopes.ends) else 0):
            posterior = of_variants[v] / total
            if posterior > _UNLIKELY:
                _backward(steps, chain, v, routes, laws, weights, ends, work, posterior, slopes)


def _work_for(steps: Steps, laws: Densities) -> _Work:
    n_variants, n_states, n_ages, _ = laws.precision.shape
    n_blends = laws.fresh_log_peak.shape[2]
    by_slot = n_variants, int(np.diff(steps.offsets).max()) + 1
    return _Work(
        before=np.empty((*by_slot, n_states, n_ages)),
        in_state=np.empty((*by_slot, n_states)),
        aged=np.empty((*by_slot, n_states, n_ages)),
        surprises=np.empty((*by_slot, n_states, n_ages, steps.moves.shape[1])),
        fresh=np.empty((*by_slot, n_blends + 1)),
        scale=np.empty(by_slot),
        ahead=np.empty((2, n_states, n_ages)),
        by_routes=np.empty(n_states),
        by_blend=np.empty(n_blends + 1),
    )


def sum_over_paths(
    steps: Steps,
    routes: Routes,
    laws: Densities,
    weights: Weights,
    ends: Array,
    prior: Array,
    *,
    with_slopes: bool = False,
    with_shares: bool = False,
) -> tuple[Array, Slopes]:
    """Return the (chains,) logarithm of each chain's sum over paths and variants, and its slopes.

    A path's term is the product of its steps' weights and densities, and of the (chains, states)
    ``ends`` of its first and its last state. ``prior`` is the (chains, variants) chance of each
    variant. The slopes, and their ``shares``, are empty unless they are asked for.
    """
    n_variants, n_states, *_ = laws.precision.shape
    n_groups = (int(steps.group.max()) + 1) * with_slopes
    slopes = Slopes(
        densities=Densities(*(np.zeros((n_groups, *table.shape)) for table in laws)),
        stay=np.zeros((n_groups, 2, n_variants, n_states)),
        route=np.zeros((n_groups, 2, n_variants, len(routes.origin))),
        ends=np.zeros((len(ends) * with_slopes, n_states)),
        boost=np.zeros(steps.boost.shape),
        shares=np.zeros((len(steps.seen) * with_shares, n_states)),
    )
    log_sums = np.empty(len(ends))

    def sum_some(chosen: Array) -> None:
        work = _work_for(steps, laws)
        _sum_chains(steps, routes, laws, weights, ends, prior, chosen, work, log_sums, slopes)

    # A group is never shared between threads, so the sums are the same for any number of them.
    n_threads = min(most_threads(), len(steps.seen) // _SLOTS_PER_THREAD + 1)
    thread = steps.group * n_threads // (steps.group.max() + 1)
    in_parallel(sum_some, [np.flatnonzero(thread == each) for each in range(n_threads)])
    slopes.densities.predictors[...] *= 2 * laws.precision[..., None]
    slopes.densities.fresh_predictor[...] *= 2 * laws.fresh_precision
    return log_sums, slopes
