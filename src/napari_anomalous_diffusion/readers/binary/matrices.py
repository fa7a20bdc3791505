"""Tracks in arrays whose columns have no names: one matrix, one for each track, or a 3-D array.

A program's order of columns is used only where the values bear it out. Otherwise the table stays
without a header, and the user confirms which column is which.
"""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, owner_of
from ...messages import InputError
from ...tracks.tracks import require_size
from ..tables.table import Table, table_of_frame, table_of_matrix
from .variables import Candidate, Rank, is_numeric, is_vector, is_whole

MOST_COLUMNS = 64  # A wider matrix is an image, or has a column for each frame or track.
LEAST_ROWS = 5  # A smaller matrix holds settings, such as rates between states.
_MOST_AXES = 4  # Time, x, y and z.
_SAMPLE_ROWS = 5000  # Enough to tell what a column holds.
_MOST_ANISOTROPY = 5  # Steps along two axes differ by less; a brightness mostly differs by more.
_LEAST_CONTRAST = 2  # A step within a track is this much shorter than one between tracks.
_WOBBLE = 0.15  # Of a time, as a fraction of a frame.


def find_matrix(array: Array, from_numpy: bool) -> Candidate | None:
    """Return the candidate for an array of numbers, unless it is too small or the wrong shape."""
    if array.ndim == 3 and min(array.shape) <= _MOST_AXES < max(array.shape):
        if array.dtype.kind != "f":
            return None  # A colour image.
        rank = Rank.NUMBERS if _as_tracks_frames_axes(array) is None else Rank.LINKED
        return Candidate(rank, lambda source: _stacked_tracks(array, source))
    if array.ndim > 2 or max(array.shape, default=0) < LEAST_ROWS or not array.size:
        return None
    if is_vector(array):
        column = array.reshape(-1, 1)
        return Candidate(Rank.VECTOR, lambda source: table_of_matrix(column.astype(float), source))
    matrix = array.T if len(array) < array.shape[1] and _looks_linked(array.T) else array
    if matrix.shape[1] > MOST_COLUMNS or len(matrix) < LEAST_ROWS:
        return None

    def read(source: str) -> Table:
        table = table_of_matrix(matrix.astype(float, copy=False), source)
        return replace(table, roles=_napari_roles(matrix) if from_numpy else {})

    return Candidate(Rank.LINKED if _looks_linked(matrix) else Rank.NUMBERS, read)


def _looks_linked(matrix: Array) -> bool:
    """Tell whether a column could be track ids, with another that has a time for each spot."""
    if not 3 <= matrix.shape[1] <= MOST_COLUMNS or len(matrix) < LEAST_ROWS:
        return False
    columns = matrix[:_SAMPLE_ROWS].astype(float).T
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    n_rows = len(codes[0])
    whole = [is_whole(column) for column in columns]
    repeats = [code.max() < 0.9 * n_rows - 1 for code in codes]
    return any(
        len(np.unique(codes[track] * n_rows + codes[time])) == n_rows
        for track, time in permutations(range(len(columns)), 2)
        if whole[track] and repeats[track] and (whole[time] or repeats[time])
    )


def _steps(ids: Array, times: Array, positions: Array) -> Array:
    """Return the (steps, axes) distances between the consecutive spots of each track."""
    order = np.lexsort((times, ids))
    steps = abs(np.diff(positions[order], axis=0))[np.diff(ids[order]) == 0]
    return steps[np.isfinite(steps).all(axis=1)]


def _move_alike(steps: Array, positions: Array, z: int) -> bool:
    """Tell whether columns could be the axes of one motion. Column ``z`` of three may be flat."""
    if not len(steps):
        return False
    sizes = steps.mean(axis=0)
    axes = [a for a in range(len(sizes)) if not (len(sizes) == 3 and a == z and sizes[a] == 0)]
    is_one_kind = len({is_whole(positions[:, axis]) for axis in axes}) == 1
    return is_one_kind and sizes[axes].max() < _MOST_ANISOTROPY * sizes[axes].min()


def _napari_roles(matrix: Array) -> dict[str, int]:
    """Return the columns of a napari Tracks array, id, t, (z), y, x, if the values fit them."""
    sample = matrix[: 20 * _SAMPLE_ROWS].astype(float)
    if sample.shape[1] not in (4, 5) or not is_whole(sample[:, :2]):
        return {}
    ids = sample[:, 0]
    frames = sample[:, 1]
    positions = sample[:, 2:]
    if pd.DataFrame(sample[:, :2]).duplicated().any():
        return {}
    # The order frame, id has the same kinds of number. Only the right order gives short steps.
    steps = _steps(ids, frames, positions)
    swapped = _steps(frames, ids, positions)
    if not _move_alike(steps, positions, z=0):
        return {}
    if len(swapped) and swapped.mean() < _LEAST_CONTRAST * steps.mean():
        return {}
    roles = ["id", "frame", *"zyx"[-positions.shape[1] :]]
    return {role: column for column, role in enumerate(roles)}


def find_cells(name: str, cells: list[Any], is_field: bool = False) -> Candidate | None:
    """Return the candidate for a list that has a (points, columns) matrix for each track.

    One field of a struct array (``is_field``) is as often a result for each frame or track, so it
    ranks as linked only if it has a column of times.
    """
    if not all(is_numeric(cell) and cell.ndim == 2 for cell in cells):
        return None
    ids = np.flatnonzero([cell.size for cell in cells])
    tracks = [cells[index] for index in ids]
    heights, widths = ({track.shape[axis] for track in tracks} for axis in (0, 1))
    if len(heights) == 1 and (len(widths) > 1 or max(heights) <= _MOST_AXES < max(widths) // 2):
        tracks, heights, widths = [track.T for track in tracks], widths, heights
    if len(widths) != 1 or max(widths) > MOST_COLUMNS or max(heights) < 2:
        return None
    lengths = np.array([len(track) for track in tracks])
    if lengths.sum() < LEAST_ROWS or (heights == widths and max(heights) < LEAST_ROWS):
        return None
    first = [track[:_SAMPLE_ROWS] for track in tracks[:100]]
    owners = owner_of(np.array([len(track) for track in first]))
    roles = _roles_in_cells(name, np.concatenate(first, dtype=float), owners)

    def read(source: str) -> Table:
        require_size(int(lengths.sum()), source)
        matrix = np.concatenate(tracks, dtype=float)
        return replace(table_of_matrix(matrix, source, np.repeat(ids + 1, lengths)), roles=roles)

    is_linked = roles or not (is_field or max(widths) == 1)
    return Candidate(Rank.LINKED if is_linked else Rank.NUMBERS, read)


def _roles_in_cells(name: str, matrix: Array, ids: Array) -> dict[str, int]:
    """Return the columns of SLIMfast or msdanalyzer, if the values fit them. The id comes last."""
    width = matrix.shape[1]
    if name.endswith("data.tr") and width >= 4 and _is_clock(matrix[:, 2], ids):
        return {"x": 0, "y": 1, "frame": 2, "id": width}
    if 2 <= width <= _MOST_AXES and _is_clock(matrix[:, 0], ids):
        positions = matrix[:, 1:]
        has_second_clock = any(_is_clock(column, ids) for column in positions.T)
        if not has_second_clock and _move_alike(_steps(ids, matrix[:, 0], positions), positions, 2):
            return dict(zip(["time", *"xyz"], range(width), strict=False)) | {"id": width}
    return {}


def _is_clock(column: Array, ids: Array) -> bool:
    """Tell whether a column rises by whole multiples of one step within each track."""
    steps = np.diff(column)[np.diff(ids) == 0]
    steps = steps[~np.isnan(steps)]
    if not len(steps) or steps.min() <= 0:
        return False
    counts = steps / np.quantile(steps, 0.25, method="lower")
    return bool(np.mean(abs(counts - np.rint(counts)) < _WOBBLE) > 0.95)


def _as_tracks_frames_axes(array: Array) -> Array | None:
    """Return a 3-D array as (tracks, frames, axes), or None if its sides cannot be told apart.

    The shortest side holds the axes. Neighbours are much closer along frames than along tracks.
    """
    if sorted(array.shape)[1] <= _MOST_AXES:
        return None
    array = np.moveaxis(array, int(np.argmin(array.shape)), -1)
    corner = array[:200, :200].astype(float)
    # A column of times is the same in each track, and would point the wrong way.
    corner = corner[
        ..., [np.any(np.nan_to_num(np.diff(c, axis=0))) for c in corner.T.swapaxes(1, 2)]
    ]
    sizes = []
    for axis in (0, 1):
        steps = abs(np.diff(corner, axis=axis))
        sizes.append(np.median(steps[steps > 0]) if (steps > 0).any() else np.nan)
    if sizes[0] > _LEAST_CONTRAST * sizes[1]:
        return array
    return array.swapaxes(0, 1) if sizes[1] > _LEAST_CONTRAST * sizes[0] else None


def _stacked_tracks(array: Array, source: str) -> Table:
    """Unroll a 3-D array. Its axes are x, y and z, unless one of them holds something else."""
    tracks = _as_tracks_frames_axes(array)
    if tracks is None:
        raise InputError(
            f"{source} is an array of shape {array.shape}, and its values do not tell which side "
            "runs over tracks and which over frames. Save it as a table with one row per spot and "
            "columns for track id, frame, x and y."
        )
    _, n_frames, width = tracks.shape
    matrix = tracks.astype(float).reshape(-1, width)
    ids, frames = np.divmod(np.arange(len(matrix)), n_frames)
    sample = slice(20 * _SAMPLE_ROWS)
    steps = _steps(ids[sample], frames[sample], matrix[sample])
    has_clock = any(_is_clock(column, ids[sample]) for column in matrix[sample].T)
    if width > 3 or has_clock or not _move_alike(steps, matrix[sample], z=2):
        roles = _roles_in_cells("", matrix[sample], ids[sample])
        return replace(table_of_matrix(matrix, source, ids), roles=roles)
    columns = {"track": ids, "frame": frames, **dict(zip("xyz", matrix.T, strict=False))}
    return table_of_frame(pd.DataFrame(columns), source)
