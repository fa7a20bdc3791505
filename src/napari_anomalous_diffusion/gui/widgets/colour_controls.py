"""Choosing what colours the tracks, with the colour bar that napari's Tracks layer lacks."""

import math

from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

from ...plots.fit.colouring import QUANTITIES, Colouring, available
from ...plots.style import GREY
from ...presentation.fit.rows import population_rows
from ..layers.display import Display
from .controls import Choice, Entry, form, side_by_side
from .parts import Note, column

_BAR = 11  # pixels of height for the colours
_TEXT = 17  # and for a line of text under them
_GREY = 46  # pixels of width for the grey and its word
_KEYS_IN_A_ROW = 3  # as many of the longest word, superdiffusive, as the dock has room for


class ColourBar(QWidget):
    """The current colours and their values, and the grey of parts with no estimate."""

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display = display
        self.setFixedHeight(_BAR + _TEXT)

    def refresh(self, colouring: Colouring) -> None:
        """Make room for this colouring, and paint it."""
        rows = math.ceil((len(colouring.labels) + 1) / _KEYS_IN_A_ROW)
        self.setFixedHeight(rows * _TEXT if colouring.named else _BAR + _TEXT)
        self.update()

    def _paint_keys(self, colouring: Colouring) -> None:
        """Paint a square beside each word, in rows: words would not fit under a bar."""
        painter = QPainter(self)
        width = self.width() / _KEYS_IN_A_ROW
        colours = [QColor.fromRgbF(*map(float, colour)) for colour in colouring.colours]
        keys = zip([*colours, QColor(GREY)], [*colouring.labels, "none"], strict=True)
        for index, (colour, label) in enumerate(keys):
            x, y = index % _KEYS_IN_A_ROW * width, index // _KEYS_IN_A_ROW * _TEXT
            painter.fillRect(QRectF(x, y + (_TEXT - _BAR) / 2, _BAR, _BAR), colour)
            cell = QRectF(x + _BAR + 3, y, width, _TEXT)
            painter.drawText(cell, Qt.AlignmentFlag.AlignVCenter, label)
        painter.end()

    def paintEvent(self, event: QPaintEvent) -> None:
        if (colouring := self.display.colouring) is None:
            return
        if colouring.named:
            self._paint_keys(colouring)
            return
        painter = QPainter(self)
        align = Qt.AlignmentFlag
        width = self.width() - _GREY - 10
        count = len(colouring.colours)
        for index, colour in enumerate(colouring.colours):
            cell = QRectF(index * width / count, 0, width / count + 0.5, _BAR)  # overlap: no seams
            painter.fillRect(cell, QColor.fromRgbF(*map(float, colour)))
        painter.fillRect(QRectF(width + 10, 0, _GREY, _BAR), QColor(GREY))
        painter.drawText(
            QRectF(width + 10, _BAR, _GREY, _TEXT), align.AlignCenter, colouring.grey_is
        )
        share = width / len(colouring.labels)
        sides = [align.AlignLeft, align.AlignHCenter, align.AlignRight]
        for index, label in enumerate(colouring.labels):
            side = sides[index] if colouring.limits else align.AlignHCenter
            cell = QRectF(index * share, _BAR, share, _TEXT)
            painter.drawText(cell, side | align.AlignVCenter, label)
        painter.end()


class ColourControls(QWidget):
    """The quantity, its colour bar, and limits that stay fixed once typed."""

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.display = display
        hint = "What the colour of each segment on the movie shows."
        self.quantity = Choice("Colour tracks by", hint)
        self.quantity.changed.connect(display.colour_by)
        self.bar = ColourBar(display)
        self.note = Note()
        hint = "Fix the {} value of the colour bar. Empty: automatic."
        self.low = Entry("", hint.format("lowest"))
        self.high = Entry("", hint.format("highest"))
        self._boxes = self.low, self.high
        for box in self._boxes:
            box.native.editingFinished.connect(self._take_limits)
        self._limits = form(side_by_side("Colour limits", *self._boxes))
        column(form(self.quantity), self.bar, self._limits, self.note, on=self)
        display.painted.connect(self.refresh)

    def refresh(self) -> None:
        display = self.display
        self.setVisible(display.colouring is not None)
        if display.colouring is None or display.analysis is None:
            return
        labels = {name: QUANTITIES[name].label for name in available(display.analysis)}
        self.quantity.offer(labels, display.quantity)
        self._limits.visible = display.colouring.limits is not None
        for box, value in zip(self._boxes, display.colouring.limits or (0, 0), strict=True):
            box.native.setPlaceholderText(f"{value:.3g}")
            box.value = f"{value:.6g}" if display.quantity in display.limits else ""
        sentences = [QUANTITIES[display.quantity].explained(display.analysis._findings.units)]
        rows = population_rows(display.analysis)
        if display.colouring.is_raw:
            sentences = ["No population has a value for this, so each segment's raw one is shown."]
            rows = []
        for row in rows:
            numbers = {"alpha": row.alpha, "D": row.D, "D_apparent": row.leading_D}
            if display.quantity in numbers and numbers[display.quantity].undetermined:
                sentences.append(f"Undetermined in population {row.number}, which is grey.")
            elif display.quantity == "alpha" and row.moves_without_alpha:
                sentences.append(f"Population {row.number} is {row.kind.name}: no α, so grey.")
        self.note.say(" ".join(sentences))
        self.bar.refresh(display.colouring)

    def _take_limits(self) -> None:
        """Fix the limits as typed. Emptying either box makes both automatic again."""
        edited = [box for box in self._boxes if box.native.isModified()]
        if not edited:
            return
        if any(box.typed is None for box in edited):
            self.display.fix_limits(None)
            return
        try:
            low, high = (float(box.typed or box.native.placeholderText()) for box in self._boxes)
        except ValueError:
            low = high = math.nan
        floor = 0 if QUANTITIES[self.display.quantity].logarithmic else -math.inf
        if floor < low < high < math.inf:
            self.display.fix_limits((low, high))
        else:
            self.note.say("Type two numbers, the lower one first. D must be above 0.", "error")
