"""MAT files of any version.

The paper's Trajectory matrix and Spot-On's trackedPar are known by name, and read here. In any
other file, `binary.candidates` finds the variable that holds the tracks.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, owner_of
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.calibration import Calibration
from ..tracks.tracks import require_size
from .binary.acquisition import with_acquisition
from .binary.candidates import read_variables
from .binary.limits import Budget, explaining_damage
from .binary.mat_hdf5 import load_v73
from .binary.mat_old import is_v4, load_v4, load_v5
from .binary.variables import Variables, elements_of, is_numeric
from .reader import Reader, TrackFile
from .tables.spots import Spots
from .tables.table import Table
from .workbook import ALL_SHEETS

_KNOWN = ("trackedPar", "Trajectory")
# By role, the fields of trackedPar in lower case: as Spot-On's code and its manual name them.
_SPOT_ON_FIELDS = {"frame": ("frame", "frames"), "time": ("timestamp", "t", "time")}


def _is_v73(file: TrackFile) -> bool:
    """Tell whether HDF5 follows MATLAB's header, which early releases labelled 7.0."""
    return file.head.startswith(b"\x89HDF", 512)


def _load(file: TrackFile, names: tuple[str, ...] | None, progress: Progress) -> Variables:
    """Return the variables with these names, or all of them."""

    def wanted(name: str, shape: tuple[int, ...]) -> bool:
        if name == "Trajectory":
            require_size(math.prod(shape[:2]), file.path.name)
        return bool(name) and (names is None or name in names)

    load = load_v73 if _is_v73(file) else load_v5
    return (load_v4 if is_v4(file.head) else load)(
        file.path, wanted, Budget(file.path.name, progress)
    )


def _matrix_spots(source: str, variables: Variables) -> Spots:
    """Unroll ``Trajectory``, of shape (points, tracks) or (points, tracks, axes), with no unit."""
    matrix = np.atleast_3d(variables["Trajectory"])
    n_points, n_tracks, ndim = matrix.shape
    if ndim > 3 or not matrix.size:
        raise ValueError("Trajectory is empty or has more than three axes of space")
    positions = matrix.astype(float).transpose(2, 1, 0).reshape(ndim, -1)
    track, frame = np.divmod(np.arange(n_tracks * n_points), n_points)
    columns = {"id": track, "frame": frame, **dict(zip("xyz", positions, strict=False))}
    dt = float(np.ravel(variables["dt"])[0]) if "dt" in variables else None
    if dt is not None and not 0 < dt < math.inf:
        raise InputError(f"{source} has dt = {dt:g}. Save it with a positive dt, or with none.")
    return Spots(source, columns, calibration=Calibration(dt))


def _spot_on_spots(source: str, elements: list[Variables]) -> Spots:
    """Join the tracks of ``trackedPar``, which Spot-On defines in µm and seconds."""
    names = {name.lower(): name for name in elements[0]}
    tracks: list[Array] = [np.atleast_2d(element[names["xy"]]) for element in elements]
    lengths = np.array([len(track) if track.size else 0 for track in tracks])
    require_size(int(lengths.sum()), source)
    positions = np.concatenate([track for track in tracks if track.size], dtype=float)
    if positions.ndim != 2 or positions.shape[1] not in (2, 3):
        raise ValueError("xy has neither two nor three columns")
    columns = {"id": owner_of(lengths), **dict(zip("xyz", positions.T, strict=False))}
    for role, spellings in _SPOT_ON_FIELDS.items():
        if field := next((names[name] for name in spellings if name in names), None):
            parts = [np.ravel(element[field]) for element in elements]
            if not np.array_equal([len(part) for part in parts], lengths):
                raise ValueError(f"{names['xy']} and {field} differ in length")
            columns[role] = np.concatenate(parts, dtype=float)
    if not columns.keys() & _SPOT_ON_FIELDS.keys():
        raise InputError(
            f"{source}: trackedPar has neither frames nor times. Save it with the fields xy, "
            "Frame and TimeStamp."
        )
    return Spots(source, columns, {"x": "um", "time": "s"})


def _known_spots(file: TrackFile, settings: Settings, progress: Progress) -> Table | Spots | None:
    """Return the spots of trackedPar or Trajectory, without loading the rest of a workspace."""
    names = [name for name in _KNOWN if name == settings.sheet] or _KNOWN
    variables = _load(file, (*names, "dt", "settings"), progress)
    elements = elements_of(variables.get("trackedPar"))
    if elements and "xy" in map(str.lower, elements[0]):
        return with_acquisition(_spot_on_spots(file.path.name, elements), variables, settings)
    if is_numeric(variables.get("Trajectory")):
        return _matrix_spots(file.path.name, variables)
    return None


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Table | Spots]:
    name = file.path.name
    choice = settings.sheet
    with explaining_damage(name):
        variables = None if choice in (None, ALL_SHEETS, *_KNOWN) else _load(file, None, progress)
        # A sheet that is no variable here was chosen for another file among those opened.
        is_other = variables and re.split(r"[.({]", choice or "")[0] in variables
        if not is_other and (spots := _known_spots(file, settings, progress)):
            recordings: list[Table | Spots] = [spots]
        else:
            variables = variables or _load(file, None, progress)
            recordings = list(read_variables(variables, name, settings, progress))
    yield from recordings


def _is_mat(file: TrackFile) -> bool:
    # A text file may begin with the word too, but has no mark of the order of bytes.
    is_text = len(file.head) >= 128 and file.head[126:128] not in (b"IM", b"MI")
    return is_v4(file.head) or (file.head.startswith(b"MATLAB ") and (_is_v73(file) or not is_text))


READER = Reader("MAT", _is_mat, _read, has_columns=True)
