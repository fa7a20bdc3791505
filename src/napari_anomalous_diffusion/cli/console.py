"""What the commands print."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from ..messages import Notice
from ..progress import Progress

if TYPE_CHECKING:
    from ..results import Analysis, Comparison


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a bar on standard error, if that is a terminal. It never moves back or reads 100%."""
    from tqdm import tqdm

    style = "{percentage:3.0f}% |{bar:20}| {desc}"
    with tqdm(total=1.0, disable=None, leave=False, bar_format=style, miniters=0) as bar:

        def show(fraction: float, text: str) -> None:
            bar.set_description_str(text, refresh=False)
            bar.update(max(0.0, min(fraction, 0.999) - bar.n))

        yield Progress(show)


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        click.echo(f"Warning ({notice.code}): {notice.message}", err=True)


def show_analysis(analysis: "Analysis") -> None:
    from ..export.wording import findings, population_cells

    click.echo(f"{analysis._findings.segmentation}. D is in {analysis._findings.units.D}.")
    if analysis.populations is not None:
        click.echo(population_cells(analysis).to_string(index=False))
    for sentence in findings(analysis):
        click.echo(sentence)
    warn(analysis.warnings)


def show_comparison(comparison: "Comparison") -> None:
    from ..export.wording import comparison_cells, comparison_findings

    click.echo(comparison_cells(comparison).to_string(index=False))
    click.echo("\n".join(comparison_findings(comparison)))
    warn(comparison.warnings)
