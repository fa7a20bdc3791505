"""What a higher density of spots does to tracks: it makes the tracker join the wrong ones.

To measure that, a sparse recording is folded in time until it is as crowded as another, and is
linked again.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array, offsets_of
from ..progress import Progress
from ..tracks.linking import link
from ..tracks.pool import Pool
from ..tracks.tracks import Tracks

# Spots are counted within this many search ranges of each other.
_NEIGHBOURHOOD = 3
# In frames. A tracker that closes longer gaps than this is imitated with these.
_MOST_MEMORY = 2


@dataclass(frozen=True, eq=False)
class Spots:
    """The first spots of some recordings, which follow each other in time.

    Attributes
    ----------
    pool
        All the points.
    rows, frames
        (spots,) The pool's row of each, and its frame. No two recordings share a frame.
    spans
        (spots, 2) The first frame of its recording, and that recording's number of frames.
    """

    pool: Pool
    rows: Array
    frames: Array
    spans: Array

    @classmethod
    def first_of(cls, pool: Pool, most: int) -> "Spots":
        """Return about ``most`` spots: all those of the first frames of every recording."""
        rows = []
        frames = []
        spans = []
        start = 0
        for first, stop in zip(pool.source_offsets[:-1], pool.source_offsets[1:], strict=True):
            own = pool.frames[first:stop] - pool.frames[first:stop].min()
            last = int(np.quantile(own, min(most / len(pool.frames), 1), method="higher"))
            rows.append(first + np.flatnonzero(own <= last))
            frames.append(start + own[own <= last])
            spans.append(np.tile([start, last + 1], (len(rows[-1]), 1)))
            # Folded tracks may run on past the end, and must not meet the next recording.
            start += 2 * (last + 1) + _MOST_MEMORY + 1
        return cls(pool, np.concatenate(rows), np.concatenate(frames), np.vstack(spans))

    @property
    def _is_linked(self) -> Array:
        """(spots - 1,) Whether each is followed by the next spot of its track."""
        return np.diff(self.pool.track_of_point[self.rows]) == 0

    @property
    def longest_step(self) -> float:
        """The longest step of one frame, in length."""
        steps = np.diff(self.pool.positions[self.rows], axis=0)
        single = self._is_linked & (np.diff(self.frames) == 1)
        return float(np.linalg.norm(steps[single], axis=1).max(initial=0))

    def neighbours(self, search_range: float) -> float:
        """Return the mean number of other spots that lie within the search range of one."""
        radius = _NEIGHBOURHOOD * search_range
        tree = KDTree(np.column_stack([2 * radius * self.frames, self.pool.positions[self.rows]]))
        pairs = tree.count_neighbors(tree, radius) - len(self.rows)
        return float((pairs + 1) / len(self.rows) / _NEIGHBOURHOOD ** len(self.pool.axes))

    def folded(self, times: float) -> "Spots":
        """Return them with whole tracks moved in time, so that frames are ``times`` as full."""
        is_first = np.append(True, ~self._is_linked)
        begins = self.frames[is_first][np.cumsum(is_first) - 1]
        start, length = self.spans.T
        period = np.ceil(length / times).astype(int)
        return replace(self, frames=self.frames - (begins - start) // period * period)

    def _ids(self, search_range: float, progress: Progress) -> Array:
        memory = min(np.diff(self.frames)[self._is_linked].max(initial=1) - 1, _MOST_MEMORY)
        return link(self.frames, self.pool.positions[self.rows], search_range, memory, progress)

    def links_found_again(self, search_range: float, progress: Progress) -> float:
        """Return the share of their links that linking by nearness makes too."""
        return float((np.diff(self._ids(search_range, progress))[self._is_linked] == 0).mean())

    def linked_again(self, search_range: float, progress: Progress) -> Pool:
        """Return them as one recording, linked by nearness."""
        ids = self._ids(search_range, progress).astype(int)
        order = np.lexsort([self.frames, ids])
        rows = self.rows[order]
        pool = self.pool
        names, lengths = np.unique(ids, return_counts=True)
        points = offsets_of(lengths), self.frames[order], pool.positions[rows]
        first = pool.sources[0]
        calibration = replace(first.calibration, in_microns=first.calibration.length_unit != "px")
        recording = Tracks(first.source, names, *points, pool.axes, calibration)
        return replace(
            pool,
            sources=(recording,),
            offsets=recording.offsets,
            frames=recording.frames,
            positions=recording.positions,
            relative_errors=None if pool.relative_errors is None else pool.relative_errors[rows],
            strays=None,
            cuts=None,
            wrong_links=None,
        )
