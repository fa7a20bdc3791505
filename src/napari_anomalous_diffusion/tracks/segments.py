"""Cutting tracks into the segments that are analysed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, ranges, rank_within
from .pool import Pool

RELIABLE_POINTS = 20
MIN_POINTS = 3
_LONGEST_SUGGESTION = 200


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches of consecutive points of a pool: ``lengths`` points from row ``starts``."""

    pool: Pool
    starts: Array
    lengths: Array
    # Trimmed to one length, as opposed to that length by chance: it holds for every subset.
    equally_long: bool = False

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def ndim(self) -> int:
        return len(self.pool.axes)

    @cached_property
    def track(self) -> Array:
        return np.searchsorted(self.pool.offsets, self.starts, side="right") - 1

    @property
    def source(self) -> Array:
        return self.pool.source_of_track[self.track]

    @property
    def durations(self) -> Array:
        """Frames from the first point to the last."""
        return self.pool.frames[self.starts + self.lengths - 1] - self.pool.frames[self.starts]

    def rows(self) -> Array:
        return ranges(self.starts, self.lengths)

    def points(self) -> tuple[Array, Array, Array]:
        """Positions, frames and lengths: the form that the estimators take."""
        rows = self.rows()
        return np.take(self.pool.positions, rows, axis=0), self.pool.frames[rows], self.lengths

    def take(self, chosen: Array | slice) -> "Segments":
        return Segments(self.pool, self.starts[chosen], self.lengths[chosen], self.equally_long)


def split_tracks(pool: Pool, *, at_gaps: bool, cuts: Array | None = None) -> Segments:
    """Whole pieces of tracks, cut where the state or the region changes and before ``cuts``."""
    begins = np.zeros(len(pool.frames), bool)
    begins[pool.offsets[:-1]] = True
    regions = pool.labels("regions", 1)
    for labels in (pool.labels("states", 0), regions):
        begins[1:] |= labels[1:] != labels[:-1]
    if at_gaps:
        begins[1:] |= np.diff(pool.frames) != 1
    if cuts is not None:
        begins[cuts] = True
    starts = np.flatnonzero(begins)
    pieces = Segments(pool, starts, np.diff(starts, append=len(begins)))
    return pieces.take(regions[starts] != 0)


def trim(pieces: Segments, n_points: int, *, first_only: bool = False) -> Segments:
    """Non-overlapping windows of ``n_points``: all of them, or the first of each track."""
    counts = pieces.lengths // n_points
    starts = np.repeat(pieces.starts, counts) + n_points * rank_within(counts)
    windows = Segments(pieces.pool, starts, np.full(len(starts), n_points), True)
    return windows.take(np.diff(windows.track, prepend=-1) != 0) if first_only else windows


def yields(pieces: Segments, candidates: Array) -> dict[str, Array]:
    """For each candidate N, the number of tracks, segments and points that it keeps."""
    lengths, counts = np.unique(pieces.lengths, return_counts=True)
    segments = (lengths // candidates[:, None]) @ counts
    longest = np.zeros(len(pieces.pool.offsets) - 1, np.int64)
    np.maximum.at(longest, pieces.track, pieces.lengths)
    tracks = len(longest) - np.searchsorted(np.sort(longest), candidates)
    return {"tracks": tracks, "segments": segments, "points": segments * candidates}


def suggest_n_points(pieces: Segments, shortest: int) -> int:
    """The longest N that keeps three quarters of the tracks and points that N = 20 keeps.

    Where no track reaches 20 points, ``shortest`` takes the place of 20.
    """
    reaches = len(pieces) and pieces.lengths.max() >= RELIABLE_POINTS
    floor = max(RELIABLE_POINTS, shortest) if reaches else shortest
    candidates = np.arange(floor, max(_LONGEST_SUGGESTION, floor) + 1)
    kept = yields(pieces, candidates)
    enough = candidates == floor
    if kept["points"][0]:
        enough |= (kept["tracks"] >= 0.75 * kept["tracks"][0]) & (
            kept["points"] >= 0.75 * kept["points"][0]
        )
    return int(candidates[enough][-1])
