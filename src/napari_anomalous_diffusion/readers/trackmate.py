"""TrackMate sessions: spots, and the edges that join them into tracks which may split or merge."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Array
from ..messages import InputError
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from ..tracks.calibration import Calibration
from ..tracks.tracks import MAX_EXACT_INTEGER, require_size
from .reader import Reader, TrackFile
from .tables.spots import Spots
from .tables.timing import frame_interval, step_between_frames
from .tables.units import PIXELS, canonical, microns_in
from .tables.values import identifiers, stated_number
from .xml_elements import is_xml, read_numbers, walk

_SPOT = ("ID", "FRAME", "POSITION_T", "POSITION_X", "POSITION_Y", "POSITION_Z", "VISIBILITY")
_OPTIONAL = ("POSITION_T", "POSITION_Z", "VISIBILITY")
_EDGE = ("SPOT_SOURCE_ID", "SPOT_TARGET_ID")
# The trackers that link no spots farther apart than LINKING_MAX_DISTANCE; feature penalties only
# shorten their links. The Kalman trackers have that setting too, but only to start a track.
_BOUNDED_TRACKERS = {
    "SPARSE_LAP_TRACKER",
    "SIMPLE_SPARSE_LAP_TRACKER",
    "FAST_LAP_TRACKER",
    "SIMPLE_FAST_LAP_TRACKER",
    "NEAREST_NEIGHBOR_TRACKER",
}


class _Session:
    """All that is needed from a session file, gathered in one pass.

    Attributes
    ----------
    spots
        (spots,) arrays by role: frame, time, x, y and z.
    passes_filter
        (spots,) False for the spots that TrackMate's filter on spots rejects.
    edge_ends
        (edges, 2) The rows of ``spots`` that each edge joins.
    edge_tracks
        (edges,) The id of the track that each edge belongs to.
    visible_tracks
        The ids of the tracks that pass TrackMate's filter.
    attributes
        The attributes of the first element with each other tag, such as ``Model``.
    """

    def __init__(self, file: TrackFile, progress: Progress) -> None:
        self.visible_tracks: list[float] = []
        self.attributes: dict[str, dict[str, str]] = {}
        name = file.path.name
        spots = array("d")
        edges = array("d")
        track = -1.0
        for element in walk(file, progress):
            if element.tag == "Spot":
                spots.extend(read_numbers(element, _SPOT, name, _OPTIONAL))
                require_size(len(spots) // len(_SPOT), name)
            elif element.tag == "Edge":
                edges.extend([track, *read_numbers(element, _EDGE, name)])
                require_size(len(edges) // (1 + len(_EDGE)), name)
            elif element.tag == "Track":
                (track,) = read_numbers(element, ["TRACK_ID"], name)
            elif element.tag == "TrackID":
                self.visible_tracks += read_numbers(element, ["TRACK_ID"], name)
            else:
                self.attributes.setdefault(element.tag, dict(element.attrib))
        spot_ids, *columns, visibility = np.reshape(spots, (-1, len(_SPOT))).T
        self.passes_filter = visibility != 0
        self.spots = dict(zip(("frame", "time", "x", "y", "z"), columns, strict=True))
        self.edge_tracks, *ends = np.reshape(edges, (-1, 1 + len(_EDGE))).T
        index = pd.Index(spot_ids)
        has_valid_ids = index.is_unique and (abs(self.edge_tracks) < MAX_EXACT_INTEGER).all()
        if not spots or not has_valid_ids or not np.isin(ends, index).all():
            raise InputError(
                f"{name} has no spots, or its links do not match its spots. Run the "
                "detection and tracking in TrackMate, and save the session again."
            )
        self.edge_ends = np.column_stack([index.get_indexer(end) for end in ends])


def _name_branches(session: _Session) -> Array:
    """Return a track id for each spot, blank for a spot with no edge.

    A track is cut wherever it splits or merges. The branches of track 7 are 7_1, 7_2 and so on,
    in the order in which they begin.
    """
    frames = session.spots["frame"]
    ends = session.edge_ends
    backwards = frames[ends[:, 0]] > frames[ends[:, 1]]
    earlier, later = np.where(backwards[:, None], ends[:, ::-1], ends).T
    unbranched = (np.bincount(earlier)[earlier] == 1) & (np.bincount(later)[later] == 1)
    kept = unbranched & (frames[later] > frames[earlier])
    graph = sparse.coo_array((np.ones(kept.sum()), ends[kept].T), (len(frames), len(frames)))
    _, branch_of_spot = connected_components(graph, directed=False)
    spots = pd.DataFrame({"branch": branch_of_spot, "frame": frames, "track": -1})
    spots.loc[ends.ravel(), "track"] = np.repeat(session.edge_tracks, 2).astype(np.int64)
    branches = spots[spots["track"] >= 0].sort_values(["frame", "branch"]).drop_duplicates("branch")
    by_track = branches.groupby("track")
    names = branches["track"].astype(str)
    numbered = names + "_" + (by_track.cumcount() + 1).astype(str)
    names = numbered.where(by_track["branch"].transform("size") > 1, names)
    return spots["branch"].map(names.set_axis(branches["branch"])).to_numpy(object)


def _of_visible_tracks(session: _Session, source: str) -> Array:
    """Return a (spots,) mask that is False for the spots of tracks that the filter hides."""
    visible = np.ones(len(session.spots["frame"]), bool)
    if len(session.edge_ends) and "FilteredTracks" in session.attributes:
        visible[session.edge_ends[~np.isin(session.edge_tracks, session.visible_tracks)]] = False
        if not visible[session.edge_ends].any():
            raise InputError(f"TrackMate's filter hides every track of {source}. Loosen it there.")
    return visible


def _search_range(session: _Session) -> float | None:
    """Return the longest link that the tracker allowed, in the session's unit of length."""
    tracker = session.attributes.get("TrackerSettings", {})
    if tracker.get("TRACKER_NAME") not in _BOUNDED_TRACKERS:
        return None
    # The LAP trackers keep it in an element of its own.
    return stated_number(session.attributes.get("Linking", tracker).get("LINKING_MAX_DISTANCE"))


def _in_pixels(distance: float | None, sizes: list[float | None], z: Array) -> float | None:
    """Return a distance in pixels, or None if their ``sizes`` along x, y and a varying z differ."""
    width, *others = (size or 1.0 for size in sizes[: 3 if np.ptp(z) > 0 else 2])
    return distance / width if distance and np.allclose(np.divide(others, width), 1) else None


def _stated_interval(
    session: _Session, settings: Settings, source: str
) -> tuple[float | None, list[Notice]]:
    """Return the seconds per frame from the spots' times, or else the image's, and any doubts."""
    if settings.dt is not None:
        return None, []
    frames, first = np.unique(session.spots["frame"], return_index=True)
    one_clock = np.zeros(len(frames), int)
    times = session.spots["time"][first]
    step = step_between_frames(one_clock, frames, times, source)
    step = step or stated_number(session.attributes.get("ImageData", {}).get("timeinterval"))
    unit = settings.time_unit or session.attributes.get("Model", {}).get("timeunits", "")
    return frame_interval(step, unit, source)


def _unscaled(
    sizes: list[float | None], has_depth: bool, settings: Settings, source: str
) -> tuple[Calibration, Notice]:
    """Return the shape of a pixel and a warning, for a session with pixel sizes but no unit."""
    width, height, depth = (size or 1.0 for size in sizes)
    calibration = Calibration(aspect=height / width)
    if has_depth and settings.pixel_size:
        calibration = replace(calibration, pixel_size_z=settings.pixel_size * depth / width)
    return calibration, Notice.of(
        "scaled_without_unit", source=source, width=width, depth=depth if has_depth else None
    )


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Spots]:
    """Yield the visible spots, whose positions TrackMate has multiplied by the pixel size.

    If the user or the file says that they are pixels, that is undone. Otherwise the pixel size is
    passed on for tracks, to lay them on the image.
    """
    name = file.path.name
    session = _Session(file, progress)
    model, image = (session.attributes.get(tag, {}) for tag in ("Model", "ImageData"))
    unit = model.get("spatialunits", "")
    sizes = [stated_number(image.get(key)) for key in ("pixelwidth", "pixelheight", "voxeldepth")]
    of_visible_tracks = _of_visible_tracks(session, name)
    visible = of_visible_tracks & session.passes_filter
    if not visible.any():
        raise InputError(
            f"TrackMate's filter hides every spot of {name}. Go to its step that filters spots, "
            "loosen the filter, and save the session again."
        )
    columns = {role: values[visible] for role, values in session.spots.items()}
    max_step = _search_range(session)
    calibration = Calibration()
    notices = []
    has_no_unit = not settings.length_unit and canonical(unit) in {"", *PIXELS}
    is_scaled = has_no_unit and any(size not in (None, 1) for size in sizes[:2])
    if is_scaled:
        calibration, notice = _unscaled(sizes, bool(np.ptp(columns["z"]) > 0), settings, name)
        notices.append(notice)
    if settings.length_unit == "px" or is_scaled:
        max_step = _in_pixels(max_step, sizes, columns["z"])
        columns |= {a: columns[a] / (size or 1) for a, size in zip("xyz", sizes, strict=True)}
    if len(session.edge_ends):
        ids = pd.Series(_name_branches(session)[visible])
        columns["id"] = identifiers(ids)
        if n_cut := len({id_.split("_")[0] for id_ in ids.dropna().unique() if "_" in id_}):
            notices.append(Notice.of("branches_separated", source=name, n_tracks=n_cut))
    width, height, depth = sizes
    microns = microns_in(unit)
    is_linked = "id" in columns or settings.search_range is not None
    if is_linked and width and microns and microns_in(settings.length_unit or unit):
        aspect = (height or width) / width
        calibration = Calibration(
            pixel_size=width * microns, pixel_size_z=depth and depth * microns, aspect=aspect
        )
        if width == 1:
            notices.append(Notice.of("pixel_size_of_one", source=name, unit=unit))
    # Tracks tell the interval by their own times. Spots that are not yet linked cannot.
    if "id" not in columns or np.isnan(columns["time"]).all():
        del columns["time"]
        dt, doubts = _stated_interval(session, settings, name)
        calibration = replace(calibration, dt=dt)
        notices = notices + doubts
    units = {"x": "px" if has_no_unit else unit, "time": model.get("timeunits", "")}
    left_out = {
        "spots of tracks hidden by TrackMate's filter": int((~of_visible_tracks).sum()),
        "spots hidden by TrackMate's filter": int((of_visible_tracks & ~visible).sum()),
    }
    yield Spots(name, columns, units, calibration, notices, left_out, max_step=max_step)


def _is_session(file: TrackFile) -> bool:
    return is_xml(file) and bool(re.search(r"<TrackMate[\s/>]", file.text))


READER = Reader("TrackMate or ISBI XML", _is_session, _read)
