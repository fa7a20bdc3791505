"""Which region of a Labels or Shapes layer each point of a track lies in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.path import Path
from napari.layers import Labels
from napari.layers import Tracks as TracksLayer

from ...arrays import Array, groups_of
from ...messages import InputError, Notice
from ...progress import Progress
from ...tracks.tracks import Tracks
from .geometry import transformed, unit_sizes, world_matrix
from .placement import drawable
from .sources import LayerSource

_MOST_CONDITIONS = 20  # each is fitted, and every pair is compared


@dataclass(frozen=True, eq=False)
class Region:
    """What a region layer held at one moment: an array of labels, or outlines."""

    name: str
    matrix: Array
    units: Array
    labels: Any = None
    outlines: tuple[Array | None, ...] = ()

    @classmethod
    def of(cls, layer: Any) -> "Region":
        place = layer.name, world_matrix(layer), unit_sizes(layer.units)
        if isinstance(layer, Labels):
            return cls(*place, labels=layer.data[0] if layer.multiscale else layer.data)
        return cls(*place, outlines=tuple(map(_outline, layer.data, layer.shape_type)))


def _outline(vertices: Array, kind: str) -> Array | None:
    """Return a shape's boundary as rows of y, x; None for a line, which has no inside."""
    corners = np.array(vertices)[:, -2:]
    if kind == "ellipse":
        angle = np.linspace(0, 2 * np.pi, 180)[:, None]
        across, down = (corners[1] - corners[0]) / 2, (corners[3] - corners[0]) / 2
        return corners.mean(axis=0) + np.cos(angle) * across + np.sin(angle) * down
    return corners if kind in ("polygon", "rectangle") else None


def _in_labels(labels: Any, points: Array, timed: bool, progress: Progress) -> tuple[Array, bool]:
    """Return the label at each point, and whether one drawn frame was taken to hold for all.

    ``points`` (points, axes) are in the labels' pixels; ``timed`` says that axis 0 is time.
    """
    cells, found = np.rint(points).astype(np.int64), np.zeros(len(points), np.int64)
    only = None
    if timed and isinstance(labels, np.ndarray):
        drawn = [t for t in range(len(labels)) if labels[t].any()]
        if len(drawn) == 1:
            cells[:, 0] = only = drawn[0]
    inside = np.flatnonzero(np.all((cells >= 0) & (cells < labels.shape), axis=1))
    # One plane at a time, so that a lazy array is never loaded whole.
    if labels.ndim == 2:
        found[inside] = np.asarray(labels)[tuple(cells[inside].T)]
    for plane, rows in groups_of(cells[inside, 0]) if labels.ndim > 2 else ():
        progress()
        found[inside[rows]] = np.asarray(labels[plane])[tuple(cells[inside[rows], 1:].T)]
    return found, only is not None and len(labels) > 1


def within(source: LayerSource, region: Region, progress: Progress) -> LayerSource:
    """Return the source with the number of each point's region; 0 is outside."""
    vertices, placement = drawable(source)
    # A stand-in layer, so that napari works out the transform of the placement.
    probe = TracksLayer(np.zeros((1, vertices.shape[1] + 1)), **placement)
    ndim = region.matrix.shape[1]
    if ndim > probe.ndim:
        raise InputError(f"{region.name} has more axes than the tracks. Choose another region.")
    world = (transformed(vertices, world_matrix(probe)) * unit_sizes(probe.units))[:, -ndim:]
    points = (world / region.units - region.matrix[-1]) @ np.linalg.inv(region.matrix[:-1])
    remarks = []
    if region.labels is not None:
        found, borrowed = _in_labels(region.labels, points, ndim == probe.ndim, progress)
        if borrowed:
            remarks.append("is drawn on one frame only, which was used for all frames")
    else:
        found = np.zeros(len(points), np.int64)
        for number, outline in enumerate(region.outlines, 1):
            progress()
            if outline is not None:
                found[Path(outline).contains_points(points[:, -2:])] = number
        if any(outline is None for outline in region.outlines):
            remarks.append("has lines, which enclose nothing")
    if not found.any():
        raise InputError(
            f"No point of {source.tracks.source} lies in {region.name}. Draw the region over the "
            "tracks, or choose no region."
        )
    tracks = source.tracks
    outside = {f"points outside {region.name}": int((found == 0).sum())} if not found.all() else {}
    notices = tuple(Notice("region", f"{region.name} {remark}.") for remark in remarks)
    left_out, warnings = tracks.left_out | outside, tracks.warnings + notices
    tracks = replace(tracks, regions=found, left_out=left_out, warnings=warnings)
    return replace(source, tracks=tracks)


def by_region(sources: list[Tracks]) -> dict[str, list[Tracks]]:
    """Return a condition for each label, holding the points that lie in it."""
    conditions: dict[int, list[Tracks]] = {}
    for tracks in sources:
        for label in () if tracks.regions is None else np.setdiff1d(tracks.regions, 0):
            inside = np.where(tracks.regions == label, 1, 0)
            conditions.setdefault(label, []).append(replace(tracks, regions=inside))
            if len(conditions) > _MOST_CONDITIONS:
                raise InputError(
                    f"At most {_MOST_CONDITIONS} regions can be compared. Merge some labels."
                )
    return {f"region {label}": conditions[label] for label in sorted(conditions)}
