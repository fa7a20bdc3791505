"""report.html: one file with the figures, tables, warnings and methods."""

import base64
import io
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ..plots.catalogue import Plot, plots_of
from ..plots.style import colour_of
from ..progress import Progress
from ..results import Analysis, Comparison
from . import wording
from .methods import CITATION, methods


def _figures(plots: list[Plot], progress: Progress) -> list[dict[str, Any]]:
    figures = []
    for index, plot in enumerate(plots):
        progress(index / len(plots))
        plot.for_paper().savefig(image := io.BytesIO(), format="png", dpi=150)
        png = base64.b64encode(image.getvalue()).decode()
        figures.append(
            {
                "title": plot.title,
                "png": png,
                "width": round(plot.size[0] * (110 if plot.size[0] > 6 else 82)),
            }
        )
    return figures


def _section(title: str, analysis: Analysis, progress: Progress) -> dict[str, Any]:
    tables = {}
    if analysis.populations is not None:
        tables["Populations"] = wording.population_cells(analysis)
    if "candidates" in analysis.tables:
        tables["Models tried"] = wording.candidate_cells(analysis)
    return {
        "title": title,
        "lead": f"{analysis.summary['segmentation']}. D is in {analysis.summary['units']['D']}.",
        "warnings": analysis.warnings,
        "tables": tables,
        "findings": wording.findings(analysis),
        "figures": _figures(plots_of(analysis), progress),
        "methods": methods(analysis),
        "sources": [
            {"name": own.source, "text": wording.describe_tracks([own]), "sha256": own.sha256}
            for own in analysis.tracks
        ],
    }


def write_report(result: Analysis | Comparison, path: Path, progress: Progress) -> None:
    if isinstance(result, Analysis):
        sections = [_section("Populations of anomalous diffusion", result, progress)]
    else:
        overview = {
            "title": "Comparison of conditions",
            "lead": f"Conditions: {', '.join(result.conditions)}.",
            "warnings": result.warnings,
            "tables": {"Differences": wording.comparison_cells(result)},
            "findings": wording.comparison_findings(result),
            "figures": _figures(plots_of(result)[:1], progress.part(0, 0)),
            "methods": methods(result),
        }
        sections = [overview] + [
            _section(name, own, progress.step(index, len(result.conditions)))
            for index, (name, own) in enumerate(result.conditions.items())
        ]
    template = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    given = result.settings.model_dump(exclude_none=True)
    page = (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            sections=sections,
            citation=CITATION,
            colour_of=colour_of,
            settings=", ".join(f"{name} = {value}" for name, value in given.items()),
        )
    )
    path.write_text(page, "utf-8")
