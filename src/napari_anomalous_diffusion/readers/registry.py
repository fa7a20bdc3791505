"""The formats that can be read, and choosing the one that a file is in."""

from ..messages import InputError
from . import isbi, matlab, saved, text, trackmate, workbook
from .reader import Reader, TrackFile

# From general to specific: of several readers that recognise a file, the last one reads it.
READERS = [
    text.READER,
    workbook.READER,
    isbi.READER,
    trackmate.READER,
    matlab.READER,
    saved.READER,
]


def find_reader(file: TrackFile) -> Reader:
    """Return the reader for a file, or raise an `InputError` that lists the known formats."""
    for reader in reversed(READERS):
        if reader.recognises(file):
            return reader
    *names, last = dict.fromkeys(reader.name for reader in READERS if reader.name)
    raise InputError(
        f"{file.path.name} is in an unsupported format. Tracks can be read from "
        f"{', '.join(names)}, and {last} files: save them as one of those."
    )
