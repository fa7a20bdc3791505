"""The figure of a comparison: a dot for each cell, each condition's mean, and the p-values."""

import math
import textwrap
from itertools import pairwise
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from ...arrays import Array
from ...presentation.comparison.panels import Panel
from ...presentation.comparison.quantities import Quantity, in_shown_order, label_of
from ...presentation.comparison.rows import Replication, is_absent, on_shown_scale, value_in
from ...presentation.labels import literal, shortened
from ...results import Comparison
from ..paper import COLUMN, PAGE
from ..style import FONT_SIZE, GREY, Theme, add_legend, colour_of, marker_of, plain_log_ticks

# More replicates than this are not named, as the legend would crowd out the panels.
_MOST_NAMED = 12
# Where conditions are 1 apart: how far cells spread each way, and where the mean stands beside.
_SWARM = 0.2
_BESIDE = 0.34
# In points: how near to a dot a click must be.
_REACH = 7
# In inches: where a panel's letter stands from its top left corner, and the room for that.
_LETTER = (-0.5, 0.04)
_ABOVE = 0.2
# The view spans at least this much, so that a trifling difference does not fill the panel.
_LEAST_SPAN = {"log": math.log(1.6), "share": 0.1, "plain": 0.1, "size": 0.0}
# A log axis that spans less than this factor would have hardly any of the usual ticks.
_EVEN_TICKS = 3
# Inches: a panel's height, and its width for the axis and each condition.
_PANEL_HEIGHT = 2.0
_AXIS_WIDTH = 0.8
_CONDITION_WIDTH = 0.7
# Up to this many conditions, panels are narrowed to fit two in a row.
_TWO_ABREAST = 6
# Inches of width for an average character of a tick label, and for a vertical axis' labels.
_CHARACTER = 0.066
_LABELS_WIDTH = 0.9
# Characters in a line of a vertical label, and in a slanted name of a condition.
_LABEL_LINE = 24
_LONGEST_NAME = 24


def paper_size(n_panels: int, n_conditions: int) -> tuple[float, float]:
    """Return the width and height in inches, with panels in even rows that fit a page."""
    width = _AXIS_WIDTH + _CONDITION_WIDTH * n_conditions
    rows = math.ceil(n_panels / max(int(PAGE / width), 2 if n_conditions <= _TWO_ABREAST else 1))
    total = COLUMN if width * math.ceil(n_panels / rows) <= 1.1 * COLUMN else PAGE
    # The legend takes half an inch below.
    return total, rows * (_PANEL_HEIGHT + _ABOVE) + 0.5


class CellDots(Line2D):
    """Dots that stand for cells. ``rows`` has the index of each in ``cells.csv``."""

    rows: list[int]


def cell_at(figure: Figure, x: float, y: float) -> int | None:
    """Return the row in ``cells.csv`` of the dot at a place in pixels, if there is one."""
    distances = {}
    for dots in figure.findobj(CellDots):
        places = dots.get_transform().transform(dots.get_xydata())
        for row, distance in zip(dots.rows, np.hypot(*(places - [x, y]).T), strict=True):
            if distance <= _REACH * figure.dpi / 72:
                distances[distance] = row
    return distances[min(distances)] if distances else None


def _on_axis(quantity: Quantity, values: Any) -> Array:
    """Return values of ``cells.csv`` in the unit of the axis."""
    return on_shown_scale(quantity, values) * (100 if quantity.scale == "share" else 1)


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


def _draw_dots(
    axes: Axes, design: Replication, places: dict[str, int], quantity: Quantity, theme: Theme
) -> None:
    """Draw the cells, and over them the replicates' means, joined where they are paired.

    ``places`` has the place along the axis of each condition that is drawn.
    """
    marks = _replicate_marks(design)
    drawn: dict[str, dict[str, tuple[float, float]]] = {}
    for name, place in places.items():
        cells = design.cells[name].dropna(subset=quantity.column)
        if cells.empty:
            continue
        x, y = place + _swarm(cells[quantity.column]), _on_axis(quantity, cells[quantity.column])
        size, alpha = (3.8, 0.65) if design.by_replicate else (4 if len(x) > 12 else 5, 0.85)
        groups = [(cells["replicate"].to_numpy() == label, mark) for label, mark in marks.items()]
        # A condition has the colour that it has in the other plots, wherever it stands.
        colour = colour_of([*design.cells].index(name) + 1)
        for chosen, mark in groups or [(np.ones(len(x), bool), {"color": colour})]:
            style: dict[str, Any] = {"marker": "o", "markersize": size, "alpha": alpha} | mark
            dots = CellDots(
                x[chosen], y[chosen], linestyle="", markeredgewidth=0, gid="cells", **style
            )
            dots.rows = cells.index[chosen].tolist()
            axes.add_line(dots)
        if design.by_replicate:
            means = design.means(name, quantity.column)
            shifts = _SWARM * (np.arange(len(means)) - (len(means) - 1) / 2) / len(means) * 1.5
            spots = zip(place + shifts, _on_axis(quantity, means), strict=True)
            drawn[name] = dict(zip(means.index, spots, strict=True))
            for label, spot in drawn[name].items():
                edge: dict[str, Any] = {"markeredgecolor": theme.text, "markeredgewidth": 0.7}
                axes.plot(*spot, markersize=6, zorder=3, gid="replicate", **edge, **marks[label])
    for first, second in pairwise(drawn):
        for label in design.pairs(first, second).intersection(
            [*drawn[first].keys() & drawn[second]]
        ):
            ends = np.transpose([drawn[first][label], drawn[second][label]])
            axes.plot(*ends, color=marks[label]["color"], linewidth=0.8, zorder=1, gid="pair")


def _draw_means(
    axes: Axes, comparison: Comparison, places: dict[str, int], quantity: Quantity, theme: Theme
) -> None:
    """Draw each condition's mean and interval beside its cells, and fit the view to all."""
    design = Replication.of(comparison)
    ink: dict[str, Any] = {"color": theme.text, "linewidth": 1.1, "zorder": 1.5}
    everything = []
    for name, place in places.items():
        values = value_in(comparison, name, quantity.column)
        mean, low, high = _on_axis(quantity, values)
        x = place + (0 if design.by_track else _BESIDE)
        axes.plot([x, x], [low, high], marker="_", markersize=4, gid="interval", **ink)
        if not design.by_track:
            axes.plot(x, mean, "_", markersize=9, markeredgewidth=2, gid="mean", **ink)
        everything += [*values, *design.cells[name][quantity.column]]
    if not np.isfinite(everything).any():
        return
    low, high = np.nanmin(everything), np.nanmax(everything)
    span = 1.14 * max(high - low, _LEAST_SPAN[quantity.scale]) or abs(high) or 1
    bottom = (low + high - span) / 2
    top = (low + high + span) / 2
    if quantity.scale in ("share", "size"):
        bottom = min(low - 0.04 * span, 0)  # Amounts are judged against zero.
    axes.set_ylim(*_on_axis(quantity, [bottom, top]))


def _draw_tests(axes: Axes, names: list[str], panel: Panel, inches: float) -> None:
    """Write each p-value above its condition. ``inches`` is the width that each condition has."""
    lift = ScaledTranslation(0, 2 / 72, axes.figure.dpi_scale_trans)
    above = axes.get_xaxis_transform() + lift
    is_narrow = max(map(len, panel.tests.values()), default=0) * _CHARACTER > inches
    for name, text in panel.tests.items():
        if text:
            lines = "\n".join(text.rsplit(" ", 1)) if is_narrow else text
            axes.text(names.index(name), 1, lines, transform=above, ha="center", va="bottom")


def _label(axes: Axes, comparison: Comparison, quantity: Quantity, inches: float) -> None:
    """Name the quantity and the conditions. ``inches`` is the width that each condition has."""
    design = Replication.of(comparison)
    unit = "% of molecules" if quantity.scale == "share" else quantity.unit
    lines = textwrap.wrap(quantity.name, _LABEL_LINE) + ([f"({unit})"] if unit else [])
    axes.set_ylabel(literal("\n".join(lines)))
    room = max(int(inches / _CHARACTER), 1)
    labels = []
    names = {name: label_of(comparison, name) for name in in_shown_order(comparison)}
    wrapped = [textwrap.wrap(label, room, break_long_words=False) for label in names.values()]
    slanted = any(len(lines) > 2 or max(map(len, lines), default=0) > room for lines in wrapped)
    for place, (name, lines) in enumerate(zip(names, wrapped, strict=True)):
        count = [] if design.by_track else [f"n = {len(design.units(name))}"]
        parts = [shortened(names[name], _LONGEST_NAME)] if slanted else lines
        labels.append(literal((", " if slanted else "\n").join(parts + count)))
        if is_absent(comparison, name, quantity):
            where = axes.get_xaxis_transform()
            axes.text(place, 0.5, "absent", transform=where, rotation=90, ha="center")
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
    axes.plot([], [], markersize=4, markeredgewidth=0, label=design.file_is, **key)
    if design.by_replicate:
        axes.plot([], [], markersize=6, markeredgecolor=theme.text, label="replicate", **key)
    bar = "95% CI, over tracks" if design.by_track else "mean, 95% CI"
    axes.plot([], [], "|" if design.by_track else "+", color=theme.text, markersize=9, label=bar)


def draw_cells(figure: Figure, comparison: Comparison, panels: list[Panel], theme: Theme) -> None:
    """Draw some of the `panels_of` a comparison, in the grid that suits the figure's shape."""
    design = Replication.of(comparison)
    names = in_shown_order(comparison)
    width, height = figure.get_size_inches()
    ideal = _AXIS_WIDTH + _CONDITION_WIDTH * len(names)

    def scale_with(columns: int) -> float:
        rows = math.ceil(len(panels) / columns)
        return float(min(width / columns / ideal, height / rows / _PANEL_HEIGHT))

    columns = max(range(1, len(panels) + 1), key=scale_with)
    inches = (width / columns - _LABELS_WIDTH) / len(names)
    for index, panel in enumerate(panels, 1):
        axes = figure.add_subplot(math.ceil(len(panels) / columns), columns, index)
        quantity = panel.quantity
        axes.set_yscale("log" if quantity.scale == "log" else "linear")
        places = {n: k for k, n in enumerate(names) if not is_absent(comparison, n, quantity)}
        _draw_dots(axes, design, places, quantity, theme)
        _draw_means(axes, comparison, places, quantity, theme)
        _draw_tests(axes, names, panel, inches)
        _label(axes, comparison, quantity, inches)
        if len(panels) > 1:
            corner = axes.transAxes + ScaledTranslation(*_LETTER, figure.dpi_scale_trans)
            letter = ascii_uppercase[index - 1]
            axes.text(0, 1, letter, transform=corner, fontweight="bold", va="bottom", gid="letter")
        if index + columns <= len(panels) and axes.get_xticklabels()[0].get_rotation():
            axes.tick_params(labelbottom=False)  # Slanted names are tall, and stand below too.
    _explain(axes, design, theme)
    add_legend(figure, axes)
