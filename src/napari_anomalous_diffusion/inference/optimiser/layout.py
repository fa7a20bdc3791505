"""Where each named parameter sits in the optimiser's vector, ``theta``.

Only this file and `populations.mixture`, which names the parameters, index that vector. All
others ask for its parts by name.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...parameters import Parameter


@dataclass(frozen=True, eq=False)
class Layout:
    """The ``parameters`` of a vector, by name and in their order."""

    parameters: Mapping[str, Parameter]

    def __len__(self) -> int:
        return len(self.parameters)

    def __add__(self, other: "Layout") -> "Layout":
        return Layout({**self.parameters, **other.parameters})

    @cached_property
    def names(self) -> list[str]:
        return list(self.parameters)

    @cached_property
    def low(self) -> Array:
        """(parameters,) The lower limits."""
        return np.array([parameter.low for parameter in self.parameters.values()], float)

    @cached_property
    def high(self) -> Array:
        """(parameters,) The upper limits."""
        return np.array([parameter.high for parameter in self.parameters.values()], float)

    @cached_property
    def stride(self) -> Array:
        """(parameters,) The largest change that one step of the optimiser should make."""
        return np.array([parameter.stride for parameter in self.parameters.values()], float)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.parameters)}

    def _indices(self, names: Iterable[str]) -> Array:
        return np.array([self._index[name] for name in names], int)

    def only(self, names: Iterable[str]) -> "Layout":
        """Return the layout of just these parameters, in the order given."""
        return Layout({name: self.parameters[name] for name in names})

    def without(self, names: Collection[str]) -> "Layout":
        """Return the layout of all other parameters."""
        return self.only(name for name in self.parameters if name not in names)

    def limited(self, name: str, low: float, high: float) -> "Layout":
        """Return the layout with other limits for one parameter."""
        return self + Layout({name: replace(self.parameters[name], low=low, high=high)})

    def named(self, theta: Array) -> dict[str, float]:
        """Return the values of a (parameters,) vector by name."""
        return dict(zip(self.parameters, theta, strict=True))

    def vector(self, values: Mapping[str, float]) -> Array:
        """Return the (parameters,) vector with these values. Other names are ignored."""
        return np.array([values[name] for name in self.parameters], float)

    def matrix(self, columns: Mapping[str, Array], n_rows: int) -> Array:
        """Return the (rows, parameters) matrix with these (rows,) columns."""
        # Column by column in memory, since it is summed over its many rows.
        matrix = np.empty((n_rows, len(self)), order="F")
        for name, index in self._index.items():
            matrix[:, index] = columns[name]
        return matrix

    def part(self, array: Array, names: Iterable[str]) -> Array:
        """Return the (..., names) part of a (..., parameters) array."""
        return array[..., self._indices(names)]

    def block(self, matrix: Array, names: Iterable[str]) -> Array:
        """Return the (names, names) part of a (parameters, parameters) matrix."""
        indices = self._indices(names)
        return matrix[np.ix_(indices, indices)]

    def shifted(self, theta: Array, names: Iterable[str], steps: Array | float) -> Array:
        """Return the (..., parameters) vectors that are (..., names) ``steps`` from ``theta``."""
        moved = np.tile(theta, (*np.shape(steps)[:-1], 1))
        moved[..., self._indices(names)] += steps
        return moved

    def clip(self, theta: Array) -> Array:
        """Return (..., parameters) vectors held within the limits."""
        return np.clip(theta, self.low, self.high)

    def nudges(self, theta: Array, size: float) -> dict[str, float]:
        """Return each parameter's step for a derivative: ``size``, or minus that at its top."""
        return self.named(np.where(theta + size > self.high, -size, size))
