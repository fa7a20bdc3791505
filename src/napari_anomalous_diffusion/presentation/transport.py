"""Runs and pauses, in words."""

from collections.abc import Iterator

from ..findings import Transport, Units
from ..messages import counted
from ..notices import has_code
from ..results import Analysis
from ..transport.runs import FEWEST_POINTS, LONGEST_GAP
from .labels import speed_unit
from .numbers import Number


def _with_interval(found: Transport, name: str, unit: str = "") -> str:
    """Return a number such as ``0.49 µm/s (0.46–0.52)``."""
    value, low, high = (getattr(found, name + end) for end in ("", "_low", "_high"))
    scale = "share" if name == "time_share" else "size"
    if low is None or high is None:
        return f"{Number(value, scale=scale).text} {unit}".strip()
    number = Number(value, low, high, scale=scale)
    return " ".join(filter(None, [number.text, unit, f"({number.range_text})"]))


def _of_duration(units: Units) -> str:
    return "frames" if units.time == "frame" else units.time


def _limits(found: Transport, units: Units) -> str:
    speed = speed_unit(units)
    time = _of_duration(units)
    return (
        f"A run of {found.slowest_speed_over:.2g} {time} shows down to "
        f"{found.slowest_speed:.2g} {speed}, and one at {found.briefest_duration_at:.2g} {speed} "
        f"down to {found.briefest_duration:.2g} {time}."
    )


def transport_lines(analysis: Analysis) -> list[str]:
    """Return the headline on runs and the sentences under it; none unless runs were sought."""
    if (found := analysis._findings.transport) is None:
        return []
    units = analysis._findings.units
    tracks = counted(found.n_tracks, "track")
    if found.n_short_tracks:
        tracks += f" of {FEWEST_POINTS} points or more"
    if not found.has_runs:
        seen = f"Stretches that look like runs take {found.time_share_seen:.1%} of the time."
        return [f"No clear runs in {tracks}.", f"{seen} {_limits(found, units)}"]
    lines = [
        f"In runs for {_with_interval(found, 'time_share')} of the time, at "
        f"{_with_interval(found, 'speed', speed_unit(units))}."
    ]
    if found.run_duration is not None:
        lines.append(
            f"A run lasts {_with_interval(found, 'run_duration', _of_duration(units))} and covers "
            f"{_with_interval(found, 'run_length', units.length)}. A pause lasts "
            f"{_with_interval(found, 'pause_duration', _of_duration(units))}."
        )
    seen = (
        f"{counted(found.n_runs, 'run')} in {tracks}, for {found.time_share_seen:.0%} of the time"
    )
    return [*lines, f"Seen: {seen}. {_limits(found, units)}"]


def methods_of_runs(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences of the methods paragraph."""
    if (found := analysis._findings.transport) is None:
        return
    yield (
        f"Tracks of {FEWEST_POINTS} points or more, split at gaps of over {LONGEST_GAP} frames, "
        "were cut into pauses and runs of constant velocity by penalised likelihood, with each "
        "track's own diffusion and localisation error."
    )
    if has_code(analysis.warnings, "drift_under_runs"):
        yield "The median motion of the tracks was first subtracted as drift."
    if found.has_runs:
        yield (
            "The speed is the mean over the time in runs. A mean duration is the time in that "
            "state over the number of ends seen, which allows for the ends of tracks; a change of "
            "velocity ends a run. Each number was corrected for missed runs by cutting simulated "
            "tracks of the same lengths and noise, with gamma-distributed durations and log-normal "
            "speeds. 95% intervals combine the scatter between tracks with 40% of that correction."
        )
