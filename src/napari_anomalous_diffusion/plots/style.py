"""Colours, layout and axes that every plot shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

# Okabe and Ito's colours, which stay distinct for colour-blind readers; indigo replaces black.
POPULATION_COLOURS = (
    "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#c9bd1f", "#8877dd",
)  # fmt: skip
HIGHLIGHT = POPULATION_COLOURS[4]  # For a selection: few fits have a fifth population.
GREY = "#8c8c8c"  # Shows on both dark and light backgrounds.
# Shapes tell series apart in grey print. Seven, with eight colours, give 56 distinct marks.
_MARKERS = "osD^vPX"
FONT_SIZE = 8.5  # In points; small enough for a narrow dock.


@dataclass(frozen=True)
class Theme:
    """What a plot takes from its surroundings: two colours, and its text's size in points."""

    background: str = "#ffffff"
    text: str = "#202020"
    font_size: float = FONT_SIZE


def colour_of(population: int) -> str:
    """Return the colour of a population, or of any other series, counting from 1."""
    return POPULATION_COLOURS[(population - 1) % len(POPULATION_COLOURS)]


def marker_of(series: int) -> str:
    """Return the shape that goes with `colour_of` for a replicate or a condition."""
    return _MARKERS[(series - 1) % len(_MARKERS)]


def panels(figure: Figure, count: int, **shared: Any) -> list[Axes]:
    """Add axes: side by side on a wide figure, stacked on a narrow one."""
    width, height = figure.get_size_inches()
    shape = (1, count) if width > 1.25 * height else (count, 1)
    return list(figure.subplots(*shape, squeeze=False, **shared).ravel())


class _PlainLogLocator(LogLocator):
    """Chooses how dense the ticks are at each drawing, so that a zoomed view has some too."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        decades = abs(np.log10(vmax / vmin)) if min(vmin, vmax) > 0 else np.inf
        if decades < 0.35:  # So short a range holds hardly any round number.
            return MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 5, 7)
        self.set_params(subs=steps)
        return super().tick_values(vmin, vmax)


def plain_log_ticks(*log_axes: Axis) -> None:
    """Tick as 0.1, 0.2, 0.5 and not in powers of ten, more densely the shorter the range."""
    for axis in log_axes:
        axis.set_major_locator(_PlainLogLocator())
        axis.set_major_formatter(lambda value, _: f"{value:g}")
        axis.set_minor_formatter(NullFormatter())


def apply_theme(figure: Figure, theme: Theme) -> None:
    """Restyle a drawn figure. Global rcParams would not be safe across threads."""
    figure.set_facecolor(theme.background)
    for axes in figure.axes:
        axes.set_facecolor(theme.background)
        axes.tick_params(which="both", colors=theme.text, labelsize=theme.font_size - 0.5)
        for side, spine in axes.spines.items():
            spine.set(color=theme.text, visible=spine.get_visible() and side in ("left", "bottom"))
        offsets = axes.xaxis.get_offset_text(), axes.yaxis.get_offset_text()
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts, *offsets):
            text.set(color=theme.text, fontsize=theme.font_size)
    for key in figure.legends:
        for text in key.get_texts():
            text.set(color=theme.text, fontsize=theme.font_size)


def _legend_columns(labels: list[str], inches: float) -> int:
    """Return the most columns that fit a width. Each row saved is height for the plot."""
    font = FontProperties(size=FONT_SIZE)
    points = [text_to_path.get_text_width_height_descent(text, font, False)[0] for text in labels]
    # On a screen, letters are rounded to whole pixels. Then come the handle and its spaces.
    widths = (1.04 * np.array(points) + 2.7 * FONT_SIZE) / 72
    counts = range(1, len(labels) + 1)
    fitting = (n for n in counts if sum(map(max, np.array_split(widths, n))) <= inches)
    return max(fitting, default=1)


def add_legend(figure: Figure, *sources: Axes) -> None:
    """Put the legend of some axes below the figure, where it hides no data."""
    entries = [axes.get_legend_handles_labels() for axes in sources]
    handles = [handle for of_axes, _ in entries for handle in of_axes]
    labels = [label for _, of_axes in entries for label in of_axes]
    if labels:
        figure.legend(
            handles, labels, loc="outside lower center", frameon=False, fontsize=FONT_SIZE,
            ncols=_legend_columns(labels, figure.get_figwidth()), handlelength=1.4,
            borderpad=0, labelspacing=0.2, columnspacing=0.8, handletextpad=0.5,
        )  # fmt: skip
