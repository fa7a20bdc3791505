"""A table before its columns have a meaning, and finding its header among title rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import pandas as pd

from ...arrays import Array
from ...messages import Cure, InputError
from ...notices import Notice
from ...tracks.calibration import Calibration
from ...tracks.tracks import Tracks
from .names import HEADER_SCORE, header_score, role_of

HEADER_ROWS = 200  # How far down a header is sought: programs list their settings above it.
_PREVIEW_ROWS = 20  # Of a DataFrame: more than the dialog for choosing columns shows.
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_COMMENT_MARKS = ("#", "##", "%", "//")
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
    has_header
        False if the file names no columns, so that ``names`` are "column 1" and so on.
    """

    names: list[str]
    first_row: int = 0
    titles: list[list[str]] = field(default_factory=list)
    subheads: list[list[str]] = field(default_factory=list)
    preview: list[list[str]] = field(default_factory=list)
    has_header: bool = True


@dataclass(frozen=True)
class Stated:
    """What a file says about a table, outside its columns.

    Attributes
    ----------
    units
        By role, the unit as the file spells it. A unit in a column's name comes first.
    calibration
        The frame interval, pixel size and exposure.
    max_step
        The search range, in the unit of x.
    error
        One localisation error for all spots, in the unit of x. A column of errors comes first.
    notices, left_out
        The reader's doubts, and how many spots it has already dropped, by reason.
    unit_doubt, cannot_be_pixels
        As those of `spots.Spots`.
    is_ours
        This package wrote the table.
    """

    units: dict[str, str] = field(default_factory=dict)
    calibration: Calibration = Calibration()
    max_step: float | None = None
    error: float | None = None
    notices: tuple[Notice, ...] = ()
    left_out: dict[str, int] = field(default_factory=dict)
    unit_doubt: str = ""
    cannot_be_pixels: bool = False
    is_ours: bool = False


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
    stated
        What the file says about the table elsewhere.
    roles
        The columns that the format's convention gives to some roles, for a table with no header.
        They are used unasked, unless the user chooses a column for x.
    rows_are_frames
        If no column holds frames or times, the rows of each track are consecutive frames.
    """

    source: str
    layout: Layout
    load: Callable[[list[int], list[int]], pd.DataFrame]
    decimal: str = "."
    stated: Stated = Stated()
    roles: dict[str, int] = field(default_factory=dict)
    rows_are_frames: bool = False


class ColumnsNeeded(InputError):
    """The user has to say which column is which. ``guesses`` has column numbers by role."""

    def __init__(self, cause: str, *cures: Cure, layout: Layout, guesses: dict[str, int]) -> None:
        super().__init__(cause, *cures)
        self.layout = layout
        self.guesses = guesses


class UnitNeeded(InputError):
    """The user has to say what the positions are in."""


class UnevenTimes(InputError):
    """The times lie on no cycle. ``tracks`` has the counts; its frames only order the points."""

    def __init__(self, message: str, tracks: Tracks) -> None:
        super().__init__(message)
        self.tracks = tracks


class NotLinked(InputError):
    """The table has no track ids. ``spots`` holds its points, each as a track of its own."""

    def __init__(self, cause: str, *cures: Cure, spots: Tracks) -> None:
        super().__init__(cause, *cures)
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
    certain = Counter[str]()
    possible = Counter[str]()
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
    rows = _with_mastodon_names(rows)
    scores = [0 if _count_numbers(r) > len(r) / 2 else header_score(r) for r in rows[:HEADER_ROWS]]
    header = _best_header(rows, scores)
    is_bare_column = max(map(filled_width, rows[-len(rows) // 2 :]), default=0) == 1
    start, least = (0, 1 if is_bare_column else 2) if header is None else (header + 1, 1)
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
            return Layout(known + numbered, first, [], rows[:first], rows[first:], bool(known))
        header = above[-1 if is_bare_column else 0]
    names = [cell.strip() for cell in rows[header]]
    data = [row for row in rows[first:] if filled_width(row)]
    titles = rows[:header]
    subheads = rows[header + 1 : first]
    # numpy.savetxt begins a header with "# ", which spaces split off as if it were a name.
    if names[0] in _COMMENT_MARKS and max(map(filled_width, data)) < filled_width(names):
        names = names[1:]
        subheads = [row[1:] if row[:1] == rows[header][:1] else row for row in subheads]
    return Layout(_align_names(names, data, source), first, titles, subheads, data)


def _with_mastodon_names(rows: list[list[str]]) -> list[list[str]]:
    """Join Mastodon's two rows of names, such as "Spot position" over "X", in the first of them."""
    if len(rows) < 3 or [cell.strip() for cell in rows[0][:2]] != ["Label", "ID"]:
        return rows
    if any(map(str.strip, rows[1][:2])) or not any(cell.startswith("Spot ") for cell in rows[0]):
        return rows
    names = []
    feature = ""
    for above, below in zip_longest(rows[0], rows[1], fillvalue=""):
        feature = above.strip() or feature
        part = below.strip()
        names.append(feature if feature.endswith(part) else f"{feature} {part}")
    return [names, [], *rows[2:]]


def _best_header(rows: list[list[str]], scores: list[int]) -> int | None:
    """Return the row that names the most kinds of column, or None if none names enough.

    A row with numbers under an earlier header's names is data, whatever is pasted beside them.
    """
    best = None
    names = list[str]()
    for index, score in enumerate(scores):
        if score < HEADER_SCORE or (best is not None and score <= scores[best]):
            continue
        pairs = zip(names, rows[index], strict=False)
        if sum(bool(role_of(name)) and is_number(cell) for name, cell in pairs) < HEADER_SCORE:
            best = index
            names = rows[index]
    return best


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
    # What stands beyond an empty column is another table.
    if not any(cell.strip() for row in data for cell in row[len(names) : len(names) + 1]):
        return names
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


def table_of_matrix(matrix: Array, source: str, ids: Array | None = None) -> Table:
    """Return a (spots, columns) matrix as a table with no header.

    ``ids``, of shape (spots,), are for a file that keeps each track apart. They become a last
    column, "track", and a track's rows are then consecutive frames unless a column says otherwise.
    """
    names = [f"column {number + 1}" for number in range(matrix.shape[1])]
    frame = pd.DataFrame(matrix, columns=names, copy=False)
    table = table_of_frame(frame if ids is None else frame.assign(track=ids), source)
    layout = replace(table.layout, has_header=False)
    return replace(table, layout=layout, rows_are_frames=ids is not None)
