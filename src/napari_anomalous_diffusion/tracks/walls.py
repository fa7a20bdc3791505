"""Cell walls, as the shapes that the spots fill show them: bacteria, yeast, small nuclei."""

import numpy as np
from scipy import ndimage

from ..arrays import Array, groups_of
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
