"""Cell walls, as the shapes that the spots fill show them: bacteria, yeast, small nuclei."""

import numpy as np
from scipy import ndimage

from ..arrays import Array, groups_of
from ..messages import Cure, InputError
from ..notices import Notice
from .pool import Pool

# In µm: spots in touching squares of this side are in one cell.
_SQUARE = 0.2
# In µm. A narrower cloud is a cluster or a binding site that many tracks visit, and no cell.
_NARROWEST_CELL = 0.5
# A wider recording, in squares, is not searched.
_MOST_SQUARES = 2500
# Of a recording with more points, only the first tracks are searched.
_MOST_POINTS = 1_000_000
# It takes this many tracks to outline a cell.
_FEWEST_TRACKS = 20
# Tracks that only happen to touch cover their squares about once. In a filled cell, each square is
# visited by at least this many tracks on average.
_LEAST_VISITS = 3.0
# The filled cells must hold this part of the tracks to speak for all.
_LEAST_PART = 0.5
# Behind walls, tracks end as widely scattered as they begin. Free ones that start together spread.
_MOST_SPREADING = 1.2
# A cell whose length is under this many widths is a sphere.
_ROUND = 1.2
# In µm: how far localisation error can carry a track beyond its cell, at both sides together.
_SLACK = 0.25
# Wrong links and larger cells make some tracks too long for the cell, but not this share of them.
_MOST_TOO_LARGE = 0.02
# A width that is off by more than this factor from that of the spots is in doubt.
_SAME_WIDTH = 1.3


def _variances(points: Array) -> Array:
    """Return the (2,) variances of (points, 2) positions, across their cloud and along it."""
    return np.linalg.eigvalsh(np.cov(points.T))


def _filled_cells(positions: Array, track: Array) -> list[tuple[int, Array]]:
    """Return the number of tracks and the (2,) `_variances` of each filled cell of a recording."""
    squares = np.floor((positions - positions.min(axis=0)) / _SQUARE)
    if squares.max() >= _MOST_SQUARES:
        return []
    where = tuple(squares.astype(int).T)
    occupied = np.zeros([along.max() + 1 for along in where], bool)
    occupied[where] = True
    labels, _ = ndimage.label(occupied, np.ones((3, 3)))
    areas = np.bincount(labels.ravel())
    square = np.ravel_multi_index(where, labels.shape)
    visited = np.unique(track * labels.size + square) % labels.size
    visits = np.bincount(labels.ravel()[visited], minlength=len(areas))
    first = np.flatnonzero(np.diff(track, prepend=-1))
    last = np.append(first[1:], len(track)) - 1
    cells = []
    for label, tracks in groups_of(labels[where][first]):
        if len(tracks) >= _FEWEST_TRACKS and visits[label] >= _LEAST_VISITS * areas[label]:
            at_start = _variances(positions[first[tracks]])
            at_end = _variances(positions[last[tracks]])
            if 0 < at_end.sum() < _MOST_SPREADING * at_start.sum():
                cells.append((len(tracks), (at_start + at_end) / 2))
    return cells


def find_walls(pool: Pool) -> Array | None:
    """Return the (2,) width and length in µm of a box like the typical cell; None if none shows."""
    if not pool.axes.endswith("yx") or pool.sources[0].calibration.length_unit == "px":
        return None
    cells = []
    n_searched = 0
    for source in range(len(pool.sources)):
        tracks = pool.first_tracks(source, _MOST_POINTS)
        rows = slice(pool.offsets[tracks[0]], pool.offsets[tracks[-1] + 1])
        cells += _filled_cells(pool.positions[rows, -2:], pool.track_of_point[rows])
        n_searched += len(tracks)
    if sum(n_tracks for n_tracks, _ in cells) < _LEAST_PART * n_searched:
        return None
    # Points that fill a width w evenly have a variance of w² / 12.
    sides = np.sqrt(12 * np.median([variances for _, variances in cells], axis=0).clip(0))
    return sides if sides[0] > _NARROWEST_CELL else None


def rod_like(sides: Array) -> tuple[float, float]:
    """Return the width and length of the rod with round ends whose spots scatter as in a box."""
    ratio = np.geomspace(1, 50, 400)
    # Of a rod of radius 1: half its straight part, its volume over 2 pi, and its two variances.
    half = ratio - 1
    volume = half + 2 / 3
    across = (half / 4 + 2 / 15) / volume
    along = (half**3 / 3 + 2 * half**2 / 3 + half / 2 + 2 / 15) / volume
    elongation = (sides[1] / sides[0]) ** 2
    width = sides[0] / np.sqrt(3 * np.interp(elongation, along / across, across))
    return rounded_cell(width, width * np.interp(elongation, along / across, ratio))


def rounded_cell(width: float, length: float) -> tuple[float, float]:
    """Return a cell's width and length to two digits. A nearly round one is a sphere."""
    if length < _ROUND * width:
        width = length = np.sqrt(width * length)
    return float(f"{width:.2g}"), float(f"{length:.2g}")


def _spans(pool: Pool) -> Array:
    """Return (2, tracks) how far each track reaches across and along its own main direction."""
    first = pool.offsets[:-1]
    places = pool.positions[:, -2:] @ np.array([1j, 1])[-min(len(pool.axes), 2) :]
    track = pool.track_of_point
    places = places - (np.add.reduceat(places, first) / np.diff(pool.offsets))[track]
    turned = places * np.exp(-0.5j * np.angle(np.add.reduceat(places**2, first)))[track]
    parts = turned.imag, turned.real
    return np.array([np.maximum.reduceat(x, first) - np.minimum.reduceat(x, first) for x in parts])


def check_cell_size(pool: Pool, width: float, length: float) -> list[Notice]:
    """Raise `InputError` if the tracks do not fit into such a cell. Warn if the spots differ."""
    if pool.sources[0].calibration.length_unit == "px":
        raise InputError(
            "The cell's size is in µm, but the tracks are in pixels.",
            Cure("Give the pixel size", "pixel_size"),
        )
    spans = _spans(pool)[:, np.diff(pool.offsets) > 1]
    too_large = (np.array([width, length]) + _SLACK < spans.T).any(axis=1)
    sides = find_walls(pool)
    filled = None if sides is None else rod_like(sides)
    if too_large.sum() > _MOST_TOO_LARGE * len(too_large):
        across, along = np.quantile(spans, 0.99, axis=1)
        seen = (
            f" The spots fill cells of about {filled[0]:g} by {filled[1]:g} µm." if filled else ""
        )
        raise InputError(
            f"A cell of {width:g} by {length:g} µm is smaller than {too_large.mean():.0%} of the "
            f"tracks, which span up to {across:.2g} by {along:.2g} µm.{seen}",
            Cure("Give the whole width and length, and not a radius", "cell_size"),
            Cure("check the pixel size", "pixel_size"),
        )
    if filled and not 1 / _SAME_WIDTH < filled[0] / width < _SAME_WIDTH:
        return [Notice.of("cell_size_differs", given=width, width=filled[0], length=filled[1])]
    return []
