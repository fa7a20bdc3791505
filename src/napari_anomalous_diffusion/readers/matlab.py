"""MAT files, old and v7.3: the paper's Trajectory matrix, and Spot-On's trackedPar."""

import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, matlab, whosmat

from ..arrays import Array, owner_of
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.calibration import Calibration
from ..tracks.tracks import require_size
from .reader import Reader, TrackFile
from .tables.spots import Spots

_SPOT_ON_FIELDS = ("xy", "Frame", "TimeStamp")
_VALUES_PER_SPOT = 4  # x, y, the frame and the time.
# What scipy, h5py and numpy raise for a file that is cut off or holds something unexpected.
_DAMAGE = (OSError, ValueError, TypeError, LookupError, AttributeError, zlib.error)


def _load_old(path: Path) -> dict[str, Any]:
    """Return the variables by name: a matrix as an array, a struct as lists of arrays by field."""
    shapes = {name: shape for name, shape, _ in whosmat(path)}
    require_size(math.prod(shapes.get("Trajectory", shapes.get("trackedPar", (0,)))[:2]), path.name)
    variables = loadmat(path, variable_names=["Trajectory", "dt", "trackedPar"])
    if "trackedPar" in variables:
        records = variables["trackedPar"].ravel()
        fields = [name for name in _SPOT_ON_FIELDS if name in records.dtype.names]
        variables["trackedPar"] = {name: list(records[name]) for name in fields}
    return variables


def _load_hdf5(path: Path, progress: Progress) -> dict[str, Any]:
    """Return the variables of a v7.3 file, in the form that `_load_old` gives."""
    import h5py

    n_values = 0

    def load(dataset: h5py.Dataset) -> Array:
        nonlocal n_values
        progress()
        n_values += dataset.size
        require_size(n_values // _VALUES_PER_SPOT, path.name)
        # MATLAB stores arrays transposed, and an empty one as its shape.
        return np.zeros((0, 2)) if dataset.attrs.get("MATLAB_empty") else np.asarray(dataset[()]).T

    def load_field(field: h5py.Dataset) -> list[Array]:
        """Return an array for each track. Only a struct of several tracks holds references."""
        parts = (file[ref] for ref in field[()].ravel()) if field.dtype.kind == "O" else [field]
        return [load(part) for part in parts]

    with h5py.File(path, "r") as file:
        if "Trajectory" in file:
            require_size(math.prod(file["Trajectory"].shape[-2:]), path.name)
        variables: dict[str, Any] = {n: load(file[n]) for n in ("Trajectory", "dt") if n in file}
        if "trackedPar" in file:
            fields = [name for name in _SPOT_ON_FIELDS if name in file["trackedPar"]]
            variables["trackedPar"] = {n: load_field(file["trackedPar"][n]) for n in fields}
    return variables


def _matrix_spots(source: str, variables: dict[str, Any]) -> Spots:
    """Unroll ``Trajectory``, of shape (points, tracks) or (points, tracks, axes), with no unit."""
    matrix = np.atleast_3d(variables["Trajectory"])
    n_points, n_tracks, ndim = matrix.shape
    if ndim > 3:
        raise ValueError("Trajectory has more than three axes of space")
    positions = matrix.astype(float).transpose(2, 1, 0).reshape(ndim, -1)
    track, frame = np.divmod(np.arange(n_tracks * n_points), n_points)
    columns = {"id": track, "frame": frame, **dict(zip("xyz", positions, strict=False))}
    dt = float(np.ravel(variables["dt"])[0]) if "dt" in variables else None
    if dt is not None and not 0 < dt < math.inf:
        raise InputError(f"{source} has dt = {dt:g}. Save it with a positive dt, or with none.")
    return Spots(source, columns, calibration=Calibration(dt))


def _spot_on_spots(source: str, fields: dict[str, list[Array]]) -> Spots:
    """Join the tracks of ``trackedPar``, which Spot-On defines in µm and seconds."""

    def join(name: str) -> Array:
        return np.concatenate([np.ravel(values) for values in fields[name]]).astype(float)

    tracks = [np.reshape(xy, (-1, 2)) for xy in fields["xy"]]
    x, y = np.concatenate(tracks).astype(float).T
    ids = owner_of(np.array([len(track) for track in tracks]))
    columns = {"id": ids, "frame": join("Frame"), "x": x, "y": y}
    if "TimeStamp" in fields:
        columns["time"] = join("TimeStamp")
    if len({len(values) for values in columns.values()}) > 1:
        raise ValueError("xy, Frame and TimeStamp differ in length")
    return Spots(source, columns, {"x": "um", "time": "s"})


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Spots]:
    path, is_hdf5 = file.path, file.head.startswith(b"MATLAB 7.3")
    try:
        variables = _load_hdf5(path, progress) if is_hdf5 else _load_old(path)
        if "trackedPar" in variables:
            yield _spot_on_spots(path.name, variables["trackedPar"])
        elif "Trajectory" in variables:
            yield _matrix_spots(path.name, variables)
        else:
            raise InputError(
                f"{path.name} holds neither a Trajectory matrix nor Spot-On's trackedPar. "
                "Save one of those, or export the tracks as a table."
            )
    except InputError:
        raise
    except (*_DAMAGE, matlab.MatReadError) as error:
        raise InputError(
            f"{path.name} is cut off, damaged or laid out in an unknown way ({error}). "
            "Copy or save it again."
        ) from None


READER = Reader("MAT", lambda file: file.head.startswith(b"MATLAB "), _read)
