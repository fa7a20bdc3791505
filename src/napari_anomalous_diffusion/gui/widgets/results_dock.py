"""The second dock: plots, the table of populations, and what to beware of."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.widgets import LassoSelector
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QSplitter, QVBoxLayout

from ...export.atomic import new_file
from ...messages import counted
from ...plots.catalogue import FORMATS, Plot, plots_of, save_plot
from ...plots.lengths import draw_lengths
from ...plots.scatter import ESTIMATES, draw_selected
from ...plots.track import draw_along_time, draw_segment
from ...progress import Progress
from ...results import Analysis
from .activity import Activity
from .canvas import PlotCanvas
from .docking import RESULTS, Dock
from .export_step import EXPORT_HINT, export_result, written_to
from .numbers import Numbers
from .parts import Choice, Note, button, row, scrolling, tight, tooltip
from .selection_bar import SelectionBar
from .step import STALE


class ResultsDock(Dock):
    """Shows the session's current result."""

    title = RESULTS

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session = self.session
        self._plots: dict[str, Plot] = {}
        self.choice = Choice("Which plot to show.")
        self.choice.currentIndexChanged.connect(self._show_plot)
        self.save = button("Plot…", "Save this plot as PNG, SVG or PDF.", self._save_plot)
        self.export = button("Export…", EXPORT_HINT, self._export)
        self.canvas = PlotCanvas(session.viewer)
        self.state, self.numbers = Note(), Numbers()
        self.page = scrolling(self.numbers)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self.canvas)
        self.selection = SelectionBar(session, self)
        splitter.addWidget(self.page)
        splitter.setSizes([400, 220])
        layout = tight(QVBoxLayout(self))
        layout.addWidget(row(self.choice, self.save, self.export))
        layout.addWidget(self.state)
        layout.addWidget(self.selection)
        layout.addWidget(splitter, 1)
        layout.addWidget(Activity(session, self))
        session.display.result_changed.connect(self._show_result)
        session.display.result_changed.connect(self._show_state)
        session.display.selection_changed.connect(self._show_selection)
        self.canvas.plotted.connect(self._arm_lasso)
        self.canvas.setToolTip(
            tooltip("Drag a loop around dots to light up their tracks on the movie.")
        )
        self._lassos: list[LassoSelector] = []
        for table in (self.numbers.table, self.numbers.spreads):
            table.cellClicked.connect(lambda index, _: session.display.toggle_population(index + 1))
        session.previewed.connect(self._list_plots)
        session.changed.connect(self._show_state)
        self._show_result()
        self._show_state()

    def _show_state(self) -> None:
        session = self.session
        self.save.setEnabled(bool(self._plots) and not session.busy)
        self.export.setEnabled(session.display.result is not None and not session.busy)
        if session.failure:
            self.state.say(session.failure[1], "error")
        elif session.display.result is None:
            self.state.say("Results appear here after Estimate or Fit.")
        elif session.result_is_stale:
            self.state.say(STALE, "warning")
        elif (warnings := session.display.result.warnings) and not written_to(session):
            self.state.say(
                f"⚠ {counted(len(warnings), 'warning')}: see below the table.", "warning"
            )
        else:
            self.state.say(written_to(session))

    def _export(self) -> None:
        export_result(self.session, self)

    def _show_selection(self) -> None:
        display = self.session.display
        if display.population is None:
            self.numbers.table.clearSelection()
        self._list_plots(
            first=display.focus is not None and self.choice.currentData() != "along_time"
        )

    def _arm_lasso(self) -> None:
        display = self.session.display
        for lasso in self._lassos:
            lasso.disconnect_events()
        self._lassos = []
        for axes in (own for own in self.canvas.figure.axes if own.get_gid() == ESTIMATES):
            if display.analysis is None:
                continue
            if display.selected is not None and display.focus is None:
                draw_selected(axes, display.analysis, display.selected)
            style = {"color": self.canvas.theme.text, "linewidth": 1}
            self._lassos.append(
                LassoSelector(axes, lambda loop: display.select_within(np.array(loop)), props=style)
            )

    def _show_result(self) -> None:
        self._list_plots(first=not self.session.display.completed)
        self.numbers.show_result(self.session.display.result)

    def _list_plots(self, first: bool = False) -> None:
        analysis, preview = self.session.display.result, self.session.preview
        plots = [] if analysis is None else plots_of(analysis)
        if isinstance(analysis, Analysis) and (focus := self.session.display.focus) is not None:
            clicked: dict[str, Any] = {"analysis": analysis, "segment": focus}
            plots[:0] = [
                Plot("segment", "Clicked segment", partial(draw_segment, **clicked), (8.0, 3.5)),
                Plot("along_time", "Clicked track along time", partial(draw_along_time, **clicked)),
            ]
        if preview.profile is not None:
            draw = partial(draw_lengths, profile=preview.profile, chosen=preview.n_points)
            plots.append(Plot("lengths", "Track lengths and N", draw, (8.0, 3.5)))
        self._plots = {plot.name: plot for plot in plots}
        self.choice.offer(
            {p.name: p.title for p in plots}, plots[0].name if first and plots else None
        )
        self._show_plot()

    def _show_plot(self) -> None:
        self.canvas.show_plot(self._plots.get(self.choice.currentData()))

    def _save_plot(self) -> None:
        if (plot := self.canvas.plot) is None:
            return
        kinds = ";;".join(f"{suffix.upper()} (*.{suffix})" for suffix in FORMATS)
        name, kind = QFileDialog.getSaveFileName(self, "Save plot", f"{plot.name}.png", kinds)
        if not name:
            return
        # The dialog has asked about replacing only the name as typed.
        as_typed = Path(name).suffix[1:].lower() in FORMATS
        path = Path(name if as_typed else f"{name}.{kind[:3].lower() or 'png'}")

        def work(progress: Progress) -> None:
            with new_file(path, overwrite=as_typed) as draft:
                save_plot(plot, draft)

        self.session.start("export", work, lambda _: None)
