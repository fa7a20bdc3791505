"""The progress bar and its Cancel button."""

from qtpy.QtWidgets import QProgressBar, QWidget

from ..session import Session
from .parts import button, row


class Activity(QWidget):
    """Shown only while something runs."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session = session
        self.bar = QProgressBar()
        self.bar.setMinimumHeight(20)  # room for a line of text
        hint = "Stop the running work. Earlier results stay."
        self.cancel = button("Cancel", hint, session.cancel)
        row(self.bar, self.cancel, on=self)
        session.runner.progressed.connect(self._advance)
        session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        self.setVisible(self.session.busy)

    def _advance(self, fraction: float, text: str) -> None:
        self.bar.setValue(int(100 * fraction))
        # Qt would replace %p and %v. About 40 characters fit the bar.
        self.bar.setFormat(text.replace("%", "%\u200b")[:40] or "Working")
