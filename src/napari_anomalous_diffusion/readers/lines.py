"""Walking through the lines of a text file of any size, for formats that are not plain tables."""

import os
from collections.abc import Iterator
from typing import TextIO

from ..messages import InputError
from ..progress import Progress
from .reader import TrackFile

_LONGEST_LINE = 1 << 24  # Holds 400,000 tracks side by side, and still fits in memory when split.
_CHARACTERS_PER_REPORT = 1 << 17  # Often enough to cancel promptly.


def read_line(stream: TextIO, name: str) -> str:
    """Return the rest of the current line. Raises `InputError` before it can fill the memory."""
    line = stream.readline(_LONGEST_LINE)
    if len(line) == _LONGEST_LINE:
        raise InputError(
            f"{name} has a line of over {_LONGEST_LINE:,} characters, which is the limit. Check "
            "that it is a table of tracks with a row on each line, or export fewer tracks to each "
            "file."
        )
    return line


def numbered_lines(file: TrackFile, progress: Progress) -> Iterator[tuple[int, str]]:
    """Yield each line with its number from 1. It keeps its line break, if it has one."""
    name = file.path.name
    size = file.path.stat().st_size
    number = 0
    unreported = _CHARACTERS_PER_REPORT
    with file.path.open(encoding=file.encoding, errors="replace") as stream:
        while line := read_line(stream, name):
            number = number + 1
            unreported = unreported + len(line)
            if unreported > _CHARACTERS_PER_REPORT:
                progress(os.lseek(stream.fileno(), 0, os.SEEK_CUR) / size, f"Reading {name}")
                unreported = 0
            # DOS programs end a file with Ctrl-Z.
            yield number, line.rstrip("\x1a")
