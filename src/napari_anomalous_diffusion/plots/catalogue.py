"""Which plots a result has, and writing them to files."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from ..messages import InputError
from ..progress import Progress
from ..results import Analysis, Comparison
from .checks import draw_candidates, draw_hellinger, draw_steps
from .comparison import draw_conditions
from .drift import draw_drift
from .msd import draw_tamsd
from .scatter import draw_estimates, draw_recovered
from .style import Theme, finish

FORMATS = ("png", "svg", "pdf")


@dataclass(frozen=True)
class Plot:
    """A plot ready to draw. ``size`` is in inches, for files."""

    name: str
    title: str
    draw: Callable[..., None]
    size: tuple[float, float] = (5.0, 4.5)

    def on(self, figure: Figure, theme: Theme) -> Figure:
        self.draw(figure, theme=theme)
        finish(figure, theme)
        return figure

    def for_paper(self) -> Figure:
        return self.on(Figure(self.size, layout="constrained"), Theme())


def plots_of(analysis: Analysis | Comparison) -> list[Plot]:
    if isinstance(analysis, Comparison):
        plots = [Plot("conditions", "Conditions", partial(draw_conditions, comparison=analysis))]
        for number, (name, own) in enumerate(analysis.conditions.items(), 1):
            plots += [
                replace(p, name=f"{number}_{p.name}", title=f"{name}: {p.title}")
                for p in plots_of(own)
            ]
        return plots
    fitted, tables = analysis.populations is not None, analysis.tables
    checks = analysis.summary.get("goodness_of_fit", {}).get("checks", {})
    entries = [
        (fitted, "recovered", "Recovered populations", draw_recovered, (8.0, 3.8)),
        (True, "estimates", "Estimates of α and D", draw_estimates, (5.5, 5.0)),
        (True, "tamsd", "MSD curves", draw_tamsd, (5.0, 4.5)),
        (
            "candidates" in tables,
            "candidates",
            "How many populations?",
            draw_candidates,
            (5.0, 3.5),
        ),
        ("step_sizes" in checks, "fit_steps", "Fit check: steps", draw_steps, (8.0, 3.5)),
        ("hellinger" in checks, "fit_distance", "Fit check: distance", draw_hellinger, (5.0, 3.5)),
        ("drift" in tables, "drift", "Drift removed", draw_drift, (8.0, 3.2)),
    ]
    return [
        Plot(name, title, partial(draw, analysis=analysis), size)
        for present, name, title, draw, size in entries
        if present
    ]


def require_formats(formats: Iterable[str]) -> None:
    if unknown := set(formats) - set(FORMATS):
        raise InputError(f"Figures cannot be written as {min(unknown)!r}. Use png, svg or pdf.")


def save_plot(plot: Plot, path: Path) -> None:
    require_formats([path.suffix[1:].lower()])
    plot.for_paper().savefig(path, dpi=300)


def save_figures(
    plots: list[Plot], folder: Path, formats: tuple[str, ...], progress: Progress
) -> None:
    require_formats(formats)
    folder.mkdir()
    for index, plot in enumerate(plots):
        figure = plot.for_paper()
        for suffix in formats:
            progress(index / len(plots))
            figure.savefig(folder / f"{plot.name}.{suffix}", dpi=300)
            # The layout found for the first format serves the others.
            figure.set_layout_engine("none")
