"""Which plots a result has.

To add a plot, write ``draw_name(figure, analysis, theme)`` and give it an entry in `_catalogue`.
The dock, the report and ``--figures`` all take their plots from `plots_of`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from matplotlib.figure import Figure

from ..notices import has_code
from ..presentation.captions import D_CAPTION, MSD_CAPTION, caption_of
from ..presentation.comparison.panels import chosen_columns, describe_cells, panels_of
from ..presentation.comparison.quantities import label_of
from ..presentation.fit.distribution import has_spectrum
from ..presentation.labels import capitalised
from ..results import Analysis, Comparison
from .checks.drift import draw_drift
from .checks.goodness import draw_candidates, draw_hellinger, draw_steps
from .checks.jumps import draw_jumps
from .comparison.cells import draw_cells, paper_size
from .comparison.curves import draw_distributions, draw_msd_curves
from .comparison.populations import draw_conditions
from .fit.cell import draw_cell, draw_map, map_in_view
from .fit.dwell import draw_dwell_times
from .fit.msd import draw_tamsd
from .fit.recovered import draw_recovered
from .fit.runs import draw_runs
from .fit.scatter import draw_estimates
from .fit.spectrum import draw_spectrum
from .fit.states import draw_states
from .paper import COLUMN, PAGE, PAPER, journal_size
from .style import Theme, apply_theme
from .view import View, apply_view

STUDY_FIGURE = "cells"
# These show the movie, cropped as it is in the viewer.
ON_THE_MOVIE = ("cell", "spatial_map", "slow_share")
# These plots' titles are p-values and verdicts, which on paper go under the axis.
_HEADED_BY_FINDINGS = ("fit_steps", "fit_distance")
# A failed fit keeps only the plots that show what was measured, and how the fit misses it.
_OF_A_FAILED_FIT = ("runs", "spatial_map", "cell", "jumps", "tamsd", "drift")
_LEGEND_ROW = 0.14  # Inches. In one column, each condition may need a row of the legend.


@dataclass(frozen=True)
class Plot:
    """A plot that can be drawn on any figure.

    Attributes
    ----------
    name, title
        The stem of its file, and what the dock and the report call it.
    draw
        Called as ``draw(figure, theme=theme)``.
    size
        The width and height of its file, in inches. The width is rounded to a journal's.
    caption
        What the report says under it. A file has no title, so this says how to read it.
    view
        Where the user has zoomed to.
    """

    name: str
    title: str
    draw: Callable[..., None]
    size: tuple[float, float] = (COLUMN, 3.2)
    caption: str = ""
    view: View = field(default_factory=dict)

    def on(self, figure: Figure, theme: Theme) -> Figure:
        """Draw on an empty figure, and return it."""
        self.draw(figure, theme=theme)
        apply_theme(figure, theme)
        return figure

    def for_paper(self) -> Figure:
        """Return a new figure of the plot: dark on white, as wide as a journal's, with no title."""
        figure = self.on(Figure(journal_size(*self.size), layout="constrained"), PAPER)
        for axes in figure.axes:
            if self.name in _HEADED_BY_FINDINGS:
                axes.set_xlabel(f"{axes.get_xlabel()}\n{axes.get_title()}")
            axes.set_title("")
        apply_view(figure, self.view)
        return figure


def _catalogue(analysis: Analysis) -> list[tuple[bool, Plot]]:
    """Return every plot in the order shown, each with whether this analysis has its data."""
    tables = analysis._tables
    goodness = analysis._findings.goodness_of_fit
    fitted = analysis.populations is not None
    checks = goodness.checks if goodness else {}
    n_lags = len(analysis._plot_data.jump_lags)
    low = (COLUMN, 2.7)
    square = (COLUMN, 3.4)
    wide = (PAGE, 3.0)
    tall = COLUMN, max(1.3 + 0.9 * n_lags, 3.0)
    switches = tables.dwell_times is not None
    searched = tables.candidates is not None
    transport = analysis._findings.transport
    mapped = map_in_view(analysis)
    has_share = mapped is not None and "slow_share" in mapped.images
    draw_share = partial(draw_map, name="slow_share")
    entries: list[tuple[bool, str, str, Callable[..., None], tuple[float, float]]] = [
        (bool(transport and transport.has_runs), "runs", "Speeds and lengths", draw_runs, wide),
        (fitted, "recovered", "Recovered populations", draw_recovered, wide),
        (switches, "states", "States and rates", draw_states, low),
        (mapped is not None, "spatial_map", "Map of D", draw_map, low),
        (has_share, "slow_share", "Map of the slow share", draw_share, low),
        (has_spectrum(analysis), "D_distribution", "Distribution of D", draw_spectrum, square),
        (n_lags > 0, "jumps", "Jump lengths", draw_jumps, tall),
        (True, "estimates", "Estimates of α and D", draw_estimates, (COLUMN, 3.7)),
        (True, "tamsd", "MSD curves", draw_tamsd, square),
        (analysis._findings.ndim > 1, "cell", "Tracks on the cell", draw_cell, square),
        (switches, "dwell_times", "Dwell times", draw_dwell_times, square),
        (searched, "candidates", "How many populations?", draw_candidates, low),
        ("step_sizes" in checks, "fit_steps", "Fit check: steps", draw_steps, wide),
        ("hellinger" in checks, "fit_distance", "Fit check: distance", draw_hellinger, low),
        (tables.drift is not None, "drift", "Drift removed", draw_drift, wide),
    ]
    return [
        (has_data, Plot(name, title, draw, size, caption_of(name, fitted=fitted)))
        for has_data, name, title, draw, size in entries
    ]


def study_figure(comparison: Comparison) -> Plot | None:
    """Return the figure with a dot for each cell. A result of version 0.1.0 has none."""
    if not (panels := panels_of(comparison, chosen_columns(comparison))):
        return None
    draw = partial(draw_cells, comparison=comparison, panels=panels)
    size = paper_size(len(panels), len(comparison.conditions))
    return Plot(STUDY_FIGURE, "The figure", draw, size, describe_cells(comparison, panels))


def comparison_plots(comparison: Comparison) -> list[Plot]:
    """Return the plots that set the conditions side by side, with the figure of cells first."""
    plots = [figure] if (figure := study_figure(comparison)) else []
    fits = comparison.conditions.values()
    height = 2.7 + _LEGEND_ROW * len(fits)
    title = "MSD of each condition"
    plots.append(Plot("conditions_msd", title, draw_msd_curves, (COLUMN, height), MSD_CAPTION))
    if all(map(has_spectrum, fits)):
        title = "Distribution of D in each condition"
        plots.append(Plot("conditions_D", title, draw_distributions, (PAGE, 3.0), D_CAPTION))
    title = "Populations of each condition"
    caption = caption_of("conditions")
    plots.append(Plot("conditions", title, draw_conditions, (COLUMN, height + 0.3), caption))
    return [replace(plot, draw=partial(plot.draw, comparison=comparison)) for plot in plots]


def single_panels(comparison: Comparison) -> list[Plot]:
    """Return each quantity of the figure of cells as a plot of its own, for the narrow dock."""
    return [
        Plot(
            f"cells_{panel.quantity.column}",
            capitalised(panel.quantity.title),
            partial(draw_cells, comparison=comparison, panels=[panel]),
            paper_size(1, len(comparison.conditions)),
        )
        for panel in panels_of(comparison, chosen_columns(comparison))
    ]


def plots_of(result: Analysis | Comparison) -> list[Plot]:
    """Return a result's plots. A comparison has its own, then those of each condition."""
    if isinstance(result, Analysis):
        plots = [plot for has_data, plot in _catalogue(result) if has_data]
        if has_code(result.warnings, "fit_failed"):
            plots = [plot for plot in plots if plot.name in _OF_A_FAILED_FIT]
        return [replace(plot, draw=partial(plot.draw, analysis=result)) for plot in plots]
    return comparison_plots(result) + [
        replace(
            plot, name=f"{number}_{plot.name}", title=f"{label_of(result, condition)}: {plot.title}"
        )
        for number, (condition, analysis) in enumerate(result.conditions.items(), 1)
        for plot in plots_of(analysis)
    ]
