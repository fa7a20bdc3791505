"""Deciding which column of a table is which.

A column's role is what it holds: "id", "frame", "time", "x", "y", "z", "state" or "error".
Columns are numbered from 0 here, and from 1 for the user.
"""

import re

from ...messages import InputError
from ...settings import Settings, flag
from .errors import find_error_columns
from .names import ROLES, role_of, split_name
from .table import ColumnsNeeded, Layout, Table
from .units import is_unit, microns_in

_WORDS = {"id": "track id", "frame": "frame number", "time": "time"}


def find_candidates(table: Table, settings: Settings) -> dict[str, list[int]]:
    """Return the columns that could fill each role. One that the user chose has no rivals.

    Coordinates in a physical unit are preferred to those in pixels. Raises `ColumnsNeeded` if
    nothing could be x, or neither the frame nor the time. Two columns for "error" are not rivals,
    but the errors along x and y.
    """
    names = table.layout.names
    found: dict[str, list[int]] = {role: [] for role in ROLES}
    for index, name in enumerate(names):
        if role := role_of(name):
            found[role].append(index)
    found |= _napari_axes(names)
    found["error"] = find_error_columns(names)
    for axis in "xyz":
        physical = [i for i in found[axis] if microns_in(unit_of(table.layout, i))]
        found[axis] = physical or found[axis]
    # Beside a frame number, "slice" is a depth.
    frames = [i for i in found["frame"] if not split_name(names[i])[0].startswith(("sl", "pl"))]
    found["frame"] = frames or found["frame"]
    keys = [split_name(name)[0] for name in names]
    if not found["id"] and {"parent", "category", "collection"} <= set(keys):
        # Older Imaris versions call the track a spot's parent.
        found["id"] = [keys.index("parent")]
    chosen = {}
    for setting, choice in settings.model_dump().items():
        if setting.endswith("_column") and choice is not None:
            columns = [] if choice == "none" else [_index_of(choice, table, setting)]
            chosen[setting.removesuffix("_column")] = columns
    found = {role: [i for i in found[role] if [i] not in chosen.values()] for role in found}
    found = {role: columns for role, columns in (found | chosen).items() if columns}
    _require_roles(table, found)
    return found


def _napari_axes(names: list[str]) -> dict[str, list[int]]:
    """Return the roles of the columns axis-0, axis-1 and so on, which napari writes.

    They take precedence, because features named x, y or frame may be out of date.
    """
    axes = [i for i, name in enumerate(names) if re.fullmatch(r"axis\d", split_name(name)[0])]
    roles = {2: ["frame", "x"], 3: ["frame", "y", "x"], 4: ["frame", "z", "y", "x"]}.get(len(axes))
    if roles is None:
        return {}
    axes.sort(key=lambda index: split_name(names[index])[0])
    return {"y": [], "z": []} | {role: [index] for role, index in zip(roles, axes, strict=True)}


def _index_of(choice: str, table: Table, setting: str) -> int:
    """Return the column that the user means by a name or a number.

    "#2" is always the second column. A plain "2" is, unless a column has that name.
    """
    names = table.layout.names
    if re.fullmatch(r"#\d+", choice) and 1 <= int(choice[1:]) <= len(names):
        return int(choice[1:]) - 1
    for spelling in (str, str.casefold, lambda name: split_name(name)[0] or name):
        spelt = [spelling(name.strip()) for name in names]
        if spelling(choice.strip()) in spelt:
            return spelt.index(spelling(choice.strip()))
    if choice.isdecimal() and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    raise InputError(
        f"{table.source} has no column {choice!r} ({flag(setting)}). "
        f"Its columns are: {_list_names(names)}."
    )


def _list_names(names: list[str]) -> str:
    """List the names of the columns, cut to what a message can hold."""
    shown = [name[:40] for name in names if name]
    return ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")


def _first_of_each(found: dict[str, list[int]]) -> dict[str, int]:
    return {role: columns[0] for role, columns in found.items()}


def _require_roles(table: Table, found: dict[str, list[int]]) -> None:
    missing = [] if {"frame", "time"} & found.keys() else ["frame"]
    missing += [] if "x" in found else ["x"]
    if missing:
        missing = missing if "id" in found else ["id", *missing]
        raise ColumnsNeeded(
            f"{table.source}: no column was recognised as "
            f"{' or '.join(_WORDS.get(role, role) for role in missing)}. Its columns are: "
            f"{_list_names(table.layout.names)}. Say which is which "
            f"({', '.join(flag(role + '_column') for role in missing)}).",
            table.layout,
            _first_of_each(found),
        )


def asking(table: Table) -> ColumnsNeeded:
    """Return the request to choose columns, for a user who wants to even if they are known."""
    try:
        guesses = _first_of_each(find_candidates(table, Settings()))
    except ColumnsNeeded as error:
        return error
    return ColumnsNeeded(f"Check the columns of {table.source}.", table.layout, guesses)


def ambiguity(table: Table, role: str, found: dict[str, list[int]]) -> ColumnsNeeded:
    """Return the request to choose between columns that disagree about one role."""
    rivals = " and ".join(f"{table.layout.names[i]!r} (column {i + 1})" for i in found[role])
    return ColumnsNeeded(
        f"{table.source}: {rivals} could each be the {_WORDS.get(role, role)}, and they "
        f"disagree. Choose one ({flag(role + '_column')}).",
        table.layout,
        _first_of_each(found),
    )


def unit_of(layout: Layout, column: int) -> str:
    """Return the unit in a column's name, or in a row between the names and the data, or ""."""
    cells = [row[column].strip() for row in layout.subheads if len(row) > column]
    written = [cell for cell in cells if re.fullmatch(r"[\[(].+[\])]", cell) or is_unit(cell)]
    return split_name(layout.names[column])[1] or (written[-1] if written else "")
