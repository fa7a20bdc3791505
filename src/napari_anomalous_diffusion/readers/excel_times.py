"""Cells that Excel holds as dates, times of day or durations."""

from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array

TIME_CELLS = (date, time, timedelta)
_DAY = 86_400.0
_UNIX_EPOCH = datetime(1970, 1, 1)
_LONGEST_PAUSE = 20  # In usual steps. A longer pause across midnight is the end of the recording.
_MOST_SECONDS = 9e9  # pandas counts nanoseconds in 64 bits, which last for 292 years.


def _is_date(cell: Any) -> bool:
    """Tell a date from a time that has run past 24 hours, which falls in Excel's first year."""
    return isinstance(cell, date) and cell.year not in (1899, 1900, 1904)


def seconds_of(cell: date | time | timedelta) -> float:
    """Return the seconds of a duration, since midnight for a time, or since 1970 for a date."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    day_zero = datetime(1904, 1, 1) if cell.year == 1904 else datetime(1899, 12, 31)
    return (
        moment.replace(tzinfo=None) - (_UNIX_EPOCH if _is_date(cell) else day_zero)
    ).total_seconds()


def _after_midnight(seconds: Array) -> Array:
    """Return a (cells,) mask of the times of day that belong to the next day.

    On a clock face the recording begins after the longest pause, whatever the order of the rows.
    """
    distinct = np.unique(seconds[~np.isnan(seconds)])
    pauses = np.diff(distinct)
    across_midnight = distinct[0] + _DAY - distinct[-1]
    if (
        len(pauses) == 0
        or pauses.max() <= 2 * across_midnight
        or across_midnight > _LONGEST_PAUSE * np.median(pauses)
    ):
        return np.zeros(len(seconds), bool)
    return seconds <= distinct[pauses.argmax()]


def as_times(cells: Array) -> tuple[pd.Series | None, bool]:
    """Return (rows,) cells as datetime64 or timedelta64, and whether they passed midnight.

    The column is None unless most of its cells are times. If it also holds text it gives seconds
    among that text, so that the text is what the user is told to correct.
    """
    is_time = np.array([isinstance(cell, TIME_CELLS) for cell in cells], bool)
    others = cells[~is_time & pd.notna(cells)]
    if is_time.sum() <= len(others):
        return None, False
    times = cells[is_time]
    seconds = np.full(len(cells), np.nan)
    seconds[is_time] = [seconds_of(cell) for cell in times]
    are_of_day = all(isinstance(cell, time) for cell in times)
    next_day = _after_midnight(seconds) if are_of_day else np.zeros(len(cells), bool)
    seconds[next_day] += _DAY
    # A plain 0 often starts a column of durations.
    seconds[~is_time & (cells == 0)] = 0
    if any(cell != 0 for cell in others) or np.nanmax(abs(seconds)) > _MOST_SECONDS:
        return pd.Series(np.where(is_time, seconds, cells)), bool(next_day.any())
    elapsed = pd.to_timedelta(pd.Series(np.rint(seconds * 1e6)), unit="us")
    return elapsed + _UNIX_EPOCH if _is_date(times[0]) else elapsed, bool(next_day.any())
