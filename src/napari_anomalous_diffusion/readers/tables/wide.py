"""Wide tables, with a row for each frame and columns such as x1, y1, x2, y2 for each track."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ...tracks.tracks import require_size
from . import values
from .columns import unit_of
from .names import role_of, split_wide_name
from .table import Table, table_of_frame


def _columns_by_track(names: list[str]) -> dict[str, dict[str, int]]:
    """Return each track's columns by role. Where plain x and y repeat, tracks count from 1."""
    tracks: dict[str, dict[str, int]] = {}
    seen = Counter[tuple[str, str]]()
    for column, name in enumerate(names):
        role, label = split_wide_name(name)
        if role:
            seen[role, label] += 1
            label = f"{label}#{seen[role, label]}" if seen[role, label] > 1 else label
            tracks.setdefault(label, {})[role] = column
    named = {label: roles for label, roles in tracks.items() if "x" in roles}
    if all(label == "" or label.startswith("#") for label in named):
        return {label.lstrip("#") or "1": roles for label, roles in named.items()}
    return {label or "0": roles for label, roles in named.items()}


def _is_wide(names: list[str], tracks: dict[str, dict[str, int]]) -> bool:
    """Tell tracks from other families of names, such as x_raw and x_corrected."""
    if len(tracks) < 2 or any(role_of(name) == "id" for name in names):
        return False
    same_axes = len({frozenset(roles) & frozenset("xyz") for roles in tracks.values()}) == 1
    if any(role_of(name) == "x" for name in names) and not all(map(str.isdigit, tracks)):
        return False
    return same_axes and (len(tracks) > 2 or all(label[-1].isdigit() for label in tracks))


def as_long_table(table: Table) -> Table:
    """Return a wide table with a row for each spot, and any other table as it is."""
    names = table.layout.names
    tracks = _columns_by_track(names)
    if not _is_wide(names, tracks):
        return table
    first = next(iter(tracks.values()))
    shared = {role_of(name) or "": column for column, name in reversed([*enumerate(names)])}
    clocks = [role for role in ("frame", "time") if role in shared or role in first]
    shared = {role: shared.get(role, first.get(role, 0)) for role in clocks}
    tracks = {label: shared | roles for label, roles in tracks.items()}
    roles = [*clocks, *(axis for axis in "xyz" if axis in first)]
    needed = sorted({columns[role] for columns in tracks.values() for role in roles})
    cells = table.load(needed, [])
    require_size(len(cells) * len(tracks), table.source)
    loaded = {column: values.numbers(cells[column], table, True) for column in needed}
    # Several rows for a frame are several things, such as boxes from (x1, y1) to (x2, y2).
    if clocks and pd.Series(loaded[shared[clocks[0]]]).dropna().duplicated().any():
        return table
    labels = values.identifiers(pd.Series([*tracks]))
    long = {"track": np.repeat(labels, len(cells))}
    if not clocks:
        long["frame"] = np.tile(np.arange(len(cells)), len(tracks))
    for role in roles:
        column = next(iter(tracks.values()))[role]
        unit = "s" if values.is_clock(cells[column]) else unit_of(table.layout, column)
        name = f"{role} ({unit.strip('()[]')})" if unit else role
        long[name] = np.concatenate([loaded[columns[role]] for columns in tracks.values()])
    frame = pd.DataFrame(long)
    # A blank is a frame without that track, and no spot.
    frame = frame.dropna(how="all", subset=frame.columns[len(clocks or "f") + 1 :])
    made = table_of_frame(frame, table.source)
    layout = replace(made.layout, titles=table.layout.titles)
    return replace(made, layout=layout, stated=table.stated)
