"""The recovered distribution of the apparent D, on a log axis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...arrays import Array
from ...presentation.fit.distribution import NARROWEST_CURVE, curve_of, stands_apart
from ...presentation.fit.plane import Plane
from ...presentation.fit.rows import PopulationRow, population_rows
from ...results import Analysis
from ..framing import note_off_scale, outside
from ..style import GREY, Theme, add_legend, colour_of, plain_log_ticks

_DECADE = np.log(10)
# The view leaves out this share at either end of a curve, and of the single tracks.
_TAIL = 0.004
# A factor in D, so that no mark touches the edge and a lone stem has a scale around it.
_MARGIN = 1.6
# Over many decades it is this part of them, which leaves room for a stem's share.
_WIDE_MARGIN = 0.12
# The view reaches this factor above the highest mark, which leaves room for its share and a note.
_HEADROOM = 1.25
# The single tracks' histogram is this part as high as the highest mark, so that it stays behind.
_BACKDROP = 0.5
# Inches of width for each population that stands apart: enough for "nearly still" in two lines.
_BAR_INCHES = 0.62


def _write_share(axes: Axes, x: float, y: float, row: PopulationRow) -> None:
    share = row.share.range_text if row.share.undetermined else row.share.text
    axes.annotate(share, (x, y), (0, 4), textcoords="offset points", ha="center", va="bottom")


def _draw_curve(axes: Axes, row: PopulationRow, log_D: Array, density: Array) -> list[float]:
    """Draw a curve whose area over the decades is its share. Return the D at its two ends."""
    colour = colour_of(row.number)
    height = row.share.value * _DECADE * density
    axes.fill_between(np.exp(log_D), height, color=colour, alpha=0.35, linewidth=0)
    axes.plot(np.exp(log_D), height, color=colour, label=row.label)
    return list(np.exp(np.interp([_TAIL, 1 - _TAIL], np.cumsum(density) / density.sum(), log_D)))


def _draw_stem(axes: Axes, row: PopulationRow) -> list[float]:
    """Draw a stem as high as its share, with the range of D across it. Return the Ds drawn."""
    colour = colour_of(row.number)
    D = row.leading_D
    share = row.share.value
    axes.plot([D.value] * 2, [0, share], color=colour, linewidth=2, solid_capstyle="butt")
    axes.plot(D.value, share, "o", color=colour, markersize=4, label=row.label)
    _write_share(axes, D.value, share, row)
    if not (D.has_range and D.low > 0 and np.isfinite(D.high)):
        return [D.value]
    axes.plot([D.low, D.high], [share] * 2, "|-", color=colour)
    return [D.low, D.high]


def _draw_apart(axes: Axes, populations: list[PopulationRow], theme: Theme) -> None:
    """Draw a bar for each population that has no D, with the range of its share."""
    names = []
    for place, row in enumerate(populations):
        share = row.share
        colour = colour_of(row.number)
        # An undetermined share has only its range.
        axes.bar(place, 0 if share.undetermined else share.value, 0.6, color=colour)
        axes.plot([], [], "s", color=colour, label=row.label)
        if share.has_range:
            axes.plot([place] * 2, [share.low, share.high], "_-", color=theme.text, linewidth=1)
        _write_share(axes, place, np.fmax(share.value, share.high), row)
        moving = "nearly\nstill" if row.nearly_still else "D not\nknown"
        names.append(moving if row.kind.moves else row.kind.name)
    axes.set_xticks(range(len(names)), names)
    axes.set_xlim(-0.6, len(names) - 0.4)


def _draw_single_tracks(axes: Axes, analysis: Analysis, height: float, theme: Theme) -> list[float]:
    """Draw the histogram of each segment's MSD at one frame over 2 dt. Return its two ends."""
    found = analysis._findings
    raw = analysis._plot_data.tamsd[:, 0] / (2 * (found.dt or 1))
    if not len(log_D := np.log(raw[raw > 0])):
        return []
    # A track of one step may give any low value, so more of that end is left out of the view.
    ends = np.quantile(log_D, [5 * _TAIL, 1 - _TAIL])
    n_bins = int(np.clip(2 * len(log_D) ** 0.4, 8, 50))  # Finer bins for more segments.
    width = np.ptp(ends) / n_bins or NARROWEST_CURVE
    edges = ends[0] + width * np.arange(-n_bins, 2 * n_bins)
    counts = np.histogram(log_D, edges)[0]
    label = f"single {found.weight_is_share_of} as measured (not to scale)"
    axes.stairs(
        height * counts / counts.max(), np.exp(edges), fill=True, color=GREY, alpha=0.3, zorder=0,
        label=label,
    )  # fmt: skip
    D = np.exp(log_D)
    noun = found.weight_is_share_of[:-1]
    note_off_scale(axes, lambda: outside(axes.get_xlim(), D).sum(), theme, noun, top=True)
    return list(np.exp(ends))


def _draw_on_axis(axes: Axes, analysis: Analysis, populations: list[PopulationRow]) -> list[float]:
    """Draw the populations that have a D. Return the values of D that the view has to hold."""
    ends = []
    for row in populations:
        curve = curve_of(analysis, row)
        ends += _draw_stem(axes, row) if curve is None else _draw_curve(axes, row, *curve)
    return ends


def draw_spectrum(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw the distribution of the apparent D. Populations that have none stand to its left."""
    populations = population_rows(analysis)
    if apart := [row for row in populations if stands_apart(analysis, row)]:
        part = min(len(apart) * _BAR_INCHES / (figure.get_figwidth() - 1), 0.6)
        bars, axes = figure.subplots(1, 2, sharey=True, width_ratios=(part, 1 - part))
        _draw_apart(bars, apart, theme)
        axes.spines["left"].set_visible(False)
        axes.yaxis.set_visible(False)
    else:
        axes = figure.add_subplot()
    placed = [row for row in populations if not stands_apart(analysis, row)]
    ends = _draw_on_axis(axes, analysis, placed)
    highest = max(a.dataLim.y1 for a in figure.axes)
    has_curves = bool(axes.collections)
    ends += _draw_single_tracks(axes, analysis, _BACKDROP * highest, theme)
    axes.set(xscale="log", xlabel=Plane.leading(analysis).label, ylim=(0, _HEADROOM * highest))
    if ends:
        margin = max(_MARGIN, (max(ends) / min(ends)) ** _WIDE_MARGIN)
        axes.set_xlim(min(ends) / margin, max(ends) * margin)
    plain_log_ticks(axes.xaxis)
    leftmost = figure.axes[0]
    label = f"share of {populations[0].share_of}"
    leftmost.set_ylabel(label + ("\n(curves: per tenfold D)" if has_curves else ""))
    leftmost.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    leftmost.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    add_legend(figure, *figure.axes)
