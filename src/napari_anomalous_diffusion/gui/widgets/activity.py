"""The progress bar, its Cancel button, and the plain numbers until there is a result."""

from qtpy.QtWidgets import QProgressBar, QWidget

from ..session import Session
from .parts import Note, button, column, row


class Activity(QWidget):
    """Shown only while something runs."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session = session
        self.bar = QProgressBar()
        self.bar.setMinimumHeight(20)  # room for a line of text
        hint = "Stop the running work. Earlier results stay."
        self.cancel = button("Cancel", hint, session.cancel)
        self.measured = Note()
        column(self.measured, row(self.bar, self.cancel), on=self)
        session.measured.connect(self.measured.say)
        session.display.result_changed.connect(self._forget_measured)
        session.runner.progressed.connect(self._advance)
        session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        self.setVisible(self.session.busy)
        if not self.session.busy:
            self._forget_measured()

    def _forget_measured(self) -> None:
        self.measured.say("")

    def _advance(self, fraction: float, text: str) -> None:
        self.bar.setValue(int(100 * fraction))
        # Qt would replace %p and %v. About 40 characters fit the bar.
        self.bar.setFormat(text.replace("%", "%\u200b")[:40] or "Working")
