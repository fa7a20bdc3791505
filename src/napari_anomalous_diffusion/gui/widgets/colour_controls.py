"""Choosing what colours the tracks, with the colour bar that napari's Tracks layer lacks."""

import math

from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent
from qtpy.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ...plots.style import GREY
from ..colouring import QUANTITIES, available
from ..display import Display
from .form import typed
from .parts import Choice, Note, labelled, row, tight, tooltip


class ColourBar(QWidget):
    """The current colours and their values, and the grey of parts with no estimate."""

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display = display
        self.setFixedHeight(28)

    def paintEvent(self, event: QPaintEvent) -> None:
        if (colouring := self.display.colouring) is None:
            return
        painter, align = QPainter(self), Qt.AlignmentFlag
        width, count = self.width() - 56, len(colouring.colours)
        for index, colour in enumerate(colouring.colours):
            cell = QRectF(index * width / count, 0, width / count + 0.5, 11)
            painter.fillRect(cell, QColor.fromRgbF(*map(float, colour)))
        painter.fillRect(QRectF(width + 10, 0, 46, 11), QColor(GREY))
        painter.drawText(QRectF(width + 10, 11, 46, 17), align.AlignCenter, "none")
        share = width / len(colouring.labels)
        sides = [align.AlignLeft, align.AlignHCenter, align.AlignRight]
        for index, label in enumerate(colouring.labels):
            side = sides[index] if colouring.limits else align.AlignHCenter
            painter.drawText(QRectF(index * share, 11, share, 17), side | align.AlignVCenter, label)
        painter.end()


class ColourControls(QWidget):
    """The quantity, its colour bar, and limits that stay fixed once typed."""

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display = display
        self.quantity = Choice("What the colour of each segment on the movie shows.")
        self.quantity.currentIndexChanged.connect(self._take_quantity)
        self.bar, self.note = ColourBar(display), Note()
        self.low, self.high = QLineEdit(), QLineEdit()
        for box, end in ((self.low, "lowest"), (self.high, "highest")):
            box.setToolTip(tooltip(f"Fix the {end} value of the colour bar. Empty: automatic."))
            box.editingFinished.connect(self._take_limits)
        self._limits = labelled({"Colour limits": row(self.low, self.high)})
        layout = tight(QVBoxLayout(self))
        for widget in (
            labelled({"Colour tracks by": self.quantity}),
            self.bar,
            self._limits,
            self.note,
        ):
            layout.addWidget(widget)
        display.painted.connect(self.refresh)

    def refresh(self) -> None:
        display = self.display
        self.setVisible(display.colouring is not None)
        if display.colouring is None or display.analysis is None:
            return
        self.quantity.offer(
            {n: QUANTITIES[n][0] for n in available(display.analysis)}, display.quantity
        )
        self._limits.setVisible(display.colouring.limits is not None)
        fixed = display.quantity in display.limits
        for box, value in zip(
            (self.low, self.high), display.colouring.limits or (0, 0), strict=True
        ):
            box.setPlaceholderText(f"{value:.3g}")
            box.setText(f"{value:.6g}" if fixed else "")
        unit = display.analysis.summary["units"]["D"]
        self.note.say(QUANTITIES[display.quantity][1].format(unit=unit))
        self.bar.update()

    def _take_quantity(self) -> None:
        self.display.colour_by(self.quantity.currentData())

    def _take_limits(self) -> None:
        boxes = self.low, self.high
        if not any(box.isModified() for box in boxes):
            return
        if any(box.isModified() and not box.text().strip() for box in boxes):
            self.display.fix_limits(None)
            return
        try:
            low, high = (float(typed(box.text()) or box.placeholderText()) for box in boxes)
        except ValueError:
            low = high = math.nan
        if (0 if self.display.quantity.startswith("D") else -math.inf) < low < high < math.inf:
            self.display.fix_limits((low, high))
        else:
            self.note.say("Type two numbers, the lower one first. D must be above 0.", "error")
