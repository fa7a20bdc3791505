"""A result's answer, tables, warnings and findings."""

from functools import partial

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from ...messages import counted
from ...plots.style import colour_of
from ...presentation.comparison.answer import answer_of_comparison
from ...presentation.comparison.details import about_units, comparison_findings
from ...presentation.comparison.table import comparison_cells
from ...presentation.dock import DOCK
from ...presentation.fit.answer import answer_of
from ...presentation.fit.details import findings
from ...presentation.fit.tables import candidate_cells, population_cells, spread_cells
from ...presentation.notices.words import word
from ...results import Analysis, Comparison
from .answer_panel import AnswerPanel
from .fold import Fold
from .parts import Note, column, row
from .table import TextTable


class ResultTables(QWidget):
    """What stands above the plot: the answer, and under it, folded, all that qualifies it."""

    folded = Signal()  # a part was folded or unfolded

    def __init__(self) -> None:
        super().__init__()
        hint = "The populations, from slow to fast. Click one to show only its tracks."
        self.table = TextTable(hint)
        self.spreads = TextTable("How widely the numbers truly vary within each population.")
        self.differences = TextTable("How the conditions differ, with 95% intervals.")
        hint = "The models tried. A ΔBIC over 6 is clearly worse than the best."
        self.candidates = TextTable(hint)
        self.answer = AnswerPanel()
        self.units = Note()
        self.warnings = Note()
        self.findings = Note()
        self.folds = {
            "warnings": Fold("Read these before you quote a number.", self.warnings),
            "table": Fold("The numbers of each population.", self.table, self.spreads),
            "details": Fold("The model, camera and checks of fit.", self.findings, self.candidates),
        }
        self.fold_buttons = row(*(fold.button for fold in self.folds.values()))
        first = self.answer, self.differences, self.units, self.fold_buttons
        column(*first, *self.folds.values(), on=self)
        self.layout().addStretch()
        for fold in self.folds.values():
            fold.button.clicked.connect(partial(self._unfold_only, fold))

    @property
    def unfolded(self) -> bool:
        return any(fold.button.isChecked() for fold in self.folds.values())

    def fold_all(self) -> None:
        for fold in self.folds.values():
            fold.button.setChecked(False)

    def _unfold_only(self, chosen: Fold, *_: bool) -> None:
        """Fold the others, so that what was asked for is right under its button."""
        for fold in self.folds.values():
            fold.button.setChecked(fold is chosen and fold.button.isChecked())
        self.folded.emit()

    def show_result(self, result: Analysis | Comparison | None) -> None:
        for table in self.findChildren(TextTable):
            table.hide()
        units = [*about_units(result)] if isinstance(result, Comparison) else []
        self.units.say(" ".join(units))
        warnings = (
            [] if result is None else [f"⚠ {word(notice, DOCK)}" for notice in result.warnings]
        )
        self.warnings.say("\n\n".join(warnings), "warning")
        has_table = isinstance(result, Analysis) and result.populations is not None
        self.folds["warnings"].offer(f"⚠ {counted(len(warnings), 'warning')}" if warnings else "")
        self.folds["table"].offer("Table" if has_table else "")
        self.folds["details"].offer("" if result is None else "Details")
        if result is None:
            self.answer.show_answer(None)
            return
        if isinstance(result, Comparison):
            self.answer.show_answer(answer_of_comparison(result))
            self.differences.fill(comparison_cells(result, "\n"))
            self.findings.say("\n\n".join(s for s in comparison_findings(result) if s not in units))
            return
        self.answer.show_answer(answer_of(result, DOCK))
        self.findings.say("\n\n".join(findings(result)))
        if result.populations is not None:
            colours = [colour_of(number) for number in result.populations["population"]]
            for table, cells in (
                (self.table, population_cells(result, "\n")),
                (self.spreads, spread_cells(result, "\n")),
            ):
                if cells is not None:
                    table.fill(cells.rename(columns={"population": ""}), colours)
        if result._tables.candidates is not None:
            self.candidates.fill(candidate_cells(result))
