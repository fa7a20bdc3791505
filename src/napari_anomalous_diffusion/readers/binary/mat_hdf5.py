"""Loading MAT files of v7.3, which are HDF5 with MATLAB's conventions.

Arrays are stored transposed. A cell array holds references to its items. A struct is a group,
and in a struct array each field holds a reference for each element.
"""

from pathlib import Path
from typing import Any

import numpy as np

from .hdf5_access import attribute, children, enter, is_dataset, read
from .limits import BYTES_PER_ITEM, Budget, is_movie
from .mat_old import Filter
from .variables import Variables, matlab_object

_MOST_LETTERS = 1 << 16  # Text serves only as a name or a unit.


class _Loader:
    """Loads the nodes of one open file."""

    def __init__(self, file: Any, budget: Budget) -> None:
        self.file = file
        self.budget = budget
        self.entered = set[int]()

    def load(self, node: Any, depth: int = 0) -> Any:
        self.budget.spend(BYTES_PER_ITEM)
        attributes = set(node.attrs)
        if "MATLAB_sparse" in attributes:
            return matlab_object("sparse")
        if "MATLAB_object_decode" in attributes:
            return matlab_object(attribute(node, "MATLAB_class"))
        if not is_dataset(node):
            return self.struct(node, depth)
        # An empty array is stored as its shape.
        if "MATLAB_empty" in attributes and node.attrs["MATLAB_empty"]:
            return np.zeros((0, 0))
        if node.dtype.kind == "O":
            return self.items(node, depth)
        if node.dtype.kind not in "biuf" or is_movie(node.shape):
            return None
        values = read(node, self.budget)
        if values.dtype == np.uint16 and attribute(node, "MATLAB_class") == "char":
            return "".join(map(chr, values.ravel()[:_MOST_LETTERS].clip(0, 0xD7FF).tolist()))
        return values.T

    def items(self, node: Any, depth: int) -> list[Any]:
        import h5py

        self.require_new(node, depth)
        if h5py.check_ref_dtype(node.dtype) is not h5py.Reference:
            raise ValueError("a cell array holds no references")
        return [self.load(self.file[ref], depth + 1) for ref in read(node, self.budget).ravel()]

    def struct(self, group: Any, depth: int) -> Variables | list[Variables]:
        self.require_new(group, depth)
        nodes = dict(children(group))
        fields = {name: self.load(node, depth + 1) for name, node in nodes.items()}
        # A field that is itself a cell array has a class; the references of a struct array do not.
        if not fields or any(
            not is_dataset(node) or node.dtype.kind != "O" or "MATLAB_class" in node.attrs
            for node in nodes.values()
        ):
            return fields
        elements = zip(*fields.values(), strict=True)
        return [dict(zip(fields, values, strict=True)) for values in elements]

    def require_new(self, node: Any, depth: int) -> None:
        if not enter(node, self.entered, depth):
            raise ValueError("a cell or a struct is referred to twice")


def load_v73(path: Path, wanted: Filter, budget: Budget) -> Variables:
    """Return the variables of a file that was saved with -v7.3."""
    import h5py

    with h5py.File(path, "r") as file:
        loader = _Loader(file, budget)
        return {
            name: loader.load(node)
            for name, node in children(file)
            if not name.startswith("#") and wanted(name, getattr(node, "shape", ())[::-1])
        }
