"""The sheets of statistics that Imaris exports beside its Position sheet.

Each has a title row, a header such as ``Value, Unit, Category, Time, TrackID, ID``, and a row for
each spot. The first column may be named after the statistic. The column ``Time`` is the frame
number, here as in Position: the seconds are the values of the sheet Time.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..messages import InputError, message_of
from ..notices import Notice
from ..tracks.calibration import Calibration
from .tables.names import split_name
from .tables.table import Stated, Table
from .tables.timing import frame_interval, step_between_frames
from .tables.values import numbers

_CLOCKS = ("time", "timesincetrackstart")  # The sheets that hold times, the better one first.
_HEADER_WITHIN = 5  # Rows from the top: a title, and in some versions a rule and blank rows.
_WOBBLE = 0.05  # The spread of intervals, as a share of their mean, that is worth a warning.


def _is_by_imaris(head: list[list[str]]) -> bool:
    keys = ({split_name(cell)[0] for cell in row} for row in head[:_HEADER_WITHIN])
    return any({"unit", "category"} <= names for names in keys)


def statistics_sheets(heads: dict[str, list[list[str]]]) -> list[str]:
    """Return the titles of Imaris's sheets other than positions, given the first rows of each."""
    titles = [title for title, head in heads.items() if _is_by_imaris(head)]
    with_positions = {
        title
        for title in titles
        for row in heads[title][:_HEADER_WITHIN]
        if {"positionx", "positiony"} <= {split_name(cell)[0] for cell in row}
    }
    return [title for title in titles if title not in with_positions] if with_positions else []


def stated_interval(
    titles: list[str], read_sheet: Callable[[str], Table], time_unit: str | None
) -> Stated:
    """Return the frame interval that one of the sheets of statistics gives, if any does.

    Times that are uneven or unreadable give only a warning, because the positions are still good.
    """
    try:
        return _read_interval(titles, read_sheet, time_unit)
    except InputError as error:
        return Stated(notices=(Notice.of("imaris_times_unusable", fault=message_of(error).cause),))


def _read_interval(
    titles: list[str], read_sheet: Callable[[str], Table], time_unit: str | None
) -> Stated:
    by_key = {split_name(title)[0]: title for title in titles}
    for clock in (clock for clock in _CLOCKS if clock in by_key):
        table = read_sheet(by_key[clock])
        names = table.layout.names
        source = table.source
        column_of = {split_name(name)[0]: i for i, name in enumerate(names) if i > 0}
        frame = column_of.get("timeindex", column_of.get("time"))
        track = column_of.get("trackid", column_of.get("parent"))
        if frame is None or (track is None and clock != "time"):
            continue
        cells = table.load(list(range(max(column_of.values()) + 1)), [])
        times, frames = (numbers(cells[i], table).astype(float) for i in (0, frame))
        # The sheet Time has one clock for all spots, tracked or not.
        ids = np.zeros(len(times), int) if clock == "time" else pd.factorize(cells[track])[0]
        units = cells[column_of["unit"]].dropna() if "unit" in column_of else ()
        unit = time_unit or str(next(iter(units), split_name(names[0])[1]))
        if step := step_between_frames(ids, frames, times, source):
            dt, notices = frame_interval(step, unit, source)
            spots = pd.DataFrame({"id": ids, "frame": frames, "time": times})
            notices += _wobble(spots[ids >= 0], step, unit, source) if dt else []
            return Stated(calibration=Calibration(dt), notices=tuple(notices))
    return Stated()


def _wobble(spots: pd.DataFrame, step: float, unit: str, source: str) -> list[Notice]:
    """Return a warning if ``step`` is the mean of intervals that differ noticeably."""
    changes = spots.drop_duplicates(["id", "frame"]).sort_values("frame").groupby("id").diff()
    intervals = changes["time"] / changes["frame"]
    if not intervals.max() - intervals.min() > _WOBBLE * step:
        return []
    return [
        Notice.of(
            "imaris_times_uneven",
            source=source,
            shortest=intervals.min(),
            longest=intervals.max(),
            mean=step,
            unit=unit,
        )
    ]
