"""From a table to spots: loading the columns that have a role, and the rows that are to be used."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...messages import InputError
from ...notices import Notice
from ...settings import Settings
from . import columns, dialects, identity, marks, values
from .errors import ErrorColumn, find_error_columns, split_error_name
from .names import role_of
from .spots import Spots
from .table import Stated, Table, is_number
from .units import canonical
from .wide import as_long_table

_MOST_FEATURES = 24  # Each costs as much memory as a coordinate, and some tables have hundreds.


def load_spots(table: Table, settings: Settings, *, with_features: bool = False) -> Spots:
    """Identify a table's columns and load them. Rival columns for one role must agree.

    ``with_features`` loads the other columns of numbers too.
    """
    if settings.x_column is None:
        table = as_long_table(table)
    found = columns.find_candidates(table, settings)
    stated = dialects.stated_by(table)
    names = table.layout.names
    in_use = {column for rivals in found.values() for column in rivals}
    # The features of a layer that we saved may have any name, and mark nothing.
    spare = ["" if i in in_use or stated.is_ours else name for i, name in enumerate(names)]
    mark_columns = marks.find_mark_columns(spare)
    group_columns = identity.find_group_columns(spare) if "id" in found else []
    labels = found.get("id", []) + found.get("state", [])
    others = _numeric_columns(table, spare) if with_features else []
    cells = table.load(sorted({*in_use, *mark_columns, *group_columns, *others}), labels)
    error_columns = found.pop("error", [])
    # A row with an error and nothing else, such as a mean below the table, is no spot.
    of_spots = sorted({column for rivals in found.values() for column in rivals})
    if cells[of_spots[0]].hasnans:
        cells = cells.dropna(how="all", subset=of_spots)
    cells, left_out = _without_marked(table, cells, mark_columns, settings)
    about_times = _mend_times(table, cells, found)
    data, units = _load_roles(table, cells, found, stated)
    notices = [*stated.notices, *about_times, *columns.doubts_about(table, found, settings)]
    rows_are_frames = not {"frame", "time"} & data.keys()
    for column in group_columns:
        notices += _tell_groups_apart(data, values.identifiers(cells[column]), table, column)
    if rows_are_frames:
        # A blank row of a bare column is a missed frame.
        data["frame"] = _count_rows(data["id"]) if "id" in data else cells.index.to_numpy()
    errors = [_error_column(table, i, cells[i], units["x"], settings) for i in error_columns]
    if stated.error and not errors:
        unit = settings.length_unit or units["x"] or "px"
        errors = [ErrorColumn("error", pd.Series(np.full(len(cells), stated.error)), unit)]
    spots = Spots(
        table.source, data, units, stated.calibration, notices, stated.left_out | left_out
    )
    return replace(
        spots,
        errors=errors,
        features={
            names[column]: numbers
            for column in others
            if (numbers := values.numbers_among_text(cells[column], table.decimal)) is not None
        },
        max_step=stated.max_step,
        unit_doubt=stated.unit_doubt,
        cannot_be_pixels=stated.cannot_be_pixels,
        rows_are_frames=rows_are_frames,
    )


def _numeric_columns(table: Table, spare: list[str]) -> list[int]:
    """Return the first few of the named ``spare`` columns that begin with numbers."""
    return [
        column
        for column, name in enumerate(spare)
        if name and not role_of(name) and not find_error_columns([name])
        if any(is_number(row[column]) for row in table.layout.preview[:20] if len(row) > column)
    ][:_MOST_FEATURES]


def _without_marked(
    table: Table, cells: pd.DataFrame, mark_columns: list[int], settings: Settings
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the rows that no column marks as hidden or made up, and a count of the others."""
    left_out: dict[str, int] = {}
    for column in mark_columns:
        if (found := marks.marked_rows(table.layout.names[column], cells[column])) is None:
            continue
        marked, reason = found
        if not marked.any() or (reason == marks.INTERPOLATED and settings.keep_filled):
            continue
        if marked.all():
            raise InputError(
                f"{table.source} holds only {reason}, by its column "
                f"{table.layout.names[column]!r}. If they are to be used, delete that column."
            )
        cells = cells[~marked]
        left_out[reason] = left_out.get(reason, 0) + int(marked.sum())
    return cells, left_out


def _mend_times(table: Table, cells: pd.DataFrame, found: dict[str, list[int]]) -> list[Notice]:
    """Beside frame numbers, make a column of times numeric despite a few cells of text.

    Those cells become blank in ``cells``, and the first of them is reported.
    """
    if not {"frame", "time"} <= found.keys():
        return []
    column = found["time"][0]
    given = cells[column]
    if given.dtype.kind in "iufb" or values.is_clock(given):
        return []
    times = values.numbers_among_text(given, table.decimal)
    is_text = given.notna() & ~given.astype(str).str.strip().str.lower().isin(values.BLANK)
    if times is not None:
        cells[column] = times
        is_text &= np.isnan(times)
    if not is_text.any():
        return []
    row = is_text.idxmax()
    cause = "times_are_text" if times is None else "time_cells_skipped"
    facts = {
        "cell": str(given[row])[:40],
        "column": table.layout.names[column],
        "row": int(row) + 1,
    }
    return [Notice.of(cause, source=table.source, **facts)]


def _load_roles(
    table: Table, cells: pd.DataFrame, found: dict[str, list[int]], stated: Stated
) -> tuple[dict[str, Array], dict[str, str]]:
    """Return the values and the unit for each role."""
    data = {}
    units = {}
    for role, rivals in found.items():
        if role == "time" and "frame" in found:
            # Beside frame numbers, one column of times is enough, and the time of day is not used:
            # it is often that of saving the frame.
            rivals = rivals[:1]
            if cells[rivals[0]].dtype.kind not in "iufm":
                continue
        if role in ("id", "state"):
            loaded = [values.identifiers(cells[i], unquote=stated.is_ours) for i in rivals]
            compared = [pd.factorize(ids)[0] for ids in loaded] if len(rivals) > 1 else loaded
        else:
            compared = loaded = [values.numbers(cells[i], table, role == "time") for i in rivals]
        if not all(np.array_equal(compared[0], other, equal_nan=True) for other in compared[1:]):
            raise columns.ambiguity(table, role, found)
        data[role] = loaded[0]
        units[role] = columns.unit_of(table.layout, rivals[0]) or stated.units.get(role, "")
        if role == "time" and values.is_clock(cells[rivals[0]]):
            units[role] = values.CLOCK
    return data, units


def _tell_groups_apart(
    data: dict[str, Array], groups: Array, table: Table, column: int
) -> list[Notice]:
    """Put the group into the ids of ``data`` if they start again in each group, and say so."""
    if len(pd.unique(groups)) < 2:
        return []
    name = table.layout.names[column]
    times = data.get("frame", data.get("time"))
    times = np.arange(len(groups)) if times is None else times
    positions = np.column_stack([data[axis] for axis in "xy" if axis in data]).astype(float)
    is_mtrackj = name.casefold() == "cid"
    if not is_mtrackj and not identity.ids_restart(data["id"], groups, times, positions):
        return []
    data["id"] = identity.within_groups(data["id"], groups)
    return [] if is_mtrackj else [Notice.of("ids_restart", source=table.source, column=name)]


def _count_rows(ids: Array) -> Array:
    """Return each row's place within its track: 0, 1, 2 and so on."""
    track = pd.Series(pd.factorize(ids)[0])
    return track.groupby(track).cumcount().to_numpy()


def _error_column(
    table: Table, column: int, cells: pd.Series, x_unit: str, settings: Settings
) -> ErrorColumn:
    """Return a column of errors. Unless it states a unit other than x's, it is read as x is."""
    name = table.layout.names[column]
    unit = split_error_name(name)[1] or columns.unit_of(table.layout, column)
    if canonical(unit) in ("", canonical(x_unit)):
        unit = settings.length_unit or canonical(x_unit) or "px"
    return ErrorColumn(name, cells, unit.strip("()[]"), table.decimal)
