"""Which plots a result has, and writing them to files.

To add a plot, write ``draw_name(figure, analysis, theme)`` and give it an entry in `_catalogue`.
The dock, the report and ``--figures`` all take their plots from `plots_of`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from ..messages import InputError
from ..progress import Progress
from ..results import Analysis, Comparison
from .cells import describe_cells, draw_cells, panels_of, paper_size, without_mirror
from .checks import draw_candidates, draw_hellinger, draw_steps
from .comparison import draw_conditions
from .condition_curves import D_CAPTION, MSD_CAPTION, draw_distributions, draw_msd_curves
from .drift import draw_drift
from .jumps import draw_jumps
from .msd import draw_tamsd
from .recovered import draw_recovered
from .scatter import draw_estimates
from .spectrum import draw_spectrum, has_spectrum
from .style import Theme, apply_theme

FORMATS = ("png", "svg", "pdf")
_PRINT_DPI = 300  # What journals usually ask for.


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
        The width and height of its file, in inches.
    caption
        What the report says under it.
    """

    name: str
    title: str
    draw: Callable[..., None]
    size: tuple[float, float] = (5.0, 4.5)
    caption: str = ""

    def on(self, figure: Figure, theme: Theme) -> Figure:
        """Draw on an empty figure, and return it."""
        self.draw(figure, theme=theme)
        apply_theme(figure, theme)
        return figure

    def for_paper(self) -> Figure:
        """Return a new figure of the plot, dark on white."""
        return self.on(Figure(self.size, layout="constrained"), Theme())


def _catalogue(analysis: Analysis) -> list[tuple[bool, Plot]]:
    """Return every plot in the order shown, each with whether this analysis has its data."""
    tables, goodness = analysis._tables, analysis._findings.goodness_of_fit
    fitted, checks = analysis.populations is not None, goodness.checks if goodness else {}
    searched = tables.candidates is not None
    n_lags = len(analysis._plot_data.jump_lags)
    return [
        (fitted, Plot("recovered", "Recovered populations", draw_recovered, (8, 3.8))),
        (
            has_spectrum(analysis),
            Plot("D_distribution", "Distribution of D", draw_spectrum, (5.5, 3.8)),
        ),
        (n_lags > 0, Plot("jumps", "Jump lengths", draw_jumps, (5, max(1.2 + n_lags, 3.2)))),
        (True, Plot("estimates", "Estimates of α and D", draw_estimates, (5.5, 5))),
        (True, Plot("tamsd", "MSD curves", draw_tamsd)),
        (searched, Plot("candidates", "How many populations?", draw_candidates, (5, 3.5))),
        ("step_sizes" in checks, Plot("fit_steps", "Fit check: steps", draw_steps, (8, 3.5))),
        (
            "hellinger" in checks,
            Plot("fit_distance", "Fit check: distance", draw_hellinger, (5, 3.5)),
        ),
        (tables.drift is not None, Plot("drift", "Drift removed", draw_drift, (8, 3.2))),
    ]


def comparison_plots(comparison: Comparison) -> list[Plot]:
    """Return the plots that set the conditions side by side, with the figure of cells first."""
    plots, fits = [], comparison.conditions.values()
    if panels := without_mirror(panels_of(comparison)):
        draw, size = partial(draw_cells, panels=panels), paper_size(len(panels), len(fits))
        plots.append(Plot("cells", "Cell by cell", draw, size, describe_cells(comparison)))
    title = "MSD of each condition"
    plots.append(Plot("conditions_msd", title, draw_msd_curves, (4.5, 3.8), MSD_CAPTION))
    if all(map(has_spectrum, fits)):
        title = "Distribution of D in each condition"
        plots.append(Plot("conditions_D", title, draw_distributions, (7.2, 3.2), D_CAPTION))
    plots.append(Plot("conditions", "Populations of each condition", draw_conditions))
    return [replace(plot, draw=partial(plot.draw, comparison=comparison)) for plot in plots]


def single_panels(comparison: Comparison) -> list[Plot]:
    """Return each quantity of the figure of cells as a plot of its own, for the narrow dock."""
    return [
        Plot(
            f"cells_{panel.quantity.column}",
            f"Cells: {panel.quantity.title}",
            partial(draw_cells, comparison=comparison, panels=[panel]),
            paper_size(1, len(comparison.conditions)),
        )
        for panel in panels_of(comparison)
    ]


def plots_of(result: Analysis | Comparison) -> list[Plot]:
    """Return a result's plots. A comparison has its own, then those of each condition."""
    if isinstance(result, Analysis):
        plots = [plot for has_data, plot in _catalogue(result) if has_data]
        return [replace(plot, draw=partial(plot.draw, analysis=result)) for plot in plots]
    return comparison_plots(result) + [
        replace(plot, name=f"{number}_{plot.name}", title=f"{condition}: {plot.title}")
        for number, (condition, analysis) in enumerate(result.conditions.items(), 1)
        for plot in plots_of(analysis)
    ]


def _require_formats(formats: Iterable[str]) -> None:
    if unknown := set(formats) - set(FORMATS):
        raise InputError(f"Figures cannot be written as {min(unknown)!r}. Use png, svg or pdf.")


def save_plot(plot: Plot, path: Path) -> None:
    """Write a plot in the format that the path's suffix names."""
    _require_formats([path.suffix[1:].lower()])
    plot.for_paper().savefig(path, dpi=_PRINT_DPI)


def save_figures(
    plots: list[Plot], folder: Path, formats: tuple[str, ...], progress: Progress
) -> None:
    """Make ``folder``, and write every plot into it in every format."""
    _require_formats(formats)
    folder.mkdir()
    for index, plot in enumerate(plots):
        figure = plot.for_paper()
        for suffix in formats:
            progress(index / len(plots))
            figure.savefig(folder / f"{plot.name}.{suffix}", dpi=_PRINT_DPI)
            figure.set_layout_engine("none")  # The first format's layout serves the others.
