"""The figure of a comparison: a dot for each cell, each condition's mean, and the p-values."""

import math
import textwrap
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from ...arrays import Array
from ...presentation.comparison.panels import ALL_PAIRS_UP_TO, Panel
from ...presentation.comparison.rows import Quantity, Replication, mean_and_margin
from ...presentation.labels import literal, p_text, shortened
from ...results import Comparison
from ..paper import COLUMN, PAGE
from ..style import FONT_SIZE, GREY, Theme, add_legend, colour_of, marker_of, plain_log_ticks

# More replicates than this are not named, as the legend would crowd out the panels.
_MOST_NAMED = 12
# Where conditions are 1 apart: how far cells spread each way, and where the mean stands beside.
_SWARM = 0.2
_BESIDE = 0.34
# Points of height for a bracket and its p-value.
_BRACKET = 13
# The view spans at least this much, so that a trifling difference does not fill the panel.
_LEAST_SPAN = {"log": math.log(1.6), "share": 0.1, "plain": 0.1, "size": 0.0}
# A log axis that spans less than this factor would have hardly any of the usual ticks.
_EVEN_TICKS = 3
# Inches: a panel's height, and its width for the axis and each condition.
_PANEL_HEIGHT = 2.2
_AXIS_WIDTH = 0.8
_CONDITION_WIDTH = 0.7
# Up to this many conditions, panels are narrowed to fit two in a row.
_TWO_ABREAST = 6
# Inches of width for an average character of a tick label, and for a vertical axis' labels.
_CHARACTER = 0.066
_LABELS_WIDTH = 0.6
# Characters in a line of a vertical label, and in a slanted name of a condition.
_LABEL_LINE = 24
_LONGEST_NAME = 24


def paper_size(n_panels: int, n_conditions: int) -> tuple[float, float]:
    """Return the width and height in inches, with panels in even rows that fit a page."""
    width = _AXIS_WIDTH + _CONDITION_WIDTH * n_conditions
    rows = math.ceil(n_panels / max(int(PAGE / width), 2 if n_conditions <= _TWO_ABREAST else 1))
    total = COLUMN if width * math.ceil(n_panels / rows) <= 1.1 * COLUMN else PAGE
    brackets = (n_conditions - 1) * _BRACKET / 72
    # The legend takes half an inch below.
    return total, rows * (_PANEL_HEIGHT + brackets) + 0.5


def _on_axis(quantity: Quantity, values: Any) -> Array:
    """Return values of ``cells.csv`` in the unit of the axis."""
    values = np.asarray(values, float)
    if quantity.scale == "log":
        return np.exp(values.clip(-99, 99))
    return 100 * values if quantity.scale == "share" else values


def _swarm(values: pd.Series) -> Array:
    """Return (cells,) sideways shifts, which are far apart for cells of similar value."""
    # Steps of the golden ratio never come back near a recent place.
    golden = (values.rank(method="first").to_numpy() * 0.618) % 1
    return 2 * _SWARM * min(len(values) / 10, 1) * (golden - golden.mean())


def _replicate_marks(design: Replication) -> dict[str, dict[str, Any]]:
    """Return the colour and shape of each replicate, by its name."""
    names = pd.concat(design.cells.values())["replicate"].dropna().unique()
    return {
        name: {"color": colour_of(index + 1), "marker": marker_of(index + 1)}
        for index, name in enumerate(names)
    }


def _draw_dots(axes: Axes, design: Replication, panel: Panel, theme: Theme) -> None:
    """Draw the cells, and over them the replicates' means, joined where they are paired."""
    quantity = panel.quantity
    marks = _replicate_marks(design)
    drawn: dict[str, dict[str, tuple[float, float]]] = {}
    for place, (name, cells) in enumerate(design.cells.items()):
        if name not in panel.conditions:
            continue
        x, y = place + _swarm(cells[quantity.column]), _on_axis(quantity, cells[quantity.column])
        size, alpha = (3.8, 0.65) if design.by_replicate else (4 if len(x) > 12 else 5, 0.85)
        groups = [(cells["replicate"].to_numpy() == label, mark) for label, mark in marks.items()]
        for chosen, mark in groups or [(np.ones(len(x), bool), {"color": colour_of(place + 1)})]:
            style: dict[str, Any] = {"marker": "o", "markersize": size, "alpha": alpha} | mark
            axes.plot(x[chosen], y[chosen], linestyle="", markeredgewidth=0, gid="cells", **style)
        if design.by_replicate:
            means = design.means(name, quantity.column)
            shifts = _SWARM * (np.arange(len(means)) - (len(means) - 1) / 2) / len(means) * 1.5
            spots = zip(place + shifts, _on_axis(quantity, means), strict=True)
            drawn[name] = dict(zip(means.index, spots, strict=True))
            for label, spot in drawn[name].items():
                edge: dict[str, Any] = {"markeredgecolor": theme.text, "markeredgewidth": 0.7}
                axes.plot(*spot, markersize=6, zorder=3, gid="replicate", **edge, **marks[label])
    for first, second in pairwise(drawn):
        for label in design.pairs(first, second):
            ends = np.transpose([drawn[first][label], drawn[second][label]])
            axes.plot(*ends, color=marks[label]["color"], linewidth=0.8, zorder=1, gid="pair")


def _intervals(design: Replication, panel: Panel) -> dict[str, Array]:
    """Return by condition the mean and the ends of its bar, in the scale of ``cells.csv``.

    Single recordings have no scatter between cells. Their bar is that of the difference from the
    first condition.
    """
    found = {}
    for name in (name for name in design.cells if name in panel.conditions):
        mean, margin = mean_and_margin(design.means(name, panel.quantity.column))
        found[name] = np.array([mean, mean - margin, mean + margin])
    for each in panel.contrasts if design.by_track else ():
        if each.first == next(iter(found)):
            found[each.second][1:] = each.first_value + np.array([each.low, each.high])
    if panel.quantity.scale == "share":
        for values in found.values():
            values[1:] = values[1:].clip(min(values[0], 0), max(values[0], 1))
    return found


def _draw_means(axes: Axes, design: Replication, panel: Panel, theme: Theme) -> None:
    """Draw each condition's mean and interval beside its cells, and fit the view to all."""
    quantity = panel.quantity
    intervals = _intervals(design, panel)
    names = [*design.cells]
    ink: dict[str, Any] = {"color": theme.text, "linewidth": 1.1, "zorder": 1.5}
    for name, values in intervals.items():
        mean, low, high = _on_axis(quantity, values)
        x = names.index(name) + (0 if design.by_track else _BESIDE)
        axes.plot([x, x], [low, high], marker="_", markersize=4, gid="interval", **ink)
        if not design.by_track:
            axes.plot(x, mean, "_", markersize=9, markeredgewidth=2, gid="mean", **ink)
        elif name == next(iter(intervals)):
            axes.axhline(float(mean), color=GREY, linestyle=":", linewidth=0.8, zorder=0)
    cells = [design.cells[name][quantity.column] for name in intervals]
    everything = np.concatenate([*cells, *intervals.values()])
    low, high = np.nanmin(everything), np.nanmax(everything)
    span = 1.14 * max(high - low, _LEAST_SPAN[quantity.scale]) or abs(high) or 1
    bottom = (low + high - span) / 2
    top = (low + high + span) / 2
    if quantity.scale in ("share", "size"):
        bottom = min(low - 0.04 * span, 0)  # Amounts are judged against zero.
    axes.set_ylim(*_on_axis(quantity, [bottom, top]))


def _draw_p_values(axes: Axes, names: list[str], panel: Panel, theme: Theme) -> None:
    """Draw a bracket for each test above the panel, at a height that does not depend on data."""
    tests = [(names.index(c.first), names.index(c.second), c.p_value) for c in panel.contrasts]
    if len(names) > ALL_PAIRS_UP_TO:
        tests = [test for test in tests if test[0] == min(tests)[0]]
    for level, (left, right, p) in enumerate(sorted(tests, key=lambda test: test[1] - test[0])):
        lift = ScaledTranslation(0, (3 + level * _BRACKET) / 72, axes.figure.dpi_scale_trans)
        above = axes.get_xaxis_transform() + lift
        axes.plot(
            [left, right], [1, 1], marker=3, markersize=2.5, markeredgewidth=0.7, linewidth=0.7,
            color=theme.text, transform=above, clip_on=False, scalex=False, scaley=False,
        )  # fmt: skip
        axes.text((left + right) / 2, 1, p_text(p), transform=above, ha="center", va="bottom")


def _label(axes: Axes, design: Replication, panel: Panel, inches: float) -> None:
    """Name the quantity and the conditions. ``inches`` is the width that each condition has."""
    quantity = panel.quantity
    labels = []
    unit = "%" if quantity.scale == "share" else quantity.unit
    lines = textwrap.wrap(quantity.name + (f" ({unit})" if unit else ""), _LABEL_LINE)
    if quantity.population:
        lines.append(f"in {quantity.population}: {panel.population}")
    axes.set_ylabel("\n".join(lines))
    room = max(int(inches / _CHARACTER), 1)
    wrapped = [textwrap.wrap(name, room, break_long_words=False) for name in design.cells]
    slanted = any(len(lines) > 2 or max(map(len, lines), default=0) > room for lines in wrapped)
    for place, (name, lines) in enumerate(zip(design.cells, wrapped, strict=True)):
        count = [] if design.by_track else [f"n = {len(design.units(name))}"]
        parts = [shortened(name, _LONGEST_NAME)] if slanted else lines
        labels.append(literal((", " if slanted else "\n").join(parts + count)))
        if name not in panel.conditions:
            where = axes.get_xaxis_transform()
            axes.text(place, 0.5, "no result", transform=where, rotation=90, ha="center")
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(labels)), labels, fontsize=FONT_SIZE, **(slant if slanted else {}))
    axes.set_xlim(-0.45, len(labels) - 0.45)
    low, high = axes.get_ylim()
    if quantity.scale == "log":
        plain_log_ticks(axes.yaxis)
    if quantity.scale != "log" or high < _EVEN_TICKS * low:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_minor_locator(NullLocator())


def _explain(axes: Axes, design: Replication, theme: Theme) -> None:
    """Give the legend an entry for each kind of mark."""
    marks = _replicate_marks(design)
    for name, mark in marks.items() if len(marks) <= _MOST_NAMED else ():
        label = literal(shortened(name, _LONGEST_NAME))
        axes.plot([], [], linestyle="", markersize=5, label=label, **mark)
    key: dict[str, Any] = {"color": GREY, "marker": "o", "linestyle": ""}
    cell = "one recording" if design.by_track else "cell"
    axes.plot([], [], markersize=4, markeredgewidth=0, label=cell, **key)
    if design.by_replicate:
        axes.plot([], [], markersize=6, markeredgecolor=theme.text, label="replicate", **key)
    bar = "95% CI of the difference, over tracks" if design.by_track else "mean, 95% CI"
    axes.plot([], [], "|" if design.by_track else "+", color=theme.text, markersize=9, label=bar)


def draw_cells(figure: Figure, comparison: Comparison, panels: list[Panel], theme: Theme) -> None:
    """Draw some of the `panels_of` a comparison, in the grid that suits the figure's shape."""
    assert comparison.cells is not None
    design = Replication.of(comparison.cells)
    width, height = figure.get_size_inches()
    ideal = _AXIS_WIDTH + _CONDITION_WIDTH * len(design.cells)

    def scale_with(columns: int) -> float:
        rows = math.ceil(len(panels) / columns)
        return float(min(width / columns / ideal, height / rows / _PANEL_HEIGHT))

    columns = max(range(1, len(panels) + 1), key=scale_with)
    for index, panel in enumerate(panels, 1):
        axes = figure.add_subplot(math.ceil(len(panels) / columns), columns, index)
        axes.set_yscale("log" if panel.quantity.scale == "log" else "linear")
        _draw_dots(axes, design, panel, theme)
        _draw_means(axes, design, panel, theme)
        _draw_p_values(axes, [*design.cells], panel, theme)
        _label(axes, design, panel, (width / columns - _LABELS_WIDTH) / len(design.cells))
        if index + columns <= len(panels) and axes.get_xticklabels()[0].get_rotation():
            axes.tick_params(labelbottom=False)  # Slanted names are tall, and stand below too.
    _explain(axes, design, theme)
    add_legend(figure, axes)
