"""report.html: one file with the figures, tables, warnings and methods."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd

from ..messages import COMMAND, FrontEnd
from ..plots.catalogue import Plot, comparison_plots, plots_of
from ..plots.style import colour_of
from ..presentation.comparison.answer import answer_of_comparison
from ..presentation.comparison.details import comparison_findings
from ..presentation.comparison.table import comparison_cells
from ..presentation.fit.answer import Answer, answer_of
from ..presentation.fit.details import findings
from ..presentation.fit.tables import candidate_cells, further_cells
from ..presentation.measured import measured_cells
from ..presentation.methods.paragraph import CITATION, describe_methods
from ..presentation.notices.ranking import ranked, warnings_and_details
from ..presentation.notices.words import word
from ..presentation.tracks import describe_tracks
from ..progress import Progress
from ..results import Analysis, Comparison
from ..tracks.tracks import Tracks

_SCREEN_DPI = 150  # Sharp on a screen, at a quarter of the pixels of a figure for print.


@dataclass(frozen=True)
class Section:
    """What the template shows under one heading. Each of ``figures`` comes with its base64 PNG."""

    title: str
    answer: Answer
    warnings: list[str]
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


def _analysis_section(
    title: str, analysis: Analysis, front_end: FrontEnd, progress: Progress
) -> Section:
    answer = answer_of(analysis, front_end)
    tables = {}
    if answer.table is not None:
        tables["D, and the spread within each population"] = further_cells(analysis)
    if (by_recording := measured_cells(analysis)) is not None:
        tables["Each recording"] = by_recording
    searched = answer.table is not None and analysis._tables.candidates is not None
    warnings, details = warnings_and_details(analysis.warnings)
    return Section(
        title=title,
        answer=answer,
        warnings=[word(notice, front_end) for notice in warnings],
        tables=tables,
        findings=findings(analysis) + [word(notice, front_end) for notice in details],
        figures=_render(plots_of(analysis), progress),
        methods=describe_methods(analysis),
        sources=analysis.tracks,
        candidates=candidate_cells(analysis) if searched else None,
    )


def write_report(
    result: Analysis | Comparison, path: Path, progress: Progress, *, front_end: FrontEnd = COMMAND
) -> None:
    """Write a page that needs no other file. A comparison has a section for each condition.

    Its messages name the settings as ``front_end`` does.
    """
    if isinstance(result, Analysis):
        sections = [
            _analysis_section("Populations of anomalous diffusion", result, front_end, progress)
        ]
    else:
        overview = Section(
            title="Comparison of conditions",
            answer=answer_of_comparison(result),
            warnings=[word(notice, front_end) for notice in ranked(result.warnings)],
            tables={"Differences": comparison_cells(result)},
            findings=comparison_findings(result),
            figures=_render(comparison_plots(result), progress.part(0, 0)),
            methods=describe_methods(result),
            figures_lead=True,
        )
        sections = [overview] + [
            _analysis_section(
                name, analysis, front_end, progress.step(index, len(result.conditions))
            )
            for index, (name, analysis) in enumerate(result.conditions.items())
        ]
    template = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        sections=sections,
        citation=CITATION,
        settings=result.settings.model_dump(exclude_none=True),
        colour_of=colour_of,
        describe_tracks=describe_tracks,
    )
    path.write_text(page, "utf-8")
