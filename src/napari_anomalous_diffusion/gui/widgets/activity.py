"""The progress bar and its Cancel button."""

from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from ..session import Session
from .parts import button, tight


class Activity(QWidget):
    """Shown only while something runs."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session = session
        self.bar = QProgressBar()
        self.bar.setMinimumHeight(20)
        self.cancel = button(
            "Cancel", "Stop the running work. Earlier results stay.", session.cancel
        )
        layout = tight(QHBoxLayout(self))
        layout.addWidget(self.bar, 1)
        layout.addWidget(self.cancel)
        session.runner.progressed.connect(self._advance)
        session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        self.setVisible(self.session.busy)

    def _advance(self, fraction: float, text: str) -> None:
        self.bar.setValue(int(100 * fraction))
        self.bar.setFormat(text.replace("%", "%\u200b")[:40] or "Working")
