"""A read-only table of text that fits the dock."""

import pandas as pd
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from .parts import tooltip


class TextTable(QTableWidget):
    """As tall as its rows, so that the page scrolls and the table does not."""

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setToolTip(tooltip(hint))
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        self.setWordWrap(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setMinimumSectionSize(20)
        self.setStyleSheet("* { font-size: 10px; } QHeaderView::section { padding: 1px; }")

    def fill(self, cells: pd.DataFrame, colours: list[str] | None = None) -> None:
        """Show the cells. ``colours`` puts a swatch at the start of each row."""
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
            lines = 1 + max(str(text).count("\n") for text in texts)
            self.setRowHeight(i, lines * self.fontMetrics().lineSpacing() + 6)
        self._fit_height()
        self.show()

    def _fit_height(self, *_: int) -> None:
        """Make room for every row, and for the scroll bar of a table that is too wide."""
        bar = self.horizontalScrollBar()
        height = self.horizontalHeader().sizeHint().height() + self.verticalHeader().length() + 4
        self.setFixedHeight(height + (bar.sizeHint().height() if bar.maximum() else 0))
