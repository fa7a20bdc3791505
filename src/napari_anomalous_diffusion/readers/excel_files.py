"""Opening Excel's two kinds of file, xlsx and the older xls, as rows of plain Python values."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from ..messages import InputError
from .reader import MOST_UNPACKED_BYTES, TrackFile

# Gives a sheet's rows from the top. A cell is None, a number, text, a date, a time or a duration.
Sheet: TypeAlias = Callable[[], Iterator[Sequence[Any]]]

XLSX_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # Of any Office file from before 2007.
_LONGEST_DURATION = 366  # In days. Excel stores a date as a far larger number of days.


@contextmanager
def _explaining_damage(name: str) -> Iterator[None]:
    """Turn the libraries' errors, which are of every kind for a damaged file, into a message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if "encrypted" in str(error):
            raise _needs_password(name) from None
        if "find workbook" in str(error):
            raise InputError(
                f"{name} is an Office file with no workbook in it, such as a Word document. Save "
                "the table of tracks as an Excel workbook (.xlsx) or as CSV."
            ) from None
        raise InputError(
            f"{name} is cut off or damaged, or is a document in an unsupported format. Save it "
            "again as an Excel workbook (.xlsx) or as CSV."
        ) from None


def _needs_password(name: str) -> InputError:
    return InputError(
        f"{name} is protected by a password. Open it in Excel, and save a copy without one."
    )


@contextmanager
def open_sheets(file: TrackFile) -> Iterator[dict[str, Sheet]]:
    """Give the sheets of a workbook by their titles."""
    opened = _open_xls if file.head.startswith(XLS_MARK) else _open_xlsx
    with warnings.catch_warnings(action="ignore", category=UserWarning), opened(file.path) as book:
        yield book


@contextmanager
def _open_xlsx(path: Path) -> Iterator[dict[str, Sheet]]:
    import openpyxl

    with path.open("rb") as stream:
        with _explaining_damage(path.name):
            with zipfile.ZipFile(path) as archive:
                parts = archive.infolist()
            if sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{path.name} unpacks to over 4 GB, the limit. Save each sheet as CSV."
                )
            # Excel uses no other methods, and zipfile holds only these to the size they state.
            if {part.compress_type for part in parts} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise zipfile.BadZipFile
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(book):
            yield {sheet.title: partial(_xlsx_rows, sheet, path.name) for sheet in book.worksheets}


def _xlsx_rows(sheet: Any, name: str) -> Iterator[Sequence[Any]]:
    with _explaining_damage(name):
        # Some programs record a wrong size for the sheet.
        sheet.reset_dimensions()
        yield from sheet.iter_rows(values_only=True)


@contextmanager
def _open_xls(path: Path) -> Iterator[dict[str, Sheet]]:
    import xlrd

    if path.stat().st_size > MOST_UNPACKED_BYTES:
        raise InputError(f"{path.name} is over 4 GB, the limit. Save each sheet as CSV.")
    contents = path.read_bytes()
    # Excel wraps an xlsx file that has a password in the older kind of file.
    if "EncryptedPackage".encode("utf-16-le") in contents:
        raise _needs_password(path.name)
    with _explaining_damage(path.name):
        _check_short_streams(contents)
        book = xlrd.open_workbook(
            file_contents=contents, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
    with book:
        yield {title: partial(_xls_rows, book, title, path.name) for title in book.sheet_names()}


def _check_short_streams(contents: bytes) -> None:
    """Raise ValueError if a small workbook's blocks form a loop, which xlrd would never leave."""
    from xlrd.compdoc import CompDoc

    document = CompDoc(contents, logfile=io.StringIO())
    for entry in document.dirlist:
        is_short = entry.tot_size < document.min_size_std_stream
        if is_short and entry.name.lower() in ("workbook", "book"):
            block = entry.first_SID
            seen = set()
            while block >= 0:
                if block in seen:
                    raise ValueError
                seen.add(block)
                block = document.SSAT[block]


def _xls_rows(book: Any, title: str, name: str) -> Iterator[Sequence[Any]]:
    import xlrd

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _xls_time(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return int(cell.value) if cell.value.is_integer() else cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value or None

    with _explaining_damage(name):
        sheet = book.sheet_by_name(title)
        book.unload_sheet(title)
        for row in sheet.get_rows():
            yield [value_of(cell) for cell in row]


def _xls_time(days: float, counts_from_1904: bool) -> Any:
    """Return a cell that is shown as a date or a time, to the millisecond as Excel shows it."""
    elapsed = timedelta(milliseconds=round(days * 86_400_000))
    if 0 <= days < 1:
        return (datetime.min + elapsed).time()
    if days < _LONGEST_DURATION:
        return elapsed
    return (datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)) + elapsed
