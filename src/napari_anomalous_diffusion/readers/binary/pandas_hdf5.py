"""DataFrames that pandas has stored in HDF5, in its formats "fixed" and "table".

PyTables, which pandas reads them with, unpickles attributes and so can run code from a file. Here
a pickle is only ever scanned for the names in it.
"""

import pickletools
import re
from typing import Any

import numpy as np

from ...arrays import Array
from ...messages import InputError
from ...tracks.tracks import require_size
from ..tables.names import role_of
from .hdf5_access import attribute, child, read
from .limits import Budget

Columns = dict[str, Array]

_LITERALS = re.compile(r"(SHORT_)?(BIN)?(UNICODE|STRING|INT|LONG|FLOAT)\d?")
_PICKLED_NONE = "N."


def is_frame(group: Any) -> bool:
    """Tell whether an HDF5 group is a stored DataFrame."""
    return attribute(group, "pandas_type") in ("frame", "frame_table")


def read_frames(groups: list[Any], budget: Budget) -> Columns:
    """Return the columns of some stored DataFrames, joined end to end. Named indices count too."""
    require_size(sum(map(_n_rows, groups)), budget.source)
    parts = []
    for group in groups:
        is_fixed = attribute(group, "pandas_type") == "frame"
        if columns := (_fixed_columns if is_fixed else _table_columns)(group, budget):
            parts.append(columns)
    if any(part.keys() != parts[0].keys() for part in parts):
        raise InputError(
            f"{budget.source}: the tables of its frames have different columns. Join them in "
            "pandas, and save one table."
        )
    if len(parts) < 2:
        return parts[0] if parts else {}
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _n_rows(group: Any) -> int:
    nodes = (child(group, name) for name in ("table", "axis1", "axis1_label0"))
    return next((node.shape[0] for node in nodes if node is not None), 0)


def _literals(node: Any, name: str) -> list[str]:
    """Return the strings and numbers that a pickled attribute lists, without running it."""
    found: list[str] = []
    memo: dict[Any, str | None] = {}
    last = None
    for opcode, argument, _ in pickletools.genops(bytes(node.attrs.get(name, b"N."))):
        if opcode.name.endswith("PUT") or opcode.name == "MEMOIZE":
            memo[len(memo) if argument is None else argument] = last
            continue
        last = str(argument) if _LITERALS.fullmatch(opcode.name) else None
        if opcode.name.endswith("GET"):
            last = memo.get(argument)
        if last is not None:
            found.append(last)
    return found


def _add(columns: Columns, name: str, values: Array, dtype: str = "") -> None:
    """Add a column. Dates and durations, which are stored as integers, become seconds."""
    if match := re.match(r"(?:datetime|timedelta)64(?:\[(\w+))?", dtype):
        times = values.astype(f"timedelta64[{match[1] or 'ns'}]")
        known = times[~np.isnat(times)]
        start = known.min() if dtype.startswith("date") and len(known) else np.timedelta64(0, "s")
        name = f"{name} (s)"
        values = (times - start) / np.timedelta64(1, "s")
    # A space keeps two columns of one name apart, as rivals.
    while name in columns:
        name += " "
    columns[name] = values


def _labels(node: Any, budget: Budget) -> list[str]:
    labels = read(node, budget).tolist()
    return [v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in labels]


def _fixed_columns(group: Any, budget: Budget) -> Columns:
    """Read the format "fixed", in which the columns of each type form a block."""
    columns: Columns = {}
    if attribute(group, "axis0_variety") == "multi":
        raise InputError(
            f"{budget.source} has column names in several levels. Give each column one name, and "
            "save it again."
        )
    for block in range(int(group.attrs["nblocks"])):
        node = child(group, f"block{block}_values")
        if "shape" in node.attrs:  # It stands for an empty block.
            return {}
        names = _labels(child(group, f"block{block}_items"), budget)
        if node.dtype.kind == "O":
            if needed := [name for name in names if role_of(name)]:
                raise InputError(
                    f"{budget.source} stores the column {needed[0]} as a pickle, which is never "
                    'opened because it can run code. Save it with format="table", or as CSV.'
                )
            continue
        values = read(node, budget)
        values = values.T if node.attrs.get("transposed") else values
        for name, column in zip(names, np.atleast_2d(values), strict=True):
            _add(columns, name, column, attribute(node, "value_type"))
    _add_fixed_index(columns, group, budget)
    return columns


def _add_fixed_index(columns: Columns, group: Any, budget: Budget) -> None:
    is_multi = attribute(group, "axis1_variety") == "multi"
    for level in range(int(group.attrs["axis1_nlevels"]) if is_multi else 1):
        node = child(group, f"axis1_level{level}" if is_multi else "axis1")
        name = attribute(node, "name")
        if name in ("", _PICKLED_NONE, *columns) or node.dtype.kind == "O":
            continue
        values = read(node, budget)
        if is_multi:
            values = _decode(read(child(group, f"axis1_label{level}"), budget), values)
        _add(columns, name, values, attribute(node, "kind"))


def _decode(codes: Array, categories: Array) -> Array:
    """Return the category that each code stands for. The code -1 means a blank."""
    if codes.min(initial=0) >= 0:
        return categories[codes]
    return np.append(categories, b"" if categories.dtype.kind == "S" else np.nan)[codes]


def _table_columns(group: Any, budget: Budget) -> Columns:
    """Read the format "table": records with a field for each block, whose names are pickled."""
    columns: Columns = {}
    node = child(group, "table")
    records = read(node, budget)
    for field in records.dtype.names or ():
        if field == "index" or not len(records):
            continue
        values = records[field].reshape(len(records), -1).T
        names = _literals(node, f"{field}_kind") if field.startswith("values_block_") else [field]
        if (categories := child(group, "meta", field, "meta", "table")) is not None:
            values = _decode(values, read(categories, budget)["values"])
        if values.dtype.kind == "S":
            values = np.where(values == attribute(group, "nan_rep").encode(), b"", values)
        for name, column in zip(names, values, strict=True):
            _add(columns, name, column, attribute(node, f"{field}_dtype"))
    info = _literals(group, "info")
    if columns and "index_name" in info[:-1]:
        name = info[info.index("index_name") + 1]
        if role_of(name) and name not in columns:
            _add(columns, name, records["index"], attribute(node, "index_kind"))
    return columns
