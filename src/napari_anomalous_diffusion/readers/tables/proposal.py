"""Proposing which column is which from the values alone, for a table that has no header.

The right id and frame put the rows in an order in which some columns, the coordinates, change
little from one row to the next. So every pair is tried, and the smoothest wins.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ...arrays import Array
from .table import Table
from .values import numbers_among_text

_MOST_COLUMNS = 12  # Programs put ids, frames and positions ahead of their other measurements.
_MOST_ROWS = 20_000
_AS_SMOOTH = 1.3  # Orders whose roughness differs by less than this factor are as good.
_ROUGHEST = 0.8  # A coordinate's step over its standard deviation. Noise gives 1.1.


@dataclass(frozen=True)
class _Trial:
    """One choice of columns by role, the roughness of its smoothest, and what breaks ties."""

    roles: dict[str, int]
    roughness: float
    cost: tuple[float, ...]


def propose_columns(table: Table) -> dict[str, int]:
    """Return a column number for each role that the values suggest; empty if they suggest none."""
    n_columns = len(table.layout.names)
    own_ids = [n_columns - 1] if table.layout.names[-1] == "track" else []
    wanted = sorted({*range(min(n_columns, _MOST_COLUMNS)), *own_ids})
    cells = table.load(wanted, []).head(_MOST_ROWS)
    columns = {}
    labels = {}
    for column in wanted:
        values = numbers_among_text(cells[column], table.decimal)
        if values is None or np.all(values[np.isfinite(values)] % 1 == 0):
            labels[column] = pd.factorize(cells[column])[0]
        if values is not None and np.isfinite(values).mean() > 0.5 and column not in own_ids:
            columns[column] = np.where(abs(values) < 1e15, values, np.nan)
    id_columns: list[int | None] = [*own_ids] if own_ids else [*labels, None]
    trials = [
        trial
        for id_column, clock in product(id_columns, [*columns, None])
        if id_column != clock or clock is None
        if (trial := _try(columns, labels, id_column, clock))
    ]
    least = min((trial.roughness for trial in trials), default=0)
    smooth = [trial for trial in trials if trial.roughness <= _AS_SMOOTH * least]
    return min(smooth, key=lambda trial: trial.cost).roles if smooth else {}


def _try(
    columns: dict[int, Array], labels: dict[int, Array], id_column: int | None, clock: int | None
) -> _Trial | None:
    """Judge one column as the id and one as the frame or time. None stands for no such column."""
    if not columns:
        return None
    n_rows = len(next(iter(columns.values())))
    track = np.zeros(n_rows, int) if id_column is None else labels[id_column]
    times = np.arange(n_rows, dtype=float) if clock is None else columns[clock]
    order = np.lexsort((times, track))
    linked = (np.diff(track[order]) == 0) & (track[order][1:] >= 0)
    waits = np.diff(times[order])[linked]
    if len(waits) < max(2, 0.1 * n_rows) or not np.all(waits > 0):
        return None
    if np.isclose(waits, np.quantile(waits, 0.25), rtol=0.4, atol=0).mean() < 0.6:
        return None
    sizes = {}
    roughness = {}
    for column in columns.keys() - {id_column, clock}:
        steps = np.diff(columns[column][order])[linked]
        steps = steps[np.isfinite(steps)]
        # Clocks and counters never go back, and a track's labels seldom change.
        if min((steps > 0).sum(), (steps < 0).sum()) > 0.1 * len(steps):
            sizes[column] = abs(steps).mean()
            roughness[column] = sizes[column] / np.nanstd(columns[column])
    smooth = sorted((c for c in roughness if roughness[c] < _ROUGHEST), key=roughness.__getitem__)
    if not smooth:
        return None
    # Coordinates stand side by side, and take steps of like size.
    alike = {c for c in smooth if 0.2 < sizes[c] / sizes[smooth[0]] < 5}
    axes = [c for c in sorted(alike) if {*range(min(c, smooth[0]), max(c, smooth[0]))} <= alike][:3]
    chosen = {"id": id_column, "frame" if clock in labels else "time": clock}
    roles = {role: column for role, column in chosen.items() if column is not None}
    # Among orders that are as smooth, prefer a clock that tracks share to a counter of rows, then
    # more links, frames to times, and an id that never changes to none.
    n_times = len(np.unique(times))
    cost = (clock is None, n_times == n_rows, -len(waits), n_times, clock not in labels)
    roles |= dict(zip("xyz", axes, strict=False))
    return _Trial(roles, roughness[smooth[0]], (*cost, id_column is None))
