"""What the commands print."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

import click

from ..notices import Notice
from ..progress import Progress
from .encoding import as_printed

if TYPE_CHECKING:
    import pandas as pd

    from ..results import Analysis, Comparison


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a bar on standard error, if that is a terminal. It never moves back or reads 100%."""
    from tqdm import tqdm

    from ..inference.kernels.compiling import announcing

    style = "{percentage:3.0f}% |{bar:20}| {desc}"
    with tqdm(total=1.0, disable=None, leave=False, bar_format=style, miniters=0) as bar:

        def show(fraction: float, text: str) -> None:
            bar.set_description_str(text, refresh=False)
            bar.update(max(0.0, min(fraction, 0.999) - bar.n))

        with announcing(cache(say_meanwhile)):  # The cache has it said only once.
            yield Progress(show)


def say_meanwhile(line: str) -> None:
    """Print a line on standard error, above any progress bar."""
    from tqdm import tqdm

    with tqdm.external_write_mode():
        click.echo(line, err=True)


def warn(notices: Iterable[Notice]) -> None:
    """Print the notices, with those that change most first."""
    from ..presentation.notices.ranking import ranked
    from ..presentation.notices.words import word

    for notice in ranked(notices):
        label = "Note" if notice.severity == "detail" else "Warning"
        click.echo(f"{label} ({notice.code}): {word(notice)}", err=True)


def _show_table(table: "pd.DataFrame") -> None:
    # Stand-ins are wider than what they replace, so they go in before the columns are aligned.
    table = table.rename(columns=as_printed)
    table = table.map(lambda cell: as_printed(cell) if isinstance(cell, str) else cell)
    click.echo(table.to_string(index=False) + "\n")


def show_analysis(analysis: "Analysis") -> None:
    """Print the answer, and then the further tables, findings and warnings."""
    from ..presentation.fit.answer import answer_of
    from ..presentation.fit.details import findings
    from ..presentation.fit.tables import further_cells
    from ..presentation.measured import measured_cells

    answer = answer_of(analysis)
    click.echo("\n".join([answer.headline, *answer.findings]) + "\n")
    if answer.table is not None:
        _show_table(answer.table)
    lines = [*answer.remarks.values(), *answer.further, answer.measured, *answer.notices]
    click.echo("\n".join(filter(None, [*lines, answer.advice])) + "\n")
    if answer.regions is not None:
        _show_table(answer.regions)
    if answer.table is not None:
        _show_table(further_cells(analysis))
    if (by_recording := measured_cells(analysis)) is not None:
        _show_table(by_recording)
    for sentence in findings(analysis):
        click.echo(sentence)
    warn(analysis.warnings)


def show_comparison(comparison: "Comparison") -> None:
    """Print the findings and the table, and then the tests, how to read them, and the warnings."""
    from ..presentation.comparison.answer import answer_of_comparison
    from ..presentation.comparison.details import comparison_findings
    from ..presentation.comparison.table import comparison_cells

    answer = answer_of_comparison(comparison)
    click.echo("\n".join([answer.headline, *answer.findings]) + "\n")
    if answer.table is not None:
        _show_table(answer.table)
    if answer.findings:
        _show_table(comparison_cells(comparison))
    click.echo("\n".join(comparison_findings(comparison)))
    warn(comparison.warnings)
