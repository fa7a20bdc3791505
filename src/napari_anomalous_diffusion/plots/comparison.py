"""Conditions side by side."""

from matplotlib.figure import Figure

from ..results import Comparison
from .labels import literal
from .plane import Plane
from .population_rows import population_rows
from .recovered import draw_populations, explain_marks, show_all
from .style import Theme, add_legend, colour_of, plain_log_ticks

_LONGEST_NAME = 30  # Characters; more would not fit the legend.


def draw_conditions(figure: Figure, comparison: Comparison, theme: Theme) -> None:
    """Draw every condition's recovered populations on one plane, a colour for each condition."""
    axes = figure.add_subplot(yscale="log", title="Recovered populations of each condition")
    all_populations = []
    for number, (name, analysis) in enumerate(comparison.conditions.items(), 1):
        draw_populations(axes, analysis, colour_of(number))
        populations = population_rows(analysis)
        all_populations += populations
        label = literal(name[:_LONGEST_NAME])
        if immobile := [row.share for row in populations if not row.kind.moves]:
            known = not any(share.undetermined for share in immobile)
            total = f"{sum(share.value for share in immobile):.0%}" if known else "some"
            label += f" ({total} immobile)"
        axes.plot([], [], "o", color=colour_of(number), label=label)
    explain_marks(axes, all_populations)
    show_all(axes, all_populations)
    axes.set(xlabel="exponent α", ylabel=Plane.leading(analysis).label)
    plain_log_ticks(axes.yaxis)
    add_legend(figure, axes)
