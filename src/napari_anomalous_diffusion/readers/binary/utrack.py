"""u-track's results: the struct array tracksFinal, and the matrix trackedFeatureInfo.

In both, a row is a track, with eight values for each frame: x, y, z and the amplitude, and then
their standard deviations. Lengths are in pixels, frames count from 1, and a gap is NaN.
By default, z too is in the pixels of x, and not in slices.
"""

from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, owner_of, rank_within
from ...tracks.calibration import Calibration
from ...tracks.tracks import require_size
from ..graphs import branch_notices
from ..tables.errors import ErrorColumn
from ..tables.spots import Spots
from .variables import Candidate, Rank, Variables, elements_of, is_numeric, scalar

_VALUES_PER_FRAME = 8
_COORDINATES = "tracksCoordAmpCG"


def find_utrack(name: str, value: Any, beside: Variables) -> Candidate | None:
    """Return the candidate if a variable is in one of u-track's layouts."""
    if (elements := elements_of(value)) and _COORDINATES in elements[0]:
        return Candidate(Rank.LINKED, lambda source: _compound_tracks(elements, beside, source))
    if not _is_track_matrix(name, value):
        return None
    ones = np.ones(len(value), int)
    return Candidate(
        Rank.LINKED, lambda source: _spots([value], ones.cumsum(), ones, beside, source)
    )


def _is_track_matrix(name: str, value: Any) -> bool:
    """Tell the matrix by its name, by gaps of exactly eight values, or by how those repeat."""
    if not is_numeric(value) or value.ndim != 2 or not value.size:
        return False
    if value.shape[1] % _VALUES_PER_FRAME or value.shape[1] == _VALUES_PER_FRAME:
        return False
    if name.lower().endswith("trackedfeatureinfo"):
        return True
    blank = np.isnan(value[:1000]).reshape(-1, _VALUES_PER_FRAME)
    has_blank_rows = np.isnan(value[:1000]).all(axis=1).any()
    if blank.any():
        return bool(np.all(blank == blank[:, :1]) and not has_blank_rows)
    return _repeats_every_eight(value[:1000])


def _repeats_every_eight(value: Array) -> bool:
    """Tell whether each row holds frames with no gap: x and y, and in 2-D a z and its error of 0.

    In 3-D, the errors must be positive or 0, and smaller than the positions.
    """
    frames = value.reshape(-1, _VALUES_PER_FRAME)
    frames = frames[frames.any(axis=1)]
    if value.shape[1] < 3 * _VALUES_PER_FRAME or len(frames) < 3 or not frames[:, :2].all():
        return False
    is_flat = not frames[:, [2, 6]].any()
    errors = frames[:, 4:7]
    return bool(is_flat or (errors.min() >= 0 and 4 * errors.max() < frames[:, :2].min()))


def _compound_tracks(elements: list[Variables], beside: Variables, source: str) -> Spots:
    """Read tracksFinal. A track that splits or merges has a row for each branch: 7_1, 7_2."""
    numbers = [n for n, element in enumerate(elements) if np.size(element[_COORDINATES])]
    matrices = [np.atleast_2d(elements[n][_COORDINATES]) for n in numbers]
    # All rows of a compound track begin at its first event.
    starts = [np.atleast_2d(elements[n]["seqOfEvents"])[:, 0].min() for n in numbers]
    n_rows = np.array([len(matrix) for matrix in matrices], int)
    ids = np.repeat(np.add(numbers, 1), n_rows)
    if n_branched := int((n_rows > 1).sum()):
        branches = np.char.add("_", (rank_within(n_rows) + 1).astype(str))
        ids = np.char.add(ids.astype(str), np.where(np.repeat(n_rows > 1, n_rows), branches, ""))
        ids = ids.astype(object)
    return _spots(matrices, ids, np.repeat(starts, n_rows), beside, source, n_branched)


def _spots(
    matrices: list[Array],
    ids: Array,
    starts: Array,
    beside: Variables,
    source: str,
    n_branched: int = 0,
) -> Spots:
    """Unroll (rows, 8 frames) matrices. ``ids`` and the first frames have a value for each row."""
    if any(matrix.ndim != 2 or matrix.shape[1] % _VALUES_PER_FRAME for matrix in matrices):
        raise ValueError("a track of u-track does not have eight values for each frame")
    require_size(sum(matrix.size for matrix in matrices) // _VALUES_PER_FRAME, source)
    widths = [matrix.shape[1] // _VALUES_PER_FRAME for matrix in matrices]
    lengths = np.repeat(widths, [len(matrix) for matrix in matrices])
    values = np.concatenate([m.reshape(-1, _VALUES_PER_FRAME) for m in matrices], dtype=float)
    # A matrix that was sparse has eight zeros where there is no spot.
    found = ~np.isnan(values[:, :2]).all(axis=1) & values.any(axis=1)
    row = owner_of(lengths)[found]
    step = rank_within(lengths)[found]
    x, y, z, _, x_error, y_error, _, _ = values[found].T
    # Detectors that estimate no error write 0.
    errors = [
        ErrorColumn(name, pd.Series(np.where(error == 0, np.nan, error)), "px")
        for name, error in (("x_error", x_error), ("y_error", y_error))
    ]
    return Spots(
        source,
        {"id": ids[row], "frame": starts.astype(float)[row] + step, "x": x, "y": y, "z": z},
        {"x": "px"},
        Calibration(z_unit="px" if np.nan_to_num(z).any() else ""),
        notices=branch_notices(n_branched, source),
        errors=errors if (x_error > 0).any() and (y_error > 0).any() else (),
        max_step=_search_range(beside),
    )


def _search_range(beside: Variables) -> float | None:
    """Return the longest link in pixels, if the settings were saved and set such a limit.

    With linear motion the radius lies around a predicted place, so it does not limit a step.
    """
    costs = elements_of(beside.get("costMatrices"))
    linking = elements_of(costs[0].get("parameters")) if costs else []
    if not linking or scalar(linking[0].get("linearMotion")) != 0:
        return None
    radius = scalar(linking[0].get("maxSearchRadius"))
    return radius if radius and 0 < radius < np.inf else None
