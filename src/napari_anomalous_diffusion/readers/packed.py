"""Unpacking gz, bz2, xz and zip files into a temporary folder, to be read as what they hold."""

import bz2
import copy
import gzip
import lzma
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ..messages import InputError
from ..progress import Progress
from .reader import MOST_UNPACKED_BYTES, TrackFile
from .zip_members import choose_members, is_document, list_members, path_within

_MOST_LAYERS = 3  # A gz file in a zip file is common. An archive can also hold itself.
_CHUNK_BYTES = 1 << 20
_LZMA_CHUNK_BYTES = 1 << 12  # zipfile unpacks a chunk of LZMA at once, to 7,000 times its size.
_SAMPLE_BYTES = 1 << 28  # After this much, the size of the whole can be foretold.
_FORECAST_MARGIN = 1.1  # The rest of a file may be packed a little less tightly than its start.

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_NOT_UNPACKED = {
    rb"(?s).{257}ustar(\x00|  \x00)": "tar",
    rb"7z\xbc\xaf": "7z",
    rb"Rar!\x1a": "RAR",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
}


@dataclass(frozen=True)
class Unpacked:
    """One file or folder out of a packed file.

    Attributes
    ----------
    file
        The temporary copy. It has the name of the packed file, so that messages name that.
    label
        Its own name, if the packed file holds several; otherwise empty.
    sheet
        What remains of the user's choice of sheet, for a workbook or an archive inside.
    """

    file: TrackFile
    label: str
    sheet: str | None


def is_packed(file: TrackFile) -> bool:
    """Tell whether a file only wraps others. Workbooks and npz files are zips, but do not."""
    if not file.path.is_file():
        return False
    if not file.head.startswith(_ZIP):
        return any(re.match(mark, file.head) for mark in (*_STREAMS, *_NOT_UNPACKED))
    with _explaining_damage(file.path.name), zipfile.ZipFile(file.path) as archive:
        return not is_document(archive.namelist())


@contextmanager
def _explaining_damage(name: str) -> Iterator[None]:
    """Turn what the unpacking libraries raise into a message for the user."""
    try:
        yield
    except InputError:
        raise
    except NotImplementedError:
        raise InputError(
            f"{name} is damaged, or packed by a method that cannot be read. Unpack it yourself, "
            "and open the files inside."
        ) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        ValueError,
        OverflowError,
        MemoryError,
    ):
        raise InputError(f"{name} is cut off or damaged. Copy or save it again.") from None


def _open_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes] | bz2.BZ2File:
    if info.compress_type != zipfile.ZIP_BZIP2:
        return archive.open(info)
    # zipfile would unpack gigabytes of bzip2 in one piece, so take the bytes as they are stored.
    stored = copy.copy(info)
    stored.compress_type = zipfile.ZIP_STORED
    stored.file_size = info.compress_size
    del stored.CRC
    return bz2.BZ2File(archive.open(stored))


class Unpacker:
    """Unpacks one file, and any packed files in it, within one limit of size.

    Its temporary folder is made when first needed. It is deleted by `close`, or else when nothing
    refers to the unpacker any more.
    """

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._n_bytes = 0
        self._folder: Path | None = None

    def close(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def unpack(self, file: TrackFile, sheet: str | None, layer: int) -> Iterator[Unpacked]:
        """Yield what a packed file holds. ``layer`` counts the packed files around that one.

        Of several track files in a zip, ``sheet`` names one or all, or `SheetNeeded` is raised.
        """
        name = file.path.name
        if layer >= _MOST_LAYERS:
            raise InputError(
                f"{name} is packed more than {_MOST_LAYERS} times over. Unpack it yourself, and "
                "open the files inside."
            )
        if file.head.startswith(_ZIP):
            yield from self._unpack_zip(file.path, sheet)
            return
        for mark, open_stream in _STREAMS.items():
            if re.match(mark, file.head):
                yield Unpacked(self._unpack_stream(file.path, open_stream), "", sheet)
                return
        kind = next(kind for mark, kind in _NOT_UNPACKED.items() if re.match(mark, file.head))
        raise InputError(
            f"{name} is a {kind} archive, which cannot be read. Unpack it yourself and open the "
            "files inside, or pack them as zip."
        )

    def _new_path(self, name: str) -> Path:
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="anomdiff-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        return Path(tempfile.mkdtemp(dir=self._folder)) / name

    def _require_room(self, n_bytes: float, name: str) -> None:
        if self._n_bytes + n_bytes > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to over 4 GB, the limit. Split the tracks into several files, "
                "for example one per cell."
            )

    def _copy(self, stream: Any, target: Path, name: str, chunk_bytes: int) -> Iterator[int]:
        """Write a stream to a file, and yield the bytes written so far after each chunk."""
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as output:
                while True:
                    with _explaining_damage(name):
                        chunk = stream.read(chunk_bytes)
                    if not chunk:
                        return
                    self._require_room(len(chunk), name)
                    self._n_bytes += output.write(chunk)
                    yield output.tell()
        except OSError as error:
            raise InputError(
                f"{name} cannot be unpacked into the temporary folder: {error.strerror}. Make "
                "room there, or unpack it yourself and open the files inside."
            ) from None

    def _unpack_stream(self, path: Path, open_stream: Callable[[IO[bytes]], Any]) -> TrackFile:
        """Unpack a gz, bz2 or xz file. These state no size that can be relied on."""
        name = path.name
        size = path.stat().st_size
        target = self._new_path(path.name)
        with path.open("rb") as packed, open_stream(packed) as stream:
            for n_written in self._copy(stream, target, name, _CHUNK_BYTES):
                done = packed.tell() / size
                self._progress(done, f"Unpacking {name}")
                if n_written >= _SAMPLE_BYTES:
                    self._require_room(n_written / done / _FORECAST_MARGIN - n_written, name)
        return TrackFile(target)

    def _unpack_zip(self, path: Path, sheet: str | None) -> Iterator[Unpacked]:
        name = path.name
        with zipfile.ZipFile(path) as archive:
            with _explaining_damage(name):
                members = list_members(archive, name)
                chosen = choose_members(archive, members, sheet, name)
            sizes = [info.file_size for member, _, _ in chosen for info in members[member]]
            self._require_room(sum(sizes), name)
            for member, label, inner_sheet in chosen:
                target = self._new_path(name)
                for info in members[member]:
                    self._extract(archive, info, target / path_within(member, info, name), name)
                yield Unpacked(TrackFile(target), label, inner_sheet)

    def _extract(
        self, archive: zipfile.ZipFile, info: zipfile.ZipInfo, target: Path, name: str
    ) -> None:
        chunk_bytes = _LZMA_CHUNK_BYTES if info.compress_type == zipfile.ZIP_LZMA else _CHUNK_BYTES
        with _explaining_damage(name):
            stream = _open_member(archive, info)
        with stream:
            for n_written in self._copy(stream, target, name, chunk_bytes):
                self._progress(n_written / max(info.file_size, n_written), f"Unpacking {name}")
