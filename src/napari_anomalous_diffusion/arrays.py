"""Helpers for ragged data held in flat arrays.

Runs of different lengths, such as the points of each track, lie end to end in one array.
``lengths`` has the shape (runs,). The examples are for lengths of 2 and 3.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets_of(lengths: Array) -> Array:
    """Return where each run starts, and then the total: 0, 2, 5."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def owner_of(lengths: Array) -> Array:
    """Return the run that each element belongs to: 0, 0, 1, 1, 1."""
    return np.repeat(np.arange(len(lengths)), lengths)


def rank_within(lengths: Array) -> Array:
    """Return each element's position within its run: 0, 1, 0, 1, 2."""
    return np.arange(lengths.sum()) - np.repeat(offsets_of(lengths)[:-1], lengths)


def ranges(starts: Array, lengths: Array) -> Array:
    """Return every ``arange(start, start + length)``, end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - offsets_of(lengths)[:-1], lengths)


def count_distinct(indices: Array) -> int:
    """Return how many different indices there are, several times faster than ``np.unique``."""
    return int(np.count_nonzero(np.bincount(indices)))


def groups_of(keys: Array) -> Iterator[tuple[Any, Array]]:
    """Yield each distinct key, in rising order, with the indices that hold it."""
    order = np.argsort(keys, kind="stable")
    values, first = np.unique(keys[order], return_index=True)
    return zip(values, np.split(order, first[1:]) if len(keys) else [], strict=True)


def stable_order(codes: Array) -> Array:
    """Return the stable argsort of whole numbers from 0 to about their count, in linear time."""
    from scipy import sparse  # Slow to import, and most files are in order already.

    # Turning a sparse matrix from rows to columns is a counting sort.
    by_row = sparse.csr_array((np.ones(len(codes), bool), codes, np.arange(len(codes) + 1)))
    return by_row.tocsc().indices.astype(np.intp)


def chunks(count: int, size: float) -> Iterator[slice]:
    """Yield slices that cover ``range(count)``, of ``size`` elements but at least one."""
    step = max(1, int(size))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def log_sum_exp(values: Array) -> Array:
    """Return ln(sum(exp(values))) over the last axis, several times faster than scipy does."""
    top = values.max(axis=-1)
    return top + np.log(np.exp(values - top[..., None]).sum(axis=-1))
