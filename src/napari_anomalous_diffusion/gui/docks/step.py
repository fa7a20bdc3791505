"""What the steps of the Analysis dock have in common."""

from typing import Any

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QFrame, QLabel, QWidget
from superqt import QCollapsible

from ..session import Session
from ..widgets.movie_panel import with_current_spots
from ..widgets.parts import Note, column, row, tight, tooltip

STALE = "Out of date: the tracks or settings have changed since."


class Step(QWidget):
    """A heading, a few main controls, more that fold away, and a line that says what happened.

    ``key`` is the step's name in `Settings` and in the session's problems.
    """

    key = ""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.status = Note()
        self._fold = QCollapsible()
        self.more = self._fold.toggleButton()
        self.more.setToolTip(tooltip("Show or hide the less used controls of this step."))
        self.more.setStyleSheet("background: transparent; padding: 0 2px;")
        self.more.setIconSize(QSize(0, 0))  # superqt's arrow does not follow napari's theme
        self._fold.setDuration(0)
        self._fold.toggled.connect(self._show_fold)

    def assemble(self, title: str, main: list[Any], folded: list[Any]) -> None:
        """Lay the step out, and start following the session."""
        heading = QLabel(title)
        rule = QFrame()
        heading.setStyleSheet("font-weight: bold;")
        rule.setFixedHeight(1)
        rule.setStyleSheet("background: rgba(128, 128, 128, 90);")
        # The button sits in the heading, as a row of its own in each step would not fit a laptop.
        top = row(heading, rule, self.more)
        top.layout().setStretch(1, 1)
        tight(self._fold.layout())
        tight(self._fold.content().layout())
        self._fold.addWidget(column(*folded))
        column(top, *main, self._fold, self.status, on=self)
        self.more.setVisible(bool(folded))
        self._show_fold(False)
        self.session.changed.connect(self.refresh)
        self.refresh()

    def _show_fold(self, unfolded: bool) -> None:
        self.more.setText("less ▴" if unfolded else "more ▾")
        self._fold.setVisible(unfolded)  # or the Tab key would still visit its controls

    def refresh(self) -> None:
        text, tone = self.update_controls()
        for problem in (self.session.failure, self.session.invalid):
            if problem and problem.step == self.key:
                text = problem.message
                tone = "error"
        self.status.say(text, tone)

    def update_controls(self) -> tuple[str, str]:
        """Bring the controls up to date, and return the step's line and its tone."""
        raise NotImplementedError

    def compute(self) -> None:
        with_current_spots(self, lambda: self.session.run(self.key))

    @property
    def can_run(self) -> bool:
        return not self.session.busy and not self.session.obstacle()
