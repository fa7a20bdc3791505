"""Diatrack's text exports: a line of prose that describes the layout, and then only numbers.

Columnwise, each track has three columns. The first row holds its first frame and two zeros, and the
rows below hold its positions in consecutive frames. Rowwise, each track is one row: its first frame
and then its positions. Zeros fill short tracks up. Positions are pixels, and frames count from 1.
"""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import require_size
from .lines import numbered_lines
from .reader import Reader, TrackFile
from .tables.spots import Spots

_PROSE = re.compile(r"format\s*\(\s*(column|row|line)[ -]?wise\s*\)[^\r\n]*", re.IGNORECASE)
_PROSE_WITHIN = 1000  # Characters from the start of the file, which allows for a title above it.


def _axes_in(prose: str) -> str:
    """Return the order of the coordinates, which the prose gives as "(y(tn) x(tn) z(tn))"."""
    axes = "".join(dict.fromkeys(re.findall(r"\b([xyz])\s*\(t", prose.lower())))
    return axes if "x" in axes and "y" in axes else "yxz"


def _parse_row(line: str) -> Array:
    """Return a line's numbers, with 0 for blanks. Raises ValueError if it holds other text.

    Diatrack separates them with spaces, but a spreadsheet may have saved the file since.
    """
    line = line.replace('"', "").rstrip()
    separator = next((mark for mark in ";\t" if mark in line), None)
    if separator is None and not re.search(r"\d +[-+\d]", line):
        separator = ","
    cells = (line if separator == "," else line.replace(",", ".")).split(separator)
    while cells and not cells[-1].strip():
        cells.pop()
    row = np.array([cell.strip() or "0" for cell in cells], float)
    return np.where(np.isnan(row), 0, row)


def _damaged(source: str, number: int, problem: str) -> InputError:
    return InputError(
        f"{source}, line {number}: {problem}, so the file is damaged, cut off or not laid out as "
        "Diatrack does. Export the tracks again, columnwise."
    )


def _rows(file: TrackFile, progress: Progress) -> Iterator[tuple[int, Array, bool]]:
    """Yield for each line below the prose its number, its values and whether it may end early.

    It may if it has a line break and a visible separator, with which a blank cell can be padding.
    """
    lines = numbered_lines(file, progress)
    next((line for _, line in lines if _PROSE.search(line)), None)
    for number, line in lines:
        try:
            row = _parse_row(line)
        except ValueError:
            raise _damaged(file.path.name, number, "a value is not a number") from None
        if len(row):
            yield number, row, line.endswith("\n") and bool(re.search(r"[;\t]|,\s*,", line))


def _are_frames(values: Array) -> bool:
    return bool(np.all((values >= 0) & (values < 2**31) & (values == np.rint(values))))


def _columnwise(file: TrackFile, ndim: int, progress: Progress) -> Iterator[tuple[Array, ...]]:
    """Yield for each row (tracks,) ids, (tracks,) frames and (tracks, ndim) positions."""
    name = file.path.name
    starts = np.empty(0)
    for index, (number, row, may_end_early) in enumerate(_rows(file, progress)):
        if index == 0:
            starts = row[::ndim]
            if not _are_frames(starts) or np.count_nonzero(row) > np.count_nonzero(starts):
                raise _damaged(name, number, "it does not hold each track's first frame")
            continue
        width = ndim * len(starts)
        if len(row) > width or len(row) % ndim or (len(row) < width and not may_end_early):
            raise _damaged(name, number, f"it has {len(row)} values in place of {width}")
        n_tracks = len(row) // ndim
        yield np.arange(n_tracks) + 1, starts[:n_tracks] + index - 1, row.reshape(-1, ndim)


def _rowwise(file: TrackFile, ndim: int, progress: Progress) -> Iterator[tuple[Array, ...]]:
    """Yield for each track (points,) ids, (points,) frames and (points, ndim) positions."""
    for index, (number, row, _) in enumerate(_rows(file, progress)):
        # The first frame may have zeros beside it, as it has in the columnwise layout.
        skip = ndim if len(row) % ndim == 0 and not row[1:ndim].any() else 1
        if (len(row) - skip) % ndim or not _are_frames(row[:1]) or (row[0] == 0 and row.any()):
            problem = f"it is not a first frame and then {ndim} values for each point"
            raise _damaged(file.path.name, number, problem)
        positions = row[skip:].reshape(-1, ndim)
        yield np.full(len(positions), index + 1), row[0] + np.arange(len(positions)), positions


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Spots]:
    """Yield the points, with tracks numbered from 1, and frames from 0 as on the image."""
    name = file.path.name
    prose = next(_PROSE.finditer(file.text))
    axes = _axes_in(prose[0])
    values = array("d")
    n_padding = 0
    roles = ("id", "frame", *axes)
    lateral = [axes.index("x"), axes.index("y")]
    layout = _columnwise if prose[1].lower() == "column" else _rowwise
    for ids, frames, positions in layout(file, len(axes), progress):
        # Pixels count from 1, so no particle is at (0, 0).
        real = positions[:, lateral].any(axis=1)
        n_padding += int((~real).sum())
        values.frombytes(np.column_stack([ids, frames, positions])[real].tobytes())
        require_size(len(values) // len(roles), name)
    if not values:
        raise InputError(f"{name} holds no tracks. Export them again from Diatrack.")
    columns = dict(zip(roles, np.reshape(values, (-1, len(roles))).T, strict=True))
    if columns["frame"].min() >= 1:
        columns["frame"] = columns["frame"] - 1
    yield Spots(name, columns, {"x": "px"}, left_out={"points of padding": n_padding})


READER = Reader("Diatrack", lambda file: bool(_PROSE.search(file.text[:_PROSE_WITHIN])), _read)
