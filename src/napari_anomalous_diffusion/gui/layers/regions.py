"""Which region of a Labels or Shapes layer each point of a track lies in."""

import weakref
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.path import Path
from napari.layers import Labels
from napari.layers import Tracks as TracksLayer
from scipy import ndimage

from ...arrays import Array, groups_of
from ...messages import InputError
from ...notices import Notice
from ...presentation.dock import DOCK
from ...presentation.notices.words import word
from ...progress import Progress
from ...readers.tables.units import microns_in, seconds_in
from ...tracks.tracks import Tracks
from ...tracks.walls import rounded_cell
from .geometry import transformed, unit_sizes, world_matrix
from .placement import drawable
from .sources import LayerSource

MOST_CONDITIONS = 20  # each is fitted, and every pair is compared
_SAME = 0.01  # relative difference below which two layers have one pixel size


@dataclass
class _Naming:
    """The user's name for each region of a layer, and its shapes as they were last seen."""

    names: dict[int, str] = field(default_factory=dict)
    shapes: list[bytes] = field(default_factory=list)


# Kept beside the user's layers, which are never altered.
_namings: "weakref.WeakKeyDictionary[Any, _Naming]" = weakref.WeakKeyDictionary()
# By the id of each array that `within` has put in `Tracks.regions`: the regions in it, with names.
_names_in: dict[int, dict[int, str]] = {}


def region_names(layer: Any) -> dict[int, str]:
    """Return the names of a layer's regions by number, as a dict that the caller may change.

    Shapes are numbered from 1 by their place in the layer, so names follow when one is deleted.
    """
    naming = _namings.setdefault(layer, _Naming())
    if not isinstance(layer, Labels):
        before = naming.shapes
        now = [vertices.tobytes() for vertices in layer.data]
        places = {shape: number for number, shape in enumerate(now, 1)}
        names = {}
        for number, shape in enumerate(before, 1):
            moved_to = number if len(now) == len(before) else None
            if number in naming.names and (place := places.get(shape, moved_to)):
                names[place] = naming.names[number]
        naming.names = names
        naming.shapes = now
    return naming.names


def regions_in(tracks: Tracks) -> dict[int, str]:
    """Return the number of each region that holds points, and its name; "" if it has none."""
    if tracks.regions is None:
        return {}
    known = _names_in.get(id(tracks.regions))
    return known or dict.fromkeys(np.setdiff1d(tracks.regions, 0).tolist(), "")


@dataclass(frozen=True, eq=False)
class Region:
    """What a region layer held at one moment: an array of labels, or outlines.

    ``units_drawn`` is false if some layer in the viewer makes napari ignore all units.
    """

    name: str
    matrix: Array
    units: tuple[str, ...]
    units_drawn: bool = True
    names: dict[int, str] = field(default_factory=dict)
    labels: Any = None
    outlines: tuple[Array | None, ...] = ()

    @classmethod
    def of(cls, layer: Any, viewer: Any = None) -> "Region":
        units_drawn = viewer is None or viewer.layers.extent.units is not None
        place = layer.name, world_matrix(layer), tuple(map(str, layer.units)), units_drawn
        names = dict(region_names(layer))
        if isinstance(layer, Labels):
            return cls(*place, names, labels=layer.data[0] if layer.multiscale else layer.data)
        return cls(*place, names, outlines=tuple(map(_outline, layer.data, layer.shape_type)))


def _outline(vertices: Array, kind: str) -> Array | None:
    """Return a shape's boundary as rows of y, x; None for a line, which has no inside."""
    corners = np.array(vertices)[:, -2:]
    if kind == "ellipse":
        angle = np.linspace(0, 2 * np.pi, 180)[:, None]
        across = (corners[1] - corners[0]) / 2
        down = (corners[3] - corners[0]) / 2
        return corners.mean(axis=0) + np.cos(angle) * across + np.sin(angle) * down
    return corners if kind in ("polygon", "rectangle") else None


def _only_drawn(labels: Any, axis: int) -> int | None:
    """Return the one place along an axis that has labels; None if several do, or they are lazy."""
    if labels.shape[axis] == 1:
        return 0
    if not isinstance(labels, np.ndarray):
        return None
    drawn = [i for i, plane in enumerate(np.moveaxis(labels, axis, 0)) if plane.any()]
    return drawn[0] if len(drawn) == 1 else None


def _cells(region: Region, points: Array, tracks: Tracks) -> tuple[Array, dict[int, int]]:
    """Return each point's (points, axes) index in the labels, and the planes that serve all points.

    Labels that are painted on one frame, or in one channel, hold for all. The second result gives
    that plane by axis.
    """
    labels = region.labels
    n_space = len(tracks.axes)
    n_extra = labels.ndim - points.shape[1]
    cells = np.pad(np.rint(points).astype(np.int64), ((0, 0), (n_extra, 0)))
    if n_space == 3 and not np.ptp(tracks.positions[:, 0]):  # that "z" is a movie's channel
        n_space = 2
    planes = {}
    for axis in range(labels.ndim - max(n_space, 2)):
        if (only := _only_drawn(labels, axis)) is not None:
            cells[:, axis] = planes[axis] = only
        elif axis < n_extra:
            raise InputError(
                f"{region.name} has more axes than the tracks, and is painted at several places "
                "along them. Paint in one channel only, or choose another layer under Only inside."
            )
    return cells, planes


def _in_labels(labels: Any, cells: Array, progress: Progress) -> Array:
    """Return the label at each of the (points, axes) indices; 0 beyond the edge."""
    found = np.zeros(len(cells), np.int64)
    inside = np.flatnonzero(np.all((cells >= 0) & (cells < labels.shape), axis=1))
    # One plane at a time, so that a lazy array is never loaded whole.
    if labels.ndim == 2:
        found[inside] = np.asarray(labels)[tuple(cells[inside].T)]
    for plane, rows in groups_of(cells[inside, 0]) if labels.ndim > 2 else ():
        progress()
        found[inside[rows]] = np.asarray(labels[plane])[tuple(cells[inside[rows], 1:].T)]
    return found


def _in_outlines(outlines: tuple[Array | None, ...], points: Array, progress: Progress) -> Array:
    """Return the number of the last outline around each row of y, x; 0 if there is none."""
    found = np.zeros(len(points), np.int64)
    for number, outline in enumerate(outlines, 1):
        progress()
        if outline is not None:
            found[Path(outline).contains_points(points)] = number
    return found


def _kind(unit: str) -> str:
    return "length" if microns_in(unit) else "time" if seconds_in(unit) else "none"


def to_region(layer: Any, region: Region) -> tuple[Array, bool]:
    """Return the matrix from a layer's data to the region's, as napari draws the two.

    It gives the last axes, which both have. Also returns whether their units were used: napari
    ignores all units as soon as one layer has pixels where another has µm or seconds.
    """
    ndim = min(layer.ndim, len(region.units))
    own = [str(unit) for unit in layer.units[-ndim:]]
    other = region.units[-ndim:]
    matrix = world_matrix(layer)[:, -ndim:]
    placed = region.matrix[-ndim - 1 :, -ndim:]
    agree = [*map(_kind, own)] == [*map(_kind, other)]
    if agree and region.units_drawn:
        matrix = matrix * unit_sizes(own) / unit_sizes(other)
    matrix[-1] -= placed[-1]
    used = agree and (region.units_drawn or np.allclose(unit_sizes(own), unit_sizes(other)))
    return matrix @ np.linalg.inv(placed[:-1]), used and _kind(own[-1]) == "length"


def _alignment_doubt(region: Region, matrix: Array, tracks: Tracks, timed: bool) -> str:
    """Return why labels may not belong where they are drawn, as a notice's cause; else "".

    It is asked where no units vouch for them. ``matrix`` is that of `to_region`. ``timed`` says
    that the labels change from frame to frame.
    """
    same_size = np.isclose(np.linalg.norm(matrix[-2]), 1, rtol=_SAME)
    if tracks.calibration.in_microns:
        if same_size:
            return "region_in_pixels"
        if not np.isclose(np.linalg.norm(region.matrix[-2]), 1):
            return "region_scale_unconfirmed"
    elif not same_size and len(tracks.axes) > 1:
        return "region_scale_differs"
    if timed and not np.isclose(matrix[0, 0], 1, rtol=_SAME):
        return "region_time_scale_differs"
    return ""


def within(source: LayerSource, region: Region, progress: Progress) -> LayerSource:
    """Return the source with the number of the region that each point is drawn in; 0 is outside."""
    tracks = source.tracks
    vertices, placement = drawable(source)
    # A stand-in layer, so that napari works out the transform of the placement.
    probe = TracksLayer(np.zeros((1, vertices.shape[1] + 1)), **placement)
    matrix, by_units = to_region(probe, region)
    points = transformed(vertices, matrix)
    remarks = []
    doubt = ""
    if region.labels is not None:
        cells, planes = _cells(region, points, tracks)
        found = _in_labels(region.labels, cells, progress)
        time_axis = cells.shape[1] - probe.ndim
        several = [axis for axis in planes if region.labels.shape[axis] > 1]
        if kinds := ["frame" if axis == time_axis else "channel" for axis in several]:
            remarks.append(Notice.of("region_in_one_plane", region=region.name, axes=kinds))
        if not by_units:
            timed = time_axis >= 0 and time_axis not in planes
            doubt = _alignment_doubt(region, matrix, tracks, timed)
    else:
        found = _in_outlines(region.outlines, points[:, -2:], progress)
        if any(outline is None for outline in region.outlines):
            remarks.append(Notice.of("region_has_lines", region=region.name))
    notices = [Notice.of(doubt, region=region.name)] if doubt else []
    if not found.any():
        cure = (
            word(notices[0], DOCK)
            if notices
            else "Draw the region over the tracks, or choose no region."
        )
        raise InputError(f"No point of {tracks.source} lies in {region.name}. {cure}")
    outside = {f"points outside {region.name}": int((found == 0).sum())} if not found.all() else {}
    notices += remarks
    _names_in[id(found)] = {n: region.names.get(n, "") for n in np.setdiff1d(found, 0).tolist()}
    weakref.finalize(found, _names_in.pop, id(found))
    left_out = tracks.left_out | outside
    warnings = (*notices, *tracks.warnings)
    tracks = replace(tracks, regions=found, left_out=left_out, warnings=warnings)
    return replace(source, tracks=tracks)


def conditions_of_regions(sources: list[Tracks]) -> dict[str, list[int]]:
    """Return the numbers of the regions of each condition.

    Regions of one name are one condition, whatever its capitals. Others are called by number.
    """
    names = {number: name for tracks in sources for number, name in regions_in(tracks).items()}
    spellings: dict[str, str] = {}
    members: dict[str, list[int]] = {}
    for number in sorted(names):
        name = names[number] or f"region {number}"
        members.setdefault(spellings.setdefault(name.casefold(), name), []).append(number)
    if len(members) > MOST_CONDITIONS:
        raise InputError(f"At most {MOST_CONDITIONS} regions can be compared. Merge some labels.")
    return members


def by_region(sources: list[Tracks]) -> dict[str, list[Tracks]]:
    """Return a condition for each region, holding the points that lie in it."""
    members = conditions_of_regions(sources)
    conditions: dict[str, list[Tracks]] = {name: [] for name in members}
    for tracks in sources:
        for name, numbers in members.items():
            if tracks.regions is not None and (inside := np.isin(tracks.regions, numbers)).any():
                conditions[name].append(replace(tracks, regions=tracks.regions * inside))
    return conditions


def _outlines_of_labels(labels: Any) -> list[Array]:
    """Return the corners of the edge pixels of each label, as rows of y, x, in one plane."""
    while labels.ndim > 2:
        labels = labels[_only_drawn(labels, 0) or 0]
    labels = np.asarray(labels)
    is_edge = (labels > 0) & (ndimage.minimum_filter(labels, 3, mode="constant") != labels)
    is_edge |= (labels > 0) & (ndimage.maximum_filter(labels, 3) != labels)
    pixels = np.argwhere(is_edge)
    # On a slanted edge the middles of the outermost pixels already reach nearly to the wall.
    corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4
    return [(pixels[own, None] + corners).reshape(-1, 2) for _, own in groups_of(labels[is_edge])]


def typical_size(source: LayerSource, region: Region, microns: float) -> tuple[float, float] | None:
    """Return the median width and length in µm of the regions, or None if there is none.

    ``microns`` is the length of one unit of x in the source's layer.
    """
    vertices, placement = drawable(source)
    probe = TracksLayer(np.zeros((1, vertices.shape[1] + 1)), **placement)
    pixel = microns / np.linalg.norm(to_region(probe, region)[0][-2, -2:])
    outlines = region.outlines if region.labels is None else _outlines_of_labels(region.labels)
    angles = np.linspace(0, np.pi, 90, endpoint=False)
    sizes = []
    for outline in (each for each in outlines if each is not None):
        spans = np.ptp(outline @ np.array([np.sin(angles), np.cos(angles)]), axis=0)
        narrowest = spans.argmin()
        sizes.append((spans[narrowest], spans[(narrowest + len(angles) // 2) % len(angles)]))
    return rounded_cell(*pixel * np.median(sizes, axis=0)) if sizes else None
