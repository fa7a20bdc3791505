"""MINFLUX traces, as Abberior's Imspector exports them to npy and MAT, and as pyMINFLUX saves them.

A localisation closes in on a molecule in several iterations, and only the last gives its
position. There are no frames: each localisation has its own time, in seconds.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...messages import InputError
from ...notices import Notice
from ..tables.spots import Spots
from .hdf5_access import attribute, child, read
from .limits import Budget
from .variables import Candidate, Rank, Variables, elements_of, is_numeric

_NEWEST_PMX = 3


def find_minflux(fields: Variables) -> Candidate | None:
    """Return the candidate if some variables, or the fields of one, are MINFLUX's."""
    iterations = elements_of(fields.get("itr"))
    locations = iterations[0].get("loc") if len(iterations) == 1 else fields.get("loc")
    if {"tid", "tim"} <= fields.keys() and is_numeric(locations):
        return Candidate(Rank.LINKED, lambda source: _exported_spots(fields, locations, source))
    # The data of Ostersehlt et al. (2022), in nm. efo is a photon rate that only MINFLUX has.
    if all(is_numeric(fields.get(name)) for name in ("id", "t", "pos", "efo")):
        traces = fields["id"], fields["t"], fields["pos"]
        return Candidate(Rank.LINKED, lambda source: _spots(*traces, "nm", {}, source))
    return None


def _exported_spots(fields: Variables, locations: Array, source: str) -> Spots:
    """Read Imspector's export, in metres.

    Until 2024 a row is a localisation, and ``locations`` is (rows, iterations, 3). Since then a row
    is an iteration, ``locations`` is (rows, 3), and ``fnl`` marks the last of each localisation.
    """
    ids = np.ravel(fields["tid"])
    times = np.ravel(fields["tim"])
    final = np.ones(len(ids), bool)
    if locations.ndim == 3:
        locations = locations[:, -1]
    elif "fnl" in fields:
        final = np.ravel(fields["fnl"]) != 0
    elif is_numeric(fields.get("itr")):
        final = np.ravel(fields["itr"]) == fields["itr"].max()
    valid = np.ravel(fields["vld"]) != 0 if "vld" in fields else np.ones(len(ids), bool)
    left_out = {
        "invalid localisations": int((~valid).sum()),
        "iterations before the last": int((valid & ~final).sum()),
    }
    if not (kept := valid & final).any():
        raise InputError(f"{source} holds no valid localisation. Export the measurement again.")
    spots = _spots(ids[kept], times[kept], locations[kept], "m", left_out, source)
    has_z = np.nan_to_num(spots.columns.get("z", 0)).any()
    return replace(spots, notices=[Notice.of("z_uncorrected", source=source)] if has_z else [])


def _spots(
    ids: Array, times: Array, positions: Array, unit: str, left_out: dict[str, int], source: str
) -> Spots:
    """Return spots from an id and a time in seconds for each row of (spots, axes) positions."""
    if positions.ndim != 2 or not ids.size == times.size == len(positions):
        raise ValueError("the traces, times and positions differ in length")
    if not len(positions) or not 1 <= positions.shape[1] <= 3:
        raise ValueError("there are no positions")
    columns = {"id": ids.ravel().astype(np.int64), "time": times.ravel().astype(float)}
    columns |= dict(zip("xyz", positions.astype(float).T, strict=False))
    return Spots(source, columns, {"x": unit, "time": "s"}, left_out=left_out)


def is_pmx(file: Any) -> bool:
    """Tell whether an open HDF5 file is pyMINFLUX's."""
    return "file_version" in file.attrs and child(file, "paraview", "dataframe") is not None


def pmx_spots(file: Any, budget: Budget) -> Spots:
    """Return the localisations that passed pyMINFLUX's filters, in nm, with its scaling of z."""
    if int(attribute(file, "file_version").split(".")[0]) > _NEWEST_PMX:
        raise InputError(
            f"{budget.source} is from a newer pyMINFLUX than this plugin knows. Export it as CSV."
        )
    table = child(file, "paraview", "dataframe")
    names = [n.decode() if isinstance(n, bytes) else n for n in table.attrs["column_names"]]
    columns = dict(zip(names, read(table, budget).T, strict=True))
    positions = np.column_stack([columns[axis] for axis in "xyz"])
    return _spots(columns["tid"], columns["tim"], positions, "nm", {}, budget.source)
