"""data.npz: an analysis's tracks, tables and arrays, so that it reopens without its sources.

The CSV files beside it are for people, who may edit them; they are never read back.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..messages import Notice
from ..results import Analysis
from ..tracks.calibration import Calibration
from ..tracks.tracks import Tracks
from .writing import to_json

_TRACK_ARRAYS = ("ids", "offsets", "frames", "positions", "states", "regions")
_TRACK_FACTS = ("source", "axes", "left_out", "sha256", "read_with")
_BLANKABLE = ("Int64", "boolean")


def _storable(column: pd.Series) -> Array:
    if str(column.dtype) in _BLANKABLE:
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy() if column.dtype.kind in "iufb" else column.fillna("").to_numpy(str)


def write_archive(
    path: Path, tables: dict[str, pd.DataFrame], analysis: Analysis | None = None
) -> None:
    arrays = {
        f"arrays/{name}": own
        for name, own in (analysis._plot_data.flattened() if analysis else {}).items()
    }
    index: dict[str, Any] = {"tracks": [], "tables": {}}
    for number, tracks in enumerate(analysis.tracks if analysis else ()):
        facts = {name: getattr(tracks, name) for name in _TRACK_FACTS}
        notices = [asdict(own) for own in tracks.warnings]
        index["tracks"].append(
            facts | {"calibration": asdict(tracks.calibration), "warnings": notices}
        )
        for name in _TRACK_ARRAYS:
            if (values := getattr(tracks, name)) is not None:
                arrays[f"tracks/{number}/{name}"] = values
    for name, table in tables.items():
        index["tables"][name] = {column: str(table[column].dtype) for column in table}
        arrays |= {f"tables/{name}/{column}": _storable(table[column]) for column in table}
    arrays["index"] = np.frombuffer(to_json(index).encode(), np.uint8)
    np.savez(path, **arrays)  # type: ignore[arg-type]


def _column(values: Array, dtype: str) -> pd.Series:
    if values.dtype.kind == "U":
        text = pd.Series(values.astype(object))
        return text.where(text != "")
    return pd.Series(values).astype(dtype)


def read_archive(
    path: Path,
) -> tuple[tuple[Tracks, ...], dict[str, pd.DataFrame], dict[str, Array]]:
    with np.load(path, allow_pickle=False) as stored:
        index = json.loads(stored["index"].tobytes())
        sources = tuple(
            Tracks(
                **{name: facts[name] for name in _TRACK_FACTS},
                **{
                    name: stored[key]
                    for name in _TRACK_ARRAYS
                    if (key := f"tracks/{number}/{name}") in stored
                },
                calibration=Calibration(**facts["calibration"]),
                warnings=tuple(Notice(**own) for own in facts["warnings"]),
            )
            for number, facts in enumerate(index["tracks"])
        )
        tables = {
            name: pd.DataFrame(
                {c: _column(stored[f"tables/{name}/{c}"], dtype) for c, dtype in columns.items()}
            )
            for name, columns in index["tables"].items()
        }
        arrays = {
            key.removeprefix("arrays/"): stored[key] for key in stored if key.startswith("arrays/")
        }
    return sources, tables, arrays
