"""What the steps of the dock have in common."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QHBoxLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from ..session import Session
from .form import commit_typing
from .parts import Note, column, tight, tooltip

STALE = "Out of date: the tracks or settings have changed since."


class Step(QWidget):
    """A heading, a few main controls, more that fold away, and a line that says what happened."""

    key = ""

    def __init__(self, session: Session, title: str) -> None:
        super().__init__()
        self.session, self._title = session, title
        self.status = Note()
        self.more = QToolButton()

    def assemble(self, main: list[QWidget], folded: list[QWidget]) -> None:
        heading = QLabel(self._title)
        heading.setTextFormat(Qt.TextFormat.PlainText)
        heading.setStyleSheet("font-weight: bold;")
        line = QFrame()
        line.setFixedHeight(1)
        line.setStyleSheet("background: rgba(128, 128, 128, 90);")
        self._folded = column(*folded)
        self._folded.hide()
        self.more.setCheckable(True)
        self.more.setToolTip(tooltip("Show or hide the less used controls of this step."))
        self.more.setStyleSheet("background: transparent; padding: 0 2px;")
        self.more.toggled.connect(self._unfold)
        self._unfold(False)
        top = tight(QHBoxLayout())
        top.addWidget(heading)
        top.addWidget(line, 1)
        top.addWidget(self.more)
        layout = tight(QVBoxLayout(self))
        layout.addLayout(top)
        for widget in (*main, self._folded, self.status):
            layout.addWidget(widget)
        if not folded:
            self.more.hide()
        self.session.changed.connect(self.refresh)
        self.refresh()

    def _unfold(self, unfolded: bool) -> None:
        self.more.setText("less ▴" if unfolded else "more ▾")
        if self._folded.parent():
            self._folded.setVisible(unfolded)

    def refresh(self) -> None:
        text, tone = self.update_controls()
        for problem in (self.session.failure, self.session.invalid):
            if problem and problem[0] == self.key:
                text, tone = problem[1], "error"
        self.status.say(text, tone)

    def update_controls(self) -> tuple[str, str]:
        """Bring the controls up to date; give the step's line and its tone."""
        raise NotImplementedError

    def compute(self) -> None:
        commit_typing(self)
        self.session.run(self.key)

    @property
    def can_run(self) -> bool:
        return not self.session.busy and not self.session.obstacle()
