"""The second dock: plots, the table of populations, and what to beware of."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QSplitter, QVBoxLayout

from ...io.atomic import new_file
from ...plots.catalogue import FORMATS, Plot, plots_of, save_plot
from ...plots.lengths import draw_lengths
from ...progress import Progress
from .activity import Activity
from .canvas import PlotCanvas
from .docking import RESULTS, Dock
from .numbers import Numbers
from .parts import Choice, Note, button, row, scrolling, tight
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
        self.save = button("Save plot…", "Save this plot as PNG, SVG or PDF.", self._save_plot)
        self.canvas = PlotCanvas(session.viewer)
        self.state, self.numbers = Note(), Numbers()
        self.page = scrolling(self.numbers)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self.canvas)
        splitter.addWidget(self.page)
        splitter.setSizes([400, 220])
        layout = tight(QVBoxLayout(self))
        layout.addWidget(row(self.choice, self.save))
        layout.addWidget(self.state)
        layout.addWidget(splitter, 1)
        layout.addWidget(Activity(session, self))
        session.display.result_changed.connect(self._show_result)
        session.previewed.connect(self._list_plots)
        session.changed.connect(self._show_state)
        self._show_result()
        self._show_state()

    def _show_state(self) -> None:
        session = self.session
        self.save.setEnabled(bool(self._plots) and not session.busy)
        if session.failure:
            self.state.say(session.failure[1], "error")
        elif session.display.result is None:
            self.state.say("Results appear here after Estimate or Fit.")
        else:
            self.state.say(STALE if session.result_is_stale else "", "warning")

    def _show_result(self) -> None:
        self._list_plots(first=not self.session.display.completed)
        self.numbers.show_result(self.session.display.result)

    def _list_plots(self, first: bool = False) -> None:
        analysis, preview = self.session.display.result, self.session.preview
        plots = [] if analysis is None else plots_of(analysis)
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
