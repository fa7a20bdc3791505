"""The Results dock: the answer, what qualifies it folded away, and under them the plots."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.widgets import LassoSelector
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QInputDialog, QSplitter
from superqt.utils import qdebounced

from ...plots.catalogue import ON_THE_MOVIE, Plot
from ...plots.fit.runs import draw_travel
from ...plots.fit.scatter import draw_selected, plane_of
from ...plots.fit.track import draw_along_time, draw_segment
from ...plots.lengths import draw_lengths
from ...presentation.fit.rows import population_rows
from ...results import Analysis
from ..study import show_cell
from ..widgets.activity import Activity
from ..widgets.canvas import PlotCanvas
from ..widgets.map_button import MapButton
from ..widgets.parts import Note, button, column, row, scrolling, tooltip
from ..widgets.plot_menu import ANSWER, CHECKS, PlotMenu, grouped_plots
from ..widgets.plot_saving import ask_and_save
from ..widgets.report_button import ReportButton
from ..widgets.result_tables import ResultTables
from ..widgets.selection_bar import SelectionBar
from ..widgets.study_bar import StudyBar
from .dock import RESULTS, Dock
from .export_step import EXPORT_HINT, export_result, written_to
from .step import STALE

_POINT_AT_MAP = "Point at the map for a place's value and its interval."
_WIDE = (8.0, 3.5)  # inches, for saving a plot of two panels side by side
_FOLLOW_MS = 500
_LAYOUT_MS = 60  # by when Qt has made room for an unfolded part
_LEGIBLE_PLOT = 270  # pixels of height; with less room the plot scrolls, and is not squeezed
_LEAST_PLOT = 120  # pixels of height that long words leave the plot
_LEAST_WORDS = 60  # and that a clicked track's plots leave the words


class ResultsDock(Dock):
    """Shows the session's current result."""

    title = RESULTS

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session = self.session
        self._showing_track = False
        self.menu = PlotMenu()
        self.choice = self.menu.choice
        self.menu.changed.connect(self._show_plot)
        self.save = button("Plot…", "Save this plot as PNG, SVG or PDF.", self._save_plot)
        self.export = button("Export…", EXPORT_HINT, lambda: export_result(session, self))
        self.report = ReportButton(session)
        self.canvas = PlotCanvas(session.viewer)
        self.canvas.setMinimumHeight(_LEGIBLE_PLOT)
        plot = scrolling(self.canvas)
        plot.setMinimumHeight(_LEAST_PLOT)
        self.state = Note()
        self.tables = ResultTables()
        self.selection = SelectionBar(session, self)
        self.page = scrolling(self.tables)
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        plotting = column(row(self.menu, self.save), self.selection, plot)
        plotting.layout().setStretchFactor(plot, 1)
        self._splitter.addWidget(self.page)
        self._splitter.addWidget(plotting)
        self._splitter.setChildrenCollapsible(False)
        self.page.setMinimumHeight(_LEAST_WORDS)
        self.map = MapButton(session)
        self.map.mapped.connect(lambda: self._list_plots(show="spatial_map"))
        self.map.hovered.connect(self._show_place)
        leaving = row(self.map, self.report, self.export)
        self.place = Note()
        self.study = StudyBar(session)
        column(
            self.state,
            self.study,
            self._splitter,
            self.place,
            leaving,
            Activity(session, self),
            on=self,
        )
        # The height that the words need is known only once Qt has laid them out.
        self._share_soon = QTimer(self)
        self._scroll_soon = QTimer(self)
        for timer, action in (
            (self._share_soon, self._share_height),
            (self._scroll_soon, self._scroll_to_fold),
        ):
            timer.setSingleShot(True)
            timer.timeout.connect(action)
        self._splitter.installEventFilter(self)
        self.tables.installEventFilter(self)
        self.tables.folded.connect(self._show_fold)
        self.layout().setContentsMargins(2, 3, 3, 0)
        self.layout().setStretchFactor(self._splitter, 1)
        session.display.result_changed.connect(self._show_result)
        session.display.result_changed.connect(self._show_state)
        session.display.selection_changed.connect(self._show_selection)
        self.canvas.cell_clicked.connect(partial(show_cell, session))
        self.canvas.plotted.connect(self._arm_lasso)
        hint = "Drag a loop around tracks' dots to light them up. Click a cell's dot to see it."
        self.canvas.setToolTip(tooltip(hint))
        self._lassos: list[LassoSelector] = []
        for table in (self.tables.answer.table, self.tables.further):
            table.cellClicked.connect(lambda index, _: session.display.toggle_population(index + 1))
        self.tables.answer.table.cellDoubleClicked.connect(self._ask_name)
        session.previewed.connect(self._list_plots)
        session.changed.connect(self._show_state)
        # The figure of the cell follows the viewer, once that has come to rest.
        self._follow_soon = qdebounced(self._follow_viewer, timeout=_FOLLOW_MS)
        camera = session.viewer.scene.camera
        for event in (camera.events.zoom, camera.events.center, session.viewer.dims.events.point):
            event.connect(self._on_viewer_moved)
        session.display.painted.connect(self._on_viewer_moved)
        self._show_result()
        self._show_state()
        self.study.refresh()

    def _show_state(self) -> None:
        session = self.session
        self.save.setEnabled(bool(self.menu.groups) and not session.busy)
        for action in (self.report, self.export):
            action.setEnabled(session.display.result is not None and not session.busy)
        self.map.setEnabled(session.display.analysis is not None and not session.busy)
        if session.failure:
            self.state.say(session.failure.message, "error")
        elif session.display.result is None:
            self.state.say("Results appear here after Estimate or Fit.")
        elif session.result_is_stale:
            self.state.say(STALE, "warning")
        else:
            self.state.say(written_to(session))

    def _show_place(self, text: str = "") -> None:
        """Show the map's values under the pointer. The line stays, so that nothing jumps."""
        self.place.say((text or _POINT_AT_MAP) if self.session.display.maps else "")

    def _ask_name(self, index: int, _: int) -> None:
        display = self.session.display
        # A fit that is still being checked would replace the result, name and all.
        if display.analysis is None or self.session.busy:
            return
        dialog = QInputDialog(self)
        dialog.setWindowTitle("Rename")
        dialog.setLabelText(f"The name of population {index + 1} (empty for the usual one):")
        dialog.setTextValue(population_rows(display.analysis)[index].name)
        dialog.textValueSelected.connect(partial(display.rename_population, index + 1))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _show_selection(self) -> None:
        display = self.session.display
        if display.population is None:
            self.tables.answer.table.clearSelection()
        if self._showing_track != (display.focus is not None):
            self._share_soon.start(0)
        self._list_plots(first=display.focus is not None and self.choice.value != "along_time")

    def _arm_lasso(self) -> None:
        """Let the user draw a loop on each scatter plot of estimates, and mark the selection."""
        display = self.session.display
        for lasso in self._lassos:
            lasso.disconnect_events()
        self._lassos = []
        for axes in self.canvas.figure.axes:
            if display.analysis is None or not (plane := plane_of(axes, display.analysis)):
                continue
            if display.selected is not None and display.focus is None:
                draw_selected(axes, display.analysis, plane, display.selected)
            style = {"color": self.canvas.theme.text, "linewidth": 1}
            select = partial(display.select_within, plane)
            self._lassos.append(LassoSelector(axes, select, props=style))

    def _show_result(self) -> None:
        display = self.session.display
        self._list_plots(first=not display.completed)
        self.tables.show_result(display.result)
        self._show_place()
        if not display.completed:
            self.tables.fold_all()
            self.page.verticalScrollBar().setValue(0)
        self._share_soon.start(0)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Share the height again when the room changes, or the words do."""
        trigger = QEvent.Type.Resize if watched is self._splitter else QEvent.Type.LayoutRequest
        if event.type() in (trigger, QEvent.Type.Show):
            self._share_soon.start(0)
        return False

    def _show_fold(self) -> None:
        """Scroll to what was unfolded, once there is room for it, or back to the answer."""
        self._scroll_soon.start(_LAYOUT_MS)

    def _scroll_to_fold(self) -> None:
        top = self.tables.fold_buttons.y() if self.tables.unfolded else 0
        self.page.verticalScrollBar().setValue(top)

    def _share_height(self) -> None:
        """Give the words all the room that they need, unless a clicked track's plots need it."""
        self._showing_track = self.session.display.focus is not None
        frame = 2 * self.page.frameWidth()
        # As if there were a scroll bar: one that is there would wrap more lines, and so stay.
        width = self.page.width() - frame - self.page.verticalScrollBar().sizeHint().width()
        words = max(self.tables.heightForWidth(width) + frame, _LEAST_WORDS)
        if self._showing_track and not self.tables.unfolded:
            words = _LEAST_WORDS
        self._splitter.setSizes([words, max(sum(self._splitter.sizes()) - words, 1)])

    def _list_plots(self, first: bool = False, show: str | None = None) -> None:
        """Offer the plots that there are now. Go to the ``first``, to one to ``show``, or stay."""
        analysis = self.session.display.result
        preview = self.session.preview
        groups = grouped_plots(analysis)
        plots = groups[ANSWER]
        if isinstance(analysis, Analysis) and (focus := self.session.display.focus) is not None:
            clicked: dict[str, Any] = {"analysis": analysis, "segment": focus}
            plots[:0] = [
                Plot("segment", "Clicked segment", partial(draw_segment, **clicked), _WIDE),
                Plot("along_time", "Clicked track along time", partial(draw_along_time, **clicked)),
            ]
            if analysis.settings.runs:
                draw = partial(draw_travel, **clicked)
                plots.insert(0, Plot("travel", "Runs of the clicked track", draw))
        if preview.profile is not None:
            draw = partial(draw_lengths, profile=preview.profile, chosen=preview.n_points)
            groups[CHECKS].append(Plot("lengths", "Track lengths and N", draw, _WIDE))
        self.menu.offer(groups, None if first else show or self.choice.value)
        self._show_plot()

    def _show_plot(self) -> None:
        plot = self.menu.plot
        if plot is not None and plot.name in ON_THE_MOVIE:
            in_view = self.session.as_in_viewer()
            draw = plot.draw
            plot = replace(plot, draw=lambda *on, **style: draw(*on, analysis=in_view(), **style))
        self.canvas.show_plot(plot)

    def _on_viewer_moved(self, *_: Any) -> None:
        with suppress(RuntimeError):  # the dock may have been closed meanwhile
            self._follow_soon()

    def _follow_viewer(self) -> None:
        if self.choice.value in ON_THE_MOVIE:
            self._show_plot()

    def _save_plot(self) -> None:
        ask_and_save(self.session, self, self.canvas.plot)
