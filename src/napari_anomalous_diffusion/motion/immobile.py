"""Particles that stay where they are, so that their positions scatter by localisation error alone.

That scatter, the jitter, varies with brightness and focus. So it is fitted for these particles
rather than taken from the recording, and their size, ``log_step``, is the log of its variance.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..parameters import LOG_RANGE, Parameter
from .base import Motion, Shape

# A population whose MSD grows by more than this factor over a segment plainly moves.
_MOST_GROWTH = 4


class Immobile(Motion):
    """No motion: D is 0, and there is no alpha."""

    name = "immobile"
    marker_column = "jitter"
    size_parameter = Parameter("log_step", "jitter", -LOG_RANGE, LOG_RANGE, 1.0, False)
    moves = False
    # Standing still is the simpler claim, so motion has to earn its place.
    head_start = 1

    def exponent(self, shape: Shape) -> ArrayLike:
        return 0.0

    def half_msd(self, lags: ArrayLike, shape: Shape, exposure: float) -> Array:
        return np.zeros(np.shape(lags))

    def step_offset(self, shape: Shape, exposure: float, dt: float) -> Array:
        return np.array(np.inf)

    def columns(
        self, shape: Shape, log_step: float, exposure: float, dt: float
    ) -> dict[str, float]:
        return {"D": 0.0, "jitter": np.exp(log_step / 2)}

    def apparent_D(self, shape: Shape, log_step: ArrayLike, exposure: float, dt: float) -> Array:
        return np.zeros(np.shape(log_step))

    def error_variances(self, log_step: Array, of_recording: Array) -> Array:
        # Along z it is larger as the recording's error is. A little of the jitter is added to both,
        # so that a perfect recording has a ratio of 1.
        jitter = np.exp(log_step)[:, None]
        return jitter * (of_recording + 0.01 * jitter) / (of_recording[-1] + 0.01 * jitter)

    def stand_in_for(self, growth: Array) -> int | None:
        return int(np.argmin(growth)) if growth.min() <= _MOST_GROWTH else None


IMMOBILE = Immobile()
