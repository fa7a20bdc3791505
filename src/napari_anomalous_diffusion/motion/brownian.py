"""Brownian motion: fractional Brownian motion with alpha held at 1."""

from numpy.typing import ArrayLike

from .base import Shape
from .fbm import FractionalBrownian


class Brownian(FractionalBrownian):
    """Ordinary diffusion, whose MSD along one axis is 2 D t."""

    name = "brownian"
    shape_parameters = ()
    # Whether alpha is 1 is for the data to show, so it is held only on request.
    tried_unasked = False

    def exponent(self, shape: Shape) -> ArrayLike:
        return 1.0

    def word(self, lowest_alpha: float, highest_alpha: float) -> str:
        return self.name

    def might_explain(self, exponent: float) -> bool:
        return True

    def shape_like(self, exponent: float) -> dict[str, float]:
        return {}


BROWNIAN = Brownian()
