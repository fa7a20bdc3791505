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
from .tables.names import header_score
from .tables.table import Table, find_layout
from .text import decimal_mark

ALL_SHEETS = "all"
_MOST_UNPACKED_BYTES = 4 << 30


class SheetNeeded(InputError):
    """The user has to say which sheet to read."""

    def __init__(self, message: str, sheets: list[str]) -> None:
        super().__init__(message)
        self.sheets = sheets


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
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


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # Some programs record a wrong size for the sheet.
    sheet.reset_dimensions()
    return iter(sheet.iter_rows(values_only=True))


def _head(sheet: Any) -> list[list[str]]:
    return [
        ["" if cell is None else str(cell) for cell in row] for row in islice(_rows(sheet), 200)
    ]


def _chosen(heads: dict[str, list[list[str]]], choice: str | None, name: str) -> list[str]:
    filled = [title for title, rows in heads.items() if any(map(any, rows))]
    if not filled:
        raise InputError(f"{name} is empty. Export the tracks again.")
    if named := [
        title for title in filled if title.strip().casefold() == (choice or "").strip().casefold()
    ]:
        return named
    with_tracks = [
        title for title in filled if any(header_score(row, "x") >= 2 for row in heads[title])
    ] or filled
    if choice == ALL_SHEETS or (choice is None and len(with_tracks) == 1):
        return with_tracks
    problem = "has several sheets" if choice is None else f"has no sheet {choice!r}"
    raise SheetNeeded(
        f"{name} {problem}. Choose one of {', '.join(with_tracks)}, or all (--sheet).", with_tracks
    )


def read_workbook(path: Path, settings: Settings, progress: Progress) -> list[Table]:
    tables = []
    with _opened(path) as book:
        heads = {sheet.title: _head(sheet) for sheet in book.worksheets}
        for title in _chosen(heads, settings.sheet, path.name):
            source = f"{path.name} [{title}]" if len(heads) > 1 else path.name
            layout, rows = find_layout(heads[title], source), []
            for row in islice(_rows(book[title]), layout.first_row, None):
                progress(0.5, f"Reading {source}")
                rows.append(row)
            cells = pd.DataFrame(rows, dtype=object).reindex(columns=range(len(layout.names)))
            typed_in = [[cell for cell in row if isinstance(cell, str)] for row in rows[:200]]
            tables.append(Table(source, layout, _loader(cells), decimal_mark(typed_in, ";")))
    return tables


def _loader(cells: pd.DataFrame) -> Any:
    return lambda columns, _: cells[columns].infer_objects()
