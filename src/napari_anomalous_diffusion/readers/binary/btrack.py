"""btrack's HDF5 files, which have a group of objects and one of tracks for each type of object.

``objects/TYPE/coords`` has a row of t, x, y, z and a label for each object, with no units.
``tracks/TYPE/tracks`` lists rows of it, and ``map`` gives each track's stretch of that list. A
negative row is a dummy: a place that btrack predicted, where nothing was seen.
"""

import operator
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Array, owner_of, ranges
from ...messages import InputError
from ...settings import Settings
from ...tracks.tracks import require_size
from ..graphs import branch_notices
from ..tables.spots import Spots
from .candidates import choose
from .hdf5_access import attribute, child, children, is_dataset, read
from .limits import Budget
from .variables import Rank

_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_COMPARISONS["=="] = operator.eq


def object_types(file: Any) -> list[str]:
    """Return the types of object in an open HDF5 file; none unless it is btrack's."""
    objects = child(file, "objects")
    if objects is None or is_dataset(objects):
        return []
    return [
        name
        for name, group in children(objects)
        if name.startswith("obj_type_") and child(group, "coords") is not None
    ]


def read_btrack(file: Any, settings: Settings, budget: Budget) -> Iterator[Spots]:
    """Yield the spots of each chosen type of object. A type with no tracks has no ids."""
    tracks = {name: child(file, "tracks", name) for name in object_types(file)}
    ranks = {name: Rank.SPOTS if group is None else Rank.LINKED for name, group in tracks.items()}
    for name, source in choose(ranks, settings.sheet, budget.source).items():
        objects = child(file, "objects", name)
        coordinates = read(child(objects, "coords"), budget).astype(float)
        if tracks[name] is None:
            yield Spots(source, _columns(coordinates))
        else:
            rows = _tracked_rows(objects, attribute(tracks[name], "f_expr"), budget)
            yield _linked_spots(coordinates, rows, tracks[name], source, budget)


def _columns(coordinates: Array) -> dict[str, Array]:
    return dict(zip(("frame", "x", "y", "z"), coordinates[:, :4].T, strict=True))


def _tracked_rows(objects: Any, condition: str, budget: Budget) -> Array:
    """Return the rows that passed a filter such as "area>100". Tracks count among these only."""
    if not condition:
        return np.arange(len(child(objects, "coords")))
    match = re.match(r"(\w+)([<>]=?|==)(\d+)", condition)
    values = match and (child(objects, "properties", match[1]) or child(objects, match[1]))
    if not match or values is None:
        raise InputError(
            f"{budget.source} was tracked with the filter {condition[:40]!r}, which cannot be "
            "repeated here. Export the tracks from btrack as CSV."
        )
    return np.flatnonzero(_COMPARISONS[match[2]](read(values, budget), int(match[3])))


def _linked_spots(
    coordinates: Array, rows: Array, tracks: Any, source: str, budget: Budget
) -> Spots:
    listed = read(child(tracks, "tracks"), budget).ravel()
    starts, stops = read(child(tracks, "map"), budget).astype(np.int64).T
    if np.any((starts < 0) | (stops < starts) | (stops > len(listed))):
        raise ValueError("the map of tracks points outside their list")
    require_size(int((stops - starts).sum()), source)
    ids = np.arange(1, len(starts) + 1)
    n_branched = 0
    if (node := child(tracks, "LBEPR")) is not None:
        # Label, begin, end, parent, root. btrack has already ended each track where it divides.
        ids, _, _, parents, roots = read(node, budget).astype(np.int64)[:, :5].T
        n_branched = len(np.unique(roots[(parents != ids) & (parents > 0)]))
    listed = listed[ranges(starts, stops - starts)]
    seen = listed >= 0
    rows = rows[listed[seen]]
    left_out = {
        "dummy points that btrack filled in": int((~seen).sum()),
        "spots with no track": len(coordinates) - len(np.unique(rows)),
    }
    columns = {"id": ids[owner_of(stops - starts)][seen], **_columns(coordinates[rows])}
    return Spots(source, columns, notices=branch_notices(n_branched, source), left_out=left_out)
