"""NumPy's files: npy, which holds one array, and npz, a zip of several. No pickle is opened."""

import math
import tokenize
import warnings
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..arrays import chunks
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from .binary.candidates import read_variables
from .binary.limits import Budget, explaining_damage, is_movie
from .binary.variables import Unreadable, Variables, fields_of
from .document import DOCUMENT
from .reader import Reader, TrackFile
from .tables.spots import Spots
from .tables.table import Table

_BLOCK_BYTES = 1 << 24  # Read at a time, so that the user can cancel.
_MOST_HEADER_BYTES = 1 << 16
_PICKLED = Unreadable(
    "holds Python objects as a pickle, which is never opened because it can run code. Save one "
    "array of numbers, with one row per spot and columns for track id, frame, x and y"
)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Return an array's shape, whether it is in Fortran's order, and its type."""
    is_first_version = npy.read_magic(stream) == (1, 0)
    start = stream.tell()
    # NumPy would read a header of any declared length before it objects.
    if int.from_bytes(stream.read(2 if is_first_version else 4), "little") > _MOST_HEADER_BYTES:
        raise ValueError("an array's header is too long")
    stream.seek(start)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(stream, max_header_size=_MOST_HEADER_BYTES)
    except (SyntaxError, tokenize.TokenError):
        raise ValueError("an array's header cannot be parsed") from None


def _admit(stream: IO[bytes], budget: Budget) -> None:
    shape, _, dtype = _header(stream)
    if not dtype.hasobject and not is_movie(shape):
        budget.admit(shape, dtype.itemsize)


def _load(stream: IO[bytes], budget: Budget) -> Any:
    """Return an array that has been admitted, in the plain form of `binary.variables`."""
    shape, is_fortran, dtype = _header(stream)
    if dtype.hasobject or is_movie(shape):
        return _PICKLED if dtype.hasobject else None
    data = np.empty(math.prod(shape) * dtype.itemsize, np.uint8)
    for part in chunks(len(data), _BLOCK_BYTES):
        budget.spend(0)
        block = stream.read(part.stop - part.start)
        if len(block) < part.stop - part.start:
            raise EOFError("it ends inside an array")
        data[part] = np.frombuffer(block, np.uint8)
    return fields_of(data.view(dtype).reshape(shape, order="F" if is_fortran else "C"))


def _load_npy(file: TrackFile, budget: Budget) -> Variables:
    with file.path.open("rb") as stream:
        _admit(stream, budget)
        stream.seek(0)
        value = _load(stream, budget)
    return value if isinstance(value, dict) else {"the array": value}


def _load_npz(file: TrackFile, budget: Budget) -> Variables:
    variables = {}
    with zipfile.ZipFile(file.path) as archive:
        if {"index.npy", "tracks/0/offsets.npy"} <= set(archive.namelist()):
            raise InputError(
                f"{file.path.name} is one part of a saved result. Open its folder, or the "
                f"{DOCUMENT} beside it."
            )
        # All sizes are checked first, so that a refusal is quick.
        for member in archive.infolist():
            with archive.open(member) as stream:
                _admit(stream, budget)
        for member in archive.infolist():
            with archive.open(member) as stream:
                variables[member.filename.removesuffix(".npy")] = _load(stream, budget)
    return variables


def _read(file: TrackFile, settings: Settings, progress: Progress) -> list[Table | Spots]:
    name = file.path.name
    load = _load_npy if file.head.startswith(npy.MAGIC_PREFIX) else _load_npz
    with explaining_damage(name):
        variables = load(file, Budget(name, progress))
        return list(read_variables(variables, name, settings, progress, from_numpy=True))


def _is_numpy(file: TrackFile) -> bool:
    if not file.head.startswith(b"PK\x03\x04"):
        return file.head.startswith(npy.MAGIC_PREFIX)
    try:
        with zipfile.ZipFile(file.path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        # The list of members is lost, but the name of the first stands at the start.
        length = int.from_bytes(file.head[26:28], "little")
        names = [file.head[30 : 30 + length].decode("latin-1")]
    return bool(names) and all(name.endswith(".npy") for name in names)


READER = Reader("npy, npz", _is_numpy, _read, has_columns=True)
