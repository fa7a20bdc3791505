"""Colours and axes that every plot shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..arrays import Array

# Okabe and Ito's colours, which stay distinct for colour-blind readers; indigo replaces black.
POPULATION_COLOURS = (
    "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#c9bd1f", "#8877dd",
)  # fmt: skip
GREY = "#8c8c8c"
# No maths markup anywhere: its parser is slow, and not safe while a worker draws too.
RAW_ALPHA, RAW_D = "estimated α", "estimated D"
FONT_SIZE = 8.5


@dataclass(frozen=True)
class Theme:
    """The two colours that a plot takes from its surroundings."""

    background: str = "#ffffff"
    text: str = "#202020"


def colour_of(population: int) -> str:
    return POPULATION_COLOURS[(population - 1) % len(POPULATION_COLOURS)]


def literal(text: str) -> str:
    """A name from the user's data, safe from matplotlib's maths markup and hidden labels."""
    return "\u200b" * text.startswith("_") + text.replace("$", r"\$")


def D_label(units: dict[str, str], symbol: str = "D") -> str:
    return f"{symbol} ({units['length']}²/{units['time']}ᵅ)"


def panels(figure: Figure, count: int, **shared: Any) -> Sequence[Axes]:
    """Side by side on a wide figure, stacked on a narrow one."""
    width, height = figure.get_size_inches()
    shape = (1, count) if width > 1.25 * height else (count, 1)
    return list(figure.subplots(*shape, squeeze=False, **shared).ravel())


def extent(values: Array, margin: float = 0.08) -> tuple[float, float]:
    """Limits that show the bulk of the values."""
    low, high = np.nanquantile(values, [0.002, 0.998])
    pad = margin * (high - low) or 0.5
    return float(low - pad), float(high + pad)


def plain_log_ticks(axes: Axes, which: str = "y") -> None:
    axis = axes.yaxis if which == "y" else axes.xaxis
    low, high = axis.get_view_interval()
    decades = abs(np.log10(high / low))
    steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def finish(figure: Figure, theme: Theme) -> None:
    """Apply the theme to a drawn figure. Global rcParams are not safe across threads."""
    figure.set_facecolor(theme.background)
    for axes in figure.axes:
        axes.set_facecolor(theme.background)
        axes.tick_params(which="both", colors=theme.text, labelsize=FONT_SIZE - 0.5)
        for side, spine in axes.spines.items():
            spine.set(color=theme.text, visible=spine.get_visible() and side in ("left", "bottom"))
        texts = [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        texts += [axes.xaxis.get_offset_text(), axes.yaxis.get_offset_text()]
        for text in texts:
            text.set(color=theme.text, fontsize=FONT_SIZE)
    for key in figure.legends:
        for text in key.get_texts():
            text.set_color(theme.text)


def legend(axes: Axes) -> None:
    """Below the plot, where it hides no data and cannot be mistaken for any."""
    handles, labels = axes.get_legend_handles_labels()
    figure = axes.get_figure(root=True)
    assert figure is not None
    if labels:
        column_inches = 0.45 + 0.065 * max(map(len, labels))
        figure.legend(
            handles, labels, loc="outside lower center", frameon=False, fontsize=FONT_SIZE,
            ncols=max(1, int(figure.get_figwidth() / column_inches)), handlelength=1.4,
            borderpad=0, labelspacing=0.2, columnspacing=1,
        )  # fmt: skip
