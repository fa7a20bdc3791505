"""Conditions side by side."""

from matplotlib.figure import Figure

from ..results import Comparison
from .labels import D_label, literal
from .population_rows import population_rows
from .scatter import draw_populations, show_all
from .style import Theme, add_legend, colour_of, plain_log_ticks

_LONGEST_NAME = 30  # Characters; more would not fit the legend.


def draw_conditions(figure: Figure, comparison: Comparison, theme: Theme) -> None:
    """Draw every condition's recovered populations on one plane, a colour for each condition."""
    axes = figure.add_subplot(yscale="log", title="Recovered populations of each condition")
    all_populations = []
    for number, (name, analysis) in enumerate(comparison.conditions.items(), 1):
        draw_populations(axes, analysis, colour_of(number))
        populations = population_rows(analysis.populations)
        all_populations += populations
        immobile = sum(row.weight for row in populations if not row.kind.moves)
        label = literal(name[:_LONGEST_NAME]) + (f" ({immobile:.0%} immobile)" if immobile else "")
        axes.plot([], [], "o", color=colour_of(number), label=label)
    show_all(axes, all_populations)
    axes.set(xlabel="exponent α", ylabel=D_label(analysis._findings.units))
    plain_log_ticks(axes.yaxis)
    add_legend(figure, axes)
