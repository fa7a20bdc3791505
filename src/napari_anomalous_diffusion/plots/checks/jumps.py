"""Histograms of jump lengths at the first few lags, under the fitted populations."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...arrays import Array
from ...presentation.fit.rows import population_rows
from ...presentation.labels import lag_text
from ...results import Analysis
from ..framing import note_off_scale
from ..style import GREY, Theme, add_legend, colour_of

# The view reaches this factor above the highest bar or curve.
_HEADROOM = 1.15
# With fewer inches of the figure's height for each, panels get one tick and a short caption.
_LOW_PANEL = 1.0


def _root(values: Array) -> Array:
    return np.sign(values) * np.sqrt(np.abs(values))


def _use_root_scale(axes: Axes, highest: float, *, cramped: bool) -> None:
    """Show a low, broad hump beside a high peak. The noise of a count is then alike everywhere."""
    axes.set_yscale("function", functions=(_root, lambda values: values * np.abs(values)))
    round_numbers = np.outer(10 ** (np.floor(np.log10(highest)) - np.array([1, 0])), [1, 2, 5])
    *_, low, _, high = round_numbers[round_numbers <= highest]
    axes.set(ylim=(0, _HEADROOM * highest), yticks=[0, high] if cramped else [0, low, high])
    axes.yaxis.set_major_formatter("{x:g}")


def _draw_lag(axes: Axes, analysis: Analysis, index: int, theme: Theme) -> float:
    """Draw one lag's histogram and curves as densities, and return the highest of them."""
    data = analysis._plot_data
    edges = data.jump_edges
    total = data.jump_totals[index]
    expected = data.jump_expected[index]
    measured = data.jump_counts[index] / (total * edges[1])
    label = "measured" + (", no strays" if analysis._findings.stray_steps else "")
    axes.stairs(measured, edges, fill=True, color=GREY, alpha=0.5, label=label)
    width = edges[-1] / expected.shape[1]
    lengths = width * (np.arange(expected.shape[1]) + 0.5)
    curves = expected / (total * width)
    for row, curve in zip(population_rows(analysis), curves, strict=True):
        axes.plot(lengths, curve, color=colour_of(row.number), linewidth=1.5, label=row.label)
    if len(curves) > 1:
        axes.plot(lengths, curves.sum(axis=0), "--", color=theme.text, linewidth=0.9, label="sum")
    return max(measured.max(), curves.sum(axis=0).max())


def _off_scale(axes: Axes, analysis: Analysis, index: int) -> int:
    """Return the number of one lag's jumps that are in no bar, or in one that is out of view."""
    data = analysis._plot_data
    low, high = axes.get_xlim()
    in_view = (data.jump_edges[1:] > low) & (data.jump_edges[:-1] < high)
    return int(data.jump_totals[index] - data.jump_counts[index][in_view].sum())


def draw_jumps(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw a panel for each lag, one above the other."""
    data = analysis._plot_data
    found = analysis._findings
    sheet = figure.add_subfigure(figure.add_gridspec()[0], facecolor="none")
    stack = sheet.subplots(len(data.jump_lags), sharex=True, squeeze=False)[:, 0]
    cramped = figure.get_figheight() < _LOW_PANEL * len(stack)
    for index, (axes, lag) in enumerate(zip(stack, data.jump_lags, strict=True)):
        _use_root_scale(axes, _draw_lag(axes, analysis, index, theme), cramped=cramped)
        count = "" if cramped else f": {data.jump_totals[index]:,} jumps"
        off_scale = partial(_off_scale, axes, analysis, index)
        caption = lag_text(lag, found.dt)
        note = note_off_scale(axes, off_scale, theme, others=[caption + count], top=True)
        if not cramped:  # Above the panel, where a broad hump cannot reach it.
            note.set(y=1.01, va="bottom", in_layout=True)
    for limit in data.jump_limit[data.jump_limit <= data.jump_edges[-1]]:
        if data.jump_lags[0] == 1:
            # It stops short of the panel's caption.
            stack[0].axvline(limit, ymax=0.6, color=theme.text, ls=":", label="search range")
    stack[-1].set(xlabel=f"jump length ({found.units.length})", xlim=(0, data.jump_edges[-1]))
    label = f"share of jumps per {found.units.length}"
    label += ("\n" if cramped else " ") + "(square-root scale)"
    sheet.supylabel(label, multialignment="center", color=theme.text, fontsize=theme.font_size)
    add_legend(figure, stack[0])
