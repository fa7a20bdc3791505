"""Loading MAT files from before v7.3, as MathWorks' "MAT-File Format" lays them out.

scipy's loadmat is not used: it allocates whatever size a file declares, and a corrupt file can
crash the process in it.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...arrays import Array
from .limits import BYTES_PER_ITEM, MOST_DEPTH, Budget, is_movie
from .variables import Variables, matlab_object

# Is given a variable's name and shape, and tells whether to load it.
Filter = Callable[[str, tuple[int, ...]], bool]

_HEADER_BYTES = 128
_HEAD_BYTES = 56  # Of a nameless matrix: its tag, flags, shape and name, and the tag of its data.
_BLOCK_BYTES = 1 << 16
_MOST_NAME_BYTES = 1 << 20  # Of an array's shape, its name, or the names of its fields.
# The types of data element. 16 to 18 are Unicode text.
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_DTYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX = 14
_COMPRESSED = 15
# The classes of array.
_CELL = 1
_STRUCT = 2
_CHAR = 4
_SPARSE = 5
_OPAQUE = 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_V4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_V4_HEADER_BYTES = 20


class _Inflated(io.RawIOBase):
    """A compressed variable, which is unpacked only as far as it is read."""

    def __init__(self, stream: IO[bytes], n_bytes: int) -> None:
        self.stream = stream
        self.n_left = n_bytes
        self.inflater = zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self.inflater.eof:
            packed = self.inflater.unconsumed_tail
            if not packed:
                packed = self.stream.read(min(self.n_left, _BLOCK_BYTES))
                self.n_left -= len(packed)
            if data := self.inflater.decompress(packed, min(len(buffer), 16 * _BLOCK_BYTES)):
                buffer[: len(data)] = data
                return len(data)
            if not packed:
                break
        return 0


class _Parser:
    """Reads one variable from a stream. ``order`` is "<" or ">", the order of bytes."""

    def __init__(self, stream: "io.BufferedReader[Any]", order: str, budget: Budget) -> None:
        self.stream = stream
        self.order = order
        self.budget = budget
        self.position = 0
        self.unpack_pair = struct.Struct(order + "II").unpack
        self.unpack_head = struct.Struct(order + "14I").unpack_from

    def take(self, n_bytes: int) -> bytes:
        data = self.stream.read(n_bytes)
        if len(data) != n_bytes:
            raise EOFError("it ends inside a variable")
        self.position += n_bytes
        return data

    def element(self, most_bytes: int = _MOST_NAME_BYTES) -> Array:
        """Return the next data element as a flat array."""
        tag = self.take(8)
        kind, n_bytes = self.unpack_pair(tag)
        if kind >> 16:  # Up to four bytes of data share the tag.
            data = tag[4 : 4 + (kind >> 16)]
            kind = kind & 0xFFFF
        elif n_bytes > most_bytes:
            raise ValueError("an array holds more than its shape allows")
        else:
            data = self.take(n_bytes)
            self.position += len(self.stream.read(-n_bytes % 8))
        if kind not in _DTYPES:
            raise ValueError("an array is of an unknown type")
        return np.frombuffer(data, self.order + _DTYPES[kind])

    def text(self) -> str:
        return self.element().tobytes().decode("latin-1")

    def array(self, depth: int = 0, wanted: Filter | None = None) -> tuple[str, Any]:
        """Return the name and the value of the next array; None as the value if it is unwanted."""
        kind, n_bytes = self.unpack_pair(self.take(8))
        if kind != _MATRIX or depth > MOST_DEPTH:
            raise ValueError("something other than an array stands where one should")
        if not n_bytes:
            return "", np.zeros((0, 0))
        end = self.position + n_bytes
        flags = int(self.element()[0])
        shape = () if flags & 0xFF == _OPAQUE else tuple(map(int, self.element().tolist()))
        name = self.text()
        if len(shape) > MOST_DEPTH:
            raise ValueError("an array has too many dimensions")
        if wanted and not wanted(name, shape):
            return name, None
        value = self.contents(flags, shape, depth)
        if depth:
            self.skip(end - self.position)
        return name, value

    def skip(self, n_bytes: int) -> None:
        for start in range(0, n_bytes, _BLOCK_BYTES):
            self.budget.spend(len(self.take(min(_BLOCK_BYTES, n_bytes - start))))

    def contents(self, flags: int, shape: tuple[int, ...], depth: int) -> Any:
        kind = flags & 0xFF
        size = math.prod(shape)
        if kind in _NUMERIC and (flags & _COMPLEX_FLAG or is_movie(shape)):
            return None
        if kind in _NUMERIC or kind == _CHAR:
            self.budget.admit(shape)
            values = self.element(8 * size)
            if kind == _CHAR:
                return "".join(map(chr, values[:_BLOCK_BYTES].clip(0, 0xD7FF).tolist()))
            return values.reshape(shape, order="F")
        if kind == _CELL:
            self.budget.admit(shape, BYTES_PER_ITEM)
            return [self.item(depth) for _ in range(size)]
        if kind == _STRUCT:
            width = int(self.element()[0])
            names = self.text()
            fields = [names[i : i + width].split("\0")[0] for i in range(0, len(names), width or 1)]
            self.budget.admit(shape, BYTES_PER_ITEM * (len(fields) + 1))
            items = [{f: self.item(depth) for f in fields} for _ in range(size if fields else 0)]
            return items[0] if len(items) == 1 else items
        if kind == _OPAQUE:
            self.text()  # The system of classes, "MCOS", comes before the class.
            return matlab_object(self.text())
        return matlab_object("sparse" if kind == _SPARSE else "of an old class")

    def item(self, depth: int) -> Any:
        if (matrix := self.plain_matrix()) is not None:
            return matrix
        self.budget.spend(0)
        return self.array(depth + 1)[1]

    def plain_matrix(self) -> Array | None:
        """Read a small, real, nameless matrix in one go; None, with nothing read, for all else.

        A file of tracks is thousands of these, and element by element they take four times longer.
        """
        ahead = self.stream.peek(_HEAD_BYTES)
        if len(ahead) < _HEAD_BYTES:
            return None
        head = self.unpack_head(ahead)
        tag = head[0]
        size = head[1]
        flags = head[4]
        shape = head[8:10]
        # The tags of the flags and of a shape in two dimensions, and the length of the name.
        is_plain = tag == _MATRIX and (*head[2:4], *head[6:8], head[11]) == (6, 8, 5, 8, 0)
        if not is_plain or flags & (0xFF | _COMPLEX_FLAG) not in _NUMERIC or size > _BLOCK_BYTES:
            return None
        kind = head[12]
        n_bytes = head[13]
        start = _HEAD_BYTES
        if kind >> 16:  # Up to four bytes of data share their tag.
            start = _HEAD_BYTES - 4
            n_bytes = kind >> 16
            kind = kind & 0xFFFF
        count = shape[0] * shape[1]
        fits = 0 < n_bytes <= size + 8 - start
        if not fits or kind not in _DTYPES or n_bytes != count * int(_DTYPES[kind][1]):
            return None
        self.budget.admit(shape)
        values = np.frombuffer(self.take(8 + size), self.order + _DTYPES[kind], count, start)
        return values.reshape(shape[::-1]).T


def load_v5(path: Path, wanted: Filter, budget: Budget) -> Variables:
    """Return the variables of a file that was saved with -v6 or -v7, MATLAB's default."""
    variables = {}
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[_HEADER_BYTES - 2 :])
        if order is None:
            raise ValueError("its header is incomplete")
        while (start := file.tell()) < file_bytes:
            budget.spend(BYTES_PER_ITEM)
            kind, n_bytes = struct.unpack(order + "II", file.read(8))
            if start + 8 + n_bytes > file_bytes:
                raise EOFError("it ends inside a variable")
            if kind == _COMPRESSED:
                stream = io.BufferedReader(_Inflated(file, n_bytes))
                name, value = _Parser(stream, order, budget).array(wanted=wanted)
                if isinstance(value, np.ndarray | list | dict):
                    stream.read(_BLOCK_BYTES)  # zlib tests its checksum on reaching the end.
            else:
                file.seek(start)
                name, value = _Parser(file, order, budget).array(wanted=wanted)
            # MATLAB keeps the insides of objects in a variable with no name.
            if name and value is not None:
                variables[name] = value
            file.seek(start + 8 + n_bytes)
    return variables


def _v4_header(data: bytes) -> tuple[np.dtype, int, tuple[int, int], int, int] | None:
    """Return a matrix's type, class, shape, number of parts (2 if complex) and length of name."""
    for machine, order in enumerate("<>" if len(data) >= _V4_HEADER_BYTES else ""):
        code, rows, columns, imaginary, n_name = struct.unpack_from(order + "5I", data)
        precision, kind = divmod(code - 1000 * machine, 10)
        if 0 <= precision < len(_V4_DTYPES) and kind <= 2 and imaginary <= 1 and 1 < n_name <= 64:
            dtype = np.dtype(order + _V4_DTYPES[precision])
            return dtype, kind, (rows, columns), 1 + imaginary, n_name
    return None


def is_v4(head: bytes) -> bool:
    """Tell whether a file begins as one saved with -v4, which has no signature."""
    if (header := _v4_header(head)) is None:
        return False
    name = head[_V4_HEADER_BYTES : _V4_HEADER_BYTES + header[-1]]
    return name.endswith(b"\0") and name.isascii() and name[:-1].decode().isidentifier()


def load_v4(path: Path, wanted: Filter, budget: Budget) -> Variables:
    """Return the real matrices of a file that was saved with -v4."""
    variables = {}
    with path.open("rb") as file:
        while data := file.read(_V4_HEADER_BYTES):
            budget.spend(BYTES_PER_ITEM)
            if (header := _v4_header(data)) is None:
                raise ValueError("something other than a matrix stands where one should")
            dtype, kind, shape, n_parts, n_name = header
            name = file.read(n_name).rstrip(b"\0").decode("latin-1")
            n_bytes = math.prod(shape) * dtype.itemsize * n_parts
            if file.tell() + n_bytes > path.stat().st_size:
                raise EOFError("it ends inside a variable")
            if kind == 0 and n_parts == 1 and wanted(name, shape):
                budget.admit(shape)
                variables[name] = np.frombuffer(file.read(n_bytes), dtype).reshape(shape, order="F")
            else:
                file.seek(n_bytes, io.SEEK_CUR)
    return variables
