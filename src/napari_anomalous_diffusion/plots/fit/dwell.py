"""How long particles stay in each population: the stays that were seen, and the fitted law."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...arrays import Array
from ...measured.survival import survival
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


def _draw_fitted(axes: Axes, row: Any, longest: float, unit: str) -> str:
    """Draw the exponential of a row of dwell_times.csv, and return its mean in words."""
    if np.isnan(row.dwell_time):  # No exit was seen, so there is only a lower limit.
        return f"mean over {row.dwell_time_low:.3g} {unit}"
    times = np.linspace(0, longest, _POINTS)
    colour = colour_of(row.population)
    low, mean, high = (
        np.exp(-times / max(stay, 1e-300))
        for stay in (row.dwell_time_low, row.dwell_time, row.dwell_time_high)
    )
    axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(times, mean, "--", color=colour, linewidth=1)
    return f"mean {row.dwell_time:.3g} {unit}"


def draw_dwell_times(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw each population's survival curve. Older results have only the fitted one."""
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
    for row in table.itertuples():
        colour = colour_of(row.population)
        inside = populations == row.population
        label = _draw_fitted(axes, row, max(reach, times.max(initial=0)), unit.time)
        if inside.any():
            ended = data.stay_ended[inside]
            _draw_seen(axes, times[inside], ended, colour)
            label += f"; {ended.sum():,} of {len(ended):,} stays seen to end"
        axes.plot([], [], color=colour, label=f"{row.population}: {label}")
    axes.plot([], [], "--", color=GREY, linewidth=1, label="fitted exponential, 95% band")
    if len(times) and analysis.settings.changepoints:
        axes.plot([], [], color=GREY, label="as seen, without the briefest stays")
    if not data.stay_ended.all():
        axes.plot([], [], "|", color=GREY, label="cut short by the track's end")
    axes.set(xlabel=f"dwell time ({unit.time})", ylabel="share of stays that last longer")
    axes.set(xlim=(0, reach), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    note_off_scale(axes, lambda: outside(axes.get_xlim(), times).sum(), theme, "stay", top=True)
    add_legend(figure, axes)
