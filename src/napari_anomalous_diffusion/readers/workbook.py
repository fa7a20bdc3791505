"""Excel workbooks, xlsx and xls. Each sheet is a recording of its own."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..arrays import Array
from ..messages import Cure, InputError
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import require_size
from . import imaris
from .excel_files import XLS_MARK, XLSX_MARK, Sheet, open_sheets
from .excel_times import TIME_CELLS, as_times, seconds_of
from .icy_blocks import has_blocks, table_of_blocks
from .reader import Reader, TrackFile
from .tables.names import HEADER_SCORE, header_score
from .tables.table import HEADER_ROWS, Stated, Table, decimal_mark, find_layout

ALL_SHEETS = "all"
_EXCEL_ROWS = 1 << 20  # No sheet has more, so a longer run of blank rows is damage.
_ROWS_PER_REPORT = 200  # Often enough to cancel promptly.


class SheetNeeded(InputError):
    """The user has to say which of ``sheets`` to read."""

    def __init__(self, cause: str, sheets: list[str], listed: str = "") -> None:
        """Take what is unclear, all the parts, and a shorter list of them if they are many."""
        super().__init__(
            cause, Cure(f"Choose one of {listed or ', '.join(sheets)}, or all", "sheet")
        )
        self.sheets = sheets


class _Cells:
    """The filled cells of a sheet from one row on. Blank ones take no memory, however many."""

    def __init__(
        self, sheet: Sheet, first_row: int, width: int, source: str, progress: Progress
    ) -> None:
        self.n_rows = 0
        self.values: dict[int, list[Any]] = defaultdict(list)
        self._rows: dict[int, array[int]] = defaultdict(lambda: array("i"))
        for index, row in enumerate(islice(sheet(), first_row, None)):
            if index % _ROWS_PER_REPORT == 0:
                progress(0.5, f"Reading {source}")
            for column, cell in enumerate(row[:width]):
                if cell is not None and cell != "":
                    self.values[column].append(cell)
                    self._rows[column].append(index)
                    self.n_rows = index + 1
            require_size(self.n_rows, source)
            if index - self.n_rows > _EXCEL_ROWS:
                raise InputError(
                    f"{source} has more blank rows than a sheet can hold, so it is damaged. Save "
                    "it again from Excel, or as CSV."
                )

    def column(self, number: int) -> Array:
        """Return a (rows,) array of objects, with None for blanks."""
        cells = np.full(self.n_rows, None, object)
        cells[np.asarray(self._rows.get(number, []), int)] = self.values.get(number, [])
        return cells


def _as_text(row: Sequence[Any]) -> list[str]:
    """Return a row as text. Times become numbers, so that a row with one still looks like data."""
    cells = (seconds_of(cell) if isinstance(cell, TIME_CELLS) else cell for cell in row)
    return ["" if cell is None else str(cell) for cell in cells]


def _head(sheet: Sheet) -> list[list[str]]:
    """Return the rows in which to look for a header, without the columns that are only coloured."""
    rows = list(islice(sheet(), HEADER_ROWS))
    filled = (i for row in rows for i, cell in enumerate(row) if cell is not None)
    width = max(filled, default=-1) + 1
    return [_as_text(row[:width]) for row in rows]


def _choose_sheets(
    heads: dict[str, list[list[str]]], statistics: list[str], choice: str | None, name: str
) -> list[str]:
    """Return the titles of the sheets to read, given the first rows of each."""
    filled = [title for title, rows in heads.items() if any(map(any, rows))]
    if not filled:
        raise InputError(f"{name} is empty. Export the tracks again.")
    wanted = (choice or "").strip().casefold()
    if named := [title for title in filled if title.strip().casefold() == wanted]:
        return named
    filled = [title for title in filled if title not in statistics]
    scores = {
        title: max(header_score([cell for cell in row if cell], "x") for row in heads[title])
        for title in filled
    }
    with_tracks = [title for title in filled if scores[title] >= HEADER_SCORE] or filled
    if choice == ALL_SHEETS or (choice is None and len(with_tracks) == 1):
        return with_tracks
    problem = "has several sheets" if choice is None else f"has no sheet {choice!r}"
    raise SheetNeeded(f"{name} {problem}.", with_tracks)


def _read_sheet(sheet: Sheet, head: list[list[str]], source: str, progress: Progress) -> Table:
    """Load a sheet. Only numbers that were typed in as text have a decimal mark to find."""
    if has_blocks(head):
        return table_of_blocks(sheet(), source, progress)
    layout = find_layout(head, source)
    cells = _Cells(sheet, layout.first_row, len(layout.names), source, progress)
    times = {}
    notices = []
    typed_in = []
    for column, values in cells.values.items():
        typed_in.append([cell for cell in values[:HEADER_ROWS] if isinstance(cell, str)])
        # A few stray dates beside a long table are not worth a whole column's memory.
        if sum(isinstance(cell, TIME_CELLS) for cell in values) > cells.n_rows / HEADER_ROWS:
            converted, passes_midnight = as_times(cells.column(column))
            if converted is not None:
                times[column] = converted
            if passes_midnight:
                notices.append(
                    Notice.of("passes_midnight", source=source, column=layout.names[column])
                )

    def load(columns: list[int], ids: list[int]) -> pd.DataFrame:
        plain = {c: pd.Series(cells.column(c), dtype=object) for c in columns if c not in times}
        return pd.DataFrame(
            {c: plain[c].infer_objects() if c in plain else times[c] for c in columns}
        )

    decimal = decimal_mark(typed_in, separator="")
    return Table(source, layout, load, decimal, Stated(notices=tuple(notices)))


def _read(file: TrackFile, settings: Settings, progress: Progress) -> list[Table]:
    name = file.path.name
    with open_sheets(file) as sheets:
        heads = {}
        for title, sheet in sheets.items():
            progress(0, f"Reading {name}")
            heads[title] = _head(sheet)

        def read_sheet(title: str) -> Table:
            source = f"{name} [{title}]" if len(heads) > 1 else name
            return _read_sheet(sheets[title], heads[title], source, progress)

        statistics = imaris.statistics_sheets(heads)
        tables = [*map(read_sheet, _choose_sheets(heads, statistics, settings.sheet, name))]
        if statistics and settings.dt is None:
            stated = imaris.stated_interval(statistics, read_sheet, settings.time_unit)
            tables = [
                replace(
                    table, stated=replace(stated, notices=stated.notices + table.stated.notices)
                )
                for table in tables
            ]
    return tables


def _is_web_page(file: TrackFile) -> bool:
    """Tell whether a file is HTML or Excel 2003's XML, which some programs save as ".xls"."""
    marks = r"<!doctype html|<html[\s>]|<table[\s>]|<workbook\s"
    is_markup = re.match(r"\s*(<|MIME-Version)", file.text)
    return bool(is_markup and re.search(marks, file.text[:1000], re.IGNORECASE))


def _refuse_web_page(file: TrackFile, settings: Settings, progress: Progress) -> NoReturn:
    raise InputError(
        f"{file.path.name} is a web page (HTML) or an XML spreadsheet, which is an unsupported "
        "format whatever the file's name. If it shows the tracks in Excel, save it from there as "
        "a workbook (.xlsx) or as CSV. If it was downloaded, download the file itself."
    )


READER = Reader(
    "Excel", lambda file: file.head.startswith((XLSX_MARK, XLS_MARK)), _read, has_columns=True
)
WEB_PAGE_READER = Reader("", _is_web_page, _refuse_web_page)
