"""Simulating tracks like some that were recorded, from a fitted switching model.

The states are drawn as the likelihood has them. The steps are made of each state's own motion, the
blur and the error, with every correlation that the likelihood only approximates.
"""

from dataclasses import replace

import numpy as np

from ....arrays import Array, offsets_of, owner_of, ranges, rank_within
from ....motion import QuadraturePoints
from ....recording import Recording
from ....recording.losses import linked_lengths
from ....recording.simulation import record_tracks
from ....tracks.segments import Segments
from ...kernels.recursions import draw_paths
from ...populations.mixture import Fit
from .chains import LONGEST_GAP, Chains, reach_of_links
from .densities import typical_particle
from .fit import SwitchingFit
from .routes import routes_of, shares_of_variance


def _draw_choices(fit: SwitchingFit, chains: Chains, rng: np.random.Generator) -> Array:
    """Return (slots,) the state in which each step stays, or after the states, its route."""
    surface = fit.on(chains).surface
    laws = fit.surface.laws_at(fit.theta)
    surface.mean_prior = fit.surface.mean_prior
    weights, ends = surface.paths_at(fit.theta, laws)
    routes = routes_of(len(fit.form))
    stays = np.arange(len(fit.form))
    offsets = offsets_of(chains.pieces.durations)
    return draw_paths(
        offsets,
        np.append(stays, routes.origin),
        np.append(stays, routes.target),
        np.concatenate(weights),
        ends[chains.kinds[2]],
        rng.random(offsets[-1]),
    )


def _moves(states: Fit, durations: Array, shares: Array, rng: np.random.Generator) -> Array:
    """Return the (slots, axes) blurred, error-free steps, given each slot's shares of variance."""
    ndim = states.mixture.ndim
    exposure = states.recording.exposure
    score = rng.standard_normal(len(durations))
    first = offsets_of(durations)[:-1]
    moves = np.zeros((len(shares), ndim))
    for k in range(len(states.mixture)):
        node, spread = typical_particle(states, k)
        visits = np.flatnonzero(np.add.reduceat(shares[:, k], first))
        if node.motion.moves and len(visits):
            shape = {name: values[0] for name, values in node.shape.items()}
            sizes = node.log_step + spread * score[visits]
            particles = QuadraturePoints.of(node.motion, sizes, **shape)
            n_points = durations[visits] + 1
            frames = rank_within(n_points)
            blur_only = Recording(exposure=exposure)
            paths = record_tracks(particles, frames, n_points, ndim, blur_only, rng)
            slots = ranges(first[visits], durations[visits])
            steps = np.compress(frames[1:] > 0, np.diff(paths, axis=0), axis=0)
            steps *= np.sqrt(shares[slots, k])[:, None]
            for axis in range(ndim):
                moves[slots, axis] += steps[:, axis]
    return moves


def _with_links(
    moves: Array, wrong: Array, fit: SwitchingFit, single: Array, rng: np.random.Generator
) -> Array:
    """Return recorded steps with the ``wrong`` links put in, and none beyond the search range."""
    ndim = moves.shape[1]
    max_step = fit.states.recording.max_step
    lengths = np.sqrt(np.einsum("ij,ij->i", moves, moves)) + 1e-300
    wanted = lengths.copy()
    if max_step:
        # Such a step is the fastest state's. It keeps its direction, and gets a new length.
        too_long = single & (lengths > max_step)
        fastest = max(
            nodes.weight @ fit.states.recording.step_variances(nodes, ndim)
            for nodes in fit.states.populations
        )
        wanted[too_long] = linked_lengths(np.full(too_long.sum(), fastest), max_step, ndim, rng)
    reach = reach_of_links(np.linalg.norm(fit.chains.steps.moves, axis=1), max_step)
    wanted[wrong] = reach * rng.random(wrong.sum()) ** (1 / ndim)
    return moves * (wanted / lengths)[:, None]


def simulate_switching(
    fit: SwitchingFit, like: Segments, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Simulate segments with the lengths, gaps and stated errors of ``like``, end to end.

    Returns the (points, axes) positions, and each segment's (segments, states) shares of time.
    """
    states = fit.states
    recording = states.recording
    rows = like.rows()
    first = offsets_of(like.lengths)
    # A longer gap would hide no more.
    frames = np.cumsum(np.clip(np.diff(like.pool.frames[rows], prepend=0), 1, LONGEST_GAP))
    pieces = Segments(replace(like.pool, offsets=first, frames=frames), first[:-1], like.lengths)
    chains = Chains(pieces, np.log(np.diff(like.pool.offsets))[like.track])
    durations = pieces.durations
    n_states = len(states.mixture)
    routes = routes_of(n_states)
    chosen = _draw_choices(fit, chains, rng)
    occupancy = np.vstack([np.eye(n_states), routes.occupancy])
    shares = np.take(occupancy, chosen, axis=0)
    wrong = np.append(np.zeros(n_states, bool), routes.blend == routes.blend.max())[chosen]
    chain = owner_of(durations)

    # The error of a point is that of the step that follows it. A chain's last has that of the one
    # before.
    at_points = np.insert(chosen, np.cumsum(durations), chosen[np.cumsum(durations) - 1])
    nodes = [typical_particle(states, k)[0] for k in range(len(states.mixture))]
    by_choice = occupancy @ np.vstack([recording.errors_of(each, like.ndim) for each in nodes])
    relative = np.exp(2 * recording.error_spread * rng.standard_normal(len(like)))
    if recording.errors_stated and like.relative_variance is not None:
        relative = like.relative_variance
    errors = np.take(np.sqrt(by_choice), at_points, axis=0)
    errors *= np.repeat(np.sqrt(relative), durations + 1)[:, None]
    errors *= rng.standard_normal(errors.shape)
    of_variance = np.take(shares_of_variance(occupancy, recording.exposure), chosen, axis=0)
    moves = _moves(states, durations, of_variance, rng)
    moves += np.take(np.diff(errors, axis=0), np.arange(len(chain)) + chain, axis=0)

    single = frames[chains.rows + 1] - frames[chains.rows] == 1
    moves = _with_links(moves, wrong, fit, single, rng)
    by_step = np.column_stack([np.bincount(chains.rows + 1, each, len(rows)) for each in moves.T])
    time = np.add.reduceat(shares, offsets_of(durations)[:-1]) / durations[:, None]
    return np.cumsum(by_step, axis=0), time
