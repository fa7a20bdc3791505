"""Text, buttons and layout: the small pieces that every panel uses."""

import html
import re
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, Qt, QTimer
from qtpy.QtWidgets import QHBoxLayout, QLabel, QPushButton, QScrollArea, QVBoxLayout, QWidget

# On a dark and on a light background. No one colour has a contrast of 4.5:1 on both.
_TONES = {"warning": ("#f2b040", "#804600"), "error": ("#ff9488", "#b01c14")}


def tooltip(text: str) -> str:
    """Return rich text, which Qt wraps; escaped, so that a file's name is never markup."""
    return f"<p>{html.escape(text)}</p>"


class Note(QLabel):
    """A wrapped line of plain text that takes no room when empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.tone = "plain"
        # Qt is still restyling when it announces a new theme, so the colour follows just after.
        self._recolour_soon = QTimer(self)
        self._recolour_soon.setSingleShot(True)
        self._recolour_soon.timeout.connect(self._recolour)
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(50)  # or its longest word would widen the dock
        self.say(text)

    def say(self, text: str, tone: str = "plain") -> None:
        self.setText(re.sub(r"(\S{30})(?=\S)", "\\1\u200b", text))  # lets long file names wrap
        self.tone = tone
        self._recolour()
        # Showing a widget that has no parent yet would open it as a window.
        if self.parent() or not text:
            self.setHidden(not text)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.tone != "plain":
            self._recolour_soon.start(0)

    def _recolour(self) -> None:
        is_light = self.palette().window().color().lightnessF() > 0.5
        style = "" if self.tone == "plain" else f"color: {_TONES[self.tone][is_light]};"
        if self.styleSheet() != style:
            self.setStyleSheet(style)


def button(text: str, hint: str, action: Callable[[], Any]) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tooltip(hint))
    widget.clicked.connect(lambda *_: action())
    return widget


def row(*widgets: Any, on: QWidget | None = None) -> QWidget:
    """Lay Qt or magicgui widgets side by side, on a given widget or a new one, and return it."""
    return _lay_out(QHBoxLayout(), widgets, on)


def column(*widgets: Any, on: QWidget | None = None) -> QWidget:
    """Like `row`, but top to bottom."""
    return _lay_out(QVBoxLayout(), widgets, on)


def _lay_out(layout: Any, widgets: tuple[Any, ...], holder: QWidget | None) -> QWidget:
    holder = QWidget() if holder is None else holder
    holder.setLayout(tight(layout))
    for widget in widgets:
        layout.addWidget(getattr(widget, "native", widget))
    return holder


def tight(layout: Any) -> Any:
    """Return the layout with no margins and little spacing, to fit a small screen."""
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    return layout


def scrolling(page: QWidget) -> QScrollArea:
    """Return the page in an area that scrolls up and down only."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(page)
    return area
