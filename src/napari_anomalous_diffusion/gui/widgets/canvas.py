"""An embedded matplotlib canvas that follows napari's theme, and can be zoomed and moved."""

from dataclasses import replace
from functools import partial
from typing import Any

import qtpy  # noqa: F401 (chooses the Qt binding before matplotlib does)
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtCore import QPointF, QSize, Qt, Signal
from superqt.utils import qdebounced

from ...plots.catalogue import Plot
from ...plots.comparison.cells import cell_at
from ...plots.style import Theme
from ...plots.view import View, apply_view, move_view
from ...progress import Progress
from ..worker import Runner, explain
from .zoom_bar import BUTTON_SIZE, ZoomBar

_DPI = 96  # that of a plain screen, so that text is the size of the dock's
_SETTLE_MS = 20  # resizing sends a burst of events, and only the last needs a plot
_REST_MS = 400  # once a zoomed plot has rested this long, it is laid out for its new numbers
_BUTTON_ZOOM = 1.6  # the factor of one press
_WHEEL_ZOOM = 1.25  # and of one notch of the wheel
_NOTCH = 120  # Qt's units of angle in that notch


def theme_of(name: str) -> Theme:
    theme = get_theme(name)
    return Theme(theme.background.as_hex(), theme.text.as_hex())


def _laid_out(
    plot: Plot | None, theme: Theme, size: Any, dpi: float, progress: Progress
) -> tuple[Figure, View]:
    """Return the plot on a new figure of ``size`` inches, and the part of its view that it shows.

    This is slow, so a worker does it.
    """
    figure = Figure(size, _DPI, facecolor=theme.background)
    view = {}
    beside_buttons = max(1 - (BUTTON_SIZE + 2) / (size[0] * _DPI), 0.5)
    figure.set_layout_engine("constrained", rect=(0, 0, beside_buttons, 1))
    FigureCanvasAgg(figure)
    figure.set_dpi(dpi)
    if plot is not None:
        view = apply_view(plot.on(figure, theme), plot.view)
        progress()
        figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return figure, view


class PlotCanvas(FigureCanvasQTAgg):
    """Draws its plot only while visible, and again when its shape or the theme changes.

    The wheel zooms, the right button drags, and a double click goes back. The left button is left
    to a lasso, unless the bar's move button is down. ``plot`` holds the view, so it saves as seen.
    """

    plotted = Signal()
    cell_clicked = Signal(int)  # the row in cells.csv of a dot of a study's figure

    def __init__(self, viewer: Any) -> None:
        theme = theme_of(viewer.theme)
        super().__init__(Figure(dpi=_DPI, facecolor=theme.background))
        self.plot: Plot | None = None
        self.theme = theme
        self.setMinimumSize(200, 260)  # or a crowded dock collapses the axes
        self._outdated = False
        self._runner = Runner(self)
        self._replot_soon = qdebounced(self._replot, timeout=_SETTLE_MS)
        self._lay_out_soon = qdebounced(self._lay_out_again, timeout=_REST_MS)
        # The axes that are being dragged, and where the pointer last was.
        self._drag: tuple[int, QPointF] | None = None
        self._pressed = False
        # Whether the figure on show is that of ``plot``, though a new layout may be on its way.
        self._current = False
        self.bar = ZoomBar(self)
        self.bar.hide()
        self.bar.zoom_in.clicked.connect(lambda: self._zoom_all(_BUTTON_ZOOM))
        self.bar.zoom_out.clicked.connect(lambda: self._zoom_all(1 / _BUTTON_ZOOM))
        self.bar.home.clicked.connect(lambda: self.reset_view())
        self.bar.pan.toggled.connect(self._show_cursor)
        self._style_bar(viewer.theme)
        viewer.events.theme.connect(self._restyle)

    def _restyle(self, event: Any) -> None:
        self.theme = theme_of(event.value)
        self._style_bar(event.value)
        self.replot()

    def _style_bar(self, name: str) -> None:
        theme = get_theme(name)
        self.bar.restyle(theme.text.as_hex(), theme.foreground.as_hex(), theme.current.as_hex())

    def _show_cursor(self, pans: bool) -> None:
        self.setCursor(Qt.CursorShape.OpenHandCursor if pans else Qt.CursorShape.ArrowCursor)

    def sizeHint(self) -> QSize:
        return QSize(300, 280)

    def show_plot(self, plot: Plot | None) -> None:
        """Show a plot. The same one again, as after a selection, keeps its zoom."""
        if plot is not None and self.plot is not None and plot.name == self.plot.name:
            plot = replace(plot, view=self.plot.view)
        else:
            self.bar.pan.setChecked(False)
        self.plot = plot
        self.replot()

    def replot(self) -> None:
        self._outdated = True
        self._current = False
        self._replot_soon()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._replot_soon()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.bar.move(self.width() - BUTTON_SIZE - 1, 2)
        self.replot()

    def draw(self) -> None:
        """Draw, unless a new figure is on its way."""
        if self._current or not (self._outdated or self._runner.busy):
            super().draw()

    def _replot(self) -> None:
        if self._outdated and self.isVisible():
            self._outdated = False
            size = self.figure.get_size_inches()
            dpi = self.figure.dpi
            work = partial(_laid_out, self.plot, self.theme, size, dpi)
            self._runner.start(work, self._adopt, self._show_error)

    def _adopt(self, drawn: tuple[Figure, View]) -> None:
        if self._outdated:
            return
        if self._current and self._pressed:  # A new figure would drop a lasso that is half drawn.
            self._lay_out_soon()
            return
        self.figure, view = drawn
        self.figure.set_canvas(self)
        self.plot = self.plot and replace(self.plot, view=view)
        self._current = True
        self.bar.setVisible(self.plot is not None)
        self.plotted.emit()
        self.draw_idle()

    def _lay_out_again(self) -> None:
        self._outdated = True
        self._replot()

    def reset_view(self) -> None:
        """Go back to the view that the plot chose, and give the left button back to the lasso."""
        self.bar.pan.setChecked(False)
        if self.plot is not None and self.plot.view:
            self.plot = replace(self.plot, view={})
            self.replot()

    def _move_view(self, index: int, **how: Any) -> None:
        """Change the view of the axes ``index``, as `move_view` does."""
        if self.plot is None or not self._current:
            return
        self._runner.cancel()  # Any layout under way is for the view before.
        self.plot = replace(self.plot, view=move_view(self.figure, self.plot.view, index, **how))
        self.draw_idle()
        self._lay_out_soon()

    def _zoom_all(self, factor: float) -> None:
        """Zoom every panel about its middle. Of those that share a scale, the largest leads."""
        done: set[Any] = set()
        panels = self.figure.axes
        for axes in sorted(panels, key=lambda axes: -axes.bbox.width * axes.bbox.height):
            if axes not in done:
                self._move_view(panels.index(axes), factor=factor)
                done.update(axes.get_shared_x_axes().get_siblings(axes))
                done.update(axes.get_shared_y_axes().get_siblings(axes))

    def _axes_under(self, event: Any) -> int | None:
        axes = self.inaxes(self.mouseEventCoords(event))
        return None if axes is None else self.figure.axes.index(axes)

    def wheelEvent(self, event: Any) -> None:
        if (index := self._axes_under(event)) is None or not event.angleDelta().y():
            event.ignore()
            return
        about = self.figure.axes[index].transAxes.inverted().transform(self.mouseEventCoords(event))
        self._move_view(index, factor=_WHEEL_ZOOM ** (event.angleDelta().y() / _NOTCH), about=about)

    def mousePressEvent(self, event: Any) -> None:
        self._pressed = True
        if event.button() == Qt.MouseButton.LeftButton and not self.bar.pan.isChecked():
            super().mousePressEvent(event)
        elif (index := self._axes_under(event)) is not None:
            self._drag = index, event.position()

    def mouseMoveEvent(self, event: Any) -> None:
        if self._drag is None:
            super().mouseMoveEvent(event)
        elif self._current:
            index, before = self._drag
            now = event.position()
            self._drag = index, now
            moved = (now - before) * self.device_pixel_ratio
            box = self.figure.axes[index].bbox
            self._move_view(index, shift=(moved.x() / box.width, -moved.y() / box.height))

    def mouseReleaseEvent(self, event: Any) -> None:
        was_dragging = self._drag is not None
        self._drag = None
        self._pressed = False
        if not was_dragging:
            super().mouseReleaseEvent(event)
            if (row := cell_at(self.figure, *self.mouseEventCoords(event))) is not None:
                self.cell_clicked.emit(row)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self.reset_view()

    def _show_error(self, error: Exception) -> None:
        self._current = False
        self.bar.hide()
        self.figure.clear()
        style: dict[str, Any] = {"ha": "center", "wrap": True, "color": self.theme.text}
        self.figure.text(0.5, 0.5, explain(error), parse_math=False, **style)
        self.draw_idle()
