"""An embedded matplotlib canvas that follows napari's theme."""

from typing import Any

import qtpy  # noqa: F401 (chooses the Qt binding before matplotlib does)
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, QTimer, Signal

from ...plots.catalogue import Plot
from ...plots.style import Theme


def theme_of(name: str) -> Theme:
    theme = get_theme(name)
    return Theme(theme.background.as_hex(), theme.text.as_hex())


class PlotCanvas(FigureCanvasQTAgg):
    """Draws its plot only while visible, and again when its shape or the theme changes."""

    plotted = Signal()

    def __init__(self, viewer: Any) -> None:
        theme = theme_of(viewer.theme)
        super().__init__(Figure(layout="constrained", dpi=96, facecolor=theme.background))
        self.plot: Plot | None = None
        self.theme = theme
        self.setMinimumSize(200, 260)
        self._outdated = False
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._replot)
        viewer.events.theme.connect(self._restyle)

    def _restyle(self, event: Any) -> None:
        self.theme = theme_of(event.value)
        self.replot()

    def sizeHint(self) -> QSize:
        return QSize(300, 280)

    def show_plot(self, plot: Plot | None) -> None:
        self.plot = plot
        self.replot()

    def replot(self) -> None:
        self._outdated = True
        self._soon.start(20)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._soon.start(20)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.replot()

    def draw(self) -> None:
        if not self._outdated:
            super().draw()

    def _replot(self) -> None:
        if not (self._outdated and self.isVisible()):
            return
        self._outdated = False
        self.figure.clear()
        self.figure.set_facecolor(self.theme.background)
        if self.plot is not None:
            self.plot.on(self.figure, self.theme)
        self.plotted.emit()
        self.draw_idle()
