"""A result's tables, warnings and findings."""

from qtpy.QtWidgets import QVBoxLayout, QWidget

from ...export import wording
from ...plots.style import colour_of
from ...results import Analysis, Comparison
from .parts import Note, tight
from .table import TextTable


class Numbers(QWidget):
    """What stands under the plot."""

    def __init__(self) -> None:
        super().__init__()
        self.table = TextTable(
            "The populations, from slow to fast. Click one to show only its tracks."
        )
        self.spreads = TextTable("How widely α and D truly vary within each population.")
        self.differences = TextTable("How the conditions differ, with 95% intervals.")
        self.candidates = TextTable(
            "The models tried. A ΔBIC over 6 is clearly worse than the best."
        )
        self.warnings, self.findings = Note(), Note()
        self._tables = self.table, self.spreads, self.differences, self.candidates
        layout = tight(QVBoxLayout(self))
        for widget in (*self._tables[:3], self.warnings, self.findings, self.candidates):
            layout.addWidget(widget)
        layout.addStretch()

    def show_result(self, result: Analysis | Comparison | None) -> None:
        for table in self._tables:
            table.hide()
        if result is None:
            return
        self.warnings.say("\n".join(f"⚠ {own.message}" for own in result.warnings), "warning")
        if isinstance(result, Comparison):
            self.differences.fill(wording.comparison_cells(result, "\n"))
            self.findings.say("\n".join(wording.comparison_findings(result)))
            return
        self.findings.say("\n".join(wording.findings(result)))
        if result.populations is not None:
            cells = wording.population_cells(result, "\n").rename(columns={"population": ""})
            colours = [colour_of(number) for number in result.populations["population"]]
            unit = result.summary["units"]["D"]
            self.table.fill(cells.iloc[:, :4].rename(columns={"D": f"D\n{unit}"}), colours)
            if cells.shape[1] > 4:
                self.spreads.fill(cells.drop(columns=cells.columns[1:4]), colours)
        if "candidates" in result.tables:
            self.candidates.fill(wording.candidate_cells(result))
