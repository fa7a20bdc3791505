"""report.html: one file with the figures, tables, warnings and methods."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd

from ..messages import Notice
from ..plots.catalogue import Plot, comparison_plots, plots_of
from ..plots.style import colour_of
from ..presentation.comparison.answer import answer_of_comparison
from ..presentation.comparison.details import comparison_cells, comparison_findings
from ..presentation.dock import in_dock_words
from ..presentation.fit import details as wording
from ..presentation.fit.answer import Answer, answer_of
from ..presentation.methods.paragraph import CITATION, describe_methods
from ..progress import Progress
from ..results import Analysis, Comparison
from ..tracks.tracks import Tracks

_SCREEN_DPI = 150  # Sharp on a screen, at a quarter of the pixels of a figure for print.


@dataclass(frozen=True)
class Section:
    """What the template shows under one heading. Each of ``figures`` comes with its base64 PNG."""

    title: str
    answer: Answer
    warnings: Sequence[Notice]
    tables: dict[str, pd.DataFrame]
    findings: list[str]
    figures: list[tuple[Plot, str]]
    methods: str
    sources: Sequence[Tracks] = ()
    candidates: pd.DataFrame | None = None
    figures_lead: bool = False


def _render(plots: list[Plot], progress: Progress) -> list[tuple[Plot, str]]:
    figures = []
    for index, plot in enumerate(plots):
        progress(index / len(plots))
        plot.for_paper().savefig(image := io.BytesIO(), format="png", dpi=_SCREEN_DPI)
        figures.append((plot, base64.b64encode(image.getvalue()).decode()))
    return figures


def _analysis_section(title: str, analysis: Analysis, progress: Progress) -> Section:
    tables = {}
    if analysis.populations is not None:
        tables["Populations"] = wording.population_cells(analysis)
    if (spreads := wording.spread_cells(analysis)) is not None:
        tables["Spread within each population"] = spreads
    searched = analysis._tables.candidates is not None
    return Section(
        title=title,
        answer=answer_of(analysis),
        warnings=analysis.warnings,
        tables=tables,
        findings=wording.findings(analysis),
        figures=_render(plots_of(analysis), progress),
        methods=describe_methods(analysis),
        sources=analysis.tracks,
        candidates=wording.candidate_cells(analysis) if searched else None,
    )


def _reworded(value: object) -> object:
    """Return text in the dock's words. What a macro returns is markup, and is reworded already."""
    return in_dock_words(value) if type(value) is str else value


def write_report(
    result: Analysis | Comparison, path: Path, progress: Progress, *, for_dock: bool = False
) -> None:
    """Write a page that needs no other file. A comparison has a section for each condition.

    With ``for_dock``, its messages name the dock's controls and not the command's options.
    """
    if isinstance(result, Analysis):
        sections = [_analysis_section("Populations of anomalous diffusion", result, progress)]
    else:
        overview = Section(
            title="Comparison of conditions",
            answer=answer_of_comparison(result),
            warnings=result.warnings,
            tables={"Differences": comparison_cells(result)},
            findings=comparison_findings(result),
            figures=_render(comparison_plots(result), progress.part(0, 0)),
            methods=describe_methods(result),
            figures_lead=True,
        )
        sections = [overview] + [
            _analysis_section(name, analysis, progress.step(index, len(result.conditions)))
            for index, (name, analysis) in enumerate(result.conditions.items())
        ]
    template = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    finalize = _reworded if for_dock else None
    page = jinja2.Template(template, autoescape=True, finalize=finalize).render(
        sections=sections,
        citation=CITATION,
        settings=result.settings.model_dump(exclude_none=True),
        colour_of=colour_of,
        describe_tracks=wording.describe_tracks,
    )
    path.write_text(page, "utf-8")
