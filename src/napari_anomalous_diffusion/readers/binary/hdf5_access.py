"""Reading parts of an HDF5 file with h5py, within the limits and never from another file."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Array, chunks
from ...messages import InputError
from .limits import BYTES_PER_ITEM, MOST_DEPTH, Budget

_BLOCK_BYTES = 1 << 26  # Read at a time, so that the user can cancel.
_CHUNKS_PER_BLOCK = 10_000  # The library needs kilobytes for each chunk in one read.


def is_dataset(node: Any) -> bool:
    """Tell whether a node is an array, and not a group."""
    return hasattr(node, "shape")


def child(group: Any, *names: str) -> Any:
    """Return the node at the end of some names, or None. Links to elsewhere are not followed."""
    import h5py

    for name in names:
        if not isinstance(group, h5py.Group):
            return None
        # A soft link can lead on to an external one.
        is_here = isinstance(group.get(name, getlink=True), h5py.HardLink)
        group = group[name] if is_here else None
    return group


def children(group: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and the node of each array and group that is stored in a group."""
    for name in group:
        node = child(group, name)
        if is_dataset(node) or hasattr(node, "keys"):
            yield str(name), node


def attribute(node: Any, name: str) -> str:
    """Return an attribute as text; empty if the node has none."""
    value = node.attrs.get(name, "")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def enter(node: Any, entered: set[int], depth: int) -> bool:
    """Note that a container is being loaded. Return False if it has been before, as in a cycle."""
    import h5py

    if depth > MOST_DEPTH:
        raise ValueError("its contents are nested too deeply")
    address = h5py.h5o.get_info(node.id).addr
    is_new = address not in entered
    entered.add(address)
    return is_new


def read(dataset: Any, budget: Budget) -> Array:
    """Return the values of a dataset, once its declared size has been admitted."""
    if not is_dataset(dataset) or dataset.shape is None:
        raise ValueError("an array is missing")
    _require_readable(dataset, budget.source)
    shape = dataset.shape
    dtype = dataset.dtype
    chunk = dataset.chunks
    budget.admit(shape, BYTES_PER_ITEM if dtype.kind == "O" else dtype.itemsize)
    if not chunk or not math.prod(shape):
        return np.asarray(dataset[()])
    # A chunk is unpacked whole, even if it is larger than its dataset.
    budget.spend(max(math.prod(chunk) - math.prod(shape), 0) * dtype.itemsize)
    values = np.empty(shape, dtype)
    counts = [-(-side // length) for side, length in zip(shape, chunk, strict=True)]
    axis = counts.index(max(counts))
    n_chunks = min(_CHUNKS_PER_BLOCK, _BLOCK_BYTES // (math.prod(chunk) * dtype.itemsize))
    layers = max(1, n_chunks * counts[axis] // math.prod(counts))
    for part in chunks(shape[axis], layers * chunk[axis]):
        budget.spend(0)
        block = (*[slice(None)] * axis, part)
        values[block] = dataset[block]
    return values


def _require_readable(dataset: Any, source: str) -> None:
    import h5py

    storage = dataset.id.get_create_plist()
    if storage.get_external_count() or storage.get_layout() == h5py.h5d.VIRTUAL:
        raise InputError(
            f"{source} keeps {dataset.name} in other files, which are not opened. Save the tracks "
            "in one file."
        )
    for index in range(storage.get_nfilters()):
        code, _, _, name = storage.get_filter(index)
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{source} is compressed with {name.decode('latin-1')[:20] or code}, which cannot "
                'be unpacked here. Save it with zlib (in pandas, complib="zlib"), or as CSV.'
            )
