"""Writing tables as CSV, and dictionaries as JSON."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import chunks
from ..progress import SILENT, Progress
from ..readers.document import TRACKS_FORMAT_VERSION
from ..tracks.tracks import ERROR_COLUMN, Tracks

# A leading apostrophe is escaped too, so that removing one always restores the text.
_NEEDS_QUOTE = tuple("=+-@\t\r\n'")
_ROWS_AT_ONCE = 5000  # Few enough for progress to be shown, and for cancelling to be prompt.


def _escape_formula(cell: object) -> object:
    """Keep a spreadsheet from running a cell as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_NEEDS_QUOTE)
    return f"'{cell}" if is_formula else cell


def safe_name(name: str) -> str:
    """Return a name that every file system accepts, short enough to leave room in a path."""
    return re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "unnamed"


def write_table(table: pd.DataFrame, path: Path, progress: Progress = SILENT) -> None:
    """Write a table as UTF-8 CSV, with its text made safe to open in a spreadsheet."""
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    with path.open("w", encoding="utf-8", newline="") as stream:
        for rows in chunks(max(len(table), 1), _ROWS_AT_ONCE):
            progress(rows.start / max(len(table), 1))
            part = table.iloc[rows].copy()
            for name in text:
                part[name] = part[name].map(_escape_formula)
            header = rows.start == 0 and [_escape_formula(name) for name in table]
            part.to_csv(stream, index=False, header=header, lineterminator="\n")


def _to_builtin(value: Any) -> Any:
    """Replace numpy's types by Python's, and NaN and infinity, which JSON lacks, by None."""
    if isinstance(value, dict):
        return {key: _to_builtin(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_to_builtin(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(content: dict[str, Any]) -> str:
    return json.dumps(_to_builtin(content), indent=2, allow_nan=False)


def write_tracks(
    tracks: Tracks, path: Path, features: pd.DataFrame | None = None, progress: Progress = SILENT
) -> None:
    """Write tracks as CSV, with a row for each point and any ``features`` of the points.

    The calibration and the search range are in columns, where any program will keep them.
    """
    calibration = tracks.calibration
    facts = {
        "unit": "um" if calibration.in_microns else "px",
        "frame_interval_s": calibration.dt,
        "pixel_size_um": calibration.pixel_size,
        "pixel_size_z_um": calibration.pixel_size_z,
        "pixel_aspect": None if calibration.aspect == 1 else calibration.aspect,
        "exposure_time_s": calibration.exposure_time,
        "max_step": tracks.max_step,
        "format_version": TRACKS_FORMAT_VERSION,
    }
    table = tracks.to_dataframe().assign(**{k: v for k, v in facts.items() if v is not None})
    if features is not None:
        if tracks.errors is not None:
            features = features.drop(columns=ERROR_COLUMN, errors="ignore")
        table = table.join(features.reset_index(drop=True), rsuffix="_feature")
    write_table(table, path, progress)
