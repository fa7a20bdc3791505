"""Writing tables as CSV, and dictionaries as JSON."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import chunks
from ..notices import AS_SAVED, Notice
from ..presentation.notices.words import with_messages
from ..progress import SILENT, Progress
from ..readers.document import TRACKS_FORMAT_VERSION
from ..tracks.tracks import ERROR_COLUMN, Tracks
from .paths import is_reserved

# A leading apostrophe is escaped too, so that removing one always restores the text.
_NEEDS_QUOTE = tuple("=+-@\t\r\n'")
_ROWS_AT_ONCE = 5000  # Few enough for progress to be shown, and for cancelling to be prompt.


def _escape_formula(cell: object) -> object:
    """Keep a spreadsheet from running a cell as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_NEEDS_QUOTE)
    return f"'{cell}" if is_formula else cell


def safe_name(name: str) -> str:
    """Return a name that the file system accepts, short enough to leave room in a path."""
    name = re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "unnamed"
    return f"{name}_" if is_reserved(name) else name


def write_table(
    table: pd.DataFrame, path: Path, progress: Progress = SILENT, *, always_mark: bool = False
) -> None:
    """Write a table as UTF-8 CSV, with its text made safe to open in a spreadsheet.

    Excel needs a byte-order mark to show what is not ASCII. Some programs take the mark for part
    of the first column's name, so a table that is all ASCII gets none unless ``always_mark``.
    """
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    words = chain(table, *(table[name].unique() for name in text))
    is_marked = always_mark or not all(str(word).isascii() for word in words)
    encoding = "utf-8-sig" if is_marked else "utf-8"
    # A file name from another system may hold bytes that are no characters.
    with path.open("w", encoding=encoding, errors="backslashreplace", newline="") as stream:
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
        "z_unit": calibration.z_unit or None,
        "pixel_aspect": None if calibration.aspect == 1 else calibration.aspect,
        "exposure_time_s": calibration.exposure_time,
        "max_step": tracks.max_step,
        "format_version": TRACKS_FORMAT_VERSION,
    }
    table = tracks.to_dataframe().assign(**{k: v for k, v in facts.items() if v is not None})
    if features is not None:
        if tracks.errors is not None:
            features = features.drop(columns=ERROR_COLUMN, errors="ignore")
        features = features.rename(columns={name: f"{name}_feature" for name in table})
        table = table.join(features.reset_index(drop=True))
    write_table(table, path, progress)


def notice_records(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """Return notices as JSON holds them: with their facts, and in words for a human reader."""
    return [
        {"code": notice.code, "message": notice.message}
        if notice.cause == AS_SAVED
        else asdict(notice)
        for notice in with_messages(notices)
    ]
