"""The formats that can be read, and choosing the one that a file is in."""

from ..messages import InputError
from . import (
    arrow,
    diatrack,
    geff,
    hdf5,
    icy,
    isbi,
    matlab,
    movie,
    mtrackj,
    numpy_files,
    rapidstorm,
    saved,
    text,
    trackmate,
    workbook,
)
from .reader import Reader, TrackFile

# From general to specific: of several readers that recognise a file, the last one reads it.
# Packed files need no reader, because `reading` unpacks them first.
READERS = [
    text.READER,
    diatrack.READER,
    mtrackj.READER,
    rapidstorm.READER,
    workbook.READER,
    arrow.READER,
    movie.READER,
    numpy_files.READER,
    isbi.READER,
    workbook.WEB_PAGE_READER,
    icy.READER,
    trackmate.READER,
    hdf5.READER,
    matlab.READER,
    geff.READER,
    saved.READER,
]


def find_reader(file: TrackFile) -> Reader:
    """Return the reader for a file, or raise an `InputError` that lists the known formats."""
    for reader in reversed(READERS):
        if reader.recognises(file):
            return reader
    names = dict.fromkeys(reader.name for reader in READERS if reader.name)
    raise InputError(
        f"{file.path.name} is in an unsupported format. Save the tracks as CSV, with one row per "
        f"spot. These can be read, also inside a zip or gz file: {'; '.join(names)}."
    )
