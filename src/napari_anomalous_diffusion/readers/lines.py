"""Walking through the lines of a text file of any size, for formats that are not plain tables."""

import os
from collections.abc import Iterator

from ..messages import InputError
from ..progress import Progress
from .reader import TrackFile

_LONGEST_LINE = 1 << 24  # Holds 400,000 tracks side by side, and still fits in memory when split.
_CHARACTERS_PER_REPORT = 1 << 17  # Often enough to cancel promptly.


def numbered_lines(file: TrackFile, progress: Progress) -> Iterator[tuple[int, str]]:
    """Yield each line with its number from 1. It keeps its line break, if it has one."""
    name = file.path.name
    size = file.path.stat().st_size
    number = 0
    unreported = _CHARACTERS_PER_REPORT
    with file.path.open(encoding=file.encoding, errors="replace") as stream:
        while line := stream.readline(_LONGEST_LINE):
            number = number + 1
            unreported = unreported + len(line)
            if len(line) == _LONGEST_LINE:
                raise InputError(
                    f"{name}, line {number}: over {_LONGEST_LINE:,} characters, which is the "
                    "limit. Export fewer tracks to each file."
                )
            if unreported > _CHARACTERS_PER_REPORT:
                progress(os.lseek(stream.fileno(), 0, os.SEEK_CUR) / size, f"Reading {name}")
                unreported = 0
            # DOS programs end a file with Ctrl-Z.
            yield number, line.rstrip("\x1a")
