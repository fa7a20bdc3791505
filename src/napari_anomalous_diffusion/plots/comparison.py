"""Conditions side by side."""

from itertools import chain

from matplotlib.figure import Figure

from ..results import Comparison
from .scatter import draw_populations, population_limits
from .style import D_label, Theme, colour_of, legend, literal, plain_log_ticks


def draw_conditions(figure: Figure, comparison: Comparison, theme: Theme) -> None:
    axes = figure.add_subplot(yscale="log")
    for number, (name, analysis) in enumerate(comparison.conditions.items(), 1):
        draw_populations(axes, analysis, theme, colour_of(number))
        assert analysis.populations is not None
        still = analysis.populations.query("D == 0")["weight"].sum()
        label = literal(name[:30]) + (f" ({still:.0%} immobile)" if still else "")
        axes.plot([], [], "o", color=colour_of(number), label=label)
    alphas, Ds = zip(*map(population_limits, comparison.conditions.values()), strict=True)
    if any(alphas):
        alpha, D = [*chain(*alphas)], [*chain(*Ds)]
        axes.set(xlim=(min(alpha), max(alpha)), ylim=(min(D), max(D)))
    axes.set(xlabel="exponent α", ylabel=D_label(analysis.summary["units"]))
    axes.set_title("Recovered populations of each condition")
    plain_log_ticks(axes)
    legend(axes)
