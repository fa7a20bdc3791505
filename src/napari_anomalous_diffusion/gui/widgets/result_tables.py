"""A result's tables, warnings and findings."""

from qtpy.QtWidgets import QWidget

from ...export import wording
from ...plots.style import colour_of
from ...results import Analysis, Comparison
from .parts import Note, column
from .table import TextTable

_COLUMNS_THAT_FIT = 4  # across the dock; further ones go in a second table


class ResultTables(QWidget):
    """What stands under the plot."""

    def __init__(self) -> None:
        super().__init__()
        hint = "The populations, from slow to fast. Click one to show only its tracks."
        self.table = TextTable(hint)
        self.spreads = TextTable("How widely α and D truly vary within each population.")
        self.differences = TextTable("How the conditions differ, with 95% intervals.")
        hint = "The models tried. A ΔBIC over 6 is clearly worse than the best."
        self.candidates = TextTable(hint)
        self.warnings, self.findings = Note(), Note()
        tables = self.table, self.spreads, self.differences
        column(*tables, self.warnings, self.findings, self.candidates, on=self)
        self.layout().addStretch()

    def show_result(self, result: Analysis | Comparison | None) -> None:
        for table in self.findChildren(TextTable):
            table.hide()
        if result is None:
            return
        warnings = [f"⚠ {notice.message}" for notice in result.warnings]
        self.warnings.say("\n".join(warnings), "warning")
        if isinstance(result, Comparison):
            self.differences.fill(wording.comparison_cells(result, "\n"))
            self.findings.say("\n".join(wording.comparison_findings(result)))
            return
        self.findings.say("\n".join(wording.findings(result)))
        if result.populations is not None:
            cells = wording.population_cells(result, "\n").rename(columns={"population": ""})
            colours = [colour_of(number) for number in result.populations["population"]]
            cells = cells.rename(columns={"D": f"D\n{result._findings.units.D}"})
            self.table.fill(cells.iloc[:, :_COLUMNS_THAT_FIT], colours)
            if cells.shape[1] > _COLUMNS_THAT_FIT:
                self.spreads.fill(cells.drop(columns=cells.columns[1:_COLUMNS_THAT_FIT]), colours)
        if result._tables.candidates is not None:
            self.candidates.fill(wording.candidate_cells(result))
