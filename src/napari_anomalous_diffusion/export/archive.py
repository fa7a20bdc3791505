"""Writing data.npz: all that an analysis needs to reopen without its sources.

It holds plain arrays and no pickle, under these names. `readers.saved` reads them back.

- ``tracks/NUMBER/FIELD``: the arrays of each source's `Tracks`
- ``tables/TABLE/COLUMN``: every table
- ``arrays/NAME``: the `PlotData`
- ``index``: JSON as bytes, with the other fields of the tracks and the type of each column
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..readers.saved import TRACK_ARRAYS, TRACK_FACTS
from ..results import Analysis
from .writing import notice_records, to_json


def _to_plain_array(column: pd.Series) -> Array:
    """Return a column in a type that needs no pickle. Blanks become NaN, or "" in text."""
    if str(column.dtype) in ("Int64", "boolean"):
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy() if column.dtype.kind in "iufb" else column.fillna("").to_numpy(str)


def write_archive(
    path: Path, tables: dict[str, pd.DataFrame], analysis: Analysis | None = None
) -> None:
    """Write tables, and with an ``analysis`` its tracks and plot data too."""
    plot_arrays = analysis._plot_data.flattened() if analysis else {}
    arrays = {f"arrays/{name}": values for name, values in plot_arrays.items()}
    index: dict[str, Any] = {"tracks": [], "tables": {}}
    for number, tracks in enumerate(analysis.tracks if analysis else ()):
        facts = {name: getattr(tracks, name) for name in TRACK_FACTS}
        facts["calibration"] = asdict(tracks.calibration)
        index["tracks"].append(facts | {"warnings": notice_records(tracks.warnings)})
        for name in TRACK_ARRAYS:
            if (values := getattr(tracks, name)) is not None:
                arrays[f"tracks/{number}/{name}"] = values
    for name, table in tables.items():
        index["tables"][name] = {column: str(table[column].dtype) for column in table}
        arrays |= {f"tables/{name}/{column}": _to_plain_array(table[column]) for column in table}
    arrays["index"] = np.frombuffer(to_json(index).encode(), np.uint8)
    np.savez(path, **arrays)  # type: ignore[arg-type]
