"""HDF5 files: of pandas, trackpy, btrack and pyMINFLUX, and plain datasets such as Picasso's."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..progress import Progress
from ..settings import Settings
from .binary import btrack, minflux, pandas_hdf5
from .binary.candidates import read_variables
from .binary.hdf5_access import children, enter, is_dataset, read
from .binary.limits import BYTES_PER_ITEM, Budget, explaining_damage
from .binary.matrices import MOST_COLUMNS
from .binary.variables import Variables, fields_of
from .reader import Reader, TrackFile
from .tables.spots import Spots
from .tables.table import Table
from .tables.values import stated_number

_MOST_NOTES = 1 << 22  # Characters.
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SIGNATURE_PLACES = (0, *(512 << n for n in range(7)))  # It may follow a block of the user's own.


def _could_be_tracks(dataset: Any) -> bool:
    """Tell from its shape and type whether a dataset is worth loading. Images are not."""
    shape = dataset.shape
    dtype = dataset.dtype
    if shape is None or (dtype.kind not in "biufS" and dtype.names is None):
        return False
    if len(shape) == 3:
        return dtype.kind == "f" and min(shape) <= 4
    return len(shape) < 2 or (len(shape) == 2 and min(shape) <= MOST_COLUMNS)


def _load_group(group: Any, budget: Budget, entered: set[int], depth: int = 0) -> Variables:
    """Return what a group holds, in the plain form of `binary.variables`."""
    variables: Variables = {}
    frames = []
    for name, node in children(group):
        budget.spend(BYTES_PER_ITEM)
        if is_dataset(node):
            if _could_be_tracks(node):
                variables[name] = fields_of(read(node, budget))
        elif not pandas_hdf5.is_frame(node):
            if enter(node, entered, depth):
                variables[name] = _load_group(node, budget, entered, depth + 1)
        elif re.fullmatch(r"Frame_\d+", name):
            frames.append(node)
        else:
            variables[name] = pandas_hdf5.read_frames([node], budget)
    # trackpy stores a table for each frame.
    if frames:
        variables["Frames"] = pandas_hdf5.read_frames(frames, budget)
    return variables


def _read(file: TrackFile, settings: Settings, progress: Progress) -> list[Table | Spots]:
    import h5py

    name = file.path.name
    budget = Budget(name, progress)
    with explaining_damage(name), h5py.File(file.path, "r") as root:
        if minflux.is_pmx(root):
            return [minflux.pmx_spots(root, budget)]
        if btrack.object_types(root):
            return list(btrack.read_btrack(root, settings, budget))
        if pandas_hdf5.is_frame(root):
            variables = pandas_hdf5.read_frames([root], budget)
        else:
            variables = _load_group(root, budget, set())
        recordings = list(read_variables(variables, name, settings, progress, separator="/"))
    return [_with_picasso_pixel(recording, file.path) for recording in recordings]


def _with_picasso_pixel(recording: Table | Spots, path: Path) -> Table | Spots:
    """Add the pixel size, in nm, that Picasso notes in a yaml file of the same name."""
    notes = path.with_suffix(".yaml")
    if not isinstance(recording, Table) or "lpx" not in recording.layout.names:
        return recording
    if not notes.is_file():
        return recording
    with notes.open(errors="replace") as stream:
        # Each step of Picasso appends a document. The last size that is stated holds.
        sizes = re.findall(r"^Pixelsize: *(\S+)", stream.read(_MOST_NOTES), re.MULTILINE)
    if not sizes or not (size := stated_number(sizes[-1])):
        return recording
    calibration = recording.stated.calibration.overridden(None, size / 1000, None)
    return replace(recording, stated=replace(recording.stated, calibration=calibration))


def _is_hdf5(file: TrackFile) -> bool:
    return any(file.head.startswith(_SIGNATURE, place) for place in _SIGNATURE_PLACES)


READER = Reader("HDF5", _is_hdf5, _read, has_columns=True)
