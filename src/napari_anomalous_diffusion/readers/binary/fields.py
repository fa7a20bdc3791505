"""Tracks in named arrays: the columns of one table, or a struct array of tracks."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, offsets_of, owner_of
from ...messages import InputError
from ...tracks.tracks import require_size
from ..tables.errors import split_error_name
from ..tables.names import role_of
from ..tables.table import Table, table_of_frame
from .matrices import LEAST_ROWS
from .variables import Candidate, Rank, Variables, is_numeric, is_vector, scalar

# The names of fields that hold a (points, axes) matrix, and the order of their axes.
_POSITIONS = {"xy": "xyz", "xyz": "xyz", "yx": "yx", "zyx": "zyx"} | {
    stem + plural: "xyz"
    for stem in ("pos", "position", "coord", "coordinate", "loc", "location", "centroid")
    for plural in ("", "s")
}
# Each element of a struct array repeats the same few names.
_role_of = lru_cache(1024)(role_of)
_split_name = lru_cache(1024)(split_error_name)


def _vector(value: Any) -> Array | None:
    """Return a row or a column of numbers or of text as a flat array; otherwise None."""
    if isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        return np.array(value, object)
    if not isinstance(value, np.ndarray) or not is_vector(value):
        return None
    if value.dtype.kind == "S":
        return np.char.decode(value.ravel(), "utf-8", "replace")
    # pandas needs this machine's order of bytes, and MATLAB stores whole floats as small integers.
    dtype = {"b": int, "i": int, "u": int, "f": float, "U": object}.get(value.dtype.kind)
    return None if dtype is None else value.ravel().astype(dtype, copy=False)


def _n_points(fields: Variables) -> int | None:
    """Return the length of the field that holds x or the positions; None if no field does."""
    for name, value in fields.items():
        if _role_of(name) == "x" and is_numeric(value) and (is_vector(value) or not value.size):
            return value.size
    for name, value in fields.items():
        if _split_name(name)[0] in _POSITIONS and is_numeric(value) and value.ndim == 2:
            if value.shape[1] in (2, 3) or not value.size:
                return len(value) if value.size else 0
            if len(value) in (2, 3):
                return value.shape[1]
    return None


def _columns(fields: Variables, n_points: int) -> dict[str, Array]:
    """Return the fields that have a value for each point, with positions as x, y and z."""
    columns: dict[str, Array] = {}
    positions: dict[str, Array] = {}
    for name, value in fields.items():
        vector = _vector(value)
        if vector is not None and len(vector) == n_points:
            columns[name] = vector
        elif is_numeric(value) and value.ndim == 2 and n_points in value.shape:
            key, unit = _split_name(name)
            matrix = value if len(value) == n_points else value.T
            axes = _POSITIONS.get(key, "")
            if 2 <= matrix.shape[1] <= len(axes) and not (key == "zyx" and matrix.shape[1] == 2):
                # Spaces keep the columns of two such fields apart, as rivals.
                suffix = (f" ({unit})" if unit else "") + " " * (len(positions) // 2)
                named = zip(axes, matrix.astype(float).T, strict=False)
                positions |= {axis + suffix: values for axis, values in named}
            elif matrix.shape[1] <= 3:
                columns |= {f"{name} {i}": v for i, v in enumerate(matrix.astype(float).T, 1)}
    has_x = any(_role_of(name) == "x" for name in columns)
    return columns if has_x else columns | positions


def find_columns(fields: Variables) -> tuple[Candidate, int] | None:
    """Return the candidate for arrays that are the columns of one table, and their length."""
    n_points = _n_points(fields)
    if not n_points:
        vectors = [vector for value in fields.values() if (vector := _vector(value)) is not None]
        lengths = Counter(len(vector) for vector in vectors if len(vector) >= LEAST_ROWS)
        n_points, count = lengths.most_common(1)[0] if lengths else (0, 0)
        if count < 2:
            return None
    if n_points < 2:
        return None  # A setting, such as the corner of a region.
    columns = _columns(fields, n_points)
    roles = {_role_of(name) for name in columns}
    rank = Rank.NUMBERS if "x" not in roles else Rank.LINKED if "id" in roles else Rank.SPOTS
    return Candidate(rank, lambda source: table_of_frame(pd.DataFrame(columns), source)), n_points


def as_elements(fields: Variables) -> list[Variables]:
    """Return cell arrays x, y and so on, which have a cell for each track, as a struct array."""
    lists = {name: value for name, value in fields.items() if isinstance(value, list)}
    n_tracks = next((len(cells) for name, cells in lists.items() if _role_of(name) == "x"), 0)
    lists = {name: cells for name, cells in lists.items() if len(cells) == n_tracks}
    return [{name: cells[index] for name, cells in lists.items()} for index in range(n_tracks)]


def find_elements(elements: list[Variables]) -> Candidate | None:
    """Return the candidate for a struct array that has a track, or else a spot, in each element."""
    counts = []
    for element in elements:
        if (count := _n_points(element)) is None:
            return None
        counts.append(count)
    if sum(counts) < 2:
        return None
    has_id = any(_role_of(name) == "id" for name in elements[0])
    rank = Rank.LINKED if has_id or max(counts) > 1 else Rank.SPOTS
    return Candidate(rank, lambda source: _join(elements, np.array(counts), source))


def _join(elements: list[Variables], lengths: Array, source: str) -> Table:
    """Join the elements of a struct array, which have ``lengths`` points, into one table."""
    require_size(int(lengths.sum()), source)
    parts = [_columns(element, n) for element, n in zip(elements, lengths, strict=True) if n]
    names = [name for name in parts[0] if all(name in part for part in parts)]
    # In a track of one point, any single number passes for a column.
    longer = {
        name for part, n in zip(parts, lengths[lengths > 0], strict=True) if n > 1 for name in part
    }
    if uneven := sorted(name for name in longer - set(names) if _role_of(name)):
        raise InputError(
            f"{source}: in some tracks the field {uneven[0].strip()} is missing, or lacks a "
            "value for each point. Give it the length of the positions in every track."
        )
    frame = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in names})
    if lengths.max() > 1 and not any(_role_of(name) == "id" for name in names):
        if _are_frames(frame, lengths):
            frame["frame"] = owner_of(lengths) + 1
        else:
            frame["track"] = _element_ids(elements)[owner_of(lengths)]
    return replace(table_of_frame(frame, source), rows_are_frames=bool(lengths.max() > 1))


def _are_frames(table: pd.DataFrame, lengths: Array) -> bool:
    """Tell whether each element holds the unlinked spots of a frame, as detectors save them.

    Consecutive rows are then about as far apart as rows of different elements.
    """
    roles = [_role_of(name) for name in table.columns]
    if {"frame", "time"} & set(roles) or np.count_nonzero(lengths) < 2:
        return False
    positions = table.loc[:, [role in ("x", "y") for role in roles]].to_numpy(float)
    owners = owner_of(lengths)
    firsts = offsets_of(lengths[lengths > 0])[:-1]
    if np.all(positions[firsts] == positions[0]):
        return False  # Simulated tracks, which all begin at the origin.
    within = np.diff(positions, axis=0)[np.diff(owners) == 0]
    across = positions - np.roll(positions, len(positions) // 2, axis=0)
    near, far = (pd.Series(np.linalg.norm(d, axis=1)).median() for d in (within, across))
    return bool(near > far / 2)


def _element_ids(elements: list[Variables]) -> Array:
    """Return the id that each element states if all differ, or else its number from 1."""
    for name in elements[0]:
        if _role_of(name) == "id" or name.lower() == "id":
            ids = np.array([scalar(element.get(name)) for element in elements], float)
            if np.isfinite(ids).all() and len(np.unique(ids)) == len(ids):
                return ids
    return np.arange(1, len(elements) + 1)
