"""An exported analysis, read back from its result.json and data.npz. It is a source of tracks too.

The CSV files beside them are for people, who may edit them; they are never read back.
`export.archive` describes the layout of data.npz.
"""

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array
from ..messages import InputError
from ..results import Analysis, PlotData
from ..settings import Settings
from ..tracks.calibration import Calibration
from ..tracks.tracks import Tracks
from .document import ARCHIVE, folder_of, is_result, read_document
from .reader import Reader, TrackFile, checksum
from .saved_notices import restore_notices

# The fields of Tracks that are stored as arrays, and those stored in the archive's JSON index.
TRACK_ARRAYS = ("ids", "offsets", "frames", "positions", "states", "regions", "errors")
TRACK_FACTS = ("source", "axes", "left_out", "sha256", "read_with", "max_step")
_NOT_FINDINGS = {
    "format_version",
    "version",
    "settings",
    "inputs",
    "warnings",
    "data_sha256",
    "files",
}


class Archive(NamedTuple):
    """The contents of a data.npz."""

    tracks: tuple[Tracks, ...]
    tables: dict[str, pd.DataFrame]
    plot_data: PlotData


@contextmanager
def explaining_damage(folder: Path) -> Iterator[None]:
    """Turn whatever a missing or altered part of a result raises into one message for the user."""
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        reason = f"{ARCHIVE} is missing" if isinstance(error, FileNotFoundError) else error
        raise InputError(
            f"The results in {folder} are damaged or incomplete ({reason}). Copy the whole "
            "folder again, or run the analysis again."
        ) from None


def _restore_column(values: Array, dtype: str) -> pd.Series:
    """Give a column back its pandas type, and its blanks, which text stores as ""."""
    if values.dtype.kind == "U":
        return pd.Series(values.astype(object)).where(values != "")
    return pd.Series(values).astype(dtype)


def _restore_tracks(stored: Mapping[str, Any], prefix: str, facts: dict[str, Any]) -> Tracks:
    facts = {"max_step": None} | facts  # Older results lack it.
    return Tracks(
        **{name: facts[name] for name in TRACK_FACTS},
        **{name: stored[prefix + name] for name in TRACK_ARRAYS if prefix + name in stored},
        calibration=Calibration(**facts["calibration"]),
        warnings=restore_notices(facts["warnings"]),
    )


def read_archive(folder: Path, sha256: str) -> Archive:
    """Read a folder's data.npz, if it has the checksum that its result.json gives."""
    if checksum(folder / ARCHIVE) != sha256:
        raise ValueError(f"{ARCHIVE} is not the one that was saved")
    with np.load(folder / ARCHIVE, allow_pickle=False) as stored:
        index = json.loads(stored["index"].tobytes())
        tables = {}
        tracks = [_restore_tracks(stored, f"tracks/{n}/", f) for n, f in enumerate(index["tracks"])]
        for name, dtypes in index["tables"].items():
            columns = {c: _restore_column(stored[f"tables/{name}/{c}"], dtypes[c]) for c in dtypes}
            tables[name] = pd.DataFrame(columns)
        arrays = {k.removeprefix("arrays/"): stored[k] for k in stored if k.startswith("arrays/")}
    return Archive(tuple(tracks), tables, PlotData.from_flattened(arrays))


def read_analysis(path: Path) -> Analysis:
    """Return the analysis saved in a folder, given the folder or its result.json."""
    document = read_document(path)
    folder = folder_of(path)
    with explaining_damage(folder):
        tracks, tables, plot_data = read_archive(folder, document["data_sha256"])
        settings = Settings(**document["settings"])
        warnings = restore_notices(document["warnings"])
        summary = {key: value for key, value in document.items() if key not in _NOT_FINDINGS}
        if missing := {"units", "ndim", "dt", "left_out"} - summary.keys():
            raise KeyError(min(missing))
        segments = tables.pop("segments")
        populations = tables.pop("populations", None)
        version = str(document["version"])
    return Analysis(
        settings, tracks, segments, populations, tables, summary, warnings, plot_data, version
    )


def _is_analysis(file: TrackFile) -> bool:
    """Tell whether a path is one saved analysis. A comparison keeps its tracks in subfolders."""
    return is_result(file.path) and "conditions" not in read_document(file.path)


READER = Reader("", _is_analysis, lambda file, settings, progress: read_analysis(file.path).tracks)
