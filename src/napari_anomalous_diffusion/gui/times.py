"""The frame interval and the exposure as the dock takes them: in milliseconds, both."""

import re

from ..messages import InputError
from ..readers.tables.units import seconds_in

# Their names among the session's options. `Settings` holds seconds, and a share of the frame.
DT_MS = "dt_ms"
EXPOSURE_MS = "exposure_ms"
_ROUNDING = 1.005  # A full frame of 1/24 s is typed as 41.7 ms, a little too long.
_SHORTEST_PLAUSIBLE = 1e-3  # s. Few cameras are faster, and a slip into seconds lands below it.
_SHORTEST_FLASH = 1e-4  # s


def _read(typed: str) -> tuple[float, bool] | None:
    """Return the seconds in text such as "30" or "2 min", and whether it names its unit."""
    found = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d+)?|\d+\.)\s*(\S*)", str(typed))
    if found is None or (unit := seconds_in(found[2] or "ms")) is None:
        return None
    return float(f"{float(found[1]) * unit:.12g}"), bool(found[2])


def _query(what: str, seconds: float) -> InputError:
    typed = 1000 * seconds
    return InputError(
        f"{what} of {typed:g} ms is very short. If you meant seconds, type {1000 * typed:g}. "
        f"If it is right, type it with its unit: {typed:g} ms."
    )


def frame_interval(typed: str) -> float:
    """Return a typed frame interval in seconds. One that looks like a slip needs its unit."""
    if (read := _read(typed)) is None or not 0 < read[0] < float("inf"):
        raise InputError(
            f"The frame interval cannot be {typed!r}. Type the milliseconds from one frame to the "
            "next, or a time with its unit, such as 2 s."
        )
    seconds, has_unit = read
    if seconds < _SHORTEST_PLAUSIBLE and not has_unit:
        raise _query("A frame interval", seconds)
    return seconds


def exposure_fraction(typed: str, dt: float | None) -> float:
    """Return a typed exposure as a fraction of the frame interval ``dt``, which is in seconds."""
    if dt is None:
        raise InputError("An exposure in milliseconds needs the frame interval. Type that in too.")
    if (read := _read(typed)) is None or read[0] > _ROUNDING * dt:
        raise InputError(
            f"The exposure must be from 0 to the frame interval, {1000 * dt:g} ms. "
            "Leave it empty to have it fitted."
        )
    seconds, has_unit = read
    fits_as_seconds = 1000 * seconds <= _ROUNDING * dt and seconds < _SHORTEST_PLAUSIBLE
    if seconds and not has_unit and (fits_as_seconds or seconds < _SHORTEST_FLASH):
        raise _query("An exposure", seconds)
    return min(seconds / dt, 1.0)


def in_milliseconds(seconds: float) -> str:
    """Return a time as the text that gives it back, with its unit where that would be asked for."""
    return f"{1000 * seconds:.10g}" + (" ms" if seconds < _SHORTEST_PLAUSIBLE else "")
