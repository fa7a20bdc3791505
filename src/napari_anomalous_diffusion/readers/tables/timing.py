"""Frame numbers and the frame interval from a column of times."""

import numpy as np

from ...arrays import Array
from ...messages import InputError, Notice
from .units import FRAMES, canonical, seconds_in

_TOLERANCE = 0.15  # Timestamps wobble, but not by this much of a frame.
_LONG_GAP = 20  # Over this many frames, a small error in the step adds up to more than a wobble.
_MOST_SPOTS = 500_000  # Sorting is slow, and a sample of whole tracks gives the step as well.


def frames_from_times(times: Array, source: str) -> tuple[Array, float]:
    """Return the frame number of each time, and the step from one frame to the next.

    ``times`` has the shape (spots,), in any order and any unit; the step is in that unit, rounded
    to ten digits. It is first taken from the short gaps between times, those under 1.5 times the
    lower quartile, which cannot span two frames. Raises `InputError` if the times are uneven.
    """
    known = np.isfinite(times)
    distinct, which = np.unique(times[known], return_inverse=True)
    gaps = np.diff(distinct).astype(float)
    # Times that differ by rounding error alone are one time.
    real = gaps[gaps > 1e-13 * abs(distinct).max(initial=0)]
    if not len(real):
        return np.where(known, 0, np.nan), 1.0
    if real.min() == 1 and np.all(distinct == np.rint(distinct)):
        return times, 1.0
    step = real[real < 1.5 * np.quantile(real, 0.25, method="lower")].mean()
    counts = np.rint(gaps / step)
    uneven = (abs(gaps / step - counts) > _TOLERANCE) & (counts < _LONG_GAP)
    if uneven.any():
        at = np.argmax(uneven)
        raise InputError(
            f"{source} has uneven time steps: {distinct[at]:g} is followed by "
            f"{distinct[at + 1]:g}, while the usual step is {step:g}. The analysis needs a "
            "constant frame interval. If the frames were evenly spaced, add a column of frame "
            "numbers; otherwise save each evenly spaced part as its own file."
        )
    step = gaps[counts < _LONG_GAP].sum() / counts[counts < _LONG_GAP].sum()
    frames = np.full(len(times), np.nan)
    frames[known] = (np.rint(distinct[0] / step) + np.append(0, np.cumsum(counts)))[which]
    return frames, float(f"{step:.10g}")


def step_between_frames(ids: Array, frames: Array, times: Array, source: str) -> float | None:
    """Return the time per frame from a table that has both, or None if it cannot be told.

    The arrays have the shape (spots,). ``ids`` numbers the tracks from 0, with -1 for none. Times
    may start anew in each track, and may be off by their last digit if they have under five
    decimals. Raises `InputError` if they are more uneven than that.
    """
    known = np.flatnonzero(np.isfinite(frames) & np.isfinite(times) & (ids >= 0))
    known = known[ids[known] % (len(known) // _MOST_SPOTS + 1) == 0]
    known = known[np.lexsort((frames[known], ids[known]))]
    elapsed, counts = np.diff(times[known]), np.diff(frames[known].astype(float))
    pairs = (np.diff(ids[known]) == 0) & (counts > 0)
    elapsed, counts = elapsed[pairs], counts[pairs]
    if not len(counts) or elapsed.sum() <= 0:
        return None
    step = elapsed.sum() / counts.sum()
    times = times[known]
    rounding = next((10.0**-d for d in range(5) if np.all(times.round(d) == times)), 0)
    uneven = abs(elapsed - step * counts) > max(_TOLERANCE * step, min(1.01 * rounding, step))
    if uneven.any():
        rates = elapsed / counts
        raise InputError(
            f"{source} has uneven time steps, from {rates.min():g} to {rates.max():g} per frame. "
            "The analysis needs a constant frame interval. If the frames were evenly spaced, "
            "give the interval (--dt); otherwise save each evenly spaced part as its own file."
        )
    return float(f"{step:.10g}")


def frame_interval(step: float | None, unit: str, source: str) -> tuple[float | None, list[Notice]]:
    """Return the seconds per frame, or None and any doubts if the step cannot be trusted."""
    seconds = seconds_in(unit)
    if step is None or (seconds is None and step == 1):
        return None, []
    if seconds is not None and not (seconds == 1 and step == 1):
        return step * seconds, []
    if seconds is not None:
        doubt = "its times in seconds equal its frame numbers, as when no interval was set"
    elif canonical(unit) in FRAMES:
        doubt = f"it gives a frame interval of {step:g} in a unit of frames"
    else:
        doubt = f"its time advances by {step:g} per frame, in no known unit"
    message = f"{source}: {doubt}. That was not used. Type in the frame interval (--dt)."
    return None, [Notice("suspicious_calibration", message)]
