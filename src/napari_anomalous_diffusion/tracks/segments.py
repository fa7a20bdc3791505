"""Cutting tracks into the segments that are analysed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, owner_of, ranges, rank_within
from .pool import Pool

RELIABLE_POINTS = 20  # Shorter segments say little about alpha, so they get a warning.
MIN_POINTS = 3  # Two steps: the fewest that can show a correlation between steps.
_LONGEST_SUGGESTION = 200  # Longer segments are slower to fit, and there are fewer of them.
_FEW_LONG = 10  # Fewer long tracks than this, among many short ones, must not decide N.
_SHARE_KEPT = 0.75  # A longer N is worth losing some of the data, but not most.


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches of consecutive rows of a pool, each within one track.

    Attributes
    ----------
    pool
        The points.
    starts, lengths
        (segments,) The first row of each segment, and its number of points.
    equally_long
        They were trimmed to one length, as opposed to having one length by chance.
    """

    pool: Pool
    starts: Array
    lengths: Array
    equally_long: bool = False

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def ndim(self) -> int:
        return len(self.pool.axes)

    @cached_property
    def track(self) -> Array:
        """(segments,) The index of each segment's track in the pool."""
        return np.searchsorted(self.pool.offsets, self.starts, side="right") - 1

    @property
    def source(self) -> Array:
        """(segments,) The index of each segment's recording in the pool."""
        return self.pool.source_of_track[self.track]

    @property
    def durations(self) -> Array:
        """(segments,) The number of frames from the first point to the last."""
        return self.pool.frames[self.starts + self.lengths - 1] - self.pool.frames[self.starts]

    @cached_property
    def relative_variance(self) -> Array | None:
        """(segments,) The mean square of each one's ``relative_errors``, if the pool has them."""
        if self.pool.relative_errors is None:
            return None
        squares = self.pool.relative_errors[self.rows()] ** 2
        return np.bincount(owner_of(self.lengths), squares, len(self)) / self.lengths

    def rows(self) -> Array:
        """Return the pool's rows of all the segments, end to end."""
        return ranges(self.starts, self.lengths)

    def points(self) -> tuple[Array, Array, Array]:
        """Return positions (points, axes), frames (points,) and lengths, for the estimators."""
        rows = self.rows()
        return np.take(self.pool.positions, rows, axis=0), self.pool.frames[rows], self.lengths

    def take(self, chosen: Array | slice) -> "Segments":
        """Return the segments that a mask, an array of indices or a slice selects."""
        return Segments(self.pool, self.starts[chosen], self.lengths[chosen], self.equally_long)


def split_tracks(pool: Pool, *, at_gaps: bool, cuts: Array | None = None) -> Segments:
    """Cut tracks into pieces, wherever the state or the region changes. Region 0 is dropped.

    They are also cut before the rows ``cuts``, and with ``at_gaps`` wherever a frame is missing.
    """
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
    """Cut pieces into windows of ``n_points`` that do not overlap: all, or the first per track."""
    counts = pieces.lengths // n_points
    starts = np.repeat(pieces.starts, counts) + n_points * rank_within(counts)
    windows = Segments(pieces.pool, starts, np.full(len(starts), n_points), True)
    return windows.take(np.diff(windows.track, prepend=-1) != 0) if first_only else windows


def yields(pieces: Segments, candidates: Array) -> dict[str, Array]:
    """Count what `trim` would keep for each segment length N in ``candidates``.

    Returns the numbers of "tracks", "segments" and "points", each of shape (candidates,).
    """
    lengths, counts = np.unique(pieces.lengths, return_counts=True)
    segments = (lengths // candidates[:, None]) @ counts
    longest = np.zeros(len(pieces.pool.offsets) - 1, np.int64)
    np.maximum.at(longest, pieces.track, pieces.lengths)
    tracks = len(longest) - np.searchsorted(np.sort(longest), candidates)
    return {"tracks": tracks, "segments": segments, "points": segments * candidates}


def suggest_n_points(pieces: Segments, shortest: int) -> int:
    """Return the longest N that keeps three quarters of the tracks and points that N = 20 keeps.

    Where hardly any track reaches 20 points, ``shortest`` takes the place of 20.
    """
    n_long, n_usable = ((pieces.lengths >= n).sum() for n in (RELIABLE_POINTS, shortest))
    reaches = n_long > 0 and n_long >= min(_FEW_LONG, n_usable / 2)
    floor = max(RELIABLE_POINTS, shortest) if reaches else shortest
    candidates = np.arange(floor, max(_LONGEST_SUGGESTION, floor) + 1)
    kept = yields(pieces, candidates)
    if not kept["points"][0]:
        return int(floor)
    keeps_tracks, keeps_points = (kept[k] >= _SHARE_KEPT * kept[k][0] for k in ("tracks", "points"))
    return int(candidates[keeps_tracks & keeps_points][-1])


def thin_out(segments: Segments, most_segments: int, most_steps: int) -> Array:
    """Return the indices of evenly spaced segments: all, unless they pass one of the limits."""
    excess = max(
        len(segments) / most_segments, (segments.lengths - 1).sum() * segments.ndim / most_steps
    )
    # However long the segments are, populations need a few hundred of them.
    count = min(len(segments), max(300, int(len(segments) / excess)))
    return np.unique(np.linspace(0, len(segments) - 1, count).round().astype(int))
