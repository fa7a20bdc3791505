"""Small widgets that the docks are made of."""

import html
import re
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

# Readable on both of napari's themes.
_TONES = {"plain": "", "warning": "color: #cf8200;", "error": "color: #ee5a4f;"}


def for_dock(message: str) -> str:
    """A message without its hints about command options."""
    return re.sub(r"\s*\(--[^)]*\)", "", message)


def tooltip(text: str) -> str:
    """As rich text, which Qt wraps; escaped, so that a file's name is never markup."""
    return f"<p>{html.escape(text)}</p>"


class Note(QLabel):
    """A wrapped line of plain text that takes no room when empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(50)
        self.say(text)

    def say(self, text: str, tone: str = "plain") -> None:
        # Long file names must be able to wrap.
        self.setText(re.sub(r"(\S{30})(?=\S)", "\\1\u200b", for_dock(text)))
        if self.styleSheet() != _TONES[tone]:
            self.setStyleSheet(_TONES[tone])
        # Showing a widget that has no parent yet would open it as a window.
        if self.parent() or not text:
            self.setHidden(not text)


class Choice(QComboBox):
    """A drop-down that never widens the dock, and that scrolling past does not change."""

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setToolTip(tooltip(hint))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()

    def offer(self, items: dict[Any, str], current: Any = None) -> None:
        """Replace the items without signalling, keeping the current one unless told otherwise."""
        current = self.currentData() if current is None else current
        self.blockSignals(True)
        if list(items.items()) != [
            (self.itemData(i), self.itemText(i)) for i in range(self.count())
        ]:
            self.clear()
            for value, text in items.items():
                self.addItem(text, value)
        self.setCurrentIndex(list(items).index(current) if current in items else 0)
        self.blockSignals(False)


def button(text: str, hint: str, action: Callable[[], Any]) -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tooltip(hint))
    widget.clicked.connect(lambda *_: action())
    return widget


def row(*widgets: QWidget) -> QWidget:
    return _holder(QHBoxLayout, widgets)


def column(*widgets: QWidget) -> QWidget:
    return _holder(QVBoxLayout, widgets)


def _holder(kind: Any, widgets: tuple[QWidget, ...]) -> QWidget:
    holder = QWidget()
    layout = tight(kind(holder))
    for widget in widgets:
        layout.addWidget(widget)
    return holder


def labelled(rows: dict[str, QWidget]) -> QWidget:
    holder = QWidget()
    layout = form_layout(holder)
    for label, widget in rows.items():
        add_row(layout, label, widget)
    return holder


def form_layout(parent: QWidget) -> QFormLayout:
    layout = tight(QFormLayout(parent))
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def add_row(layout: QFormLayout, text: str, widget: QWidget) -> None:
    label = QLabel(text)
    label.setMinimumWidth(160)
    label.setToolTip(widget.toolTip())
    layout.addRow(label, widget)


def tight(layout: Any) -> Any:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    return layout


def scrolling(page: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(page)
    return area
