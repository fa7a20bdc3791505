"""What every format's reader is given, and what it returns."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import Tracks
from .encoding import detect_encoding
from .tables.spots import Spots
from .tables.table import Table

MOST_UNPACKED_BYTES = 4 << 30  # A small packed file can unpack to more than memory holds.
TO_BE_HASHED = ""  # As the checksum of finished tracks, it asks for that of their file.
_HEAD_BYTES = 1 << 16  # Enough to get past title rows to the units, which betray the encoding.


@dataclass(frozen=True)
class TrackFile:
    """A file to be read, with the first bytes by which its format is recognised."""

    path: Path

    @cached_property
    def head(self) -> bytes:
        """The first bytes. Raises `InputError` for a folder or an empty file."""
        if self.path.is_dir():
            raise InputError(f"{self.path} is a folder. Give the track files inside it.")
        with self.path.open("rb") as stream:
            if head := stream.read(_HEAD_BYTES):
                return head
        raise InputError(f"{self.path.name} is empty. Export the tracks again.")

    @cached_property
    def encoding(self) -> str:
        """The name of the text's encoding; empty for a binary file."""
        return detect_encoding(self.head)

    @cached_property
    def text(self) -> str:
        """`head` as text; empty for a binary file."""
        return self.head.decode(self.encoding, "replace") if self.encoding else ""


@dataclass(frozen=True)
class Reader:
    """How to recognise and read one format. To add a format, list its reader in `registry`.

    Attributes
    ----------
    name
        The format as the "unsupported format" message lists it; empty to leave it out.
    recognises
        Tells from a file's contents, not from its extension, whether it is in this format.
    read
        Gives one item for each recording in the file: a `Table` if its columns have yet to be
        identified, or `Spots` if the format fixes their meaning. Both carry the units that the
        file states, unconverted. Only a saved result or a movie gives finished `Tracks`. Each item
        is converted before the next is asked for. Raises `InputError` for a damaged file.
    has_columns
        ``read`` gives a `Table`, so the user can be offered a choice of columns.
    """

    name: str
    recognises: Callable[[TrackFile], bool]
    read: Callable[[TrackFile, Settings, Progress], Iterable[Table | Spots | Tracks]]
    has_columns: bool = False


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file, in hexadecimal.

    That of a folder covers the path within it and the contents of each of its files, so it stays
    the same when the folder is moved or renamed.
    """
    if not path.is_dir():
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    files = {item.relative_to(path).as_posix(): item for item in path.rglob("*") if item.is_file()}
    listing = "".join(f"{checksum(files[name])} {name}\0" for name in sorted(files))
    return hashlib.sha256(listing.encode(errors="backslashreplace")).hexdigest()
