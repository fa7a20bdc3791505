"""A read-only table of text that fits the dock."""

import re

import pandas as pd
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPixmap, QResizeEvent
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from .parts import tooltip

_PADDING = 5  # pixels of width that a cell needs beside its text
_SWATCH = 14  # and for a swatch of colour
_SHORT = 9  # characters of a line that is no wider than a heading, and so is never broken
# Where a line is broken if the table is too wide, in order: between words, within a range, and
# within the longest word.
_BREAKS = (
    (r" (?=to |in |Brownian)", "\n"),
    (r"(?<=\d–)", "\n"),
    ("undetermined", "undeter-\nmined"),
)


def _broken(text: str, pattern: str, replacement: str) -> str:
    """Return the text of a cell in more and shorter lines."""
    return "\n".join(
        re.sub(pattern, replacement, line) if len(line) > _SHORT else line
        for line in text.split("\n")
    )


class TextTable(QTableWidget):
    """As wide as the dock and as tall as its rows, so that only the page scrolls."""

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setToolTip(tooltip(hint))
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setMinimumSectionSize(20)
        self.setStyleSheet("* { font-size: 10px; } QHeaderView::section { padding: 1px; }")
        self._columns: dict[str, list[str]] = {}
        self._has_swatches = False

    def fill(self, cells: pd.DataFrame, colours: list[str] | None = None) -> None:
        """Show the cells. ``colours`` puts a swatch at the start of each row."""
        self._columns = {}
        self.clear()
        self.setRowCount(len(cells))
        self.setColumnCount(cells.shape[1])
        self.setHorizontalHeaderLabels([str(name) for name in cells.columns])
        for i, texts in enumerate(cells.itertuples(index=False)):
            for j, text in enumerate(texts):
                item = QTableWidgetItem(str(text))
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                if j == 0 and colours:
                    swatch = QPixmap(8, 12)
                    swatch.fill(QColor(colours[i]))
                    item.setIcon(QIcon(swatch))
                self.setItem(i, j, item)
        self._columns = {str(name): [*map(str, cells[name])] for name in cells}
        self._has_swatches = bool(colours)
        self._fit_width()
        self.show()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit_width()

    def _fit_width(self) -> None:
        """Share the width among the columns, breaking the lines of the widest until all fit."""
        if not self._columns:
            return
        self.ensurePolished()
        headings = [*self._columns]
        columns = [*self._columns.values()]
        metrics = self.fontMetrics()
        room = self.viewport().width()

        def needed(j: int) -> int:
            lines = "\n".join([headings[j], *columns[j]]).split("\n")
            swatch = _SWATCH if j == 0 and self._has_swatches else 0
            return int(max(map(metrics.horizontalAdvance, lines))) + _PADDING + swatch

        indices = range(len(columns))
        for rule in _BREAKS:
            for j in sorted(indices, key=needed, reverse=True):
                if sum(map(needed, indices)) > room:
                    columns[j] = [_broken(text, *rule) for text in columns[j]]
        spare = max(room - sum(map(needed, indices)), 0) // len(columns)
        for j in indices:
            self.setColumnWidth(j, needed(j) + spare)
        for i, texts in enumerate(zip(*columns, strict=True)):
            for j, text in enumerate(texts):
                self.item(i, j).setText(text)
            lines = 1 + max(text.count("\n") for text in texts)
            self.setRowHeight(i, lines * (metrics.lineSpacing() + 1) + 5)
        self._fit_height()

    def _fit_height(self, *_: int) -> None:
        """Make room for every row, and for the scroll bar of a table that is too wide."""
        bar = self.horizontalScrollBar()
        height = self.horizontalHeader().sizeHint().height() + self.verticalHeader().length() + 4
        self.setFixedHeight(height + (bar.sizeHint().height() if bar.maximum() else 0))
