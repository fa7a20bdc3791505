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
from ..plots.catalogue import STUDY_FIGURE, Plot, comparison_plots, plots_of
from ..plots.style import colour_of
from ..presentation.comparison.answer import answer_of_comparison
from ..presentation.comparison.details import comparison_findings
from ..presentation.comparison.quantities import label_of
from ..presentation.comparison.rows import Replication
from ..presentation.comparison.table import comparison_cells, recording_cells
from ..presentation.fit.answer import Answer, answer_of
from ..presentation.fit.details import findings
from ..presentation.fit.tables import candidate_cells, further_cells
from ..presentation.measured import measured_cells
from ..presentation.methods.paragraph import CITATION, describe_methods
from ..presentation.notices.ranking import warnings_and_details
from ..presentation.notices.words import word
from ..presentation.tracks import describe_tracks
from ..progress import Progress
from ..results import Analysis, Comparison
from ..tracks.tracks import Tracks

_SCREEN_DPI = 150  # Sharp on a screen, at a quarter of the pixels of a figure for print.
# The plots in the report of a study. Of each condition, those that set the fit beside the data.
_OF_A_STUDY = (STUDY_FIGURE, "conditions_msd", "conditions_D")
_OF_A_CONDITION = ("jumps", "tamsd")
# The first table shares the screen with the figure, so each interval goes under its value.
_BEFORE_INTERVAL = " \n"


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


def _render(plots: list[Plot], progress: Progress) -> list[tuple[Plot, str]]:
    figures = []
    for index, plot in enumerate(plots):
        progress(index / len(plots))
        plot.for_paper().savefig(image := io.BytesIO(), format="png", dpi=_SCREEN_DPI)
        figures.append((plot, base64.b64encode(image.getvalue()).decode()))
    return figures


def _analysis_section(
    title: str, analysis: Analysis, plots: list[Plot], front_end: FrontEnd, progress: Progress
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
        figures=_render(plots, progress),
        methods=describe_methods(analysis),
        sources=analysis.tracks,
        candidates=candidate_cells(analysis) if searched else None,
    )


def _study_section(comparison: Comparison, front_end: FrontEnd, progress: Progress) -> Section:
    answer = answer_of_comparison(comparison, front_end, _BEFORE_INTERVAL)
    tables = {}
    if answer.findings:
        tables["The tests"] = comparison_cells(comparison)
        tables[f"Each {Replication.of(comparison).file_is}"] = recording_cells(comparison)
    warnings, details = warnings_and_details(n for n in comparison.warnings if not n.condition)
    plots = [plot for plot in comparison_plots(comparison) if plot.name in _OF_A_STUDY]
    return Section(
        title="Comparison of conditions" if len(comparison.conditions) > 1 else "One condition",
        answer=answer,
        warnings=[word(notice, front_end) for notice in warnings],
        tables=tables,
        findings=comparison_findings(comparison) + [word(n, front_end) for n in details],
        figures=_render(plots, progress),
        methods=describe_methods(comparison),
    )


def write_report(
    result: Analysis | Comparison, path: Path, progress: Progress, *, front_end: FrontEnd = COMMAND
) -> None:
    """Write a page that needs no other file. A study has a folded section for each condition.

    Its messages name the settings as ``front_end`` does.
    """
    conditions = []
    if isinstance(result, Analysis):
        title = "Populations of anomalous diffusion"
        main = _analysis_section(title, result, plots_of(result), front_end, progress)
    else:
        main = _study_section(result, front_end, progress.part(0, 0.3))
        for index, (name, analysis) in enumerate(result.conditions.items()):
            plots = [plot for plot in plots_of(analysis) if plot.name in _OF_A_CONDITION]
            step = progress.part(0.3, 1).step(index, len(result.conditions))
            title = label_of(result, name)
            conditions.append(_analysis_section(title, analysis, plots, front_end, step))
    template = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        main=main,
        conditions=conditions,
        citation=CITATION,
        settings=result.settings.model_dump(exclude_none=True),
        colour_of=colour_of,
        describe_tracks=describe_tracks,
    )
    path.write_text(page, "utf-8")
