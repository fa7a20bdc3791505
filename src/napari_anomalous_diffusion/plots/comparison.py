"""Conditions side by side."""

from matplotlib.figure import Figure

from ..results import Analysis, Comparison
from .labels import literal
from .plane import Plane
from .population_rows import PopulationRow, population_rows
from .recovered import draw_populations, explain_marks, show_all
from .style import Theme, add_legend, colour_of, plain_log_ticks

_LONGEST_NAME = 30  # Characters; more would not fit the legend.


def _undrawn(populations: list[PopulationRow], analysis: Analysis) -> str:
    """Return what a legend adds about the populations that are too still to be drawn."""
    mapped = analysis._tables.map is not None
    still = [row for row in populations if not row.kind.moves or (row.nearly_still and not mapped)]
    if not still:
        return ""
    word = "nearly still" if any(row.kind.moves for row in still) else "immobile"
    if any(row.share.undetermined for row in still):
        return f" (some {word})"
    return f" ({sum(row.share.value for row in still):.0%} of {still[0].share_of} {word})"


def draw_conditions(figure: Figure, comparison: Comparison, theme: Theme) -> None:
    """Draw every condition's recovered populations on one plane, a colour for each condition."""
    axes = figure.add_subplot(yscale="log", title="Recovered populations of each condition")
    all_populations = []
    for number, (name, analysis) in enumerate(comparison.conditions.items(), 1):
        draw_populations(axes, analysis, colour_of(number))
        populations = population_rows(analysis)
        all_populations += populations
        label = literal(name[:_LONGEST_NAME]) + _undrawn(populations, analysis)
        axes.plot([], [], "o", color=colour_of(number), label=label)
    explain_marks(axes, *comparison.conditions.values())
    show_all(axes, all_populations)
    axes.set(xlabel="exponent α", ylabel=Plane.leading(analysis).label)
    plain_log_ticks(axes.yaxis)
    add_legend(figure, axes)
