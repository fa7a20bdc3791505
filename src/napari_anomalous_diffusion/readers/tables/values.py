"""Turning a table's cells into numbers and ids."""

import re
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd

from ...arrays import Array
from ...messages import InputError
from ...tracks.tracks import MAX_EXACT_INTEGER
from .table import Table

BLANK = {"", "none", "null", "nan", "na", "n/a", "#n/a", "<na>", "-", "--", "ø"}
CLOCK = "clock"  # The unit of a column of dates or durations, which `numbers` gives in seconds.
_CLOCK_TEXT = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d+:\d\d:\d\d([.,]\d+)?(Z|[-+]\d\d:?\d\d)?")


def is_clock(cells: pd.Series) -> bool:
    """Tell whether a column holds dates or durations, as such or as text like "0:01:30.5"."""
    if cells.dtype.kind in "iufb" or (first := cells.first_valid_index()) is None:
        return False
    return cells.dtype.kind in "mM" or bool(_CLOCK_TEXT.fullmatch(str(cells[first]).strip()))


def _seconds(cells: pd.Series, table: Table) -> Array:
    """Return a column of dates or durations in seconds, counted from the earliest."""
    clock = cells
    if cells.dtype.kind not in "mM":
        texts = cells.astype(str).str.strip().str.replace(",", ".")
        if "-" in texts[cells.first_valid_index()]:
            clock = pd.to_datetime(texts, errors="coerce", format="ISO8601", utc=True)
        else:
            clock = pd.to_timedelta(texts, errors="coerce")
        if (bad := clock.isna() & cells.notna() & ~texts.str.lower().isin(BLANK)).any():
            raise _not_a_number(table, int(cells.name), bad.argmax(), cells.iloc[bad.argmax()])
    return (clock - clock.min()).dt.total_seconds().to_numpy(float)


def numbers(cells: pd.Series, table: Table, may_be_clock: bool = False) -> Array:
    """Return a column as numbers, with NaN for blanks. Other text is an error naming its row."""
    if may_be_clock and is_clock(cells):
        return _seconds(cells, table)
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        return cells.to_numpy()
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)
    for code, cell in enumerate(distinct):
        try:
            values[code] = _parse_number(cell, table.decimal)
        except (ValueError, TypeError):
            row = int(np.argmax(codes == code))
            raise _not_a_number(table, int(cells.name), row, cell) from None
    return values[codes]


def numbers_among_text(cells: pd.Series, decimal: str) -> Array | None:
    """Return a column as floats, with NaN for all other cells; None if it holds only text."""
    if pd.api.types.is_any_real_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(cells)
    texts = np.asarray(distinct.astype(str), object)
    # One word makes text of a whole column, so parse its plain numbers in bulk.
    values = np.full(len(texts) + 1, np.nan)
    if decimal == ".":
        values[:-1] = pd.to_numeric(texts, errors="coerce")
    for code in np.flatnonzero(np.isnan(values[:-1])):
        with suppress(ValueError):
            values[code] = _parse_number(texts[code], decimal)
    if np.isnan(values).all() and any(text.strip().lower() not in BLANK for text in texts):
        return None
    return values[codes]


def _parse_number(cell: object, decimal: str) -> float:
    """Parse one cell, whose digits may be grouped in threes. Raises ValueError for other text."""
    if not isinstance(cell, str):
        return float(cell)  # type: ignore[arg-type]
    text = cell.strip().replace("−", "-")
    if text.lower() in BLANK:
        return np.nan
    other = "," if decimal == "." else "."
    grouping = rf"[{other}' \u00a0\u202f]"
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({grouping}\d{{3}})+([{decimal}]\d*)?", text):
        text = re.sub(grouping, "", text)
    if other in text or "_" in text:
        raise ValueError(text)
    return float(text.replace(",", "."))


def _not_a_number(table: Table, column: int, row: int, cell: object) -> InputError:
    name = table.layout.names[column] if column < len(table.layout.names) else ""
    cure = (
        "The header repeats, so this is several tables in one. Save each as its own file, "
        "so that their track ids do not merge."
        if str(cell).strip() == name
        else "Correct that cell or leave it empty."
    )
    return InputError(
        f"{table.source}: {str(cell)[:40]!r} in column {name!r}, data row {row + 1:,}, is not "
        f"a number. {cure}"
    )


def identifiers(cells: pd.Series, *, unquote: bool = False) -> Array:
    """Return a column as exact ids, with NaN or None for spots that have no track.

    Ids that are all whole numbers, however spelt, become numbers. ``unquote`` removes the
    apostrophe with which this package keeps a spreadsheet from running text as a formula.
    """
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        return cells.to_numpy()
    codes, distinct = pd.factorize(cells)
    texts = [str(cell).strip() for cell in distinct]
    texts = [text.removeprefix("'") if unquote else text for text in texts]
    names: list[object] = [None if text.lower() in BLANK else text for text in texts]
    whole = re.compile(r"-?(0|[1-9]\d*)([.,]0+)?|-?([1-9]([.,]\d+)?|0[.,]0+)[eE]\+\d{1,2}")
    if all(name is None or whole.fullmatch(str(name)) for name in names):
        names = [name and int(Decimal(str(name).replace(",", "."))) for name in names]
        if all(name is None or abs(name) < MAX_EXACT_INTEGER for name in names):  # type: ignore[arg-type]
            return np.array([*names, None], float)[codes]
    return np.array([*names, None], object)[codes]


def without_marker(ids: Array, frames: Array) -> Array:
    """Blank the -1 that several trackers give to unlinked spots, unless it behaves as a track."""
    if ids.dtype.kind not in "if" or not (marked := ids == -1).any():
        return ids
    steps = np.diff(np.sort(frames[marked]))
    like_a_track = len(steps) > 1 and steps.min() > 0 and np.median(steps) == 1
    if like_a_track or (ids < -1).any():
        return ids
    return np.where(marked, None if np.nanmax(ids) >= MAX_EXACT_INTEGER else np.nan, ids)  # type: ignore[arg-type]


def stated_number(cell: str | None) -> float | None:
    """Return a size or an interval that a file states, or None unless it is a positive number."""
    try:
        value = float((cell or "").replace(",", "."))
    except ValueError:
        return None
    return value if 0 < value < float("inf") else None
