"""Helpers for ragged data held in flat arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets_of(lengths: Array) -> Array:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def owner_of(lengths: Array) -> Array:
    """For each element, the index of the run it belongs to."""
    return np.repeat(np.arange(len(lengths)), lengths)


def rank_within(lengths: Array) -> Array:
    """For each element, its position in its own run."""
    return np.arange(lengths.sum()) - np.repeat(offsets_of(lengths)[:-1], lengths)


def ranges(starts: Array, lengths: Array) -> Array:
    """The concatenation of ``arange(start, start + length)``."""
    return np.arange(lengths.sum()) + np.repeat(starts - offsets_of(lengths)[:-1], lengths)


def groups_of(keys: Array) -> Iterator[tuple[Any, Array]]:
    """Each distinct key with the indices that hold it."""
    order = np.argsort(keys, kind="stable")
    values, first = np.unique(keys[order], return_index=True)
    return zip(values, np.split(order, first[1:]) if len(keys) else [], strict=True)


def chunks(count: int, size: float) -> Iterator[slice]:
    step = max(1, int(size))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def log_sum_exp(values: Array) -> Array:
    """Over the last axis. Several times faster than scipy's on the hot path."""
    top = values.max(axis=-1)
    return top + np.log(np.exp(values - top[..., None]).sum(axis=-1))
