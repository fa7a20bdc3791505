"""Simulated experiments with a known truth."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from ..arrays import Array, offsets_of
from ..inference.families import BetaLogNormal
from ..messages import InputError
from ..motion.fbm import Camera, require_recording, step_offset
from ..motion.simulation import simulate_paths
from ..tracks.calibration import Calibration
from ..tracks.tracks import Tracks, require_size


@dataclass(frozen=True)
class Population:
    """A population to simulate, in the terms of ``populations.csv``.

    With a spread, alpha is Beta and D is log-normal, joined by a Gaussian copula with
    correlation ``rho``. Weights need not sum to one.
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
        widest = np.sqrt(self.alpha * (2 - self.alpha))
        if not (0 <= self.alpha_sd < widest and self.D_sd >= 0 and abs(self.rho) <= 1):
            raise InputError(
                f"At α = {self.alpha:g} the spread of α must be from 0 to under {widest:.3g}. "
                "The spread of D cannot be negative, and ρ lies between -1 and 1."
            )
        if self.weight <= 0:
            raise InputError("A population's weight must be positive.")


PAPER_DISCRETE = (Population(0.1, 0.1), Population(1.0, 0.1), Population(1.0, 0.15))
PAPER_CONTINUOUS = (Population(1.4, 1.0, alpha_sd=0.2, D_sd=0.5, rho=-0.7),)


def draw_truth(populations: Sequence[Population], count: int, rng: np.random.Generator) -> Array:
    """(alpha, ln D) of ``count`` particles."""
    weights = np.array([population.weight for population in populations])
    member = rng.choice(len(populations), count, p=weights / weights.sum())
    truth = np.empty((count, 2))
    for k, own in enumerate(populations):
        values = BetaLogNormal.from_moments(own.alpha, own.alpha_sd, own.D, own.D_sd, own.rho)
        scores = rng.standard_normal((2, (member == k).sum()))
        alpha, log_D = (
            BetaLogNormal().from_normals(values, *scores)
            if own.alpha_sd
            else (
                np.full(scores.shape[1], own.alpha),
                values[1] + values[3] * scores[1],
            )
        )
        truth[member == k] = np.column_stack([np.clip(alpha, 1e-6, 2 - 1e-6), log_D])
    return truth


def simulate_tracks(
    populations: Sequence[Population],
    n_tracks: int,
    n_points: int,
    ndim: int,
    dt: float,
    camera: Camera,
    seed: int,
) -> Tracks:
    if not populations or n_tracks < 1 or seed < 0:
        raise InputError(
            "Simulate at least one population and one track, with a seed of 0 or more."
        )
    require_recording(n_points, ndim, dt, camera)
    require_size(n_tracks * n_points, "The simulation")
    rng = np.random.default_rng(seed)
    alpha, log_D = draw_truth(populations, n_tracks, rng).T
    log_step = log_D + step_offset(alpha, camera.exposure, dt)
    paths = simulate_paths(alpha, log_step, n_points, ndim, camera, rng)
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
