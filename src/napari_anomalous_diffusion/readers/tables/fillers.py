"""Finding points that a program filled in and no camera saw: padding and interpolation.

Files seldom mark them. Each test here compares a pattern with how often chance gives its like in
the same tracks, so that stuck particles, motors and rounded positions are not mistaken for it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array, owner_of, ranges
from ...notices import Notice
from ...tracks.tracks import Tracks, select_points

_SAMPLE = 100_000  # Points. A program that interpolates does so all through its file.
_BEYOND_CHANCE = 10  # A pattern must be this many times as common as its control.
_FEWEST_INTERPOLATED = 10  # Chance then gives a false alarm in under one file of a thousand.
_FEWEST_PADDED = 3
# Exact repeats are a fault of the tracker if there are this many, in under this share of the
# tracks.
_FEWEST_STUCK = 20
_MOST_STUCK = 0.05
# As shares of the median step: from double precision to positions with few decimals.
_TOLERANCES = (1e-9, 1e-6, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)


def without_fillers(tracks: Tracks) -> Tracks:
    """Return the tracks without padding and interpolated points, which are counted and named."""
    tests: list[Callable[[Tracks], Tracks]] = [_drop_placeholders, _drop_held, _drop_interpolated]
    for drop in tests:
        tracks = drop(tracks)
    return tracks


def _leave_out(tracks: Tracks, filled: Array, reason: str, cause: str, **facts: object) -> Tracks:
    """Drop the points that the mask ``filled`` marks, count them under ``reason``, and say so."""
    count = int(filled.sum())
    left_out = tracks.left_out | {reason: tracks.left_out.get(reason, 0) + count}
    kept = replace(select_points(tracks, ~filled), left_out=left_out)
    return _warn(kept, cause, count=count, **facts)


def _warn(tracks: Tracks, cause: str, **facts: object) -> Tracks:
    notice = Notice.of(cause, source=tracks.source, **facts)
    return replace(tracks, warnings=(*tracks.warnings, notice))


def _steps(tracks: Tracks, n_points: int | None = None) -> Array:
    """Return the (points - 1, axes) step from each point to the next; NaN across tracks."""
    steps = np.diff(tracks.positions[:n_points], axis=0)
    ends = tracks.offsets[1:-1] - 1
    steps[ends[ends < len(steps)]] = np.nan
    return steps


def _size(steps: Array) -> Array:
    """Return the largest component of each step."""
    return np.maximum.reduce([abs(axis) for axis in steps.T])


def _drop_placeholders(tracks: Tracks) -> Tracks:
    """Drop the points at a place such as (0, 0) or (-1, -1) that stands for "not seen".

    Tracks jump to it from afar, or sit on it exactly while they repeat no other position. Tracks
    that merely start at the origin, as simulated ones do, do neither.
    """
    x = tracks.positions[:, -1]
    is_flat = len(tracks.axes) == 1
    # In 1-D any value could be the mark, but padding is at a track's ends.
    could_be = np.ones(len(x), bool) if is_flat else x == tracks.positions[:, -2]
    seen = x[np.append(tracks.offsets[:-1], tracks.offsets[1:] - 1)] if is_flat else x[could_be]
    values, counts = np.unique(seen, return_counts=True)
    commonest = values[np.argsort(-counts)[: 2 if counts.max(initial=0) > 1 else 0]]
    for value in dict.fromkeys([0.0, -1.0, *commonest]):
        marked = could_be & (x == value)
        if marked.any() and _is_placeholder(tracks, marked, unlikely_place=value <= 0):
            place = [float(value)] * (1 if is_flat else 2)
            return _leave_out(
                tracks, marked, "points of padding", "padding_at_a_place", place=place
            )
    return tracks


def _is_placeholder(tracks: Tracks, marked: Array, *, unlikely_place: bool) -> bool:
    if len(marked) > _SAMPLE:
        # The first tracks show what is ordinary. Of the rest, only those with the mark matter.
        starts = tracks.offsets[:-1]
        matters = np.logical_or.reduceat(marked, starts) | (starts < _SAMPLE)
        kept = np.repeat(matters, np.diff(tracks.offsets))
        tracks = select_points(tracks, kept)
        marked = marked[kept]
    sizes = _size(_steps(tracks))
    track = owner_of(np.diff(tracks.offsets))
    within = ~np.isnan(sizes)
    n_marked = marked[1:].astype(int) + marked[:-1]
    ordinary = sizes[within & (n_marked == 0)]
    jumps = sizes[within & (n_marked == 1)]
    visitors = np.unique(track[1:][within & (n_marked == 1)])
    if not len(ordinary) or len(visitors) < (1 if unlikely_place else 2):
        return False
    if np.median(jumps) > 3 * np.quantile(ordinary, 0.99) > 0:
        return True
    # A stay at the start alone may be a particle that waits at the origin of a simulation.
    stays = within & (n_marked == 2)
    ends_there = marked[tracks.offsets[visitors + 1] - 1].any()
    n_stays = np.isin(track[1:][stays], visitors).sum()
    chance = (ordinary == 0).mean()
    is_rare_elsewhere = n_stays > _BEYOND_CHANCE * chance * (n_stays + len(jumps))
    return bool(unlikely_place and ends_there and n_stays >= _FEWEST_PADDED and is_rare_elsewhere)


def _drop_held(tracks: Tracks) -> Tracks:
    """Drop the copies of a track's first or last position that fill it up to a common length.

    Other copies are dropped where a few tracks hold them all. If they are in many tracks they only
    get a warning, since a simulated particle that waits looks the same.
    """
    starts = tracks.offsets[:-1]
    ends = tracks.offsets[1:] - 1
    positions = tracks.positions
    pairs = np.append(starts[ends > starts], ends[ends > starts] - 1)
    sizes = _size(_steps(tracks, _SAMPLE))
    if not (sizes == 0).any() and not (positions[pairs] == positions[pairs + 1]).all(axis=1).any():
        return tracks
    sizes = _size(_steps(tracks))
    moves = np.flatnonzero(sizes > 0)
    first, last = np.searchsorted(moves, starts), np.searchsorted(moves, ends) - 1
    if not (moving := first <= last).any():
        return tracks
    begin = moves[first[moving]]
    end = moves[last[moving]] + 1
    measured = np.zeros(len(positions), bool)
    measured[ranges(begin, end - begin + 1)] = True
    held = ~measured & np.repeat(moving, np.diff(tracks.offsets))
    n_inner = (end - begin).sum()
    n_repeats = (end - begin).sum() - len(moves)
    # Chance puts a run of repeats at each end of a track, as long as those between two moves.
    expected = 2 * moving.sum() * (n_repeats + 1) / len(moves)
    # A few real repeats are at the ends too, where a spot sticks to the edge of the image. But
    # padding makes tracks equally long, or is on many of them.
    lengths = np.diff(tracks.offsets)
    is_held = held[starts] | held[ends]
    full = (lengths == lengths.max()) | (tracks.frames[ends] == tracks.frames.max())
    systematic = is_held.mean() > 0.3 or 2 * (is_held & full).sum() > is_held.sum()
    if systematic and held.sum() >= max(_FEWEST_PADDED, _BEYOND_CHANCE * expected):
        measured[starts[~moving]] = True
        return _leave_out(tracks, ~measured, "points of padding", "padding_at_the_ends")
    # Rounding makes repeats too, but then also many steps of one last digit.
    along_axes = abs(_steps(tracks)[moves])
    last_digit = along_axes[along_axes > 0].min()
    resolved = np.median(sizes[moves]) > 20 * last_digit
    near_repeats = (sizes[moves] < 2 * last_digit).sum()
    if not resolved:
        return tracks
    repeats = np.append(False, sizes == 0)
    n_stuck = len(np.unique(owner_of(lengths)[repeats]))
    are_many = repeats.sum() > max(0.01 * len(moves), _BEYOND_CHANCE * near_repeats, _FEWEST_STUCK)
    if are_many and n_stuck < _MOST_STUCK * moving.sum():
        return _leave_out(tracks, repeats, "repeated points", "stuck_points", n_tracks=n_stuck)
    if n_repeats > max(0.01 * n_inner, _BEYOND_CHANCE * near_repeats):
        return _warn(tracks, "repeated_positions", share=n_repeats / n_inner)
    return tracks


def _bends(tracks: Tracks, n_points: int | None = None) -> tuple[Array, Array]:
    """Return the velocities, and how much that changes at each point but the first and last."""
    with np.errstate(divide="ignore", invalid="ignore"):
        velocity = _steps(tracks, n_points) / np.diff(tracks.frames[:n_points])[:, None]
    # Standing still is no straight line.
    velocity[_size(velocity) == 0] = np.nan
    return velocity, _size(velocity[1:] - velocity[:-1])


def _drop_interpolated(tracks: Tracks) -> Tracks:
    """Drop the points that lie on the straight line between their neighbours.

    There a step equals the one before it. The control is a step that equals the one two before
    it: rounding and steady transport make that just as common, and interpolation does not.
    """
    velocity, bends = _bends(tracks, _SAMPLE)
    if np.isfinite(bends).sum() < _FEWEST_INTERPOLATED:
        return tracks
    speeds = _size(velocity)
    scale = np.nanmedian(speeds)
    controls = _size(velocity[2:] - velocity[:-2])
    # Drawn lines, which never bend, are no sign of gaps that were filled.
    track = owner_of(np.diff(tracks.offsets))[1 : len(bends) + 1]
    ever_bends = np.bincount(track, bends > _TOLERANCES[-1] * scale)[track] > 0
    # Nor are the tiny steps of a stuck particle, which all lie within a loose tolerance.
    excess = {}
    for tolerance in scale * np.array(_TOLERANCES):
        clear = ever_bends & (speeds[1:] > 3 * tolerance)
        n_straight = (clear & (bends <= tolerance)).sum()
        bent = clear & (bends > tolerance)
        comparable = bent[:-1] & np.isfinite(bends[1:])
        chance = (controls[comparable] <= tolerance).sum() / max(comparable.sum(), 1)
        expected = chance * np.isfinite(bends[clear]).sum()
        if n_straight >= _FEWEST_INTERPOLATED + _BEYOND_CHANCE * expected and comparable.any():
            excess[tolerance] = n_straight - expected
    if not excess:
        return tracks
    # The tightest that covers the rounding: the next one then finds hardly any more.
    found = [*excess.values()]
    tolerance = next(
        candidate
        for candidate, here, looser in zip(excess, found, [*found[1:], 0], strict=True)
        if here >= max(0.98 * looser, 0.75 * max(found))
    )
    velocity, bends = _bends(tracks)
    straight = np.pad((bends <= tolerance) & (_size(velocity[1:]) > tolerance), 1)
    if straight.sum() > 0.5 * np.isfinite(bends).sum():
        return _warn(tracks, "mostly_interpolated")
    return _leave_out(tracks, straight, "interpolated points", "interpolated_points")
