"""What is selected, and what can be done with it."""

from functools import partial

from qtpy.QtWidgets import QWidget

from ...messages import counted
from ...presentation.fit.segments import describe_segment
from ..selection import export_selection, selected_tracks
from ..session import Session
from .file_pickers import ask_export_folder
from .parts import Note, button, column, row


class SelectionBar(QWidget):
    """Shown only while something is selected."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session = session
        self.display = session.display
        self.note = Note()
        self.fit = button("Fit these", "Fit the selected segments alone.", self._fit)
        hint = "Write the selected segments and their points."
        self.export = button("Export these…", hint, self._export)
        self.clear = button("Show all", "Clear the selection.", lambda: self.display.select(None))
        column(self.note, row(self.fit, self.export, self.clear), on=self)
        self.display.selection_changed.connect(self.refresh)
        session.changed.connect(self._enable)
        self.refresh()

    def refresh(self) -> None:
        analysis = self.display.analysis
        selected = self.display.selected
        self.setVisible(selected is not None)
        if analysis is None or selected is None:
            return
        if self.display.focus is None:
            self.note.say(f"{counted(int(selected.sum()), 'segment')} selected.")
        else:
            self.note.say(describe_segment(analysis, self.display.focus))
        self._enable()

    def _enable(self) -> None:
        self.fit.setEnabled(not self.session.busy and not self.session.is_stale("estimates"))
        self.export.setEnabled(not self.session.busy)

    def _fit(self) -> None:
        analysis = self.display.analysis
        selected = self.display.selected
        if analysis is not None and selected is not None:
            self.session.fit_part(selected_tracks(analysis, selected), analysis.settings.n_points)

    def _export(self) -> None:
        analysis = self.display.analysis
        selected = self.display.selected
        if analysis is None or selected is None:
            return
        if folder := ask_export_folder(self, "selection"):
            work = partial(export_selection, analysis, selected, folder)
            self.session.start("export", work, lambda _: self.note.say(f"Written to {folder}"))
