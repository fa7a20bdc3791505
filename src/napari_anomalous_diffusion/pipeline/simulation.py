"""Simulated experiments with a known truth."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial

import numpy as np

from ..arrays import offsets_of, owner_of, rank_within
from ..inference.populations.continuous import BetaLogNormal, widest_alpha_sd
from ..inference.populations.families import WIDEST_SPREAD
from ..messages import InputError
from ..motion import CONFINED, DIRECTED, FBM, Motion, Nodes
from ..progress import SILENT, Progress
from ..recording.molecules import Molecules, Sightings, require_live_cell, sight_molecules
from ..recording.recording import Recording, require_recording
from ..recording.simulation import record_paths
from ..tracks.calibration import Calibration
from ..tracks.tracks import Tracks, require_size

# In µm. A smaller well is narrower than an atom.
_SMALLEST_WELL = 1e-4
# In µm. A well this large is wider than a cell, so its size was meant in nm.
_LARGEST_WELL = 10.0


@dataclass(frozen=True)
class Population:
    """A population to simulate, in the terms of ``populations.csv``.

    Its motion is fractional Brownian. With a ``confinement_sd`` it is diffusion in a harmonic well,
    and with a ``speed`` it is diffusion plus transport. For those two, alpha must be 1.

    Parameters
    ----------
    alpha : float
        The exponent, between 0 and 2; with a spread, its mean.
    D : float
        The coefficient in µm²/s^alpha; with a spread, its mean. With a well or a speed, that of
        the diffusive part.
    weight : float, default 1.0
        Its share of the molecules, which is its share of the tracks if none breaks. Weights need
        not sum to one.
    alpha_sd : float, default 0.0
        The standard deviation of alpha, which then has a Beta law.
    D_sd : float, default 0.0
        The standard deviation of D, which is then log-normal.
    rho : float, default 0.0
        The correlation of the Gaussian copula that joins the two.
    confinement_sd : float, optional
        The standard deviation of the position along one axis in the median well, in µm: from
        0.0001 to under 10.
    confinement_spread : float, default 0.0
        The standard deviation of ln ``confinement_sd`` between particles of one D, up to 1.5.
    speed : float, optional
        The mean speed in µm/s. Each particle keeps one speed and one random direction.
    speed_spread : float, default 0.0
        The standard deviation of ln ``speed`` between particles, up to 1.5.

    Raises
    ------
    InputError
        If a value is outside its range, or the values describe more than one kind of motion.

    Notes
    -----
    In a well, a spread of D leaves the relaxation time alone, as it does in a fit. A particle with
    four times the median D then has a well twice as wide.
    """

    alpha: float
    D: float
    weight: float = 1.0
    alpha_sd: float = 0.0
    D_sd: float = 0.0
    rho: float = 0.0
    _: KW_ONLY
    confinement_sd: float | None = None
    confinement_spread: float = 0.0
    speed: float | None = None
    speed_spread: float = 0.0

    def __post_init__(self) -> None:
        numbers = self.alpha, self.D, self.weight, self.alpha_sd, self.D_sd, self.rho
        if not (np.isfinite(numbers).all() and 0 < self.alpha < 2 and self.D > 0):
            raise InputError("A population needs α between 0 and 2 and a positive D.")
        widest = widest_alpha_sd(self.alpha)
        if not (0 <= self.alpha_sd < widest and self.D_sd >= 0 and abs(self.rho) <= 1):
            raise InputError(
                f"At α = {self.alpha:g} the spread of α must be from 0 to under {widest:.3g}. "
                "The spread of D cannot be negative, and ρ lies between -1 and 1."
            )
        if self.weight <= 0:
            raise InputError("A population's weight must be positive.")
        _require_well_and_speed(self)
        _require_one_kind(self)


def _require_well_and_speed(given: Population) -> None:
    """Raise `InputError` unless the well, the speed and their spreads are usable or left out."""
    if (sd := given.confinement_sd) is not None and not _SMALLEST_WELL <= sd < _LARGEST_WELL:
        cause = "looks like nm" if _LARGEST_WELL <= sd < np.inf else "is not the size of a well"
        raise InputError(
            f"A confinement_sd of {sd:g} {cause}. Give it in µm, from {_SMALLEST_WELL:g} to under "
            f"{_LARGEST_WELL:g}, or leave it out for free motion."
        )
    if given.speed is not None and not 0 < given.speed < np.inf:
        raise InputError(
            f"A speed cannot be {given.speed:g}. Give it in µm/s, above 0, or leave it out for no "
            "transport. Each particle gets a random direction."
        )
    for name, of in (("confinement_spread", "confinement_sd"), ("speed_spread", "speed")):
        if not 0 <= (spread := getattr(given, name)) <= WIDEST_SPREAD:
            raise InputError(
                f"A {name} cannot be {spread:g}. It is the standard deviation of ln {of}, from 0 "
                f"to {WIDEST_SPREAD:g}: for about 30%, give 0.3."
            )
        if spread and getattr(given, of) is None:
            raise InputError(f"A {name} needs a {of}. Give that too, or leave out the spread.")


def _require_one_kind(given: Population) -> None:
    """Raise `InputError` if a population has more than one of a well, a speed and its own alpha."""
    if given.confinement_sd and given.speed:
        raise InputError(
            "A population cannot have both a well (confinement_sd) and a speed. Leave out one, or "
            "make them two populations."
        )
    if (given.confinement_sd or given.speed) and (given.alpha != 1 or given.alpha_sd):
        name = "speed" if given.speed else "confinement_sd"
        found = "a spread of α" if given.alpha_sd else f"α = {given.alpha:g}"
        raise InputError(
            f"A population with a {name} diffuses normally, so it cannot have {found}. Give α = 1 "
            f"with no spread, or leave out the {name}."
        )


def require_fbm(populations: Sequence[Population], purpose: str) -> None:
    """Raise `InputError` if any has a well or a speed. ``purpose`` begins the message."""
    if any(given.confinement_sd or given.speed for given in populations):
        raise InputError(
            f"{purpose} is for fractional Brownian motion, and cannot allow for a well "
            "(confinement_sd) or a speed. Leave those out, or simulate such tracks and fit them."
        )


# The paper's two worked examples.
PAPER_DISCRETE = (Population(0.1, 0.1), Population(1.0, 0.1), Population(1.0, 0.15))
PAPER_CONTINUOUS = (Population(1.4, 1.0, alpha_sd=0.2, D_sd=0.5, rho=-0.7),)


def _draw_nodes(
    given: Population, count: int, exposure: float, dt: float, rng: np.random.Generator
) -> Nodes:
    """Return a node for each of ``count`` random particles of one population."""
    family = BetaLogNormal()
    parameters = family.from_moments(given.alpha, given.alpha_sd, given.D, given.D_sd, given.rho)
    z, other_z = rng.standard_normal((2, count))
    alpha, log_D = np.full(count, given.alpha), parameters.log_D + parameters.D_width * other_z
    if given.alpha_sd:
        alpha, log_D = family.from_normals(parameters, z, other_z)
    motion: Motion = FBM
    shape = {"alpha": np.clip(alpha, 1e-6, 2 - 1e-6)}
    if given.confinement_sd:
        # Each particle gets its well here, so that it has the same one along z as in the plane.
        log_sd = np.log(given.confinement_sd) + given.confinement_spread * z
        motion, shape = CONFINED, {"log_tau": 2 * log_sd - parameters.log_D - np.log(dt)}
    elif given.speed:
        law = {"log_speed": np.log(given.speed * dt), "speed_variance": given.speed_spread**2}
        motion, shape = DIRECTED, law
    return Nodes.of(motion, log_D + motion.step_offset(shape, exposure, dt), **shape)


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
        _draw_nodes(given, int((member == k).sum()), exposure, dt, rng)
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
    if bleaching or recording.loses_steps:
        spots = simulate_sightings(
            populations, n_tracks, n_points, ndim, dt, recording, bleaching, rng
        )
    else:
        molecules = _draw_molecules(populations, recording.exposure, dt, rng, n_tracks)
        paths, lengths = np.empty((n_tracks, n_points, ndim)), np.full(n_tracks, n_points)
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
    positions, count, ndim = spots.positions, len(spots.population), spots.positions.shape[1]
    ends = offsets_of(np.bincount(spots.molecule))
    field = 3 * np.sqrt(count) * (positions[ends[1:] - 1] - positions[ends[:-1]]).std()
    places = rng.uniform(0, field if ndim > 1 else 0, (count, ndim))
    return replace(spots, positions=positions + places[spots.molecule])
