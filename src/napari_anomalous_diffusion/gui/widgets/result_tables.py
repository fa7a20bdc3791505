"""A result's answer, tables, warnings and findings."""

from qtpy.QtWidgets import QWidget

from ...export import wording
from ...export.about_comparison import about_units, comparison_cells, comparison_findings
from ...messages import counted
from ...plots.style import colour_of
from ...results import Analysis, Comparison
from .answer_panel import AnswerPanel
from .parts import Note, column
from .table import TextTable


class ResultTables(QWidget):
    """What stands above the plot: the answer first, and then all that qualifies it."""

    def __init__(self) -> None:
        super().__init__()
        hint = "The populations, from slow to fast. Click one to show only its tracks."
        self.table = TextTable(hint)
        self.spreads = TextTable("How widely the numbers truly vary within each population.")
        self.differences = TextTable("How the conditions differ, with 95% intervals.")
        hint = "The models tried. A ΔBIC over 6 is clearly worse than the best."
        self.candidates = TextTable(hint)
        self.answer, self.alert = AnswerPanel(), Note()
        self.units, self.warnings, self.findings = Note(), Note(), Note()
        first = self.answer, self.differences, self.units, self.alert, self.table
        column(*first, self.warnings, self.spreads, self.findings, self.candidates, on=self)
        self.layout().addStretch()

    def show_result(self, result: Analysis | Comparison | None) -> None:
        for table in self.findChildren(TextTable):
            table.hide()
        self.answer.show_answer(result if isinstance(result, Analysis) else None)
        units = [*about_units(result)] if isinstance(result, Comparison) else []
        self.units.say(" ".join(units))
        if result is None:
            return
        alert = f"⚠ {counted(len(result.warnings), 'warning')}: scroll down."
        has_table = isinstance(result, Comparison) or result.populations is not None
        self.alert.say(alert if result.warnings and has_table else "", "warning")
        warnings = [f"⚠ {notice.message}" for notice in result.warnings]
        self.warnings.say("\n".join(warnings), "warning")
        if isinstance(result, Comparison):
            self.differences.fill(comparison_cells(result, "\n"))
            self.findings.say("\n".join(s for s in comparison_findings(result) if s not in units))
            return
        self.findings.say("\n".join(wording.findings(result)))
        if result.populations is not None:
            colours = [colour_of(number) for number in result.populations["population"]]
            for table, cells in (
                (self.table, wording.population_cells(result, "\n")),
                (self.spreads, wording.spread_cells(result, "\n")),
            ):
                if cells is not None:
                    table.fill(cells.rename(columns={"population": ""}), colours)
        if result._tables.candidates is not None:
            self.candidates.fill(wording.candidate_cells(result))
