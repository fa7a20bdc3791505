"""TrackMate sessions, TrackMate track exports and ISBI challenge files."""

import io
from array import array
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Array
from ..messages import InputError, Notice
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import Tracks, require_size
from .tables.tabular import tracks_from_columns
from .tables.timing import frame_interval
from .tables.units import microns_in
from .tables.values import stated_number

_SPOT = ("ID", "FRAME", "POSITION_T", "POSITION_X", "POSITION_Y", "POSITION_Z")
_DETECTION = ("t", "x", "y", "z")
_OPTIONAL = ("POSITION_T", "POSITION_Z", "z")


class _Contents:
    """All that is needed from a file, gathered in one pass."""

    def __init__(self, path: Path, encoding: str, progress: Progress) -> None:
        self.name = path.name
        self.attributes: dict[str, dict[str, str]] = {}
        self.spots, self.edges, self.detections = array("d"), array("d"), array("d")
        self.visible: set[float] = set()
        self._track = self._particle = -1.0
        try:
            for element in _elements(path, encoding, progress):
                self._take(element)
        except DefusedXmlException:
            raise InputError(
                f"{self.name} declares XML entities, which track files never do, so it was not "
                "read. Export it again from the tracking program."
            ) from None
        except ParseError as error:
            raise InputError(
                f"{self.name} is cut off or is not valid XML ({error}). Copy or export it again."
            ) from None

    def _numbers(self, element: Element, names: tuple[str, ...]) -> list[float]:
        try:
            return [
                float(element.get(n, "nan") if n in _OPTIONAL else element.attrib[n]) for n in names
            ]
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{self.name} has a <{element.tag}> with a missing or unreadable value ({error}). "
                "Export it again from the tracking program."
            ) from None

    def _take(self, element: Element) -> None:
        match element.tag:
            case "Spot":
                self.spots.extend(self._numbers(element, _SPOT))
            case "Edge":
                ends = self._numbers(element, ("SPOT_SOURCE_ID", "SPOT_TARGET_ID"))
                self.edges.extend([self._track, *ends])
            case "detection":
                self.detections.extend([self._particle, *self._numbers(element, _DETECTION)])
            case "Track":
                (self._track,) = self._numbers(element, ("TRACK_ID",))
            case "TrackID":
                self.visible.update(self._numbers(element, ("TRACK_ID",)))
            case "particle":
                self._particle += 1
            case tag:
                self.attributes.setdefault(tag, dict(element.attrib))
        require_size(len(self.spots) // 6 + len(self.detections) // 5, self.name)


def _elements(path: Path, encoding: str, progress: Progress) -> Iterator[Element]:
    size, parents = path.stat().st_size, list[Element]()
    with path.open("rb") as raw:
        # Decoded here, because editors change the encoding and leave the declaration as it was.
        stream = io.TextIOWrapper(raw, encoding, errors="replace")
        for index, (event, element) in enumerate(ElementTree.iterparse(stream, ("start", "end"))):
            if index % 5000 == 0:
                progress(raw.tell() / size, f"Reading {path.name}")
            if event == "start":
                parents.append(element)
                yield element
            elif parents.pop() is element and parents:
                parents[-1].clear()


def _branches(n_spots: int, track: Array, ends: Array, frames: Array) -> Array:
    """An id for each spot, None if it has no edge. A track that forks becomes 7_1, 7_2..."""
    ends = np.where((frames[ends[:, 0]] > frames[ends[:, 1]])[:, None], ends[:, ::-1], ends)
    leaving, arriving = (np.bincount(ends[:, side], minlength=n_spots) for side in (0, 1))
    plain = (
        (leaving[ends[:, 0]] == 1)
        & (arriving[ends[:, 1]] == 1)
        & (np.ptp(frames[ends], axis=1) > 0)
    )
    graph = sparse.coo_array((np.ones(plain.sum()), ends[plain].T), (n_spots, n_spots))
    spots = pd.DataFrame(
        {"piece": connected_components(graph, directed=False)[1], "frame": frames, "track": -1}
    )
    spots.loc[ends.ravel(), "track"] = np.repeat(track, 2).astype(np.int64)
    pieces = spots[spots["track"] >= 0].sort_values(["frame", "piece"]).drop_duplicates("piece")
    by_track = pieces.groupby("track")
    suffix = ("_" + (by_track.cumcount() + 1).astype(str)).where(
        by_track["piece"].transform("size") > 1, ""
    )
    names = pd.Series((pieces["track"].astype(str) + suffix).to_numpy(object), pieces["piece"])
    return spots["piece"].map(names).to_numpy(object)


def _session(contents: _Contents, settings: Settings, progress: Progress) -> Tracks:
    spots, edges = np.reshape(contents.spots, (-1, 6)), np.reshape(contents.edges, (-1, 3))
    index = pd.Index(spots[:, 0])
    if not len(spots) or not index.is_unique or not np.isin(edges[:, 1:], index).all():
        raise InputError(
            f"{contents.name} has no spots, or its links do not match its spots. Run the "
            "detection and tracking in TrackMate, and save the session again."
        )
    model, image = (contents.attributes.get(tag, {}) for tag in ("Model", "ImageData"))
    length = model.get("spatialunits", "")
    sizes = [stated_number(image.get(name)) for name in ("pixelwidth", "pixelheight", "voxeldepth")]
    positions = spots[:, 3:] / (
        [size or 1 for size in sizes] if settings.length_unit == "px" else 1
    )
    columns = {
        "frame": spots[:, 1],
        "time": spots[:, 2],
        **dict(zip("xyz", positions.T, strict=True)),
    }
    hidden, notices = 0, []
    if len(edges):
        ends = index.get_indexer(edges[:, 1:].ravel()).reshape(-1, 2)
        columns["id"] = _branches(len(spots), edges[:, 0], ends, spots[:, 1])
        if "FilteredTracks" in contents.attributes:
            shown = np.ones(len(spots), bool)
            shown[ends[~np.isin(edges[:, 0], list(contents.visible))]] = False
            columns, hidden = (
                {name: own[shown] for name, own in columns.items()},
                int((~shown).sum()),
            )
            if not shown[ends].any():
                raise InputError(
                    f"TrackMate's filter hides every track of {contents.name}. Loosen it there."
                )
    units = {"x": length, "time": model.get("timeunits", "")}
    tracks = tracks_from_columns(contents.name, columns, units, settings, progress)
    if cut := len({name.split("_")[0] for name in map(str, tracks.ids) if "_" in name}):
        message = f"{contents.name}: {cut} tracks split or merge. Each branch is its own track."
        notices.append(Notice("tracks_branch", message))
    if tracks.calibration.in_microns and (microns := microns_in(length)) and sizes[0]:
        sized = tracks.calibration.overridden(None, sizes[0] * microns, (sizes[2] or 0) * microns)
        tracks = replace(
            tracks,
            calibration=replace(sized, aspect=(sizes[1] or sizes[0]) / sizes[0]),
        )
        if sizes[0] == 1:
            message = (
                f"{contents.name} says that a pixel is exactly 1 {length}, as when no size was "
                "set. If so, read it as pixels (--length-unit px) and give the pixel size."
            )
            notices.append(Notice("suspicious_pixel_size", message))
    left_out = tracks.left_out | (
        {"spots of tracks hidden by TrackMate's filter": hidden} if hidden else {}
    )
    return replace(tracks, left_out=left_out, warnings=(*tracks.warnings, *notices))


def read_xml(path: Path, encoding: str, settings: Settings, progress: Progress) -> Tracks:
    contents = _Contents(path, encoding, progress)
    if "TrackMate" in contents.attributes:
        return _session(contents, settings, progress)
    if not contents.detections:
        raise InputError(
            f"{path.name} is XML in an unsupported format, or holds no tracks. TrackMate "
            "sessions, TrackMate track exports and ISBI files can be read."
        )
    rows, stated = np.reshape(contents.detections, (-1, 5)), contents.attributes.get("Tracks", {})
    columns = dict(zip(("id", "frame", "x", "y", "z"), rows.T, strict=True))
    tracks = tracks_from_columns(
        path.name, columns, {"x": stated.get("spaceUnits", "")}, settings, progress
    )
    if (step := stated_number(stated.get("frameInterval"))) is None:
        return tracks
    dt, notices = frame_interval(step, settings.time_unit or stated.get("timeUnits", ""), path.name)
    return replace(tracks, calibration=replace(tracks.calibration, dt=dt), warnings=tuple(notices))
