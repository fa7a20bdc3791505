"""Refusing a binary file that is too large or damaged, before it can do harm."""

import lzma
import math
import struct
import traceback
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...messages import InputError
from ...progress import Progress
from ...tracks.tracks import require_size
from ..reader import MOST_UNPACKED_BYTES

MOST_DEPTH = 32  # Of structs, cells or groups within each other. Real files have a handful.
BYTES_PER_ITEM = 128  # What Python needs for even an empty array.
_BYTES_PER_NUMBER = 8  # Small integers become floats once they are used.
# What the libraries raise for a file that is cut off or holds something unexpected.
_DAMAGE = (
    *(OSError, EOFError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
    *(RuntimeError, struct.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)


class Budget:
    """Counts the bytes that one file unpacks to. Ask it before allocating anything."""

    def __init__(self, source: str, progress: Progress) -> None:
        self.source = source
        self.progress = progress
        self.n_bytes = 0

    def spend(self, n_bytes: int) -> None:
        """Raise `InputError` if this many more bytes pass the limit. The user may cancel here."""
        self.progress(0.5, f"Reading {self.source}")
        self.n_bytes += n_bytes
        if self.n_bytes > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{self.source} unpacks to over 4 GB, which is the limit. Save the tracks alone, "
                "or split them into several files, for example one per cell."
            )

    def admit(self, shape: Sequence[int], itemsize: int = _BYTES_PER_NUMBER) -> None:
        """Count an array of a declared shape. Its longest side may be a list of points."""
        if min(shape, default=0) < 0:
            raise ValueError("an array has a negative size")
        require_size(max(shape, default=0), self.source)
        if len(shape) == 3 and min(shape) <= 3 and sorted(shape)[1] > 16:
            # Tracks by frames by axes. MINFLUX has spots by a few iterations by axes.
            require_size(math.prod(sorted(shape)[1:]), self.source)
        self.spend(math.prod(shape) * max(itemsize, _BYTES_PER_NUMBER))


def is_movie(shape: Sequence[int]) -> bool:
    """Tell whether an array can only be images, which are often saved beside their tracks."""
    return sum(side > 16 for side in shape) >= 3


@contextmanager
def explaining_damage(source: str) -> Iterator[None]:
    """Turn whatever a damaged file raises into one message for the user."""
    try:
        # Garbage overflows. It is refused when the tracks are validated.
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"{source} needs more memory than is free. Split it into several files."
        ) from None
    except _DAMAGE as error:
        # The caller's callback cancels the work by raising, and that is no damage.
        callers = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
        if Progress.__call__.__code__ in callers:
            raise
        raise InputError(
            f"{source} is cut off, damaged or laid out in an unknown way ({str(error)[:200]}). "
            "Copy or save it again."
        ) from None
