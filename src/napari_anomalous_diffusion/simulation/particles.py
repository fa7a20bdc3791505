"""Random particles of a population that is to be simulated."""

import numpy as np

from ..inference.populations.continuous import BetaLogNormal
from ..motion import CONFINED, DIRECTED, FBM, Motion, QuadraturePoints
from .population import Population


def draw_nodes(
    given: Population, count: int, exposure: float, dt: float, rng: np.random.Generator
) -> QuadraturePoints:
    """Return a node for each of ``count`` random particles of one population."""
    family = BetaLogNormal()
    parameters = family.from_moments(given.alpha, given.alpha_sd, given.D, given.D_sd, given.rho)
    z, other_z = rng.standard_normal((2, count))
    alpha = np.full(count, given.alpha)
    log_D = parameters.log_D + parameters.D_width * other_z
    if given.alpha_sd:
        alpha, log_D = family.from_normals(parameters, z, other_z)
    motion: Motion = FBM
    shape = {"alpha": np.clip(alpha, 1e-6, 2 - 1e-6)}
    if given.confinement_sd:
        # Each particle gets its well here, so that it has the same one along z as in the plane.
        log_sd = np.log(given.confinement_sd) + given.confinement_spread * z
        motion = CONFINED
        shape = {"log_tau": 2 * log_sd - parameters.log_D - np.log(dt)}
    elif given.speed:
        law = {"log_speed": np.log(given.speed * dt), "speed_variance": given.speed_spread**2}
        motion = DIRECTED
        shape = law
    return QuadraturePoints.of(motion, log_D + motion.step_offset(shape, exposure, dt), **shape)
