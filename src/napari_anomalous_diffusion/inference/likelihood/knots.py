"""Sums over a segment's modes, as sums over a few dozen knots.

In the basis where the error is white and the motion diagonal, a segment's steps are independent
*modes*, of variance ``s * lambda + sigma²`` for a size of motion ``s``. The log-density is a sum
over modes of smooth functions of ln lambda, which are interpolated between Chebyshev knots. A
segment of any length, with any gaps, then comes down to its *features*: how many modes, and how
much squared step, it has at each knot.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ...arrays import Array


@cache
def _chebyshev(degree: int) -> tuple[Array, Array]:
    """Return the knots on (-1, 1), and the matrix that turns values there into a series."""
    return chebpts1(degree), np.linalg.inv(chebvander(chebpts1(degree), degree - 1))


@dataclass(frozen=True)
class Knots:
    """``degree`` knots, for ln lambda within ``half_width`` of ``middle``."""

    middle: float
    half_width: float
    degree: int

    @classmethod
    def spanning(cls, low: float, high: float) -> "Knots":
        """Return enough knots for six digits, where ln lambda is between these limits."""
        half_width = (high - low) / 2 + 0.1
        # The functions have poles at a distance of pi, which sets how fast the series converge.
        return cls((high + low) / 2, half_width, int(7 + 3.3 * half_width))

    @property
    def lambdas(self) -> Array:
        """(knots,) The lambda at each."""
        return np.exp(self.middle + self.half_width * _chebyshev(self.degree)[0])

    @property
    def from_series(self) -> Array:
        """The (terms, knots) matrix that turns values at the knots into a Chebyshev series."""
        return _chebyshev(self.degree)[1]

    def place(self, lambdas: Array) -> Array:
        """Return where these lambdas lie, on a scale on which the knots span -1 to 1."""
        return (np.log(lambdas) - self.middle) / self.half_width
