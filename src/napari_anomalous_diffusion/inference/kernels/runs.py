"""Cutting tracks into pauses and straight runs, in compiled code.

A particle diffuses with a variance of ``q`` in each frame, and is seen with an error of variance
``r``, both along one axis. In a run it also has a steady velocity. A Kalman filter follows each of
the likeliest ways to cut the track so far, so the time grows linearly with its length. Blur acts as
a negative part of ``r``.

A particle that only diffuses faster for a spell can look as if it runs. So ``spread`` has two
variances: of a run's velocity, and of any diffusion that is added in its place. One is zero.

A filter is a row of numbers: its score, any added diffusion, the three covariances of position and
velocity, then the position along each axis, and the velocity along each.
"""

import numpy as np

from ...arrays import Array
from .compiling import compiled, inlined

# How a stretch begins. After a jump, such as a wrong link, the particle pauses at a new place.
CONTINUES, PAUSE, RUN, JUMP = -1, 0, 1, 2
FEWEST_STEPS = 4  # of a run
# What each beginning costs in log-likelihood. A change comes once in some hundred frames, and
# could be at any of several.
_COSTS = (3.0, 3.0, 10.0)
# A jump goes this many times as far as a step, in variance.
_JUMP_VARIANCE = 100.0
# A point whose squared residual is over this many variances is a stray, and moves no filter.
_STRAY = 20.0
# Spells of diffusion must be this much likelier than runs to take their place.
_SPELLS_WIN = 1.0
_FILTERS = 48
_SCORE, _ADDED, _XX, _XV, _VV, _PLACE = range(6)
Spread = tuple[float, float]
# The shares of a step's variance that may be diffusion. With blur and no error it is 1.5.
_SHARES = (1.5, 1.25, 1.0, 0.8, 0.6, 0.4, 0.25, 0.14, 0.08, 0.04, 0.02, 0.01, 0.005, 0.002, 0.0008)


@inlined
def _advance(row: Array, seen: Array, gap: float, q: float, r: float) -> tuple[float, float]:
    """Move a filter on by ``gap`` frames. Return the new point's variance and squared residual."""
    ndim = len(seen)
    vv = row[_VV]
    xv = row[_XV] + gap * vv
    xx = row[_XX] + gap * (row[_XV] + xv + q + row[_ADDED])
    variance = xx + r
    squares = 0.0
    for axis in range(ndim):
        row[_PLACE + axis] += gap * row[_PLACE + ndim + axis]
        squares += (seen[axis] - row[_PLACE + axis]) ** 2
    gain = 1 / variance
    squares *= gain
    if squares > _STRAY:
        gain = 0.0
    for axis in range(ndim):
        residual = (seen[axis] - row[_PLACE + axis]) * gain
        row[_PLACE + axis] += xx * residual
        row[_PLACE + ndim + axis] += xv * residual
    row[_XX] = xx - xx * xx * gain
    row[_XV] = xv - xx * xv * gain
    row[_VV] = vv - xv * xv * gain
    return variance, min(squares, _STRAY)


@inlined
def _begin(row: Array, kind: int, step: float, spread: Spread) -> None:
    """Start a new stretch in a filter, given the variance of a ``step``."""
    row[_XV] = 0.0
    row[_VV] = spread[0] if kind == RUN else 0.0
    row[_ADDED] = spread[1] if kind == RUN else 0.0
    row[_XX] += _JUMP_VARIANCE * step if kind == JUMP else 0.0
    row[_SCORE] -= _COSTS[kind]
    for column in range((len(row) + _PLACE) // 2, len(row)):
        row[column] = 0.0


@compiled
def _first_filter(seen: Array, kind: int, q: float, r: float, spread: Spread) -> Array:
    row = np.zeros(_PLACE + 2 * len(seen))
    _begin(row, kind, q + 2 * r, spread)
    row[_SCORE] = -1.0 if kind == RUN else 0.0
    row[_XX] = r
    for axis in range(len(seen)):
        row[_PLACE + axis] = seen[axis]
    return row


@inlined
def _likeliest(filters: Array, origins: Array, point: int, only_runs: bool) -> int:
    """Return the best filter whose stretch may end at this point, or -1."""
    best = -1
    for k in range(len(filters)):
        is_run = origins[k, 1] == RUN
        may_end = point - origins[k, 0] >= FEWEST_STEPS if is_run else not only_runs
        if may_end and (best < 0 or filters[k, _SCORE] > filters[best, _SCORE]):
            best = k
    return best


@inlined
def _worst(filters: Array) -> int:
    worst = 0
    for k in range(len(filters)):
        if filters[k, _SCORE] < filters[worst, _SCORE]:
            worst = k
    return worst


@compiled
def _best_cuts(points: Array, frames: Array, q: float, r: float, spread: Spread) -> Array:
    """Return (points,) how a stretch begins at each point, on the likeliest path."""
    count, ndim = points.shape
    filters = np.zeros((_FILTERS, _PLACE + 2 * ndim))
    # The point at which each filter's stretch began, and how.
    origins = np.zeros((_FILTERS, 2), np.int64)
    for k in range(_FILTERS):
        origins[k, 1] = RUN if k == 1 else PAUSE
        row = _first_filter(points[0], origins[k, 1], q, r, spread)
        row[_SCORE] -= 1e9 if k > 1 else 0.0
        for column in range(len(row)):
            filters[k, column] = row[column]
    # The same of the stretch before, for each point and each way to begin there.
    before = np.zeros((count, 3, 2), np.int64)
    for point in range(1, count):
        gap = float(frames[point] - frames[point - 1])
        for k in range(_FILTERS):
            variance, squares = _advance(filters[k], points[point], gap, q, r)
            filters[k, _SCORE] -= (ndim * np.log(variance) + squares) / 2
        for kind in range(3 if point < count - 1 else 0):
            parent = _likeliest(filters, origins, point, kind == PAUSE)
            child = _worst(filters)
            if parent < 0 or filters[parent, _SCORE] - _COSTS[kind] < filters[child, _SCORE]:
                continue
            for column in range(2):
                before[point, kind, column] = origins[parent, column]
            for column in range(filters.shape[1]):
                filters[child, column] = filters[parent, column]
            _begin(filters[child], kind, q + 2 * r, spread)
            origins[child, 0] = point
            origins[child, 1] = kind
    return _traced(before, origins[max(_likeliest(filters, origins, count - 1, False), 0)])


@compiled
def _traced(before: Array, last: Array) -> Array:
    """Return how a stretch begins at each point, going back from the origin of the ``last``."""
    cuts = np.full(len(before), CONTINUES, np.int8)
    point, kind = last[0], last[1]
    while point:
        cuts[point] = kind
        point, kind = before[point, kind, 0], before[point, kind, 1]
    cuts[0] = kind
    return cuts


@compiled
def _follow(
    points: Array, frames: Array, cuts: Array, q: float, r: float, spread: Spread, out: Array
) -> tuple[float, float]:
    """Return the score of given cuts at the best common factor on the variances, and that factor.

    Each stretch's velocity is written to the row of ``out`` at which it begins.
    """
    count, ndim = points.shape
    row = _first_filter(points[0], cuts[0], q, r, spread)
    total = 0.0
    start = 0
    for point in range(1, count):
        variance, squares = _advance(row, points[point], frames[point] - frames[point - 1], q, r)
        row[_SCORE] -= ndim * np.log(variance) / 2
        total += squares
        for axis in range(ndim):
            out[start, axis] = row[_PLACE + ndim + axis]
        if cuts[point] != CONTINUES:
            _begin(row, cuts[point], q + 2 * r, spread)
            start = point
    factor = max(total / (ndim * (count - 1)), 1e-4)
    return row[_SCORE] - ndim * (count - 1) * (np.log(factor) + 1) / 2, factor


@compiled
def _best_noise(
    points: Array, frames: Array, cuts: Array, step: float, spread: Spread, out: Array
) -> tuple[float, float, float]:
    """Return the score, q and r that suit some cuts best. A step's variance is about ``step``."""
    best = (-np.inf, step, 0.0)
    for share in _SHARES:
        q = step * share
        r = (step - q) / 2
        score, factor = _follow(points, frames, cuts, q, r, spread, out)
        if score > best[0]:
            best = (score, q * factor, r * factor)
    return best


@compiled
def _spells_fit_better(
    points: Array, frames: Array, cuts: Array, found: tuple[float, float, float], velocities: Array
) -> bool:
    """Return whether spells of diffusion beat a track's runs. ``found`` is their score, q and r."""
    squares = 0.0
    running = 0.0
    end = len(points) - 1
    for point in range(end, -1, -1):
        if cuts[point] == RUN:
            duration = frames[end] - frames[point]
            running += duration
            for axis in range(points.shape[1]):
                squares += (velocities[point, axis] * duration) ** 2 / points.shape[1]
        end = end if cuts[point] == CONTINUES else point
    if not running:
        return False
    score, q, r = found
    unused = np.zeros(points.shape)
    for share in (0.2, 0.6):
        spread = (0.0, share * squares / running)
        spells = _best_cuts(points, frames, q, r, spread)
        if _best_noise(points, frames, spells, q + 2 * r, spread, unused)[0] > score + _SPELLS_WIN:
            return True
    return False


@compiled
def cut_track(
    points: Array, frames: Array, step: float, velocity: float, velocities: Array
) -> tuple[Array, float, float]:
    """Return (points,) how a stretch begins at each point of one track, and the track's q and r.

    Parameters
    ----------
    points, frames
        (points, axes) and (points,).
    step, velocity
        Rough variances along one axis: of a step without runs, and of a run's velocity per frame.
    velocities
        (points, axes) Receives each stretch's velocity, in the row at which it begins.
    """
    spread = (velocity, 0.0)
    no_cuts = np.full(len(points), CONTINUES, np.int8)
    no_cuts[0] = PAUSE
    plain = _best_noise(points, frames, no_cuts, step, spread, velocities)
    best_cuts = no_cuts
    best = plain
    # With no cuts, runs pass for diffusion. So the search starts from far less of that, and goes on
    # for as long as it gains. A track that only diffuses keeps its first score.
    q = min(best[1], step) / 20
    r = (step - q) / 2
    last = -np.inf
    for _ in range(4):
        cuts = _best_cuts(points, frames, q, r, spread)
        found = _best_noise(points, frames, cuts, q + 2 * r, spread, velocities)
        if found[0] > best[0]:
            best = found
            best_cuts = cuts
        if found[0] < last + 1 or 0.7 < found[1] / q < 1.4:
            break
        last, q, r = found
    _follow(points, frames, best_cuts, best[1], best[2], spread, velocities)
    if _spells_fit_better(points, frames, best_cuts, best, velocities):
        return no_cuts, plain[1], plain[2]
    return best_cuts, best[1], best[2]
