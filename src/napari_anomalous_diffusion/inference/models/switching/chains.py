"""Whole tracks as the chains of steps that a switching model is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ....arrays import Array, offsets_of, owner_of, ranges
from ....tracks.segments import Segments, split_tracks
from ....tracks.subsampling import short_pieces
from ...kernels.switching_terms import Steps
from ..molecules import moving_pieces

# Steps in the longest chain. Longer tracks are fitted in parts, which loses next to nothing.
LONGEST_CHAIN = 200
# Curvature and intervals come from the scatter between chains, so there must be enough of them.
_FEWEST_CHAINS = 60
_SHORTEST_CUT = 25
# In frames. After a longer gap, a track's state is taken to be new.
LONGEST_GAP = 20
# Chains are added up in about this many groups, whose scatter gives the intervals.
_GROUPS = 300
# A file's stated errors are rounded to this many levels, since each costs a table of densities.
_ERROR_LEVELS = 8
# Steps are sorted into this many levels of length, by which they help to predict the next.
_LENGTH_LEVELS = 6
# The share of wrong links that may be longer than nearly all other steps, if no range is known.
_BEYOND_REACH = 0.1


def whole_tracks(segments: Segments) -> Segments:
    """Return the tracks of some segments' pool, cut only at long gaps and where they must be."""
    pool = segments.pool
    long_gaps = np.flatnonzero(np.diff(pool.frames) > LONGEST_GAP) + 1
    cuts = long_gaps if pool.cuts is None else np.union1d(pool.cuts, long_gaps)
    return moving_pieces(split_tracks(replace(pool, cuts=cuts), at_gaps=False))


def reach_of_links(lengths: Array, max_step: float | None) -> float:
    """Return the search range, or else about the longest of some steps' ``lengths``."""
    return max_step or 1.2 * float(np.quantile(lengths[lengths > 0], 0.999))


def _as_wrong_link(lengths: Array, ndim: int, max_step: float | None) -> Array:
    """Return the density of steps of these lengths, if they lead to some other molecule.

    That may be anywhere within the search range. Where the range is not known, it is taken to be
    as long as the longest steps, with a tail beyond.
    """
    reach = reach_of_links(lengths, max_step)
    volume = (np.sqrt(np.pi) * reach) ** ndim / special.gamma(ndim / 2 + 1)
    if max_step:
        return np.full(len(lengths), 1 / volume)
    # The tail falls off so that its integral over all space beyond the reach is 1.
    tail = np.maximum(lengths / reach, 1) ** (-2 * ndim)
    return np.where(lengths <= reach, 1 - _BEYOND_REACH, _BEYOND_REACH * tail) / volume


@dataclass(frozen=True, eq=False)
class Chains:
    """Stretches of tracks. The steps across their gaps are left out, but not the time.

    Attributes
    ----------
    pieces
        The stretches.
    log_length
        (chains,) The logarithm of the number of points in the track that each is from.
    without_strays
        Whether the pool's stray steps are left out too. Otherwise they are for the model to
        explain.
    """

    pieces: Segments
    log_length: Array
    without_strays: bool = False

    @classmethod
    def of(cls, tracks: Segments) -> "Chains":
        """Return each of some ``tracks`` as one chain."""
        return cls(tracks, np.log(tracks.lengths))

    def __len__(self) -> int:
        return len(self.pieces)

    @classmethod
    def to_fit(cls, tracks: Segments, most_steps: int) -> "Chains":
        """Return a sample of chains from some ``tracks``. Few long tracks give shorter chains."""
        longest = np.clip(tracks.lengths.sum() // _FEWEST_CHAINS, _SHORTEST_CUT, LONGEST_CHAIN)
        return cls.of(tracks).cut(int(longest)).sample(most_steps)

    def cut(self, longest: int) -> "Chains":
        """Return the same steps in chains of at most so many."""
        pieces, origin = short_pieces(self.pieces, longest)
        return Chains(pieces, self.log_length[origin], self.without_strays)

    def take(self, chosen: Array) -> "Chains":
        return Chains(self.pieces.take(chosen), self.log_length[chosen], self.without_strays)

    def sample(self, n_steps: int) -> "Chains":
        """Return evenly spaced chains with about this many steps in all, or all there are."""
        count = int(len(self) * n_steps / (self.pieces.lengths - 1).sum())
        if count >= len(self):
            return self
        return self.take(np.linspace(0, len(self) - 1, max(count, 1)).round().astype(int))

    @cached_property
    def rows(self) -> Array:
        """(slots,) The row of the pool at which the step begins that each frame belongs to."""
        rows = ranges(self.pieces.starts, self.pieces.lengths - 1)
        frames = self.pieces.pool.frames
        return np.repeat(rows, frames[rows + 1] - frames[rows])

    @cached_property
    def steps(self) -> Steps:
        pool = self.pieces.pool
        rows = self.rows
        moves = pool.positions[rows + 1] - pool.positions[rows]
        seen = pool.frames[rows + 1] - pool.frames[rows] == 1
        if self.without_strays and pool.strays is not None:
            seen &= ~pool.strays[rows]
        density = _as_wrong_link(np.linalg.norm(moves, axis=1), self.pieces.ndim, pool.max_step)
        offsets = offsets_of(self.pieces.durations)
        squares = np.einsum("ij,ij->i", moves, moves)
        edges = np.quantile(squares[seen], np.arange(1, _LENGTH_LEVELS) / _LENGTH_LEVELS)
        level = np.roll((np.searchsorted(edges, squares) + 1) * seen, 1)
        level[offsets[:-1]] = 0
        return Steps(np.ascontiguousarray(moves, float), seen, level, density, offsets, self.group)

    @cached_property
    def typical_squares(self) -> Array:
        """(levels,) The median squared length of the steps in each level, from level 1."""
        moves = self.steps.moves[self.steps.seen]
        return np.quantile(
            (moves**2).sum(axis=1), (np.arange(_LENGTH_LEVELS) + 0.5) / _LENGTH_LEVELS
        )

    @property
    def has_steps(self) -> bool:
        """Whether any step is of one frame, and moves."""
        rows = ranges(self.pieces.starts, self.pieces.lengths - 1)
        pool = self.pieces.pool
        rows = rows[pool.frames[rows + 1] - pool.frames[rows] == 1]
        if self.without_strays and pool.strays is not None:
            rows = rows[~pool.strays[rows]]
        return bool((pool.positions[rows + 1] != pool.positions[rows]).any())

    @cached_property
    def n_steps(self) -> Array:
        """(chains,) The number of steps that are fitted."""
        return np.bincount(owner_of(self.pieces.durations), self.steps.seen, len(self))

    @cached_property
    def group(self) -> Array:
        """(chains,) Each one's group, from 0. A group holds whole tracks of one recording.

        If tracks are few, their chains are groups of their own. A chain forgets its state within a
        few stays, so those of one track hardly repeat each other.
        """
        source = self.pieces.source
        track = np.unique(self.pieces.track, return_inverse=True)[1]
        unit = track if track.max() >= _FEWEST_CHAINS else np.arange(len(self))
        per_source = max(_GROUPS // len(np.unique(source)), 10)
        return np.unique(source * per_source + unit % per_source, return_inverse=True)[1]

    @property
    def source_of_group(self) -> Array:
        """(groups,) The index of each one's recording."""
        return self.pieces.source[np.unique(self.group, return_index=True)[1]]

    @cached_property
    def kinds(self) -> tuple[Array, Array, Array]:
        """Each different pair of duration and ``log_length``, and each chain's index among them."""
        pairs = self.pieces.durations + 1j * self.log_length
        distinct, index = np.unique(pairs, return_inverse=True)
        return distinct.real.astype(int), distinct.imag, index

    @cached_property
    def error_levels(self) -> tuple[Array, Array]:
        """The (levels,) stated error variances over the median, and each chain's level."""
        stated = self.pieces.relative_variance
        assert stated is not None
        ends = np.quantile(np.log(stated), [0.01, 0.99])
        edges = np.linspace(ends[0], ends[1], _ERROR_LEVELS + 1)[1:-1]
        level = np.unique(np.searchsorted(edges, np.log(stated)), return_inverse=True)[1]
        return np.bincount(level, stated) / np.bincount(level), level
