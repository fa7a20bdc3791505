"""The recording as one object: blur, localisation error, the search range and the focal plane."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..messages import InputError
from ..motion import QuadraturePoints
from ..parameters import Parameter
from . import losses

# A fitted spread of a logarithm stops here: as good as none, but with a slope to go by.
LEAST_SPREAD = 0.01
# The fields of a `Recording` that can be fitted. An error is fitted as its variance over that of a
# small step, so that zero is an ordinary value and the strides suit any unit. Its spread is
# fitted as a variance too.
PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("localization_error", "localisation error", 0.0, 1e4, 0.3, False),
        Parameter("localization_error_z", "localisation error in z", 0.0, 1e4, 0.5, False),
        Parameter("error_spread", "spread of the error", LEAST_SPREAD**2, 0.64, 0.1, False),
        Parameter("exposure", "exposure", 0.0, 1.0, 0.4, False),
    )
}


@dataclass(frozen=True)
class Recording:
    """How true positions become recorded ones. The default is a perfect recording.

    Attributes
    ----------
    localization_error
        The standard deviation of a position along x or y, in the tracks' unit of length.
    exposure
        The fraction of each frame over which the position is averaged.
    localization_error_z
        The error along z, if it differs.
    error_spread
        The standard deviation of ln error between tracks. The errors above are then medians.
    errors_stated
        Each track's error relative to the median is known from the file, and is not left to chance.
    max_step
        The longest step that the tracker links, in the tracks' unit of length. None for no limit.
    focal_depth
        The thickness of the slab in which spots are found, in µm. None if no molecule leaves it.
    focal_edge
        The standard deviation of a Gaussian that blurs the slab's faces, in µm.
    errors_near_range
        Whether ``max_step`` is so short that a track's own error changes its chance of a link.
    """

    localization_error: float = 0.0
    exposure: float = 0.0
    localization_error_z: float | None = None
    error_spread: float = 0.0
    errors_stated: bool = False
    max_step: float | None = None
    focal_depth: float | None = None
    focal_edge: float = 0.0
    errors_near_range: bool = False

    def variances(self, ndim: int) -> Array:
        """Return the variance of the localisation error along each axis, in the order z, y, x."""
        variances = np.full(ndim, self.localization_error**2, float)
        if ndim == 3 and self.localization_error_z is not None:
            variances[0] = self.localization_error_z**2
        return variances

    def errors_of(self, nodes: QuadraturePoints, ndim: int) -> Array:
        """Return the variance of each node's localisation error, shaped (nodes, axes)."""
        variances = nodes.motion.error_variances(nodes.log_step, self.variances(ndim))
        return variances * np.reshape(nodes.error_factor, (-1, 1)) ** 2

    def variances_for(self, population: QuadraturePoints, ndim: int) -> Array:
        """Return the (axes,) `variances` of a population that moves, with any error of its own."""
        return self.variances(ndim) * np.ravel(population.error_factor)[0] ** 2

    def draw_relative_variances(
        self, particles: QuadraturePoints, stated: Array | None, rng: np.random.Generator
    ) -> Array:
        """Return each particle's error variance over `errors_of`: as ``stated``, or drawn."""
        if self.errors_stated and stated is not None:
            return stated
        # A jitter that is fitted for the particles themselves has its spread already.
        if self.error_spread and particles.motion.moves:
            return np.exp(2 * self.error_spread * rng.standard_normal(len(particles)))
        return np.ones(len(particles))

    def msd(self, nodes: QuadraturePoints, lags: Array, ndim: int) -> Array:
        """Return the recorded MSD at lags of 1 frame or more, shaped (nodes, lags).

        It is in length², and is the mean over the axes rather than their sum.
        """
        error = self.errors_of(nodes, ndim).mean(axis=1, keepdims=True)
        if nodes.motion.moves or self.errors_stated:
            error = error * np.exp(2 * self.error_spread**2)
        return 2 * (nodes.half_msd(lags, self.exposure) + error) + nodes.steady_msd(lags, ndim)

    @property
    def loses_steps(self) -> bool:
        """Whether a fast molecule is less likely to have a step recorded than a slow one."""
        return bool(self.max_step or self.focal_depth)

    def step_variances(self, nodes: QuadraturePoints, ndim: int) -> Array:
        """Return the (nodes,) variance of one axis of a step, at the median error."""
        error = self.errors_of(nodes, ndim).sum(axis=1) / ndim
        return 2 * (nodes.half_step(self.exposure) + error)

    def chance_linked(self, nodes: QuadraturePoints, ndim: int) -> Array:
        """Return the (nodes,) chance that a step of one frame is within the search range."""
        if self.max_step is None:
            return np.ones(len(nodes))
        variances = self.step_variances(nodes, ndim)
        if (speeds := nodes.speeds) is not None:
            return losses.chance_linked_in_transport(
                variances, speeds.mean_square, self.max_step, ndim
            )
        return losses.chance_linked(variances, self.max_step, ndim)

    def shrinkage(self, nodes: QuadraturePoints, ndim: int) -> Array:
        """Return the (nodes,) factor by which the search range lowers the mean squared step."""
        if self.max_step is None:
            return np.ones(len(nodes))
        return losses.shrinkage(self.step_variances(nodes, ndim), self.max_step, ndim)

    def chance_in_focus(self, nodes: QuadraturePoints) -> Array:
        """Return the (nodes,) chance that a molecule in the focal plane is there a frame later."""
        if self.focal_depth is None:
            return np.ones(len(nodes))
        # What is in focus is the mean position over the exposure, so the blurred step counts.
        along_z = 2 * nodes.half_step(self.exposure)
        return losses.chance_in_focus(along_z, self.focal_depth, self.focal_edge)

    def chance_kept(self, nodes: QuadraturePoints, ndim: int) -> Array:
        """Return the (nodes,) chance that a molecule that is seen gives a step of one frame."""
        return self.chance_linked(nodes, ndim) * self.chance_in_focus(nodes)

    def quantities(self) -> dict[str, float]:
        """Return the numbers that a result reports, by their names there."""
        return {
            "localization_error": self.localization_error,
            "localization_error_z": float(np.sqrt(self.variances(3)[0])),
            "localization_error_spread": self.error_spread,
            "exposure": self.exposure,
        }


def error_autocovariance(n_steps: int) -> Array:
    """Return the covariances of steps 0, 1, 2... frames apart that an error of variance 1 adds."""
    return np.concatenate([[2.0, -1.0], np.zeros(n_steps)])[:n_steps]


def require_recording(n_points: int, ndim: int, dt: float, recording: Recording) -> None:
    """Raise `InputError` unless tracks could be recorded like this."""
    if n_points < 2 or ndim not in (1, 2, 3) or not 0 < dt < np.inf:
        raise InputError(
            "A recording needs at least 2 points per track, 1 to 3 dimensions and a positive "
            "frame interval."
        )
    if not (0 <= recording.localization_error < np.inf and 0 <= recording.exposure <= 1):
        raise InputError(
            "The localisation error cannot be negative, and the exposure is a fraction of the "
            "frame from 0 to 1."
        )
