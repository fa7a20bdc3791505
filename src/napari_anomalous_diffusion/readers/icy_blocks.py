"""The sheet that Icy's Track Manager exports to Excel.

Each track is a block: a row that begins with "track #", a row of names (t, x, y, z, virtual), and
a row for each frame. Positions are pixels, and t is the frame.
"""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..messages import InputError
from ..progress import Progress
from ..tracks.tracks import require_size
from .tables.table import Stated, Table, table_of_frame

_NAMES = {"t": "frame", "x": "x", "y": "y", "z": "z", "virtual": "virtual"}
_TRUTH = {"true": "1", "false": "0", "": "nan"}


def _texts(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip().lower() for cell in row]


def has_blocks(rows: Sequence[Sequence[Any]]) -> bool:
    """Tell from the first rows of a sheet whether it is in Icy's layout."""
    rows = [_texts(row) for row in rows]
    return any(
        "track #" in title and {"t", "x", "y"} <= set(names)
        for title, names in zip(rows, rows[1:], strict=False)
    )


def table_of_blocks(rows: Iterable[Sequence[Any]], source: str, progress: Progress) -> Table:
    """Return the blocks as one table. Tracks are numbered from 0 in the order of the file."""
    values = array("d")
    track = -1
    places: list[int | None] = []
    for number, cells in enumerate(map(_texts, rows), 1):
        progress(0.5, f"Reading {source}")
        require_size(number, source)
        if "track #" in cells:
            track += 1
            places = []
        elif {"t", "x", "y"} <= set(cells):
            places = [cells.index(name) if name in cells else None for name in _NAMES]
        elif any(spot := [cells[i] if i is not None and i < len(cells) else "" for i in places]):
            try:
                values.extend([track, *(float(_TRUTH.get(c, c).replace(",", ".")) for c in spot)])
            except ValueError:
                raise InputError(
                    f"{source}, row {number}: a cell is not a number. Correct it, or export the "
                    "tracks from Icy again."
                ) from None
    if not values:
        raise InputError(f"{source} has a header but no data. Export the tracks again.")
    names = ["track", *_NAMES.values()]
    frame = pd.DataFrame(np.reshape(values, (-1, len(names))), columns=names)
    return replace(table_of_frame(frame, source), stated=Stated(units={"x": "px"}))
