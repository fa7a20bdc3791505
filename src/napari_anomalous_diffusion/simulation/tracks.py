"""Simulating the tracks of some populations, as a microscope and a tracker would record them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import offsets_of, owner_of, rank_within
from ..messages import InputError
from ..progress import SILENT, Progress
from ..recording import Recording
from ..recording.molecules import Molecules, Sightings, require_live_cell, sight_molecules
from ..recording.recording import require_recording
from ..recording.simulation import record_paths
from ..tracks.calibration import Calibration
from ..tracks.tracks import Tracks, require_size
from .particles import draw_nodes
from .population import Population
from .switching import sight_switching


def _draw_molecules(
    populations: Sequence[Population],
    exposure: float,
    dt: float,
    rng: np.random.Generator,
    count: int,
) -> Molecules:
    """Return ``count`` random molecules, each from a population that is drawn by the weights."""
    weights = np.array([population.weight for population in populations])
    member = rng.choice(len(populations), count, p=weights / weights.sum())
    nodes = [
        draw_nodes(given, int((member == k).sum()), exposure, dt, rng)
        for k, given in enumerate(populations)
    ]
    return Molecules(member, nodes)


def simulate_sightings(
    populations: Sequence[Population],
    n_molecules: int,
    longest_life: int,
    ndim: int,
    dt: float,
    recording: Recording,
    bleaching: float,
    rng: np.random.Generator,
    progress: Progress = SILENT,
) -> Sightings:
    """Simulate the spots of molecules that are seen at least once, as `sight_molecules` does."""
    draw = partial(_draw_molecules, populations, recording.exposure, dt, rng)
    return sight_molecules(
        draw, n_molecules, longest_life, ndim, recording, bleaching, rng, progress
    )


def tracks_of(sightings: Sightings, dt: float, max_step: float | None) -> Tracks:
    """Return the tracks of simulated spots, which were linked with a range of ``max_step`` µm."""
    return Tracks(
        source="simulation",
        ids=np.arange(len(sightings.offsets) - 1),
        offsets=sightings.offsets,
        frames=sightings.frames,
        positions=sightings.positions,
        axes="zyx"[-sightings.positions.shape[1] :],
        calibration=Calibration(dt=dt, in_microns=True),
        max_step=max_step,
    )


def simulate_tracks(
    populations: Sequence[Population],
    n_tracks: int,
    n_points: int,
    ndim: int,
    dt: float,
    recording: Recording,
    seed: int,
    bleaching: float = 0.0,
) -> Tracks:
    """Simulate tracks in µm, with ``dt`` seconds between frames.

    Where tracks can end early, ``n_tracks`` molecules are seen, for at most ``n_points`` frames.
    """
    if not populations or n_tracks < 1 or seed < 0:
        raise InputError(
            "Simulate at least one population and one track, with a seed of 0 or more."
        )
    require_recording(n_points, ndim, dt, recording)
    require_live_cell(recording, bleaching, ndim)
    require_size(n_tracks * n_points, "The simulation")
    rng = np.random.default_rng(seed)
    if any(given.dwell_time for given in populations):
        spots = sight_switching(
            populations, n_tracks, n_points, ndim, dt, recording, bleaching, rng
        )
    elif bleaching or recording.loses_steps:
        spots = simulate_sightings(
            populations, n_tracks, n_points, ndim, dt, recording, bleaching, rng
        )
    else:
        molecules = _draw_molecules(populations, recording.exposure, dt, rng, n_tracks)
        paths = np.empty((n_tracks, n_points, ndim))
        lengths = np.full(n_tracks, n_points)
        for chosen, nodes in molecules.by_kind():
            paths[chosen] = record_paths(nodes, n_points, ndim, recording, rng)
        spots = Sightings(
            molecules.population,
            owner_of(lengths),
            rank_within(lengths),
            paths.reshape(-1, ndim),
            offsets_of(lengths),
        )
    return tracks_of(_scattered(spots, rng), dt, recording.max_step)


def _scattered(spots: Sightings, rng: np.random.Generator) -> Sightings:
    """Spread the molecules over a field, so that their tracks can be told apart in the viewer."""
    positions = spots.positions
    count = len(spots.population)
    ndim = spots.positions.shape[1]
    ends = offsets_of(np.bincount(spots.molecule))
    field = 3 * np.sqrt(count) * (positions[ends[1:] - 1] - positions[ends[:-1]]).std()
    places = rng.uniform(0, field if ndim > 1 else 0, (count, ndim))
    return replace(spots, positions=positions + places[spots.molecule])
