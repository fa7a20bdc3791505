"""How kernels are compiled. The machine code is cached on disk, so that happens once."""

from typing import Any

import numba

# Reordering sums is allowed, but infinities keep their meaning. Other threads run meanwhile.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}
compiled = numba.njit(**_OPTIONS)
# For the parts of a hot loop. They make no arrays, so numba need not count references to those
# that they are given, which would take longer than their work.
_WITHOUT_COUNTING: dict[str, Any] = {"forceinline": True, "_nrt": False}
inlined = numba.njit(**_OPTIONS, **_WITHOUT_COUNTING)


def most_threads() -> int:
    """Return the number of cores that may be used, or that which ``NUMBA_NUM_THREADS`` gives."""
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])
