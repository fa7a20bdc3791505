"""A table before its columns have a meaning, and finding its header among title rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from ...messages import InputError
from ...tracks.tracks import Tracks
from .names import HEADER_SCORE, header_score

HEADER_ROWS = 200  # How far down a header is sought: programs list their settings above it.
_PREVIEW_ROWS = 20  # Of a DataFrame: more than the dialog for choosing columns shows.
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_TRACKMATE = ["LABEL", "ID", "TRACK_ID", "QUALITY", *(f"POSITION_{a}" for a in "XYZT"), "FRAME"]


@dataclass(frozen=True)
class Layout:
    """Where a table's data begin, and the text around that place.

    Attributes
    ----------
    names
        The name of each column.
    first_row
        The first row of data, counting from 0.
    titles, subheads
        The rows above the names, and those between the names and the data, such as units.
    preview
        The first rows of data, as text.
    """

    names: list[str]
    first_row: int = 0
    titles: list[list[str]] = field(default_factory=list)
    subheads: list[list[str]] = field(default_factory=list)
    preview: list[list[str]] = field(default_factory=list)


@dataclass(frozen=True)
class Table:
    """One recording as named columns, of which only those that are needed get loaded.

    Attributes
    ----------
    source
        The name of the recording.
    layout
        The names of the columns, and the first rows.
    load
        ``load(columns, ids)`` returns those columns, chosen and labelled by their numbers from 0.
        The ones that are also in ``ids`` must not lose digits or leading zeros.
    decimal
        The decimal mark in cells that are loaded as text.
    """

    source: str
    layout: Layout
    load: Callable[[list[int], list[int]], pd.DataFrame]
    decimal: str = "."


class ColumnsNeeded(InputError):
    """The user has to say which column is which. ``guesses`` has column numbers by role."""

    def __init__(self, message: str, layout: Layout, guesses: dict[str, int]) -> None:
        super().__init__(message)
        self.layout, self.guesses = layout, guesses


class NotLinked(InputError):
    """The table has no track ids. ``spots`` holds its points, each as a track of its own."""

    def __init__(self, message: str, spots: Tracks) -> None:
        super().__init__(message)
        self.spots = spots


def is_number(cell: str) -> bool:
    """Tell whether a cell looks like a number, with any decimal mark and grouping of digits."""
    return bool(_NUMBER.fullmatch(cell.strip()))


def _count_numbers(row: list[str]) -> int:
    return sum(map(is_number, row))


def decimal_mark(rows: list[list[str]], separator: str) -> str:
    """Return "." or ",", whichever most numbers in some rows use as their decimal mark.

    "1,234" may be grouping thousands, so it counts only if no other number has a mark.
    """
    certain, possible = Counter[str](), Counter[str]()
    for cell in (cell.strip() for row in rows for cell in row if is_number(cell)):
        if marks := re.findall("[.,]", cell):
            grouped = re.fullmatch(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", cell)
            (possible if grouped else certain)[marks[-1]] += 1
    evidence = certain or possible
    if not evidence or (not certain and separator == ","):
        return "."
    return evidence.most_common(1)[0][0]


def filled_width(row: list[str]) -> int:
    """Return the number of cells in a row, without the blank ones at its end."""
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def find_layout(rows: list[list[str]], source: str) -> Layout:
    """Tell titles, header and units from data in the first rows of a table.

    The header is the row that names the most kinds of column. Failing that, the data begin at the
    first row of the usual width with two numbers, and the header is the first row as wide above it.
    """
    scores = [0 if _count_numbers(r) > len(r) / 2 else header_score(r) for r in rows[:HEADER_ROWS]]
    header = scores.index(max(scores)) if max(scores, default=0) >= HEADER_SCORE else None
    start, least = (0, 2) if header is None else (header + 1, 1)
    numeric = [i for i in range(start, len(rows)) if _count_numbers(rows[i]) >= least]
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
    titles, subheads = rows[:header], rows[header + 1 : first]
    return Layout(_align_names(names, data, source), first, titles, subheads, data)


def _trackmate_names(row: list[str]) -> list[str]:
    """Return TrackMate's column names if a row of data is one of its spots; otherwise none.

    Such a row is known with no header, because its label is "ID" followed by the spot's id.
    """
    for start in (0, 1):
        if len(row) >= start + len(_TRACKMATE) and row[start].strip() == "ID" + row[start + 1]:
            return [""] * start + _TRACKMATE
    return []


def _align_names(names: list[str], data: list[list[str]], source: str) -> list[str]:
    """Return the names so that each stands over its column, or raise if there are too few."""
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
    """Return a DataFrame as a table. Named index levels count as columns."""
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    preview = [[*map(str, row)] for row in frame.head(_PREVIEW_ROWS).itertuples(index=False)]
    layout = Layout([str(name) for name in frame.columns], preview=preview)
    numbered = frame.set_axis(range(frame.shape[1]), axis=1).reset_index(drop=True)
    return Table(source, layout, lambda columns, _: numbered[columns])
