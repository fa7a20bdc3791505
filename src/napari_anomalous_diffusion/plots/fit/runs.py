"""Runs and pauses: along one track, and the distributions of all runs."""

import numpy as np
from matplotlib.figure import Figure

from ...arrays import Array
from ...presentation.labels import speed_unit
from ...results import Analysis
from ...tracks.pool import pool_tracks
from ..style import GREY, Theme, add_legend, colour_of, panels

_RUN = colour_of(2)
_CUT_SHORT = colour_of(1)


def draw_runs(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw histograms of the speeds and the lengths of the runs that were found."""
    runs = analysis.tables["runs"]
    found = analysis._findings
    assert found.transport is not None
    columns = (
        ("speed", f"speed ({speed_unit(found.units)})", found.transport.speed),
        ("length", f"run length ({found.units.length})", found.transport.run_length),
    )
    both = panels(figure, 2)
    for axes, (name, label, mean) in zip(both, columns, strict=True):
        top = 1.1 * runs[name].quantile(0.98)
        edges = np.linspace(0, top, int(np.clip(np.sqrt(len(runs)), 6, 30)) + 1)
        parts = [runs[name][runs["cut_short"] == short].clip(upper=top) for short in (False, True)]
        labels = ["whole runs", "cut short by the track"]
        axes.hist(parts, [*edges], stacked=True, color=[_RUN, _CUT_SHORT], label=labels)
        if mean is not None:
            axes.axvline(mean, color=theme.text, ls="--", lw=1, label="mean, with missed runs")
        axes.set(xlabel=label, ylabel="runs", xlim=(0, top))
    add_legend(figure, both[0])


def _line_through(times: Array, points: Array) -> Array:
    """Return the (2, axes) first and last position of the straight line that fits some points."""
    slope, start = np.polyfit(times - times[0], points, 1)
    return np.array([start, start + slope * (times[-1] - times[0])])


def draw_travel(figure: Figure, analysis: Analysis, segment: int, theme: Theme) -> None:
    """Draw the distance that a segment's track has run against time, with the fitted stretches.

    Each point is measured along the direction of its own run, and in a pause along the last one's.
    """
    found = analysis._findings
    pool = pool_tracks(analysis.tracks, found.axes)
    track = pool.track_of_point[analysis._plot_data.starts[segment]]
    first, stop = pool.offsets[track : track + 2]
    times = pool.frames[first:stop] * pool.dt
    points = pool.positions[first:stop]
    rows = analysis._plot_data.run_rows.reshape(-1, 2).astype(int)
    runs = rows[(rows[:, 0] >= first) & (rows[:, 0] < stop)] - first
    edges = np.unique([0, *runs.ravel(), len(times) - 1])
    axes = figure.add_subplot()
    direction = np.eye(points.shape[1])[-1]
    distances = np.zeros(len(times))
    travelled = 0.0
    unnamed = {"run", "pause"}
    for start, end in zip(edges[:-1], edges[1:], strict=True):
        own = slice(start, end + 1)
        is_run = start in runs[:, 0]
        ends = _line_through(times[own], points[own]) if is_run else points[own].mean(axis=0)[None]
        length = float(np.linalg.norm(ends[-1] - ends[0]))
        direction = (ends[-1] - ends[0]) / length if length else direction
        distances[own] = travelled + (points[own] - ends[0]) @ direction
        name = "run" if is_run else "pause"
        axes.plot(
            times[[start, end]], [travelled, travelled + length], lw=2.5, zorder=3,
            color=_RUN if is_run else GREY, label=name if name in unnamed else "",
        )  # fmt: skip
        unnamed.discard(name)
        travelled += length
    axes.plot(times, distances, ".", ms=2, color=theme.text, alpha=0.4, label="measured")
    axes.set(xlabel=f"time ({found.units.time})", ylabel=f"distance run ({found.units.length})")
    add_legend(figure, axes)
