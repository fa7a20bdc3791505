"""A weak pull on one cell's fit, back to that of all the cells."""

import numpy as np

from ...arrays import Array
from ..optimiser.ascent import Evaluation, Surface

# The prior's sd in each parameter's strides: 0.9 for alpha, and far beyond how cells differ.
_PRIOR_STRIDES = 3.0


class Tethered:
    """A cell's ``surface``, with a normal prior about the (parameters,) vector ``centre``."""

    def __init__(self, surface: Surface, centre: Array) -> None:
        self.surface = surface
        self.layout = surface.layout
        self._centre = centre
        self._precision = (_PRIOR_STRIDES * self.layout.stride) ** -2

    def _prior(self, theta: Array) -> float:
        return -self._precision @ (theta - self._centre) ** 2 / 2

    def terms(self, theta: Array) -> Array:
        return np.append(self.surface.terms(theta), self._prior(theta))

    def evaluate(self, theta: Array) -> Evaluation:
        found = self.surface.evaluate(theta)
        pull = self._precision * (self._centre - theta)
        return Evaluation(
            np.append(found.terms, self._prior(theta)), np.vstack([found.scores, pull])
        )
