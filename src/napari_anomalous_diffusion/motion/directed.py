"""Transport: Brownian motion, plus a steady speed in a direction of each particle's own.

In d dimensions the MSD is 2 d D t + (speed t)². The size is that of the Brownian part. The shape is
``log_speed``, the logarithm of the mean speed in length per frame, and ``speed_variance``, the
variance of ln speed between particles.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..parameters import LOG_RANGE, Parameter
from .base import Motion, Shape, Speeds
from .brownian import BROWNIAN

_LOG_SPEED = Parameter("log_speed", "speed", -LOG_RANGE, LOG_RANGE, 0.5)
# From as good as none, to so wide that the slowest particles would not be transported at all.
_SPEED_VARIANCE = Parameter("speed_variance", "spread of speed", 1e-4, 0.64, 0.1)
# Over a track, transport raises the fitted alpha above this.
_LOWEST_ALPHA = 1.07
# What stands for its alpha among the estimates: between diffusion's 1 and a straight line's 2.
_TYPICAL_ALPHA = 1.6
# The lag in frames at which transport is made to look like a power law, to start a fit.
_MATCHED_LAG = 20.0


class Directed(Motion):
    """A motor's cargo, or a particle in a flow of its own."""

    name = "directed"
    marker_column = "speed"
    shape_parameters = (_LOG_SPEED, _SPEED_VARIANCE)
    about_its_mean = BROWNIAN

    def half_msd(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        return BROWNIAN.half_msd(lags, {}, exposure)

    def step_offset(self, shape: Shape, exposure: float, dt: float) -> Array:
        return BROWNIAN.step_offset({}, exposure, dt)

    def speeds(self, shape: Shape) -> Speeds:
        variance = np.asarray(shape["speed_variance"])
        return Speeds(np.asarray(shape["log_speed"]) - variance / 2, np.sqrt(variance))

    def exponent(self, shape: Shape) -> ArrayLike:
        return _TYPICAL_ALPHA

    def start_like(self, exponent: float, log_step: float) -> dict[str, float]:
        # Transport is given all that the power law's MSD has above that of diffusion.
        excess = max(_MATCHED_LAG**exponent - _MATCHED_LAG, 0.2 * _MATCHED_LAG)
        share_of_step = min(excess / _MATCHED_LAG**2, 0.9)
        return {
            "log_speed": (log_step + np.log(4 * share_of_step)) / 2,
            "speed_variance": 0.05,
            "log_step": log_step + np.log(1 - share_of_step),
        }

    def in_longer_frames(self, shape: Shape, ratio: float) -> Shape:
        return {**shape, "log_speed": np.add(shape["log_speed"], np.log(ratio))}

    def might_explain(self, exponent: float) -> bool:
        return exponent > _LOWEST_ALPHA

    def columns(
        self, shape: Shape, log_step: float, exposure: float, dt: float
    ) -> dict[str, float]:
        log_D = float(log_step - self.step_offset(shape, exposure, dt))
        return {
            "D": np.exp(log_D),
            "log_D": log_D,
            "speed": float(np.exp(np.asarray(shape["log_speed"]))) / dt,
            "speed_spread": float(self.speeds(shape).log_sd),
        }


DIRECTED = Directed()
