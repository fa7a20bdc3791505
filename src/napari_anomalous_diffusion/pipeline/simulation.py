"""Simulated experiments with a known truth."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from ..arrays import Array, offsets_of
from ..inference.populations.continuous import BetaLogNormal, widest_alpha_sd
from ..messages import InputError
from ..motion import FBM, Nodes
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
        Its share of the tracks. Weights need not sum to one.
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


def _draw_truth(populations: Sequence[Population], count: int, rng: np.random.Generator) -> Array:
    """Return the (particles, 2) alpha and ln D of ``count`` random particles."""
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
    return truth


def simulate_tracks(
    populations: Sequence[Population],
    n_tracks: int,
    n_points: int,
    ndim: int,
    dt: float,
    recording: Recording,
    seed: int,
) -> Tracks:
    """Simulate tracks in µm, with ``dt`` seconds between frames."""
    if not populations or n_tracks < 1 or seed < 0:
        raise InputError(
            "Simulate at least one population and one track, with a seed of 0 or more."
        )
    require_recording(n_points, ndim, dt, recording)
    require_size(n_tracks * n_points, "The simulation")
    rng = np.random.default_rng(seed)
    alpha, log_D = _draw_truth(populations, n_tracks, rng).T
    log_step = log_D + FBM.step_offset({"alpha": alpha}, recording.exposure, dt)
    paths = record_paths(Nodes.of(FBM, log_step, alpha=alpha), n_points, ndim, recording, rng)
    # Scattered over a field, so that the tracks can be told apart in the viewer.
    field = 3 * np.sqrt(n_tracks) * (paths[:, -1] - paths[:, 0]).std()
    paths += rng.uniform(0, field if ndim > 1 else 0, (n_tracks, 1, ndim))
    return Tracks(
        source="simulation",
        ids=np.arange(n_tracks),
        offsets=offsets_of(np.full(n_tracks, n_points)),
        frames=np.tile(np.arange(n_points), n_tracks),
        positions=paths.reshape(-1, ndim),
        axes="zyx"[-ndim:],
        calibration=Calibration(dt=dt, in_microns=True),
    )
