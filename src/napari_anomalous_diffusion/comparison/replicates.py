"""The units of replication in a comparison: cells, or the days or dishes that they come from."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..inference.models.base import Model
from ..inference.uncertainty.intervals import Uncertainty
from ..messages import InputError, counted
from ..notices import Notice
from ..progress import Progress
from ..tracks.tracks import Tracks
from .condition import Condition, Measured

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


def _cell_values(model: Model, uncertainty: Uncertainty, progress: Progress) -> pd.DataFrame:
    if len(sources := np.unique(model.segments.source)) == 1:
        return pd.DataFrame([uncertainty.estimate], sources)
    return model.values_by_cell(progress)


def make_conditions(
    fits: Mapping[str, tuple[Model, Uncertainty]], replicates: Labels | None, progress: Progress
) -> tuple[list[Condition], bool]:
    """Return the conditions with their cells' values, and whether replicates are the units.

    They are if they were named, and some condition has more than one.
    """
    n_tracks = {name: _counting_cells(model) for name, (model, _) in fits.items()}
    units = {name: counts.index.to_series() for name, counts in n_tracks.items()}
    named = {name: pd.Series(list(replicates[name])) for name in fits} if replicates else {}
    named = {name: labels[n_tracks[name].index] for name, labels in named.items()}
    by_replicate = any(labels.nunique() > 1 for labels in named.values())
    groups = []
    for name, (model, uncertainty) in fits.items():
        cells = _cell_values(model, uncertainty, progress).reindex(n_tracks[name].index)
        unit = (named if by_replicate else units)[name]
        groups.append(Condition(name, model, uncertainty, n_tracks[name], cells, unit))
    return groups, by_replicate


def cells_table(
    groups: list[Condition],
    measured: list[tuple[Condition, Condition, Measured]],
    replicates: Labels | None,
) -> pd.DataFrame:
    """Return a row for each recording. ``measured`` has each quantity with its two conditions.

    With several conditions, a column keeps the numbering of populations that it first had.
    """
    columns: dict[str, dict[str, pd.Series]] = {group.name: {} for group in groups}
    numbering: dict[str, str | None] = {}
    for first, second, each in measured:
        if numbering.setdefault(each.name, each.numbered_as_in) == each.numbered_as_in:
            for group, values in zip((first, second), each.cells, strict=True):
                columns[group.name].setdefault(each.name, values)
    parts = []
    for group in groups:
        n_tracks = _fitted_tracks(group.model)
        facts = {
            "condition": group.name,
            "source": [tracks.source for tracks in group.model.segments.pool.sources],
            "replicate": list(replicates[group.name]) if replicates else np.nan,
            "n_tracks": n_tracks,
            "counted": n_tracks.index.isin(group.n_tracks.index),
        }
        parts.append(pd.DataFrame(facts).assign(**columns[group.name]))
    return pd.concat(parts, ignore_index=True)


def about_units(cells: pd.DataFrame, by_replicate: bool) -> list[Notice]:
    """Name the cells that did not count, and warn where there are too few units to test."""
    notices = []
    kept = cells[cells["counted"]]
    if len(few := cells[~cells["counted"]]):
        listed = [[row.source, row.condition, row.n_tracks] for row in few.itertuples()]
        notices.append(Notice.of("few_tracks", cells=listed, fewest=FEWEST_TRACKS))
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
