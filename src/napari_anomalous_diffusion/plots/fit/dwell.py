"""How long particles stay in each population: the stays that were seen, beside the fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...arrays import Array
from ...measured.survival import survival
from ...presentation.fit.kinetics import limit_or_value, stays_of
from ...presentation.fit.rows import population_rows
from ...presentation.labels import literal
from ...results import Analysis
from ..framing import note_off_scale, outside
from ..style import GREY, Theme, add_legend, colour_of

# The view ends where this share of a population's stays have ended or been cut short.
_IN_VIEW = 0.98
# With no stays to go by, it ends at this many mean stays, which leaves 5% of them.
_MEAN_STAYS = 3
# Points of a fitted curve.
_POINTS = 200


def _draw_seen(axes: Axes, durations: Array, ended: Array, colour: str) -> None:
    times, share = survival(durations, ended)
    axes.step(times, share, where="post", color=colour, linewidth=1.3)
    censored = np.isin(times, durations[~ended])
    axes.plot(times[censored], share[censored], "|", color=colour, markersize=4, mew=0.6)


def _draw_exponential(axes: Axes, row: Any, longest: float) -> None:
    """Draw the law of a row of dwell_times.csv, unless that has only a lower limit."""
    if np.isnan(row.dwell_time):
        return
    times = np.linspace(0, longest, _POINTS)
    colour = colour_of(row.population)
    low, mean, high = (
        np.exp(-times / max(stay, 1e-300))
        for stay in (row.dwell_time_low, row.dwell_time, row.dwell_time_high)
    )
    axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(times, mean, "--", color=colour, linewidth=1)


def draw_dwell_times(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw each population's survival curve. Older results have only the fitted one.

    The briefest stays cannot be seen, so a switching fit is shown as it would be seen too.
    """
    table = analysis._tables.dwell_times
    data = analysis._plot_data
    unit = analysis._findings.units
    assert table is not None
    axes = figure.add_subplot(title="How long particles stay")
    times = data.stay_times
    populations = data.stay_populations
    if len(times):
        ends = [np.quantile(times[populations == k], _IN_VIEW) for k in np.unique(populations)]
    else:
        ends = _MEAN_STAYS * table["dwell_time"].fillna(table["dwell_time_low"])
    reach = 1.03 * max(ends) or 1.0
    names = {row.number: row.name for row in population_rows(analysis)}
    stays = stays_of(analysis)
    for k, row in enumerate(table.itertuples()):
        colour = colour_of(row.population)
        if len(data.stay_expected):
            frames = np.arange(data.stay_expected.shape[1]) * (analysis._findings.dt or 1)
            axes.step(frames, data.stay_expected[k], "--", where="post", color=colour, linewidth=1)
        else:
            _draw_exponential(axes, row, max(reach, times.max(initial=0)))
        label = f"{names[row.population]}: mean {limit_or_value(stays[row.population], unit.time)}"
        if (inside := populations == row.population).any():
            _draw_seen(axes, times[inside], data.stay_ended[inside], colour)
        axes.plot([], [], color=colour, label=literal(label))
    fitted = "the fit, seen the same way" if len(data.stay_expected) else "fitted law, 95% band"
    axes.plot([], [], color=GREY, label="as seen in the tracks")
    axes.plot([], [], "--", color=GREY, linewidth=1, label=fitted)
    if not data.stay_ended.all():
        axes.plot([], [], "|", color=GREY, label="cut short by the track's end")
    axes.set(xlabel=f"dwell time ({unit.time})", ylabel="share of stays that last longer")
    axes.set(xlim=(0, reach), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    note_off_scale(axes, lambda: outside(axes.get_xlim(), times).sum(), theme, "stay")
    add_legend(figure, axes)
