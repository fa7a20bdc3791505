"""The sum over all the paths of states that could have made some chains of steps. It is compiled.

`switching_terms` explains the words. The variants are worked on eight at a time, as `lanes`. So
inside the kernel a table's axis of variants is one of packs, with the index ``v``, and each of its
entries is lanes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, offsets_of
from ...threads import in_parallel, most_threads
from . import lanes, packing
from .compiling import compiled, inlined
from .lanes import Lanes, alike, any_of, as_lanes, sum_of
from .switching_terms import Densities, Routes, Slopes, Steps, Weights

# A hidden state this unlikely is dropped, before it can sink to slow, subnormal numbers.
_NEGLIGIBLE = 1e-12
# A variant with less of a chain's posterior than this adds nothing to its slopes.
_UNLIKELY = 1e-6
# With fewer slots, starting a thread costs more than it saves.
_SLOTS_PER_THREAD = 4000


class _Work(NamedTuple):
    """What the forward pass leaves for the backward pass, by pack and slot of one chain.

    ``before`` is the probability of each state and age before a step, given the earlier steps, and
    ``in_state`` its sum over ages. ``aged`` and ``fresh`` are the step's densities, and ``scale``
    is 1 over its density in all. The rest is scratch space.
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
    by_pack: Array


class _Sums(NamedTuple):
    """The fields of `Slopes` that are added up by variant: (..., packs)."""

    stay: Array
    route: Array
    boost: Array


class _Kernel(NamedTuple):
    """All that the two passes read and write.

    ``boost`` and ``log_prior`` are by pack. ``along`` holds one group's slopes along the ``laws``.
    """

    steps: Steps
    routes: Routes
    weights: Weights
    ends: Array
    laws: Densities
    boost: Array
    log_prior: Array
    work: _Work
    along: Densities
    sums: _Sums
    along_ends: Array
    shares: Array


@inlined
def _fresh_densities(steps: Steps, laws: Densities, work: _Work, slot: int, v: int, t: int) -> None:
    """Fill in a step's density in each blend, and as a wrong link. An unknown step's are all 1."""
    _, _, n_blends, n_errors = laws.fresh_precision.shape
    if not steps.seen[slot]:
        for blend in range(n_blends + 1):
            work.fresh[v, t, blend] = alike(1.0)
        return
    moves = steps.moves
    level = steps.level[slot]
    for blend in range(n_blends):
        exponent = laws.fresh_log_peak[v, level, blend]
        for axis in range(moves.shape[1]):
            error = min(axis, n_errors - 1)
            predicted = laws.fresh_predictor[v, level, blend, error] * moves[slot - 1, axis]
            surprise = moves[slot, axis] - predicted
            exponent -= laws.fresh_precision[v, level, blend, error] * surprise * surprise
        work.fresh[v, t, blend] = lanes.exp(exponent)
    work.fresh[v, t, n_blends] = alike(steps.as_wrong_link[slot])


@inlined
def _aged_density(
    moves: Array, laws: Densities, work: _Work, slot: int, v: int, t: int, k: int, age: int
) -> Lanes:
    """Return a step's density after so many others in state ``k``, and keep its surprise."""
    exponent = laws.log_peak[v, k, age]
    for axis in range(moves.shape[1]):
        error = min(axis, laws.precision.shape[3] - 1)
        surprise = alike(moves[slot, axis])
        for lag in range(age):
            earlier = moves[np.uint64(slot - 1 - lag), axis]
            surprise -= laws.predictors[v, k, age, error, lag] * earlier
        work.surprises[v, t, k, age, axis] = surprise
        exponent -= laws.precision[v, k, age, error] * surprise * surprise
    return lanes.exp(exponent)


@inlined
def _step_forward(kernel: _Kernel, slot: int, v: int, t: int) -> Lanes:
    """Carry the probabilities over the step at time ``t``, and return its density over all."""
    steps, routes, weights, work = kernel.steps, kernel.routes, kernel.weights, kernel.work
    _, n_states, n_ages, _ = kernel.laws.precision.shape
    seen = steps.seen[slot]
    before = work.before
    oldest = min(t + 1, n_ages - 1)
    total = alike(0.0)
    _fresh_densities(steps, kernel.laws, work, slot, v, t)
    for k in range(n_states):
        for age in range(oldest + 1):
            before[v, t + 1, k, age] = alike(0.0)
        in_state = alike(0.0)
        for age in range(min(t + 1, n_ages)):
            chance = before[v, t, k, age]
            density = work.fresh[v, t, k]
            if age and seen:
                density = _aged_density(steps.moves, kernel.laws, work, slot, v, t, k, age)
            density *= chance > _NEGLIGIBLE
            if len(kernel.boost):
                density *= kernel.boost[v, slot, k, age]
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
    scale = 1.0 / total
    work.scale[v, t] = scale
    for k in range(n_states):
        for age in range(oldest + 1):
            before[v, t + 1, k, age] *= scale
    return total


@inlined
def _forward(kernel: _Kernel, chain: int, v: int) -> Lanes:
    """Return the logarithm of the sum over paths, for one chain under the variants of a pack."""
    work = kernel.work
    first = kernel.steps.offsets[chain]
    n_slots = kernel.steps.offsets[chain + 1] - first
    _, n_states, n_ages, _ = kernel.laws.precision.shape
    for k in range(n_states):
        work.before[v, 0, k, 0] = alike(kernel.ends[chain, k])
    log_sum = alike(0.0)
    product = alike(1.0)
    for t in range(n_slots):
        product *= _step_forward(kernel, first + t, v, t)
        # A logarithm at every step would be slow.
        if any_of((product > 1e100) + (alike(1e-100) > product)):
            log_sum += lanes.log(product)
            product = alike(1.0)
    total = alike(0.0)
    for k in range(n_states):
        for age in range(min(n_slots + 1, n_ages)):
            total += work.before[v, n_slots, k, age] * kernel.ends[chain, k]
    work.scale[v, n_slots] = 1.0 / total
    return log_sum + lanes.log(product * total)


# In the backward pass, ``work.ahead`` is the weight of all that follows each state and age, for
# even and for odd times in turn. ``g`` is the chain's group. The slopes along the predictors are
# left without their factor of twice the precision.


@inlined
def _routes_backward(kernel: _Kernel, slot: int, g: int, v: int, t: int) -> None:
    """Add a step's slopes along the routes. Fill in their weight by origin, and chance by blend."""
    routes, work = kernel.routes, kernel.work
    n_states = len(work.by_routes)
    seen = int(kernel.steps.seen[slot])
    for k in range(n_states):
        work.by_routes[k] = alike(0.0)
    for blend in range(len(work.by_blend)):
        work.by_blend[blend] = alike(0.0)
    for route in range(len(routes.origin)):
        blend = routes.blend[route]
        weight = kernel.weights.route[route]
        ahead = work.ahead[(t + 1) & 1, routes.target[route], 0]
        onward = work.fresh[v, t, blend] * ahead * work.scale[v, t]
        work.by_routes[routes.origin[route]] += weight * onward
        slope = work.in_state[v, t, routes.origin[route]] * onward
        kernel.sums.route[g, seen, route, v] += slope
        work.by_blend[blend] += slope * weight
        for k in range(n_states if len(kernel.shares) else 0):
            kernel.shares[slot, k] += sum_of(slope) * weight * routes.occupancy[route, k]


@inlined
def _stays_backward(kernel: _Kernel, slot: int, g: int, v: int, t: int, k: int) -> None:
    """Add a step's slopes for staying in state ``k``, and carry the weights back over it."""
    moves, work, along = kernel.steps.moves, kernel.work, kernel.along
    _, _, n_ages, n_errors = along.precision.shape
    seen = int(kernel.steps.seen[slot])
    stay = kernel.weights.stay[k]
    in_all = alike(0.0)
    for age in range(min(t + 1, n_ages)):
        older = min(age + 1, n_ages - 1) if seen else 0
        onward = work.aged[v, t, k, age] * work.ahead[(t + 1) & 1, k, older] * work.scale[v, t]
        work.ahead[t & 1, k, age] = stay * onward + work.by_routes[k]
        slope = work.before[v, t, k, age] * onward
        in_all += slope
        chance = slope * stay
        if len(kernel.boost):
            kernel.sums.boost[slot, k, age, v] = chance
        if age == 0:
            work.by_blend[k] = chance
        elif seen:
            along.log_peak[v, k, age] += chance
            for axis in range(moves.shape[1]):
                error = min(axis, n_errors - 1)
                surprise = work.surprises[v, t, k, age, axis]
                pull = chance * surprise
                along.precision[v, k, age, error] -= pull * surprise
                for lag in range(age):
                    earlier = moves[np.uint64(slot - 1 - lag), axis]
                    along.predictors[v, k, age, error, lag] += pull * earlier
    kernel.sums.stay[g, seen, k, v] += in_all
    if len(kernel.shares):
        kernel.shares[slot, k] += sum_of(in_all) * stay


@inlined
def _fresh_backward(kernel: _Kernel, slot: int, v: int) -> None:
    """Add a known step's slopes along the densities of the blends."""
    moves, along = kernel.steps.moves, kernel.along
    _, _, n_blends, n_errors = along.fresh_precision.shape
    level = kernel.steps.level[slot]
    for blend in range(n_blends):
        chance = kernel.work.by_blend[blend]
        along.fresh_log_peak[v, level, blend] += chance
        for axis in range(moves.shape[1]):
            error = min(axis, n_errors - 1)
            earlier = moves[slot - 1, axis]
            predicted = kernel.laws.fresh_predictor[v, level, blend, error] * earlier
            surprise = moves[slot, axis] - predicted
            pull = chance * surprise
            along.fresh_precision[v, level, blend, error] -= pull * surprise
            along.fresh_predictor[v, level, blend, error] += pull * earlier


@inlined
def _backward(kernel: _Kernel, chain: int, v: int, posterior: Lanes) -> None:
    """Add one chain's slopes under a pack of variants, which have these probabilities."""
    steps, work = kernel.steps, kernel.work
    first = steps.offsets[chain]
    n_slots = steps.offsets[chain + 1] - first
    g = steps.group[chain]
    _, n_states, n_ages, _ = kernel.laws.precision.shape
    for k in range(n_states):
        weight = posterior * kernel.ends[chain, k] * work.scale[v, n_slots]
        for age in range(min(n_slots + 1, n_ages)):
            work.ahead[n_slots & 1, k, age] = weight
            kernel.along_ends[chain, k] += sum_of(work.before[v, n_slots, k, age] * weight)
    for from_end in range(n_slots):
        t = max(n_slots - 1 - from_end, 0)
        slot = first + t
        _routes_backward(kernel, slot, g, v, t)
        for k in range(n_states):
            _stays_backward(kernel, slot, g, v, t, k)
        if steps.seen[slot]:
            _fresh_backward(kernel, slot, v)
    for k in range(n_states):
        kernel.along_ends[chain, k] += kernel.ends[chain, k] * sum_of(work.ahead[0, k, 0])


@inlined
def _sum_chain(kernel: _Kernel, chain: int) -> float:
    """Return the logarithm of a chain's sum over paths and variants, and add any slopes."""
    terms = kernel.work.by_pack
    top = -np.inf
    for v in range(len(terms)):
        terms[v] = kernel.log_prior[chain, v]
        if any_of(terms[v] > -np.inf):
            terms[v] += _forward(kernel, chain, v)
        top = max(top, lanes.largest_of(terms[v]))
    total = 0.0
    for v in range(len(terms)):
        terms[v] = lanes.exp(terms[v] - top)
        total += sum_of(terms[v])
    for v in range(len(terms) if len(kernel.along_ends) else 0):
        posterior = terms[v] / total
        if any_of(posterior > _UNLIKELY):
            _backward(kernel, chain, v, posterior * (posterior > _UNLIKELY))
    return top + np.log(total)


@compiled
def _sum_chains(
    plain: _Kernel, chosen: Array, along_in_a_row: Array, directions: Array, log_sums: Array,
    along_directions: Array,
) -> None:  # fmt: skip
    """Fill in the ``log_sums`` of the ``chosen`` chains, which are in the order of their groups.

    ``along_in_a_row`` is the memory of the kernel's ``along``, and each of the ``directions`` is
    laid out alike. Their products go into the (groups, directions) ``along_directions``.
    """
    kernel = _Kernel(
        plain.steps, plain.routes, plain.weights, plain.ends, as_lanes(plain.laws),
        as_lanes(plain.boost), as_lanes(plain.log_prior), as_lanes(plain.work),
        as_lanes(plain.along), as_lanes(plain.sums), plain.along_ends, plain.shares,
    )  # fmt: skip
    along = as_lanes(along_in_a_row)
    changes = as_lanes(directions)
    group = plain.steps.group
    for place, chain in enumerate(chosen):
        log_sums[chain] = _sum_chain(kernel, chain)
        if place + 1 < len(chosen) and group[chosen[place + 1]] == group[chain]:
            continue
        for direction in range(len(changes)):
            slope = alike(0.0)
            for entry in range(len(along)):
                slope += along[entry] * changes[direction, entry]
            along_directions[group[chain], direction] = sum_of(slope)
        for entry in range(len(along)):
            along[entry] = alike(0.0)


def _by_pack(table: Array) -> Array:
    """Return a (variants, ...) table as (packs, ..., lanes)."""
    return np.moveaxis(packing.packed(np.moveaxis(table, 0, -1)), -2, 0)


def _in_a_row(tables: Sequence[Array], n_rows: int) -> Array:
    """Return some (variants, rows, ...) tables as (rows, entries, lanes), one after another."""
    parts = [
        _by_pack(table).swapaxes(0, 1).reshape(n_rows, -1 if n_rows else 0, packing.WIDTH)
        for table in tables
    ]
    room = packing.zeros(n_rows, sum(part.shape[1] for part in parts))
    return np.concatenate(parts, axis=1, out=room)


def _as_tables(row: Array, like: Densities) -> Densities:
    """Return views of (entries, lanes) as the tables that `_in_a_row` has laid out in them."""
    packs = packing.n_packs(len(like.log_peak))
    ends = offsets_of(np.array([packs * table[0].size for table in like]))
    parts = zip(np.split(row, ends[1:-1]), like, strict=True)
    return Densities(*(part.reshape(packs, *of.shape[1:], packing.WIDTH) for part, of in parts))


def _work_for(steps: Steps, laws: Densities) -> _Work:
    n_variants, n_states, n_ages, _ = laws.precision.shape
    n_blends = laws.fresh_log_peak.shape[2]
    packs = packing.n_packs(n_variants)
    by_slot = packs, int(np.diff(steps.offsets).max()) + 1
    return _Work(
        before=packing.zeros(*by_slot, n_states, n_ages),
        in_state=packing.zeros(*by_slot, n_states),
        aged=packing.zeros(*by_slot, n_states, n_ages),
        surprises=packing.zeros(*by_slot, n_states, n_ages, steps.moves.shape[1]),
        fresh=packing.zeros(*by_slot, n_blends + 1),
        scale=packing.zeros(*by_slot),
        ahead=packing.zeros(2, n_states, n_ages),
        by_routes=packing.zeros(n_states),
        by_blend=packing.zeros(n_blends + 1),
        by_pack=packing.zeros(packs),
    )


def _directions_for(laws: Densities, changes: Densities | None) -> Array:
    """Return the (directions, entries, lanes) by which the kernel's slopes are multiplied."""
    if changes is None:
        return packing.zeros(0, 0)
    changes = changes._replace(
        predictors=changes.predictors * 2 * laws.precision[..., None],
        fresh_predictor=changes.fresh_predictor * 2 * laws.fresh_precision,
    )
    return _in_a_row([table.swapaxes(0, 1) for table in changes], len(changes.log_peak))


def sum_over_paths(
    steps: Steps,
    routes: Routes,
    laws: Densities,
    weights: Weights,
    ends: Array,
    prior: Array,
    *,
    changes: Densities | None = None,
    with_shares: bool = False,
) -> tuple[Array, Slopes]:
    """Return the (chains,) logarithm of each chain's sum over paths and variants, and its slopes.

    A path's term is the product of its steps' weights and densities, and of the (chains, states)
    ``ends`` of its first and its last state. ``prior`` is the (chains, variants) chance of each
    variant. ``changes`` has a first axis of directions in which the ``laws`` can change. The slopes
    are empty unless those are given or the ``shares`` are asked for.
    """
    n_variants, n_states, *_ = laws.precision.shape
    packs = packing.n_packs(n_variants)
    with_slopes = with_shares or changes is not None
    n_groups = (int(steps.group.max()) + 1) * with_slopes
    sums = _Sums(
        stay=packing.zeros(n_groups, 2, n_states, packs),
        route=packing.zeros(n_groups, 2, len(routes.origin), packs),
        boost=packing.zeros(*steps.boost.shape[1:], packs),
    )
    row = _in_a_row([table[:, None] for table in laws], 1)[0]
    directions = _directions_for(laws, changes)
    boost = np.ascontiguousarray(_by_pack(steps.boost))
    with np.errstate(divide="ignore"):
        log_prior = packing.packed(np.log(prior), -np.inf)
    log_sums = np.empty(len(ends))
    along_directions = np.zeros((n_groups, len(directions)))
    along_ends = np.zeros((len(ends) * with_slopes, n_states))
    shares = np.zeros((len(steps.seen) * with_shares, n_states))

    def sum_some(chosen: Array) -> None:
        along = packing.zeros(len(row))
        kernel = _Kernel(
            steps, routes, weights, ends, _as_tables(row, laws), boost, log_prior,
            _work_for(steps, laws), _as_tables(along, laws), sums, along_ends, shares,
        )  # fmt: skip
        _sum_chains(kernel, chosen, along, directions, log_sums, along_directions)

    # A group is never shared between threads, so the sums are the same for any number of them.
    n_threads = min(most_threads(), len(steps.seen) // _SLOTS_PER_THREAD + 1)
    in_order = np.argsort(steps.group, kind="stable")
    thread = steps.group[in_order] * n_threads // (steps.group.max() + 1)
    in_parallel(sum_some, [in_order[thread == each] for each in range(n_threads)])
    stay, route, of_boost = (packing.unpacked(each, n_variants) for each in sums)
    return log_sums, Slopes(
        along_directions, stay.swapaxes(2, 3), route.swapaxes(2, 3), along_ends,
        np.moveaxis(of_boost, -1, 0), shares,
    )  # fmt: skip
