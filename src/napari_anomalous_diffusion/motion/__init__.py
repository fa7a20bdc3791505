"""How a particle moves. Each kind has a file, and a place in ``MOTIONS``."""

from .base import Motion, QuadraturePoints
from .brownian import BROWNIAN
from .confined import CONFINED
from .directed import DIRECTED
from .fbm import FBM
from .immobile import IMMOBILE

# Simulations draw their random numbers in this order, so new kinds go at the end.
MOTIONS: list[Motion] = [IMMOBILE, FBM, BROWNIAN, CONFINED, DIRECTED]

__all__ = [
    "BROWNIAN",
    "CONFINED",
    "DIRECTED",
    "FBM",
    "IMMOBILE",
    "MOTIONS",
    "Motion",
    "QuadraturePoints",
]
