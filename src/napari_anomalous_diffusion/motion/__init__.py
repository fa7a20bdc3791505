"""How a particle moves. Each kind has a file, and a place in ``MOTIONS``."""

from .base import Motion, Nodes
from .brownian import BROWNIAN
from .fbm import FBM
from .immobile import IMMOBILE

# Simulations draw their random numbers in this order, so new kinds go at the end.
MOTIONS: list[Motion] = [IMMOBILE, FBM, BROWNIAN]

__all__ = ["BROWNIAN", "FBM", "IMMOBILE", "MOTIONS", "Motion", "Nodes"]
