"""The plain form into which MAT, HDF5 and NumPy files are loaded.

A value is one of these:

- an array, with the shape that it has in MATLAB or NumPy;
- a string;
- a dict by name: a whole file, a struct, an HDF5 group, or the columns of a table;
- a list: a cell array, or a struct array as a list of dicts;
- `Unreadable`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from ...arrays import Array
from ..tables.spots import Spots
from ..tables.table import Table

Variables: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Unreadable:
    """Something that may hold tracks but cannot be loaded.

    ``reason`` follows its name in a message, and gives the cure: "is a table object. Use ...".
    """

    reason: str


class Rank(IntEnum):
    """How surely a variable holds tracks. Only those of the best rank in a file are rivals."""

    LINKED = 0  # Positions that are grouped into tracks.
    SPOTS = 1  # Columns that are named as positions, with no track id.
    NUMBERS = 2  # Any other table of numbers.
    VECTOR = 3  # One bare column.


@dataclass(frozen=True)
class Candidate:
    """A variable that could hold the tracks. ``read`` is given the name for the recording."""

    rank: Rank
    read: Callable[[str], Table | Spots]


def matlab_object(kind: str) -> Unreadable:
    """Return what stands for a MATLAB variable of a class whose layout is not published."""
    if kind in ("table", "timetable"):
        return Unreadable(f"is a MATLAB {kind}, which only MATLAB can read. Use writetable")
    if kind == "sparse":
        return Unreadable("is a sparse matrix. Save it with full()")
    return Unreadable(
        f"is a MATLAB object ({kind[:40]}), which only MATLAB can read. Save its tracks as a "
        "matrix or a cell array, or use writetable"
    )


def is_numeric(value: Any) -> TypeGuard[Array]:
    """Tell whether a value is an array of real numbers."""
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def is_vector(values: Array) -> bool:
    """Tell whether an array is one row or one column."""
    return values.size == max(values.shape, default=1)


def is_whole(values: Array) -> bool:
    """Tell whether every number of an array is whole, apart from NaN."""
    return values.dtype.kind != "f" or bool(np.all((values == np.rint(values)) | np.isnan(values)))


def scalar(value: Any) -> float | None:
    """Return the number in an array of one element; None for any other value."""
    return float(value.item()) if is_numeric(value) and value.size == 1 else None


def elements_of(value: Any) -> list[Variables]:
    """Return the elements of a struct array, which may be just one; none for any other value."""
    items = value if isinstance(value, list) else [value]
    return items if all(isinstance(item, dict) for item in items) else []


def fields_of(array: Array) -> Any:
    """Return a structured array as a dict of its fields, and any other array as it is."""
    if array.dtype.names is None:
        return array
    return {name: fields_of(array[name]) for name in array.dtype.names}
