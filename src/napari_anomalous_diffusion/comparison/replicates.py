"""The units of replication in a comparison: cells, or the days or dishes that they come from."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..inference.models.base import Model
from ..messages import InputError, counted
from ..notices import Notice
from ..tracks.tracks import Tracks
from .condition import Condition

# By condition, the name of the replicate of each of its recordings.
Labels = Mapping[str, Sequence[str]]

# A cell with fewer tracks has no share to speak of, yet would count as much as any other.
FEWEST_TRACKS = 10
# It counts all the same with this many points, as a recording of a few long tracks has.
_ENOUGH_POINTS = 300


def folder_labels(paths: Sequence[Path]) -> list[str]:
    """Name the replicate of each of one condition's files by what differs between their folders.

    So ``control/day1/a.csv`` and ``day1/control/a.csv`` are both of "day1".
    """
    folders = [path.absolute().parent.parts for path in paths]
    common = set.intersection(*map(set, folders))
    return ["/".join(p for p in parts if p not in common) or parts[-1] for parts in folders]


def labels_of(
    condition: str, items: Sequence[object], replicates: str | Mapping[str, Sequence[object]]
) -> list[str]:
    """Return the replicate of each of a condition's files or tables, as `compare` was told."""
    if isinstance(replicates, Mapping):
        labels = replicates.get(condition, ())
        if isinstance(labels, str) or len(labels) != len(items):
            raise InputError(
                f"Give a list with a replicate for each of the {len(items)} items of {condition}."
            )
        return [str(label) for label in labels]
    paths = [Path(item) for item in items if isinstance(item, str | PathLike)]
    if replicates != "folder" or len(paths) < len(items):
        raise InputError(
            'The replicates must be "folder", where all recordings are files, or else a list of '
            "names for each condition."
        )
    return folder_labels(paths)


def require_labels(conditions: Mapping[str, Sequence[Tracks]], replicates: Labels | None) -> None:
    """Raise `InputError` unless every recording has a replicate, or none has."""
    for name, sources in conditions.items() if replicates is not None else ():
        labels = (replicates or {}).get(name, ())
        if len(labels) != len(sources) or not all(label.strip() for label in labels):
            raise InputError(
                f"{name} has {counted(len(sources), 'recording')}, and not all have a replicate. "
                "Name the day or dish of every one, or of none."
            )


def _fitted_tracks(model: Model) -> pd.Series:
    """Return the number of fitted tracks in each recording."""
    pool = model.segments.pool
    sources = pool.source_of_track[np.unique(model.segments.track)]
    return pd.Series(np.bincount(sources, minlength=len(pool.sources)))


def _counting_cells(model: Model) -> pd.Series:
    """As `_fitted_tracks`, for the cells that have enough. If none has, all with any count."""
    n_tracks = _fitted_tracks(model)
    segments = model.segments
    n_points = np.bincount(segments.source, segments.lengths, len(n_tracks))
    enough = (n_tracks >= FEWEST_TRACKS) | (n_points >= _ENOUGH_POINTS)
    return n_tracks[enough if enough.any() else n_tracks > 0]


def units_of(
    models: Mapping[str, Model], replicates: Labels | None
) -> tuple[dict[str, pd.Series], dict[str, pd.Series], bool]:
    """Return the tracks and the unit of each cell that counts, and whether units are replicates.

    They are if they were named, and some condition has more than one. Cells are listed by their
    condition, and indexed by their recording's number.
    """
    n_tracks = {name: _counting_cells(model) for name, model in models.items()}
    units = {name: counts.index.to_series() for name, counts in n_tracks.items()}
    named = {name: pd.Series(list(replicates[name])) for name in models} if replicates else {}
    named = {name: labels[n_tracks[name].index] for name, labels in named.items()}
    by_replicate = any(labels.nunique() > 1 for labels in named.values())
    return n_tracks, named if by_replicate else units, by_replicate


def cells_table(
    conditions: list[Condition], quantities: list[str], replicates: Labels | None
) -> pd.DataFrame:
    """Return the table of ``cells.csv``: a row for each recording."""
    parts = []
    for condition in conditions:
        n_tracks = _fitted_tracks(condition.model)
        facts = {
            "condition": condition.name,
            "source": [tracks.source for tracks in condition.model.segments.pool.sources],
            "replicate": list(replicates[condition.name]) if replicates else np.nan,
            "n_tracks": n_tracks,
            "counted": n_tracks.index.isin(condition.n_tracks.index),
        }
        parts.append(pd.DataFrame(facts).join(condition.cells[quantities]))
    return pd.concat(parts, ignore_index=True)


def conditions_table(
    conditions: list[Condition], quantities: list[str], cells: pd.DataFrame
) -> pd.DataFrame:
    """Return the table of ``conditions.csv``. ``cells`` is that of ``cells.csv``."""
    rows = []
    for condition in conditions:
        counted_cells = cells[cells["counted"] & (cells["condition"] == condition.name)]
        row = {
            "condition": condition.name,
            "n_cells": len(counted_cells),
            # Where no replicates were named, each recording is one.
            "n_replicates": counted_cells["replicate"].nunique() or len(counted_cells),
            "n_tracks": int(condition.n_tracks.sum()),
        }
        for name in quantities:
            row |= zip((name, f"{name}_low", f"{name}_high"), condition.interval(name), strict=True)
        rows.append(row)
    return pd.DataFrame(rows)


def about_units(cells: pd.DataFrame, by_replicate: bool) -> list[Notice]:
    """Name the cells that did not count, and warn where there are too few units to test."""
    notices = []
    kept = cells[cells["counted"]]
    if len(few := cells[~cells["counted"]]):
        listed = [[row.source, row.condition, row.n_tracks] for row in few.itertuples()]
        notices.append(Notice.of("few_tracks", cells=listed, fewest=FEWEST_TRACKS))
    if kept["condition"].nunique() == 1:
        return notices
    if kept["replicate"].notna().any() and not by_replicate:
        notices.append(Notice.of("one_replicate_each"))
    unit = "replicate" if by_replicate else "source"
    counts = kept.groupby("condition", sort=False)[unit].nunique()
    if alone := counts.index[counts == 1].tolist():
        cause = "single_replicate" if by_replicate else "single_file"
        notices.append(
            Notice.of(cause, conditions=alone, others_have_more=bool((counts > 1).any()))
        )
    return notices
