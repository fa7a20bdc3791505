"""Conditions side by side."""

from matplotlib.figure import Figure

from ...presentation.comparison.quantities import label_of
from ...presentation.fit.plane import Plane
from ...presentation.fit.rows import PopulationRow, population_rows
from ...presentation.labels import literal
from ...results import Analysis, Comparison
from ..fit.recovered import draw_populations, explain_marks, show_all
from ..fit.wells_and_speeds import draw_by_condition, wells_and_speeds
from ..style import Theme, add_legend, colour_of, plain_log_ticks

_LONGEST_NAME = 30  # Characters; more would not fit the legend.


def _undrawn(populations: list[PopulationRow], analysis: Analysis) -> str:
    """Return what a legend adds about the populations that cannot be drawn."""
    mapped = analysis._tables.map is not None
    still = [row for row in populations if not row.kind.moves or (row.nearly_still and not mapped)]
    unknown = {
        r.kind.name for r in populations if r.moves_without_alpha and r.leading_D.undetermined
    }
    more = f" (some {' or '.join(sorted(unknown))}, D undetermined)" if unknown else ""
    if not still:
        return more
    word = "nearly still" if any(row.kind.moves for row in still) else "immobile"
    if any(row.share.undetermined for row in still):
        return f" (some {word}){more}"
    return f" ({sum(row.share.value for row in still):.0%} of {still[0].share_of} {word}){more}"


def draw_conditions(figure: Figure, comparison: Comparison, theme: Theme) -> None:
    """Draw every condition's recovered populations on one plane, a colour for each condition.

    Any wells and speeds, which the plane does not show, get panels at its side.
    """
    sizes = wells_and_speeds(comparison)
    grid = figure.add_gridspec(len(sizes), 2, width_ratios=(4, 1)) if sizes else None
    axes = figure.add_subplot(grid[:, 0]) if grid else figure.add_subplot()
    axes.set(yscale="log", title="Recovered populations" + ("" if sizes else " of each condition"))
    for index, (label, numbers) in enumerate(sizes.items()):
        assert grid is not None
        draw_by_condition(figure.add_subplot(grid[index, 1]), label, numbers)
    all_populations = []
    for number, (name, analysis) in enumerate(comparison.conditions.items(), 1):
        draw_populations(axes, analysis, colour_of(number))
        populations = population_rows(analysis)
        all_populations += populations
        label = literal(label_of(comparison, name)[:_LONGEST_NAME]) + _undrawn(
            populations, analysis
        )
        axes.plot([], [], "o", color=colour_of(number), label=label)
    explain_marks(axes, *comparison.conditions.values())
    show_all(axes, all_populations)
    axes.set(xlabel="exponent α", ylabel=Plane.leading(analysis).label)
    plain_log_ticks(axes.yaxis)
    add_legend(figure, axes)
