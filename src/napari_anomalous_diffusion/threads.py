"""Sharing work between cores, and holding BLAS to one thread while an analysis runs.

The OpenBLAS of numpy's and scipy's wheels has one setting for the whole process: even its
``openblas_set_num_threads_local`` changes what other threads see. So analyses share one limit,
which the first sets and the last lifts. Where a BLAS has a setting for each thread, only the
threads that analyse are limited.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)
from threadpoolctl import LibController, ThreadpoolController

Counts = list[tuple[LibController, int]]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def most_threads() -> int:
    """Return the number of cores that may be used, or that which ``NUMBA_NUM_THREADS`` gives."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1), 1)


def in_parallel(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    tick: Callable[[], None] = lambda: None,
) -> list[Outcome]:
    """Return ``work`` of each item, done on all cores. It is the same for any number of them.

    ``tick`` is called from this thread after each item, and cancels the rest by raising.
    """
    count = min(most_threads(), len(items))
    pool = ThreadPoolExecutor(max(count, 1))
    outcomes = []
    try:
        for outcome in pool.map(work, items) if count > 1 else map(work, items):
            outcomes.append(outcome)
            tick()
    finally:
        pool.shutdown(cancel_futures=True)
    return outcomes


@cache
def _libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _unlimited() -> Counts:
    """Return each library that would use several threads if called from here, and how many."""
    counts = ((library, library.get_num_threads() or 1) for library in _libraries())
    return [(library, count) for library, count in counts if count > 1]


def _set(counts: Counts) -> None:
    for library, count in counts:
        library.set_num_threads(count)


def _set_for_process(counts: Counts) -> None:
    """Change only the settings that are process-wide, by doing so from a thread that then ends.

    threadpoolctl also ignores other threads for as long as the one that set a limit lives, and
    the analysis that lifts the limit need not be the one that set it.
    """
    if counts:
        thread = threading.Thread(target=_set, args=(counts,))
        thread.start()
        thread.join()


class _SharedLimit:
    """The process-wide limit, in force while any thread is inside it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._before: Counts = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._before = _unlimited()
                _set_for_process([(library, 1) for library, _ in self._before])
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                _set_for_process(self._before)


_SHARED = _SharedLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS to one thread: for small matrices more are slower, and change the last digits."""
    with _SHARED:
        own = _unlimited()
        try:
            _set([(library, 1) for library, _ in own])
            yield
        finally:
            _set(own)
