"""A result's answer, tables, warnings and findings."""

from qtpy.QtWidgets import QWidget

from ...export import wording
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
        self.warnings, self.findings = Note(), Note()
        first = self.answer, self.alert, self.table, self.differences
        column(*first, self.warnings, self.spreads, self.findings, self.candidates, on=self)
        self.layout().addStretch()

    def show_result(self, result: Analysis | Comparison | None) -> None:
        for table in self.findChildren(TextTable):
            table.hide()
        self.answer.show_answer(result if isinstance(result, Analysis) else None)
        if result is None:
            return
        alert = f"⚠ {counted(len(result.warnings), 'warning')}: scroll down."
        has_table = isinstance(result, Comparison) or result.populations is not None
        self.alert.say(alert if result.warnings and has_table else "", "warning")
        warnings = [f"⚠ {notice.message}" for notice in result.warnings]
        self.warnings.say("\n".join(warnings), "warning")
        if isinstance(result, Comparison):
            self.differences.fill(wording.comparison_cells(result, "\n"))
            self.findings.say("\n".join(wording.comparison_findings(result)))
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
