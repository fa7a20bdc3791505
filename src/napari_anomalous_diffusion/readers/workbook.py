"""Excel workbooks. Each sheet is a recording of its own."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from .reader import Reader, TrackFile
from .tables.names import HEADER_SCORE, header_score
from .tables.table import HEADER_ROWS, Table, decimal_mark, find_layout

ALL_SHEETS = "all"
_MOST_UNPACKED_BYTES = 4 << 30  # A small zip file can unpack to more than memory holds.


class SheetNeeded(InputError):
    """The user has to say which of ``sheets`` to read."""

    def __init__(self, message: str, sheets: list[str]) -> None:
        super().__init__(message)
        self.sheets = sheets


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Give an openpyxl workbook, and turn its errors into a message for the user."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{path.name} unpacks to over 4 GB, the limit. Save each sheet as CSV."
                )
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            path.open("rb") as stream,
            closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book,
        ):
            yield book
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError, EOFError):
        raise InputError(
            f"{path.name} is cut off, or is an archive in an unsupported format. Save it again "
            "as an Excel workbook (.xlsx) or as CSV."
        ) from None


def _rows(sheet: Any, start: int, stop: int | None) -> Iterator[tuple[Any, ...]]:
    # Some programs record a wrong size for the sheet.
    sheet.reset_dimensions()
    return islice(sheet.iter_rows(values_only=True), start, stop)


def _head(sheet: Any) -> list[list[str]]:
    """Return the rows in which to look for a header, as text."""
    rows = _rows(sheet, 0, HEADER_ROWS)
    return [["" if cell is None else str(cell) for cell in row] for row in rows]


def _choose_sheets(heads: dict[str, list[list[str]]], choice: str | None, name: str) -> list[str]:
    """Return the titles of the sheets to read, given the first rows of each."""
    filled = [title for title, rows in heads.items() if any(map(any, rows))]
    if not filled:
        raise InputError(f"{name} is empty. Export the tracks again.")
    wanted = (choice or "").strip().casefold()
    if named := [title for title in filled if title.strip().casefold() == wanted]:
        return named
    scores = {title: max(header_score(row, "x") for row in heads[title]) for title in filled}
    with_tracks = [title for title in filled if scores[title] >= HEADER_SCORE] or filled
    if choice == ALL_SHEETS or (choice is None and len(with_tracks) == 1):
        return with_tracks
    problem = "has several sheets" if choice is None else f"has no sheet {choice!r}"
    raise SheetNeeded(
        f"{name} {problem}. Choose one of {', '.join(with_tracks)}, or all (--sheet).", with_tracks
    )


def _read_sheet(sheet: Any, head: list[list[str]], source: str, progress: Progress) -> Table:
    """Load a sheet. Only numbers that were typed in as text have a decimal mark to find."""
    layout, rows = find_layout(head, source), []
    for row in _rows(sheet, layout.first_row, None):
        progress(0.5, f"Reading {source}")
        rows.append(row)
    cells = pd.DataFrame(rows, dtype=object).reindex(columns=range(len(layout.names)))
    typed_in = [[cell for cell in row if isinstance(cell, str)] for row in rows[:HEADER_ROWS]]
    decimal = decimal_mark(typed_in, separator="")
    return Table(source, layout, lambda columns, _: cells[columns].infer_objects(), decimal)


def _read(file: TrackFile, settings: Settings, progress: Progress) -> list[Table]:
    name, tables = file.path.name, []
    with _opened(file.path) as book:
        heads = {sheet.title: _head(sheet) for sheet in book.worksheets}
        for title in _choose_sheets(heads, settings.sheet, name):
            source = f"{name} [{title}]" if len(heads) > 1 else name
            tables.append(_read_sheet(book[title], heads[title], source, progress))
    return tables


READER = Reader("xlsx", lambda file: file.head.startswith(b"PK\x03\x04"), _read, has_columns=True)
