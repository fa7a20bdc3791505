"""How kernels are compiled. The machine code is cached on disk, so that happens once."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numba
from numba.core import event

# Reordering sums is allowed, but infinities keep their meaning. Other threads run meanwhile.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}

COMPILING = "Compiling for this computer. That takes up to a minute, and happens only once."


def _decorator(**options: Any) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        # Beside a read-only install, numba keeps the code in the user's own cache folder.
        try:
            return numba.njit(cache=True, **_OPTIONS, **options)(function)
        except RuntimeError:  # Not even that can be written to.
            return numba.njit(**_OPTIONS, **options)(function)

    return decorate


compiled = _decorator()
# For the parts of a hot loop. They make no arrays, so numba need not count references to those
# that they are given, which would take longer than their work.
inlined = _decorator(forceinline=True, _nrt=False)


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say

    def on_start(self, started: event.Event) -> None:
        self._say(COMPILING)

    def on_end(self, ended: event.Event) -> None:
        pass


def announcing(say: Callable[[str], None]) -> AbstractContextManager[Any]:
    """Return a context in which ``say`` is told whenever a kernel is not found in the cache."""
    return event.install_listener("numba:compile", _Announcer(say))
