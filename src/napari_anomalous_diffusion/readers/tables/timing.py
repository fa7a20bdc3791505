"""Frame numbers and the frame interval from a column of times."""

import numpy as np

from ...arrays import Array
from ...messages import Cure, InputError
from ...notices import Notice
from .units import FRAMES, canonical, seconds_in

_TOLERANCE = 0.15  # Timestamps wobble, but not by this much of a frame.
_LONG_GAP = 20  # Over this many frames, a small error in the step adds up to more than a wobble.
_MOST_SPOTS = 500_000  # Sorting is slow, and a sample of whole tracks gives the step as well.
_FLOAT_ERROR = 1e-4  # How far arithmetic in single precision may take a frame number from whole.
_SAME_RATE = 0.01  # Tracks whose frame intervals differ by more were not recorded alike.
_FEWEST_ROUNDED_UP = 8  # Fewer double gaps than this are missed frames, and no pattern of rounding.


class Uneven(InputError):
    """The times do not lie on a cycle."""


def frames_from_times(times: Array, source: str, ids: Array | None = None) -> tuple[Array, float]:
    """Return the frame number of each time, and the step from one frame to the next.

    ``times`` has the shape (spots,), in any order and any unit; the step is in that unit, rounded
    to ten digits. ``ids`` numbers the tracks from 0, with -1 for none. With them, each track may
    have a clock of its own, as in MINFLUX. Raises `Uneven` if the times lie on no cycle.
    """
    known = np.isfinite(times)
    distinct, which = np.unique(times[known], return_inverse=True)
    distinct = distinct.astype(float)
    whole = np.rint(distinct)
    if np.all(abs(distinct - whole) < _FLOAT_ERROR) and (np.diff(whole) == 1).any():
        return np.rint(times), 1.0
    rows, gaps = _gaps_within_tracks(times, ids)
    # Times that differ by rounding error alone are one time.
    if (gaps > 0).any():
        noise = 1e-3 * np.median(gaps[gaps > 0])
    else:
        noise = 1e-13 * abs(distinct).max(initial=0)
    is_new = np.append(True, np.diff(distinct) > noise)[: len(distinct)]
    distinct = distinct[is_new]
    which = (np.cumsum(is_new) - 1)[which]
    if len(distinct) < 2:
        return np.where(known, 0, np.nan), 1.0
    frames = np.full(len(times), np.nan)
    shared = _rounded_cycle(distinct) or _cycle(np.diff(distinct))
    own = _cycle(gaps[gaps > noise]) if (gaps > noise).any() else None
    # A shared step far below that within tracks is only the offset between the tracks' clocks.
    if shared and not (own and shared[1] < 0.75 * own[1]):
        counts, step = shared
        frames[known] = (np.rint(distinct[0] / step) + np.append(0, np.cumsum(counts)))[which]
    elif own:
        step = own[1]
        begins = np.append(True, np.isnan(gaps))
        so_far = np.append(0, np.cumsum(np.rint(np.nan_to_num(gaps) / step)))
        first = np.flatnonzero(begins)[np.cumsum(begins) - 1]
        frames[rows] = np.rint((times[rows[first]] - distinct[0]) / step) + so_far - so_far[first]
    else:
        raise _uneven(source, gaps[gaps > noise] if (gaps > noise).any() else np.diff(distinct))
    return frames, float(f"{step:.10g}")


def _gaps_within_tracks(times: Array, ids: Array | None) -> tuple[Array, Array]:
    """Return the rows in the order of track and time, and the gaps between: NaN across tracks."""
    if ids is None:
        return np.zeros(0, int), np.zeros(0)
    rows = np.flatnonzero(np.isfinite(times) & (ids >= 0))
    rows = rows[np.lexsort((times[rows], ids[rows]))]
    return rows, np.where(np.diff(ids[rows]) == 0, np.diff(times[rows].astype(float)), np.nan)


def _cycle(gaps: Array) -> tuple[Array, float] | None:
    """Return the frames that each gap spans and the step, or None if no step divides them all.

    The step is first taken from the short gaps, which cannot span two frames: those near the lower
    quartile or, where most frames are missed, near the shortest.
    """
    for short in (np.quantile(gaps, 0.25, method="lower"), gaps.min()):
        step = gaps[gaps < 1.5 * short].mean()
        counts = np.rint(gaps / step)
        if not (near := counts < _LONG_GAP).mean() >= 0.5:
            continue
        step = gaps[near].sum() / counts[near].sum()
        counts = np.rint(gaps / step)
        if counts.min() > 0 and np.all(abs(gaps / step - counts)[near] <= _TOLERANCE):
            return counts, step
    return None


def _last_digit(times: Array) -> float:
    """Return 1, 0.1 … 0.0001 if all times are multiples of that, and otherwise 0."""
    return next((10.0**-d for d in range(5) if np.all(abs(times.round(d) - times) < 1e-9)), 0)


def _rounded_cycle(times: Array) -> tuple[Array, float] | None:
    """Do as `_cycle` for rising times that were rounded, such as 0.03, 0.07, 0.1 at 30 Hz.

    Their short gaps take two neighbouring values, and they stay within the rounding of a line.
    """
    if not (digit := _last_digit(times)):
        return None
    gaps = np.rint(np.diff(times) / digit)
    short = gaps[gaps <= gaps.min() + 1]
    n_longer = (short > gaps.min()).sum()
    if n_longer < (max(_FEWEST_ROUNDED_UP, 0.1 * len(short)) if gaps.min() == 1 else 1):
        return None
    step = short.mean()
    for _ in range(2):  # The second time, with a step that is good enough for the long gaps.
        counts = np.where(gaps <= short.max(), 1, np.rint(gaps / step))
        frames = np.append(0, np.cumsum(counts))
        step = np.polyfit(frames, (times - times[0]) / digit, 1)[0]
    # Cameras run at round rates, so one that fits is taken as it is.
    for candidate in (1 / max(np.rint(1 / (step * digit)), 1), step * digit):
        if np.ptp(times - candidate * frames) <= 1.1 * digit:
            return counts, float(candidate)
    return None


def _uneven(source: str, gaps: Array) -> Uneven:
    low, high = np.quantile(gaps, [0.05, 0.95])
    return Uneven(
        f"{source} has uneven time steps, mostly from {low:.3g} to {high:.3g}, which lie on no one "
        "cycle. Uneven times are not supported: the analysis needs a constant frame interval."
    )


def step_between_frames(ids: Array, frames: Array, times: Array, source: str) -> float | None:
    """Return the time per frame from a table that has both, or None if it cannot be told.

    The arrays have the shape (spots,). ``ids`` numbers the tracks from 0, with -1 for none. Times
    may start anew in each track, and may be off by their last digit if they have under five
    decimals. Raises `InputError` if they are more uneven than that, or if tracks differ in rate.
    """
    known = np.flatnonzero(np.isfinite(frames) & np.isfinite(times) & (ids >= 0))
    known = known[ids[known] % (len(known) // _MOST_SPOTS + 1) == 0]
    known = known[np.lexsort((frames[known], ids[known]))]
    elapsed = np.diff(times[known])
    counts = np.diff(frames[known].astype(float))
    pairs = (np.diff(ids[known]) == 0) & (counts > 0)
    elapsed = elapsed[pairs]
    counts = counts[pairs]
    track = ids[known][1:][pairs]
    if not len(counts) or elapsed.sum() <= 0:
        return None
    step = elapsed.sum() / counts.sum()
    rounding = 1.01 * _last_digit(times[known])
    # Rounding does not add up along a track, but a different rate does.
    duration = np.bincount(track, elapsed)
    n_frames = np.bincount(track, counts)
    allowed = max(2 * _TOLERANCE * step, rounding) + _SAME_RATE * step * n_frames
    wobble = max(_TOLERANCE * step, min(rounding, step))
    if (abs(elapsed - step * counts) > wobble).any():
        rates = elapsed / counts
    elif (abs(duration - step * n_frames) > allowed).any():
        rates = duration[n_frames > 0] / n_frames[n_frames > 0]
    else:
        return float(f"{step:.10g}")
    raise InputError(
        f"{source} has uneven time steps, from {rates.min():.4g} to {rates.max():.4g} per frame. "
        "The analysis needs one constant frame interval. If it holds several frame rates, save "
        "each as its own file.",
        Cure("If the frames were evenly spaced, give the interval", "dt"),
    )


def frame_interval(step: float | None, unit: str, source: str) -> tuple[float | None, list[Notice]]:
    """Return the seconds per frame, or None and any doubts if the step cannot be trusted."""
    seconds = seconds_in(unit)
    if step is None or (seconds is None and step == 1):
        return None, []
    if seconds is not None and not (seconds == 1 and step == 1):
        return step * seconds, []
    cause = "interval_in_frames" if canonical(unit) in FRAMES else "time_unit_unknown"
    cause = cause if seconds is None else "times_are_frames"
    return None, [Notice.of(cause, source=source, step=step)]
