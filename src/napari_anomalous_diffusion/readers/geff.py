"""geff, the graph exchange file format: a zarr folder with spots as nodes and links as edges.

The group's attribute "geff" names the axes. ``nodes/ids`` lists the spots, ``edges/ids`` has a pair
of them for each link, and ``nodes/props/NAME`` holds ``values`` and perhaps a mask, ``missing``.
"""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, chunks
from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from .binary.candidates import choose
from .binary.limits import Budget, explaining_damage
from .binary.variables import Rank
from .geff_scales import calibrated_spots
from .graphs import branch_notices, linked_pieces
from .reader import Reader, TrackFile
from .tables.names import role_of
from .tables.spots import Spots

_METADATA = ("zarr.json", ".zattrs", ".zgroup")  # zarr 3 has the first, and zarr 2 the others.
_MOST_METADATA_BYTES = 1 << 26
_CHUNKS_PER_BLOCK = 256  # Read at a time, so that the user can cancel.
# The codecs that only unpack numbers. zarr would also run others, among them pickle.
_CODECS = {"blosc", "zstd", "gzip", "zlib", "lz4", "bz2", "lzma", "delta", "shuffle", "crc32c"}
_CODECS |= {"bytes", "transpose", "sharding_indexed"}
_HINTS = {"display_horizontal": "x", "display_vertical": "y", "display_depth": "z"}


def _json(path: Path) -> dict[str, Any]:
    """Return the contents of a file of metadata; nothing if there is no such file."""
    if not path.is_file():
        return {}
    if path.stat().st_size > _MOST_METADATA_BYTES:
        raise ValueError(f"{path.name} is too long")
    return dict(json.loads(path.read_bytes()))


def _metadata(folder: Path) -> Any:
    """Return the attribute "geff" of a zarr group, or None."""
    attributes = _json(folder / "zarr.json").get("attributes") or _json(folder / ".zattrs")
    return attributes.get("geff")


def _codecs(description: Any) -> Iterator[str]:
    """Yield the name of every codec in a part of an array's metadata, nested ones included."""
    if isinstance(description, dict):
        yield from (str(description[key]) for key in ("id", "name") if key in description)
        description = list(description.values())
    if isinstance(description, list):
        for item in description:
            yield from _codecs(item)


def _array(folder: Path, budget: Budget) -> Array:
    """Return a zarr array of numbers, once its codecs and its declared size have been checked."""
    try:
        import zarr
    except ImportError:
        raise InputError(
            f"{budget.source} is in the format geff, which needs zarr. Install it with "
            'pip install "napari-anomalous-diffusion[geff]".'
        ) from None
    versions = {3: _json(folder / "zarr.json"), 2: _json(folder / ".zarray")}
    version = 3 if versions[3] else 2
    if not versions[version]:
        raise ValueError(f"{'/'.join(folder.parts[-2:])} is missing")
    packing = [versions[version].get(key) for key in ("codecs", "compressor", "filters")]
    if unknown := {name.removeprefix("numcodecs.") for name in _codecs(packing)} - _CODECS:
        raise InputError(
            f"{budget.source} is packed with {min(unknown)[:40]}, which is not opened. Save it "
            "with ids and positions that are numbers, and with zarr's default compression."
        )
    store = zarr.storage.LocalStore(folder, read_only=True)
    array: Any = zarr.open_array(store, mode="r", zarr_format=3 if version == 3 else 2)
    if array.dtype.kind not in "biuf" or not array.shape:
        raise ValueError(f"{folder.name} is not a list of numbers")
    budget.admit(array.shape)
    # A chunk is unpacked whole, even if it is larger than its array.
    budget.spend(max(math.prod(array.shards or array.chunks) - array.size, 0) * 8)
    values = np.empty(array.shape, array.dtype.newbyteorder("="))
    for part in chunks(len(values), _CHUNKS_PER_BLOCK * array.chunks[0]):
        budget.spend(0)
        values[part] = array[part]
    return values


def _property(group: Path, name: str, n_nodes: int, budget: Budget) -> Array:
    """Return a (nodes,) property as floats, with NaN where it is missing."""
    folder = group / "nodes" / "props" / name
    if folder.parent != group / "nodes" / "props" or name == "..":
        raise ValueError("a property lies outside the folder")
    values = _array(folder / "values", budget).astype(float).reshape(n_nodes)
    if (folder / "missing").is_dir():
        values[_array(folder / "missing", budget).astype(bool).reshape(n_nodes)] = np.nan
    return values


def _axes_by_role(metadata: dict[str, Any], source: str) -> dict[str, dict[str, Any]]:
    """Return the axes as "time", "x", "y" and "z": by name, by hint, or in the order z, y, x."""
    axes = metadata.get("axes") or []

    def letter(axis: dict[str, Any]) -> str | None:
        suffix = re.search(r"(?:^|[\W_])([xyz])$", axis["name"].lower())
        return role_of(axis["name"]) or (suffix[1] if suffix else None)

    def of_type(kind: str, roles: tuple[str, ...]) -> list[dict[str, Any]]:
        return [a for a in axes if (a.get("type") or (letter(a) in roles and kind)) == kind]

    times = of_type("time", ("time", "frame"))
    space = of_type("space", ("x", "y", "z"))
    if len(times) != 1 or not 1 <= len(space) <= 3:
        raise InputError(
            f"{source} does not name one axis of time and one to three of space. Save it again "
            "with the axes in its metadata."
        )
    hints = metadata.get("display_hints") or {}
    hinted = {hints.get(hint): role for hint, role in _HINTS.items()}
    expected = list("zyx"[-len(space) :])
    orders = [letter(axis) for axis in space], [hinted.get(axis["name"]) for axis in space]
    roles = next((order for order in orders if set(order) == set(expected)), expected)
    return {"time": times[0]} | {str(role): axis for role, axis in zip(roles, space, strict=True)}


def _track_ids(nodes: Array, links: Array, times: Array) -> tuple[Array, int]:
    """Return each node's unbranched piece, NaN if it has no link, and how many tracks branch."""
    index = pd.Index(nodes)
    if not index.is_unique or links.shape[1:] != (2,):
        raise ValueError("its nodes are not distinct, or its edges are not pairs")
    edges = index.get_indexer(links.ravel()).reshape(-1, 2)
    if edges.min() < 0:
        raise ValueError("an edge joins a node that is not there")
    return linked_pieces(times, edges)


def _spots(group: Path, source: str, settings: Settings, budget: Budget) -> Spots:
    metadata = _metadata(group)
    nodes = _array(group / "nodes" / "ids", budget)
    if not len(nodes):
        raise InputError(f"{source} has no spots. Export the tracks again.")
    axes = _axes_by_role(metadata, source)
    stored = {role: _property(group, a["name"], len(nodes), budget) for role, a in axes.items()}
    spots = calibrated_spots(source, stored, axes, metadata, settings)
    columns = dict(spots.columns)
    notices = list(spots.notices)
    has_edges = (group / "edges" / "ids").is_dir()
    links = _array(group / "edges" / "ids", budget) if has_edges else np.zeros((0, 2))
    if links.size:
        columns["id"], n_branched = _track_ids(nodes, links, columns["time"])
        notices += branch_notices(n_branched, source)
    elif tracklet := (metadata.get("track_node_props") or {}).get("tracklet"):
        columns["id"] = _property(group, tracklet, len(nodes), budget)
    timed = ~np.isnan(columns["time"])
    if not timed.any():
        raise InputError(f"{source} has no spot with a time. Export the tracks again.")
    columns = {role: values[timed] for role, values in columns.items()}
    left_out = {"spots with no time": int((~timed).sum())}
    return replace(spots, columns=columns, notices=notices, left_out=left_out)


def _folder_of(path: Path) -> Path:
    return path.resolve().parent if path.name in _METADATA and path.is_file() else path


def _groups(folder: Path, depth: int = 2) -> list[Path]:
    """Return the geff groups in a zarr group: itself, or those up to ``depth`` levels below."""
    if _metadata(folder) is not None:
        return [folder]
    inside = [path for path in sorted(folder.iterdir()) if _is_group(path)] if depth else []
    return [group for path in inside for group in _groups(path, depth - 1)]


def _is_group(folder: Path) -> bool:
    return folder.is_dir() and any((folder / name).is_file() for name in _METADATA)


def has_geff(folder: Path) -> bool:
    """Tell whether a folder is in zarr's format and has tracks. A damaged one may have."""
    try:
        return _is_group(folder) and bool(_groups(folder))
    except (OSError, ValueError, TypeError, AttributeError):
        return True


def _read(file: TrackFile, settings: Settings, progress: Progress) -> list[Spots]:
    folder = _folder_of(file.path)
    name = folder.resolve().name
    with explaining_damage(name):
        groups = {group.relative_to(folder).as_posix(): group for group in _groups(folder)}
        if not groups:
            raise InputError(
                f"{name} is a zarr folder with no geff tracks in it. Export the tracks as geff "
                "or as a table."
            )
        chosen = choose(dict.fromkeys(groups, Rank.LINKED), settings.sheet, name)
        budget = Budget(name, progress)
        return [_spots(groups[key], source, settings, budget) for key, source in chosen.items()]


READER = Reader("geff", lambda file: _is_group(_folder_of(file.path)), _read)
