"""Simulated experiments with a known truth."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array, offsets_of, owner_of, rank_within
from ..inference.populations.continuous import BetaLogNormal, widest_alpha_sd
from ..messages import InputError
from ..motion import FBM, Nodes
from ..progress import SILENT, Progress
from ..recording.molecules import Sightings, require_live_cell, sight_molecules
from ..recording.recording import Recording, require_recording
from ..recording.simulation import record_paths
from ..tracks.calibration import Calibration
from ..tracks.tracks import Tracks, require_size


@dataclass(frozen=True)
class Population:
    """A population of fractional Brownian motion to simulate, in the terms of ``populations.csv``.

    Parameters
    ----------
    alpha : float
        The exponent, between 0 and 2; with a spread, its mean.
    D : float
        The coefficient in µm²/s^alpha; with a spread, its mean.
    weight : float, default 1.0
        Its share of the molecules, which is its share of the tracks if none breaks. Weights need
        not sum to one.
    alpha_sd : float, default 0.0
        The standard deviation of alpha, which then has a Beta law.
    D_sd : float, default 0.0
        The standard deviation of D, which is then log-normal.
    rho : float, default 0.0
        The correlation of the Gaussian copula that joins the two.

    Raises
    ------
    InputError
        If a value is outside its range.
    """

    alpha: float
    D: float
    weight: float = 1.0
    alpha_sd: float = 0.0
    D_sd: float = 0.0
    rho: float = 0.0

    def __post_init__(self) -> None:
        if not (np.isfinite(astuple(self)).all() and 0 < self.alpha < 2 and self.D > 0):
            raise InputError("A population needs α between 0 and 2 and a positive D.")
        widest = widest_alpha_sd(self.alpha)
        if not (0 <= self.alpha_sd < widest and self.D_sd >= 0 and abs(self.rho) <= 1):
            raise InputError(
                f"At α = {self.alpha:g} the spread of α must be from 0 to under {widest:.3g}. "
                "The spread of D cannot be negative, and ρ lies between -1 and 1."
            )
        if self.weight <= 0:
            raise InputError("A population's weight must be positive.")


# The paper's two worked examples.
PAPER_DISCRETE = (Population(0.1, 0.1), Population(1.0, 0.1), Population(1.0, 0.15))
PAPER_CONTINUOUS = (Population(1.4, 1.0, alpha_sd=0.2, D_sd=0.5, rho=-0.7),)


def _draw_particles(
    populations: Sequence[Population],
    exposure: float,
    dt: float,
    rng: np.random.Generator,
    count: int,
) -> tuple[Nodes, Array]:
    """Return ``count`` random particles, and the (particles,) index of each one's population."""
    weights = np.array([population.weight for population in populations])
    member = rng.choice(len(populations), count, p=weights / weights.sum())
    truth, family = np.empty((count, 2)), BetaLogNormal()
    for k, given in enumerate(populations):
        parameters = family.from_moments(
            given.alpha, given.alpha_sd, given.D, given.D_sd, given.rho
        )
        z, other_z = rng.standard_normal((2, (member == k).sum()))
        alpha, log_D = np.full(len(z), given.alpha), parameters.log_D + parameters.D_width * other_z
        if given.alpha_sd:
            alpha, log_D = family.from_normals(parameters, z, other_z)
        truth[member == k] = np.column_stack([np.clip(alpha, 1e-6, 2 - 1e-6), log_D])
    alpha, log_D = truth.T
    log_step = log_D + FBM.step_offset({"alpha": alpha}, exposure, dt)
    return Nodes.of(FBM, log_step, alpha=alpha), member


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
    draw = partial(_draw_particles, populations, recording.exposure, dt, rng)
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
    if bleaching or recording.loses_steps:
        spots = simulate_sightings(
            populations, n_tracks, n_points, ndim, dt, recording, bleaching, rng
        )
    else:
        particles, member = _draw_particles(populations, recording.exposure, dt, rng, n_tracks)
        paths = record_paths(particles, n_points, ndim, recording, rng).reshape(-1, ndim)
        lengths = np.full(n_tracks, n_points)
        spots = Sightings(
            member, owner_of(lengths), rank_within(lengths), paths, offsets_of(lengths)
        )
    return tracks_of(_scattered(spots, rng), dt, recording.max_step)


def _scattered(spots: Sightings, rng: np.random.Generator) -> Sightings:
    """Spread the molecules over a field, so that their tracks can be told apart in the viewer."""
    positions, count, ndim = spots.positions, len(spots.population), spots.positions.shape[1]
    ends = offsets_of(np.bincount(spots.molecule))
    field = 3 * np.sqrt(count) * (positions[ends[1:] - 1] - positions[ends[:-1]]).std()
    places = rng.uniform(0, field if ndim > 1 else 0, (count, ndim))
    return replace(spots, positions=positions + places[spots.molecule])
