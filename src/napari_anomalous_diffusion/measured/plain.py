"""The plain numbers: D_eff, alpha_msd and D_msd of whole tracks, as they were measured.

No model is fitted and no step is left out, so localisation error and blur are in them. Intervals
come from leaving out one *witness* at a time (the jackknife). A witness is a track. Where there is
only one track, it is a stretch of that track.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ..arrays import Array, groups_of, offsets_of, owner_of
from ..findings import PlainNumbers
from ..progress import Progress
from ..tracks.pool import Pool

QUANTITIES = ("D_eff", "alpha_msd", "D_msd")
# Of fewer values, even the smallest and the largest are no 95% interval for their median.
_FEWEST_FOR_MEDIAN = 6
# The stretches of a lone track: enough for a standard error, and each far longer than the lags.
_STRETCHES = 10
# The curve has about this many lags, evenly along a log axis, from at most this many points.
_CURVE_LAGS = 24
_CURVE_POINTS = 300_000
# Points that are worked on at once, which bounds the memory.
_CHUNK_POINTS = 50_000
# The curve ends where its interval reaches further than this factor from it.
_WIDEST_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class _Points:
    """Some whole tracks.

    Attributes
    ----------
    frames, positions
        (points,) and (points, axes), in frames and in length.
    lengths
        (tracks,) The number of points in each.
    is_lone
        Whether this is the only track of its recording.
    """

    frames: Array
    positions: Array
    lengths: Array
    is_lone: bool = False

    @cached_property
    def witness(self) -> Array:
        """(points,) The index of each point's witness."""
        if not self.is_lone:
            return owner_of(self.lengths)
        return np.arange(len(self.frames)) * _STRETCHES // len(self.frames)

    def take(self, chosen: Array) -> "_Points":
        """Return the tracks of a (tracks,) mask."""
        rows = np.repeat(chosen, self.lengths)
        return _Points(self.frames[rows], self.positions[rows], self.lengths[chosen])


@dataclass(frozen=True, eq=False)
class _Sums:
    """The (witnesses, lags) sums of squared displacements in length², and their numbers."""

    squares: Array
    counts: Array

    def take(self, witnesses: slice) -> "_Sums":
        return _Sums(self.squares[witnesses], self.counts[witnesses])

    def at_lags(self, columns: Array | list[int]) -> "_Sums":
        return _Sums(self.squares[:, columns], self.counts[:, columns])


def _sum_part(points: _Points, lags: Array) -> _Sums:
    """Do the work of `_sum_displacements` for a few tracks."""
    # On this clock the tracks follow each other, further apart than any lag.
    starts = np.cumsum(points.lengths)[:-1]
    ticks = np.minimum(np.diff(points.frames, prepend=points.frames[0]), lags.max() + 1)
    has_gaps = (np.delete(ticks, starts) > 1).any()
    ticks[starts] = lags.max() + 1
    clock = np.cumsum(ticks)
    squares = []
    counts = []
    for lag in lags:
        later = np.searchsorted(clock, clock + lag) if has_gaps else np.arange(len(clock)) + lag
        later = np.minimum(later, len(clock) - 1)
        is_pair = clock[later] == clock + lag
        moves = np.take(points.positions, later, axis=0) - points.positions
        squares.append(np.bincount(points.witness, np.einsum("ij,ij->i", moves, moves) * is_pair))
        counts.append(np.bincount(points.witness, is_pair))
    return _Sums(np.column_stack(squares), np.column_stack(counts))


def _sum_displacements(points: _Points, lags: Array, progress: Progress) -> _Sums:
    """Add up the squared displacements of all pairs of points that are ``lags`` frames apart."""
    if points.is_lone:
        return _sum_part(points, lags)
    offsets = offsets_of(points.lengths)
    parts = []
    for _, tracks in groups_of(offsets[:-1] // _CHUNK_POINTS):
        progress(tracks[0] / len(offsets))
        rows = slice(offsets[tracks[0]], offsets[tracks[-1] + 1])
        parts.append(
            _sum_part(
                _Points(points.frames[rows], points.positions[rows], points.lengths[tracks]), lags
            )
        )
    return _Sums(
        np.vstack([part.squares for part in parts]), np.vstack([part.counts for part in parts])
    )


def _jackknife(sums: _Sums, statistic: Callable[[Array], Array]) -> tuple[float, float]:
    """Return a statistic of the pooled MSD, and half the width of its 95% interval.

    ``statistic`` turns (..., lags) curves into (...) values. What cannot be computed is NaN.
    """
    pairs = sums.counts.sum(axis=1)
    has_pairs = pairs > 0
    squares = sums.squares.sum(axis=0)
    counts = sums.counts.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(statistic(squares / counts))
        if not np.isfinite(value):
            return np.nan, np.nan
        if (n := int(has_pairs.sum())) < 2:
            return value, np.nan
        without = statistic((squares - sums.squares[has_pairs]) / (counts - sums.counts[has_pairs]))
        error = np.sqrt((n - 1) * without.var())
    # A few long tracks among many short ones are only a few witnesses.
    n_effective = pairs.sum() ** 2 / (pairs**2).sum()
    return value, float(special.stdtrit(max(n_effective - 1, 1), 0.975) * error)


def _slopes_through_origin(sums: _Sums, times: Array) -> Array:
    """Return (witnesses,) the least-squares slope of each one's MSD, over the lags that it has."""
    has_lag = sums.counts > 0
    msd = sums.squares / np.maximum(sums.counts, 1)
    with np.errstate(invalid="ignore"):
        return msd @ times / (has_lag @ times**2)


def _median_slope(sums: _Sums, is_long: Array, times: Array) -> Array:
    """Return the median slope of the tracks of the mask ``is_long``, and its interval's ends."""
    of_tracks = sums
    if len(is_long) == 1:
        of_tracks = _Sums(sums.squares.sum(axis=0)[None], sums.counts.sum(axis=0)[None])
    else:
        sums = _Sums(sums.squares[is_long], sums.counts[is_long])
    slopes = _slopes_through_origin(of_tracks, times)[is_long]
    slopes = np.sort(slopes[np.isfinite(slopes)])
    if not (n := len(slopes)):
        return np.full(3, np.nan)
    if n < _FEWEST_FOR_MEDIAN:
        _, margin = _jackknife(sums, lambda msd: np.log(msd @ times))
        return np.median(slopes) * np.exp([0, -margin, margin])
    # The number of slopes below the true median is binomial, whatever their distribution.
    rank = np.searchsorted(special.bdtr(np.arange(n // 2), n, 0.5), 0.025, side="right") - 1
    return np.array([np.median(slopes), slopes[rank], slopes[-1 - rank]])


def _power_law(sums: _Sums, times: Array) -> tuple[Array, Array]:
    """Return the exponent and the prefactor of the pooled MSD, each with its interval's ends."""
    has_lag = np.flatnonzero(sums.counts.any(axis=0))
    if len(has_lag) < 2:
        return np.full(3, np.nan), np.full(3, np.nan)
    sums = sums.at_lags(has_lag)
    to_intercept, to_slope = np.linalg.pinv(np.vander(np.log(times[has_lag]), 2, increasing=True))
    slope, slope_margin = _jackknife(sums, lambda msd: np.log(msd) @ to_slope)
    intercept, margin = _jackknife(sums, lambda msd: np.log(msd) @ to_intercept)
    return slope + np.array([0, -slope_margin, slope_margin]), np.exp(
        intercept + np.array([0, -margin, margin])
    )


def _numbers(points: _Points, sums: _Sums, lags: Array, dt: float) -> dict[str, float]:
    """Return the `QUANTITIES`, with their ``_low`` and ``_high``."""
    times = lags * dt
    two_d = 2 * points.positions.shape[1]
    alpha, prefactor = _power_law(sums, times)
    slope = _median_slope(sums, points.lengths > lags[-1], times)
    values = {"D_eff": slope / two_d, "alpha_msd": alpha, "D_msd": prefactor / two_d}
    return {
        name + end: float(value)
        for name in QUANTITIES
        for end, value in zip(("", "_low", "_high"), values[name], strict=True)
    }


def _points_of(pool: Pool) -> _Points:
    return _Points(pool.frames, pool.positions, np.diff(pool.offsets), len(pool.offsets) == 2)


def plain_numbers(
    pool: Pool, min_lag: int, max_lag: int, progress: Progress
) -> tuple[pd.DataFrame, PlainNumbers]:
    """Return the table of ``measured.csv``, and the same numbers for all recordings together."""
    lags = np.arange(min_lag, max_lag + 1)
    points = _points_of(pool)
    sums = _sum_displacements(points, lags, progress)
    together = _numbers(points, sums, lags, pool.dt)
    rows = []
    first = 0
    for index, source in enumerate(pool.sources):
        numbers = together
        if len(pool.sources) > 1:
            part = slice(*pool.source_offsets[index : index + 2])
            tracks = slice(first, first + source.n_tracks)
            is_lone = source.n_tracks == 1
            own = _Points(
                points.frames[part], points.positions[part], points.lengths[tracks], is_lone
            )
            own_sums = (
                _sum_displacements(own, lags, progress.part(1, 1)) if is_lone else sums.take(tracks)
            )
            numbers = _numbers(own, own_sums, lags, pool.dt)
        rows.append({"source": source.source, "n_tracks": source.n_tracks, **numbers})
        first += source.n_tracks
    known = {name: value if np.isfinite(value) else None for name, value in together.items()}
    n_long = int((points.lengths > max_lag).sum())
    return pd.DataFrame(rows), PlainNumbers(n_long_tracks=n_long, **known)


def pooled_msd(pool: Pool, at_least: int, progress: Progress) -> pd.DataFrame:
    """Return the table of ``measured_msd.csv``: the MSD of all pairs of points, with its interval.

    It goes on from the lag ``at_least`` for as long as it is known to a factor of `_WIDEST_FACTOR`,
    and no further than half of the longest track.
    """
    points = _points_of(pool)
    stride = min(len(points.frames) // _CURVE_POINTS + 1, max(len(points.lengths) // 100, 1))
    if stride > 1:
        points = points.take(np.arange(len(points.lengths)) % stride == 0)
    longest = max(int(points.lengths.max()) // 2, at_least)
    spaced = np.geomspace(1, longest, _CURVE_LAGS).round().astype(int)
    lags = np.union1d(np.arange(1, min(at_least, 10) + 1), np.append(spaced, at_least))
    sums = _sum_displacements(points, lags, progress)
    rows = []
    for column, lag in enumerate(lags):
        log_msd, margin = _jackknife(sums.at_lags([column]), lambda msd: np.log(msd[..., 0]))
        if lag > at_least and not margin < np.log(_WIDEST_FACTOR):
            break
        if np.isfinite(log_msd):
            msd = np.exp(log_msd + np.array([0, -margin, margin]))
            rows.append((lag, lag * pool.dt, *msd, int(sums.counts[:, column].sum())))
    columns = ["lag", "lag_time", "msd", "msd_low", "msd_high", "n_displacements"]
    return pd.DataFrame(rows, columns=columns).astype(
        dict.fromkeys(columns[1:5], float) | {"lag": int, "n_displacements": int}
    )
