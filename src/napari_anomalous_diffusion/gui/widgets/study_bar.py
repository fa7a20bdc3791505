"""What the Results dock offers for a study: its figure, and for one of its cells, the way back."""

from functools import partial

from qtpy.QtWidgets import QWidget

from ...presentation.comparison.quantities import label_of
from ..session import Session
from ..study import back_to_study, leave_out_cell
from .figure_window import FigureWindow
from .parts import Note, button, column, row


class StudyBar(QWidget):
    """It is hidden unless a study, or one of its cells, is on show."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.window_of_figure: FigureWindow | None = None
        hint = "See the figure in full, choose its panels, and order and name the conditions."
        self.figure = button("Open the figure…", hint, self._open_figure)
        self.note = Note()
        self.back = button(
            "Back to the study", "Show all conditions again.", partial(back_to_study, session)
        )
        hint = "Compare again without this one. The result records that it was left out."
        self.leave_out = button("Leave it out", hint, partial(leave_out_cell, session))
        self._of_cell = row(self.back, self.leave_out)
        column(self.note, self._of_cell, self.figure, on=self)
        session.display.result_changed.connect(self.refresh)
        session.changed.connect(self.refresh)
        self.hide()

    def refresh(self) -> None:
        display = self.session.display
        study = display.study
        cell = display.cell
        has_cells = study is not None and study.cells is not None
        self.setVisible(has_cells)
        self.figure.setVisible(cell is None)
        self._of_cell.setVisible(cell is not None)
        self.note.say("")
        if cell is not None:
            condition = label_of(cell.study, cell.condition)
            of_which = "" if cell.source.startswith(f"{condition}/") else f" of {condition}"
            self.note.say(f"{cell.source}{of_which}, alone.")
            is_alone = len(cell.study.conditions[cell.condition].tracks) == 1
            self.leave_out.setEnabled(not (self.session.busy or is_alone))
            self.back.setEnabled(not self.session.busy)

    def _open_figure(self) -> None:
        if self.window_of_figure is None:
            self.window_of_figure = FigureWindow(self.session, self)
        self.window_of_figure.show()
        self.window_of_figure.raise_()
