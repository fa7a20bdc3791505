"""Deciding which column of a table is which.

A column's role is what it holds: "id", "frame", "time", "x", "y", "z", "state" or "error".
Columns are numbered from 0 here, and from 1 for the user.
"""

import re

from ...messages import Cure, InputError, flag
from ...notices import Notice
from ...settings import Settings
from .errors import find_error_columns
from .names import HEADER_SCORE, ROLES, header_score, role_of, split_name
from .proposal import propose_columns
from .table import ColumnsNeeded, Layout, Table
from .units import is_unit, microns_in, seconds_in

_WORDS = {"id": "track id", "frame": "frame number", "time": "time"}


def find_candidates(table: Table, settings: Settings) -> dict[str, list[int]]:
    """Return the columns that could fill each role. One that the user chose has no rivals.

    Raises `ColumnsNeeded` if nothing could be x, or neither the frame nor the time. Two columns for
    "error" are not rivals, but the errors along x and y.
    """
    names = table.layout.names
    found = _find_by_name(table.layout)
    if len(names) == 1 and not any(found.values()):
        found["x"] = [0]
    if settings.x_column is None:
        found |= {role: [column] for role, column in table.roles.items()}
    chosen = {}
    for setting, choice in settings.model_dump().items():
        if setting.endswith("_column") and choice is not None:
            columns = [] if choice == "none" else [_index_of(choice, table, setting)]
            chosen[setting.removesuffix("_column")] = columns
    if table.rows_are_frames and not {"frame", "time"} & chosen.keys():
        # The format's clock holds even where the user picks the coordinates.
        found |= {role: [c] for role, c in table.roles.items() if role in ("frame", "time")}
    if (x := chosen.get("x") or found["x"]) and not found["y"]:
        found["y"] = _partners(names, x[0])
    found = {role: [i for i in found[role] if [i] not in chosen.values()] for role in found}
    found = {role: columns for role, columns in (found | chosen).items() if columns}
    _require_roles(table, found, settings)
    return found


def _find_by_name(layout: Layout) -> dict[str, list[int]]:
    """Return the columns whose names fit each role. Physical units are preferred to pixels."""
    names = layout.names
    keys = [split_name(name)[0] for name in names]
    found: dict[str, list[int]] = {role: [] for role in ROLES}
    for index, name in enumerate(names):
        if role := role_of(name):
            found[role].append(index)
    found |= _napari_axes(names)
    found["error"] = find_error_columns(names)
    for axis in "xyz":
        physical = [i for i in found[axis] if microns_in(unit_of(layout, i))]
        found[axis] = physical or found[axis]
    # Beside a frame number, "slice" is a depth.
    frames = [i for i in found["frame"] if not keys[i].startswith(("sl", "pl"))]
    found["frame"] = frames or found["frame"]
    return found | _of_programs(layout, keys, found)


def _of_programs(
    layout: Layout, keys: list[str], by_name: dict[str, list[int]]
) -> dict[str, list[int]]:
    """Return the roles as particular programs mean them. ``keys`` are the reduced names."""
    found = dict(by_name)
    if not found["id"] and {"id", "parent", "root", "generation"} <= set(keys):
        found["id"] = [keys.index("id")]  # btrack
    if keys[:3] in (["trackindex", "time", "coordinate"], ["lineindex", "time", "coordinate"]):
        # Pylake's kymographs: the line and the pixel, then in later versions seconds and µm.
        x = keys.index("position") if "position" in keys else 2
        found |= {"id": [0], "frame": [1], "time": found["time"][1:], "x": [x]}
    if not found["id"] and {"parent", "category", "collection"} <= set(keys):
        # Older Imaris versions call the track a spot's parent.
        found["id"] = [keys.index("parent")]
    if "birth" in keys and {"death", "category"} & set(keys):
        # In Imaris, Birth is a spot's time, and a Time with no unit is its frame.
        counters = [i for i in found["time"] if not seconds_in(unit_of(layout, i))]
        if counters == found["time"]:
            found |= {"frame": found["frame"] or counters, "time": [keys.index("birth")]}
    if {"trackid", "particleid"} <= set(keys) and {"tracklength", "xlocerror"} & set(keys):
        # Detection of Molecules numbers the points within a track as its particles.
        found["id"] = [keys.index("trackid")]
    return found


def _partners(names: list[str], x: int) -> list[int]:
    """Return the column whose name is that of ``x`` with a y in its place, as Yfit is to Xfit."""
    name = names[x].casefold()
    wanted = {f"{name[:i]}y{name[i + 1 :]}" for i, letter in enumerate(name) if letter == "x"}
    return [column for column, other in enumerate(names) if other.casefold() in wanted][:1]


def doubts_about(table: Table, found: dict[str, list[int]], settings: Settings) -> list[Notice]:
    """Warn of a y that may have been overlooked, and of a second table beside the first."""
    names = table.layout.names
    notices = []
    in_use = {column for columns in found.values() for column in columns}
    if "id" in found and not {"frame", "time"} & found.keys():
        notices.append(Notice.of("rows_are_frames", source=table.source))
    spare = [name for column, name in enumerate(names) if name and column not in in_use]
    if settings.x_column is None:
        spare = [name for name in spare if re.search(r"(^|[^A-Za-z])[yY]|[a-z]Y", name)]
    if spare and "y" not in found and settings.y_column is None and settings.axes != "x":
        notices.append(Notice.of("one_axis", source=table.source, columns=_list_names(spare)))
    if any(header_score(row, "x") >= HEADER_SCORE for row in table.layout.preview[:20]):
        notices.append(Notice.of("second_table", source=table.source))
    return notices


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


def _require_roles(table: Table, found: dict[str, list[int]], settings: Settings) -> None:
    """Raise `ColumnsNeeded` unless there is an x, and something that orders the spots in time."""
    layout = table.layout
    in_use = {column for columns in found.values() for column in columns}
    # Positions and nothing else can only be one track, with a row for each frame.
    only_positions = "id" not in found and len(in_use) == sum(map(bool, layout.names))
    by_rows = table.rows_are_frames or only_positions or settings.frame_column == "none"
    missing = [] if by_rows or {"frame", "time"} & found.keys() else ["frame"]
    missing += [] if "x" in found else ["x"] if "y" in found else ["x", "y"]
    if not missing:
        return
    missing = missing if "id" in found else ["id", *missing]
    wanted = [f"{role}_column" for role in missing]
    guesses = _first_of_each(found)
    if layout.has_header:
        cause = (
            f"{table.source}: no column was recognised as "
            f"{' or '.join(_WORDS.get(role, role) for role in missing)}."
        )
        if_rows = ". If a track's rows are its frames, with none missing, choose none as the frame"
        cure = Cure(
            f"Its columns are: {_list_names(layout.names)}. Say which is which",
            *wanted,
            then=if_rows if missing[-1] == "frame" else "",
        )
        raise ColumnsNeeded(cause, cure, layout=layout, guesses=guesses)
    cause = f"{table.source} has no header, so its columns have no names."
    if not (proposed := propose_columns(table)):
        cure = Cure("Say which is which", *wanted)
        raise ColumnsNeeded(cause, cure, layout=layout, guesses=guesses)
    listed = ", ".join(f"{c + 1} is {_WORDS.get(role, role)}" for role, c in proposed.items())
    values = {f"{role}_column": str(column + 1) for role, column in proposed.items()}
    if not {"frame", "time"} & proposed.keys():
        values["frame_column"] = "none"
    cure = Cure(f"Going by their values, {listed}. Check that, and confirm it", **values)
    raise ColumnsNeeded(cause, cure, layout=layout, guesses=proposed)


def asking(table: Table) -> ColumnsNeeded:
    """Return the request to choose columns, for a user who wants to even if they are known."""
    try:
        guesses = _first_of_each(find_candidates(table, Settings()))
    except ColumnsNeeded as error:
        return error
    return ColumnsNeeded(
        f"Check the columns of {table.source}.", layout=table.layout, guesses=guesses
    )


def ambiguity(table: Table, role: str, found: dict[str, list[int]]) -> ColumnsNeeded:
    """Return the request to choose between columns that disagree about one role."""
    rivals = " and ".join(f"{table.layout.names[i]!r} (column {i + 1})" for i in found[role])
    return ColumnsNeeded(
        f"{table.source}: {rivals} could each be the {_WORDS.get(role, role)}, and they disagree.",
        Cure("Choose one", f"{role}_column"),
        layout=table.layout,
        guesses=_first_of_each(found),
    )


def unit_of(layout: Layout, column: int) -> str:
    """Return the unit in a column's name, or in a row between the names and the data, or ""."""
    cells = [row[column].strip() for row in layout.subheads if len(row) > column]
    written = [cell for cell in cells if re.fullmatch(r"[\[(].+[\])]", cell) or is_unit(cell)]
    written = [cell for cell in written if cell.strip("()[] ")]
    return split_name(layout.names[column])[1].strip() or (written[-1] if written else "")
