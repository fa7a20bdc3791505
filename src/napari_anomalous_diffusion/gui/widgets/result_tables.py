"""A result's answer, tables, warnings and findings."""

from functools import partial

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from ...messages import counted
from ...plots.style import colour_of
from ...presentation.comparison.answer import answer_of_comparison
from ...presentation.comparison.details import comparison_findings
from ...presentation.comparison.table import comparison_cells
from ...presentation.dock import DOCK
from ...presentation.fit.answer import answer_of
from ...presentation.fit.details import findings
from ...presentation.fit.tables import candidate_cells, further_cells
from ...presentation.measured import measured_cells
from ...presentation.notices.ranking import warnings_and_details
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
        self.further = TextTable("D, and how widely the numbers vary within each population.")
        self.recordings = TextTable("Each recording's numbers as measured, with 95% intervals.")
        self.differences = TextTable("How the conditions differ, with 95% intervals.")
        hint = "The models tried. A ΔBIC over 6 is clearly worse than the best."
        self.candidates = TextTable(hint)
        self.answer = AnswerPanel()
        self.warnings = Note()
        self.findings = Note()
        self.folds = {
            "warnings": Fold("Read these before you quote a number.", self.warnings),
            "table": Fold("Further numbers.", self.further, self.recordings, self.differences),
            "details": Fold("The model, camera and checks of fit.", self.findings, self.candidates),
        }
        self.fold_buttons = row(*(fold.button for fold in self.folds.values()))
        column(self.answer, self.fold_buttons, *self.folds.values(), on=self)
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
        warnings, details = warnings_and_details([] if result is None else result.warnings)
        self.warnings.say("\n\n".join(f"⚠ {word(notice, DOCK)}" for notice in warnings), "warning")
        self.folds["warnings"].offer(f"⚠ {counted(len(warnings), 'warning')}" if warnings else "")
        self.folds["details"].offer("" if result is None else "Details")
        sentences = []
        if result is None:
            self.answer.show_answer(None)
        elif isinstance(result, Comparison):
            answer = answer_of_comparison(result, DOCK, "\n")
            self.answer.show_answer(answer)
            if answer.findings:
                self.differences.fill(comparison_cells(result, "\n"))
            sentences = comparison_findings(result)
        else:
            self._show_analysis(result)
            sentences = findings(result)
        has_tables = not all(
            each.isHidden() for each in (self.further, self.recordings, self.differences)
        )
        self.folds["table"].offer("Tables" if has_tables else "")
        self.findings.say("\n\n".join(sentences + [word(notice, DOCK) for notice in details]))

    def _show_analysis(self, analysis: Analysis) -> None:
        answer = answer_of(analysis, DOCK, "\n")
        self.answer.show_answer(answer)
        if (by_recording := measured_cells(analysis, "\n")) is not None:
            self.recordings.fill(by_recording)
        if answer.table is None:
            return
        colours = [colour_of(number + 1) for number in range(len(answer.table))]
        cells = further_cells(analysis, "\n")
        self.further.fill(cells.rename(columns={"population": ""}), colours)
        if analysis._tables.candidates is not None:
            self.candidates.fill(candidate_cells(analysis))
