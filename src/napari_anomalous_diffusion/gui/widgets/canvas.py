"""An embedded matplotlib canvas that follows napari's theme."""

from functools import partial
from typing import Any

import qtpy  # noqa: F401 (chooses the Qt binding before matplotlib does)
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Signal
from superqt.utils import qdebounced

from ...plots.catalogue import Plot
from ...plots.style import Theme
from ...progress import Progress
from ..worker import Runner, explain

_DPI = 96  # that of a plain screen, so that text is the size of the dock's
_SETTLE_MS = 20  # resizing sends a burst of events, and only the last needs a plot


def theme_of(name: str) -> Theme:
    theme = get_theme(name)
    return Theme(theme.background.as_hex(), theme.text.as_hex())


def _laid_out(plot: Plot | None, theme: Theme, size: Any, dpi: float, progress: Progress) -> Figure:
    """Return the plot on a new figure of ``size`` inches. This is slow, so a worker does it."""
    figure = Figure(size, _DPI, layout="constrained", facecolor=theme.background)
    FigureCanvasAgg(figure)
    figure.set_dpi(dpi)
    if plot is not None:
        plot.on(figure, theme)
        progress()
        figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return figure


class PlotCanvas(FigureCanvasQTAgg):
    """Draws its plot only while visible, and again when its shape or the theme changes."""

    plotted = Signal()

    def __init__(self, viewer: Any) -> None:
        theme = theme_of(viewer.theme)
        super().__init__(Figure(dpi=_DPI, facecolor=theme.background))
        self.plot: Plot | None = None
        self.theme = theme
        self.setMinimumSize(200, 260)  # or a crowded dock collapses the axes
        self._outdated, self._runner = False, Runner(self)
        self._replot_soon = qdebounced(self._replot, timeout=_SETTLE_MS)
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
        self._replot_soon()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._replot_soon()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.replot()

    def draw(self) -> None:
        """Draw, unless a new figure is on its way."""
        if not (self._outdated or self._runner.busy):
            super().draw()

    def _replot(self) -> None:
        if self._outdated and self.isVisible():
            self._outdated = False
            size, dpi = self.figure.get_size_inches(), self.figure.dpi
            work = partial(_laid_out, self.plot, self.theme, size, dpi)
            self._runner.start(work, self._adopt, self._show_error)

    def _adopt(self, figure: Figure) -> None:
        if self._outdated:
            return
        self.figure = figure
        figure.set_canvas(self)
        self.plotted.emit()
        self.draw_idle()

    def _show_error(self, error: Exception) -> None:
        self.figure.clear()
        style: dict[str, Any] = {"ha": "center", "wrap": True, "color": self.theme.text}
        self.figure.text(0.5, 0.5, explain(error), parse_math=False, **style)
        self.draw_idle()
