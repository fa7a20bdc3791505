"""The frame interval from the time stamps of a movie, which may be coarse and may show stalls."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array

_TICK = 1 / 64  # Seconds. Windows' clock advances by this, so its stamps are multiples of it.
_STALL = 1.4  # A step of this many times the longer usual ones is a stall.
_JITTER = 0.1  # The share by which the steps of a steady camera may stray from their mean.


class Timing(NamedTuple):
    """The seconds per frame, None if not steady, and the frames that follow a stall."""

    dt: float | None
    stalls: tuple[int, ...]


def timing_of(frames: Array, seconds: Array) -> Timing:
    """Return the timing of two or more (stamps,) rising frame numbers, with their times."""
    spans = np.maximum(np.diff(frames), 1)
    steps = np.diff(seconds) / spans
    ticks = np.diff(seconds) / _TICK
    # Stamps rounded to the millisecond are off by up to 0.064 of a tick.
    is_coarse = np.all(abs(ticks - np.rint(ticks)) < 0.07)
    tick = 1.07 * _TICK if is_coarse else 0.0
    usual = np.quantile(steps, 0.75, method="lower")
    is_long = steps > max(_STALL * usual, usual + tick)
    # A frame that was only stamped late is followed by some that catch up.
    is_short = steps < min(np.median(steps) / _STALL, np.median(steps) - tick)
    if is_short.any() and _lie_on_a_line(frames, seconds):
        return Timing(float(np.diff(seconds).sum() / spans.sum()), ())
    kept = steps[~is_long]
    dt = float(np.average(kept, weights=spans[~is_long]))
    is_steady = np.mean(abs(kept - dt) <= max(_JITTER * dt, tick)) >= 0.5
    halves = [half.mean() for half in np.array_split(kept, min(2, len(kept)))]
    keeps_rate = np.ptp(halves) <= _JITTER * dt + 4 * tick / len(kept)
    stalls = tuple(frames[1:][is_long].tolist())
    return Timing(dt, stalls) if dt > 0 and is_steady and keeps_rate else Timing(None, ())


def _lie_on_a_line(frames: Array, seconds: Array) -> bool:
    """Tell whether stamps keep coming back to one steady rate: a stamp is late, but never early."""
    dt = (seconds[-1] - seconds[0]) / max(frames[-1] - frames[0], 1)
    lateness = seconds - dt * frames
    earliest = [part.min() for part in np.array_split(lateness, min(4, len(lateness)))]
    return bool(np.ptp(earliest) < dt / 2)
