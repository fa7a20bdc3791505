"""Simulating molecules that change population along their tracks, on substeps of each frame."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..arrays import Array, offsets_of, owner_of, rank_within
from ..messages import InputError
from ..recording import Recording
from ..recording.molecules import BATCH_POINTS, HEIGHT, Sightings, tracked
from ..recording.simulation import record_tracks
from .particles import draw_nodes
from .population import Population

# Substeps in a frame. They place a change, and blur a step, to within a few per cent.
_SUBSTEPS = 20


def rates_between(populations: Sequence[Population]) -> Array:
    """Return the (populations, populations) rates per second, with rows that add up to zero.

    One with a dwell time exchanges with those that have none, so that the weights hold.
    """
    weights = np.array([given.weight for given in populations])
    leaving = np.array([1 / given.dwell_time if given.dwell_time else 0 for given in populations])
    if leaving.all():
        raise InputError(
            "Every population has a dwell_time, but one of those follows from the others and the "
            "weights. Give it for the bound molecules, and leave it out for the free ones."
        )
    entered = weights * (leaving == 0)
    flow = np.outer(weights * leaving, entered / entered.sum())
    rates = (flow + flow.T) / weights[:, None]
    return rates - np.diag(rates.sum(axis=1))


def _draw_states(
    populations: Sequence[Population], n_substeps: Array, dt: float, rng: np.random.Generator
) -> Array:
    """Return the population in each substep of ``dt`` seconds, for molecules laid end to end."""
    weights = np.array([given.weight for given in populations])
    onward = np.cumsum(linalg.expm(rates_between(populations) * dt), axis=1)[:, :-1]
    states = np.empty(n_substeps.sum(), np.int8)
    place = offsets_of(n_substeps)[:-1]
    state = rng.choice(len(weights), len(place), p=weights / weights.sum())
    for substep in range(n_substeps.max()):
        states[place] = state
        alive = n_substeps > substep + 1
        n_substeps = n_substeps[alive]
        place = place[alive] + 1
        state = (rng.random((len(place), 1)) > onward[state[alive]]).sum(axis=1)
    return states


def _draw_velocities(given: Population, count: int, n_axes: int, rng: np.random.Generator) -> Array:
    """Return (count, axes) velocities in µm/s: each run has a speed and a direction of its own."""
    spread = given.speed_spread
    speeds = (given.speed or 0) * rng.lognormal(-(spread**2) / 2, spread, (count, 1))
    directions = rng.standard_normal((count, n_axes))
    return speeds * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _exposed(
    populations: Sequence[Population],
    lives: Array,
    n_axes: int,
    dt: float,
    exposure: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return each frame's (frames, axes) mean position, and each molecule's first population.

    Every population has a path of its own, and a molecule takes the moves of the one that it is in.
    """
    n_substeps = lives * _SUBSTEPS
    states = _draw_states(populations, n_substeps, dt / _SUBSTEPS, rng)
    times = rank_within(n_substeps + 1)
    moves = np.zeros((len(states), n_axes))
    stay = np.cumsum((np.diff(states, prepend=-1) != 0) | (rank_within(n_substeps) == 0)) - 1
    for k, given in enumerate(populations):
        nodes = draw_nodes(given, len(lives), 0.0, dt / _SUBSTEPS, rng)
        paths = record_tracks(
            nodes.about_their_mean, times, n_substeps + 1, n_axes, Recording(), rng
        )
        moves[states == k] = np.diff(paths, axis=0)[times[1:] > 0][states == k]
        if given.speed:
            velocities = _draw_velocities(given, stay[-1] + 1, n_axes, rng)
            moves[states == k] += velocities[stay[states == k]] * dt / _SUBSTEPS
    first = offsets_of(n_substeps)[:-1]
    before = np.cumsum(moves, axis=0) - moves
    before -= np.repeat(before[first], n_substeps, axis=0)
    before = before.reshape(-1, _SUBSTEPS, n_axes)
    if not exposure:
        return before[:, 0], states[first]
    # The last substep that is lit may be so only in part.
    lit = np.clip(exposure * _SUBSTEPS - np.arange(_SUBSTEPS), 0, 1)[:, None]
    middles = before + lit / 2 * moves.reshape(before.shape)
    return (middles * lit).sum(axis=1) / lit.sum(), states[first]


def sight_switching(
    populations: Sequence[Population],
    count: int,
    longest_life: int,
    ndim: int,
    dt: float,
    recording: Recording,
    bleaching: float,
    rng: np.random.Generator,
) -> Sightings:
    """Do what `sight_molecules` does, for molecules that switch. Each counts as it began."""
    depth = recording.focal_depth
    mean_life = min(longest_life, 1 / bleaching) if bleaching else longest_life
    batch = max(1, min(count * (HEIGHT if depth else 1), int(BATCH_POINTS / _SUBSTEPS / mean_life)))
    parts = []
    missing = count
    while missing:
        lives = np.full(batch, longest_life)
        if bleaching:
            lives = np.minimum(lives, rng.geometric(bleaching, batch))
        positions, began = _exposed(
            populations, lives, ndim + bool(depth), dt, recording.exposure, rng
        )
        in_focus = np.ones(len(positions), bool)
        if depth:
            z = np.repeat(rng.uniform(0, HEIGHT, batch), lives) + positions[:, ndim] / depth
            in_focus = z % HEIGHT < 1
        n_spots = np.bincount(owner_of(lives)[in_focus], minlength=batch)
        seen = (n_spots > 0) & (np.cumsum(n_spots > 0) <= missing)
        spots = in_focus & np.repeat(seen, lives)
        parts.append(
            (began[seen], n_spots[seen], rank_within(lives)[spots], positions[spots, :ndim])
        )
        missing -= int(seen.sum())
    began, n_spots, frames, positions = map(np.concatenate, zip(*parts, strict=True))
    errors = recording.localization_error * np.exp(recording.error_spread * rng.normal(size=count))
    positions += np.repeat(errors, n_spots)[:, None] * rng.standard_normal(positions.shape)
    return tracked(began, n_spots, frames, positions, recording.max_step)
