"""The buttons at the edge of a plot that zoom it, move it and bring it back."""

from pathlib import Path

from matplotlib import get_data_path
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QIcon, QPainter, QPixmap
from qtpy.QtWidgets import QToolButton, QVBoxLayout, QWidget

from .parts import tooltip

BUTTON_SIZE = 22  # pixels: easy to hit, and little lost from a narrow plot
_ICON_SIZE = 14


def _icon(name: str, colour: str) -> QIcon:
    """Return one of matplotlib's black icons in another colour."""
    picture = QPixmap(str(Path(get_data_path(), "images", f"{name}_large.png")))
    painter = QPainter(picture)
    painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
    painter.fillRect(picture.rect(), QColor(colour))
    painter.end()
    return QIcon(picture)


class ZoomBar(QWidget):
    """A column of buttons. The canvas that it lies on gives them their effect."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)
        self.zoom_in = self._add("+", "Zoom in. Or scroll, with the pointer on the plot.")
        self.zoom_out = self._add("\N{MINUS SIGN}", "Zoom out, to see what is off scale.")
        self.pan = self._add("", "Move the plot by dragging. Or drag with the right button.")
        self.pan.setCheckable(True)
        self.home = self._add("", "Back to the first view. Or double-click the plot.")
        self.adjustSize()

    def _add(self, text: str, hint: str) -> QToolButton:
        button = QToolButton(self)
        button.setText(text)
        button.setToolTip(tooltip(hint))
        button.setAccessibleName(hint)
        button.setFixedSize(BUTTON_SIZE, BUTTON_SIZE)
        button.setIconSize(QSize(_ICON_SIZE, _ICON_SIZE))
        button.setCursor(Qt.CursorShape.ArrowCursor)
        self._column.addWidget(button)
        return button

    def restyle(self, text: str, plain: str, pressed: str) -> None:
        """Take the colour of the signs, and that of a button when it is plain and pressed."""
        self.pan.setIcon(_icon("move", text))
        self.home.setIcon(_icon("home", text))
        self.setStyleSheet(
            f"QToolButton {{ background: {plain}; color: {text}; border: none; padding: 0;"
            "border-radius: 3px; font-size: 16px; font-weight: bold; }"
            f"QToolButton:checked, QToolButton:pressed {{ background: {pressed}; }}"
        )
