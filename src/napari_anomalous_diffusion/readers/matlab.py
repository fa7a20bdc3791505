"""MAT files, old and v7.3: the paper's Trajectory matrix, and Spot-On's trackedPar."""

import math
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from ..arrays import Array, owner_of
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import Tracks, require_size
from .tables.tabular import tracks_from_columns

_FIELDS = ("xy", "Frame", "TimeStamp")


def _load_old(path: Path, progress: Progress) -> dict[str, Any]:
    shapes = {name: shape for name, shape, _ in scipy.io.whosmat(path)}
    require_size(math.prod(shapes.get("Trajectory", shapes.get("trackedPar", (0,)))[:2]), path.name)
    found = scipy.io.loadmat(path, variable_names=["Trajectory", "dt", "trackedPar"])
    if "trackedPar" in found:
        records = found["trackedPar"].ravel()
        found["trackedPar"] = {
            name: list(records[name]) for name in _FIELDS if name in records.dtype.names
        }
    return dict(found)


def _load_hdf5(path: Path, progress: Progress) -> dict[str, Any]:
    import h5py

    total = 0

    def values(dataset: Any) -> Array:
        nonlocal total
        progress()
        total += dataset.size
        require_size(total // 4, path.name)
        # MATLAB stores arrays transposed, and an empty one as its shape.
        return np.zeros((0, 2)) if dataset.attrs.get("MATLAB_empty") else np.asarray(dataset[()]).T

    with h5py.File(path, "r") as file:
        if "Trajectory" in file:
            require_size(math.prod(file["Trajectory"].shape[-2:]), path.name)
        found: dict[str, Any] = {
            name: values(file[name]) for name in ("Trajectory", "dt") if name in file
        }
        if "trackedPar" in file:
            fields = {
                name: file["trackedPar"][name] for name in _FIELDS if name in file["trackedPar"]
            }
            found["trackedPar"] = {
                name: [values(file[ref]) for ref in own[()].ravel()]
                if own.dtype.kind == "O"
                else [values(own)]
                for name, own in fields.items()
            }
    return found


def _matrix_columns(matrix: Array) -> dict[str, Array]:
    """Points down, tracks across, and optionally axes behind."""
    n_points, n_tracks, ndim = np.atleast_3d(matrix).shape
    if ndim > 3:
        raise ValueError("Trajectory has more than three axes of space")
    positions = np.atleast_3d(matrix).astype(float).transpose(2, 1, 0).reshape(ndim, -1)
    track, frame = np.divmod(np.arange(n_tracks * n_points), n_points)
    return {"id": track, "frame": frame, **dict(zip("xyz", positions, strict=False))}


def _spot_on_columns(fields: dict[str, list[Array]]) -> dict[str, Array]:
    def joined(name: str) -> Array:
        return np.concatenate([np.ravel(own) for own in fields[name]]).astype(float)

    xy = [np.reshape(own, (-1, 2)) for own in fields["xy"]]
    x, y = np.concatenate(xy).astype(float).T
    columns = {
        "id": owner_of(np.array([len(own) for own in xy])),
        "frame": joined("Frame"),
        "x": x,
        "y": y,
    }
    if "TimeStamp" in fields:
        columns["time"] = joined("TimeStamp")
    if len({len(own) for own in columns.values()}) > 1:
        raise ValueError("xy, Frame and TimeStamp differ in length")
    return columns


def read_mat(path: Path, head: bytes, settings: Settings, progress: Progress) -> Tracks:
    try:
        found = (_load_hdf5 if head.startswith(b"MATLAB 7.3") else _load_old)(path, progress)
        if "trackedPar" in found:
            columns, units, dt = (
                _spot_on_columns(found["trackedPar"]),
                {"x": "um", "time": "s"},
                None,
            )
        elif "Trajectory" in found:
            columns, units = _matrix_columns(found["Trajectory"]), {}
            dt = float(np.ravel(found["dt"])[0]) if "dt" in found else None
        else:
            raise InputError(
                f"{path.name} holds neither a Trajectory matrix nor Spot-On's trackedPar. "
                "Save one of those, or export the tracks as a table."
            )
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        zlib.error,
        scipy.io.matlab.MatReadError,
    ) as error:
        raise InputError(
            f"{path.name} is cut off, damaged or laid out in an unknown way ({error}). "
            "Copy or save it again."
        ) from None
    tracks = tracks_from_columns(path.name, columns, units, settings, progress)
    if dt is not None and not 0 < dt < math.inf:
        raise InputError(f"{path.name} has dt = {dt:g}. Save it with a positive dt, or with none.")
    return replace(tracks, calibration=tracks.calibration.overridden(dt, None, None))
