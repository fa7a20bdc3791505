"""A table before its columns have a meaning, and finding its header among title rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from ...messages import InputError
from ...tracks.tracks import Tracks
from .names import header_score

_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_TRACKMATE = ["LABEL", "ID", "TRACK_ID", "QUALITY"]
_TRACKMATE += ["POSITION_X", "POSITION_Y", "POSITION_Z", "POSITION_T", "FRAME"]


@dataclass(frozen=True)
class Layout:
    """Where a table's data begin, and the text above them."""

    names: list[str]
    first_row: int = 0
    titles: list[list[str]] = field(default_factory=list)
    subheads: list[list[str]] = field(default_factory=list)
    preview: list[list[str]] = field(default_factory=list)


@dataclass(frozen=True)
class Table:
    """``load(columns, ids)`` gives those columns by number, keeping the ``ids`` columns exact."""

    source: str
    layout: Layout
    load: Callable[[list[int], list[int]], pd.DataFrame]
    decimal: str = "."


class ColumnsNeeded(InputError):
    """The user has to say which column is which."""

    def __init__(self, message: str, layout: Layout, guesses: dict[str, int]) -> None:
        super().__init__(message)
        self.layout, self.guesses = layout, guesses


class NotLinked(InputError):
    """The table has no track ids. ``spots`` holds its points, each as a track of its own."""

    def __init__(self, message: str, spots: Tracks) -> None:
        super().__init__(message)
        self.spots = spots


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def _numbers_in(row: list[str]) -> int:
    return sum(map(is_number, row))


def filled_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def find_layout(rows: list[list[str]], source: str) -> Layout:
    """Tell titles, header and units from data in the first rows of a table."""
    scores = [0 if _numbers_in(row) > len(row) / 2 else header_score(row) for row in rows[:200]]
    header = scores.index(max(scores)) if max(scores, default=0) >= 2 else None
    numeric = [i for i, row in enumerate(rows) if _numbers_in(row) >= (2 if header is None else 1)]
    numeric = [i for i in numeric if header is None or i > header]
    if not numeric:
        if header is not None:
            raise InputError(f"{source} has a header but no data. Export the tracks again.")
        raise InputError(
            f"{source} holds no table of numbers. Export the tracks as a table with one row per "
            "spot and columns for track id, frame, x and y."
        )
    first = numeric[0]
    if header is None:
        usual = Counter(len(rows[i]) for i in numeric).most_common(1)[0][0]
        first = next(i for i in numeric if len(rows[i]) == usual)
        width = filled_width(rows[first])
        above = [i for i in range(first) if filled_width(rows[i]) >= width]
        if (known := _trackmate_names(rows[first])) or not above:
            numbered = [f"column {i + 1}" for i in range(len(known), width)]
            return Layout(known + numbered, first, [], rows[:first], rows[first:])
        header = above[0]
    names = [cell.strip() for cell in rows[header]]
    data = [row for row in rows[first:] if filled_width(row)]
    return Layout(
        _aligned(names, data, source), first, rows[:header], rows[header + 1 : first], data
    )


def _trackmate_names(row: list[str]) -> list[str]:
    """TrackMate's spots are known with no header at all: each label is "ID" and the spot's id."""
    for start in (0, 1):
        if len(row) >= start + len(_TRACKMATE) and row[start].strip() == "ID" + row[start + 1]:
            return [""] * start + _TRACKMATE
    return []


def _aligned(names: list[str], data: list[list[str]], source: str) -> list[str]:
    width = Counter(map(filled_width, data)).most_common(1)[0][0]
    if width <= len(names):
        return names
    # R writes row names without a heading.
    if width == len(names) + 1 and all(re.fullmatch(r"\d+", row[0].strip()) for row in data):
        labels = [row[0] for row in data]
        if len(set(labels)) == len(labels):
            return ["", *names]
    raise InputError(
        f"{source}: the header names {len(names)} columns but the rows have {width}. If commas "
        "are both the separator and the decimal mark, export the table again with semicolons "
        "or decimal points; otherwise give every column a name."
    )


def table_of_frame(frame: pd.DataFrame, source: str) -> Table:
    """A DataFrame as a table. Named index levels count as columns."""
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    preview = [[str(cell) for cell in row] for row in frame.head(20).itertuples(index=False)]
    layout = Layout([str(name) for name in frame.columns], preview=preview)
    numbered = frame.set_axis(range(frame.shape[1]), axis=1).reset_index(drop=True)
    return Table(source, layout, lambda columns, _: numbered[columns])
