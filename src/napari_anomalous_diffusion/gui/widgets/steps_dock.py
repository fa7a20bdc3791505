"""The main dock: it only stacks the steps."""

from contextlib import suppress
from functools import partial
from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QVBoxLayout

from .activity import Activity
from .analyse_bar import AnalyseBar
from .analysis_steps import CompareStep, EstimatesStep, PopulationsStep, SegmentsStep
from .docking import RESULTS, STEPS, Dock, open_dock
from .export_step import ExportStep
from .parts import column, scrolling, tight
from .step import Step
from .tracks_step import TracksStep


class StepsDock(Dock):
    """Tracks, Segments, Estimates, Populations, Export."""

    title = STEPS

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session = self.session
        self._failure = session.failure
        self.tracks, self.segments = TracksStep(session), SegmentsStep(session)
        self.estimates, self.populations = EstimatesStep(session), PopulationsStep(session)
        self.compare, self.export = CompareStep(session), ExportStep(session)
        self.activity = Activity(session, self)
        steps = column(
            self.tracks, self.segments, self.estimates, self.populations, self.compare, self.export
        )
        steps.layout().setSpacing(7)
        steps.layout().setContentsMargins(4, 2, 4, 2)
        steps.layout().addStretch()
        self.page = scrolling(steps)
        layout = tight(QVBoxLayout(self))
        self.bar = AnalyseBar(session, self.tracks.movie)
        layout.addWidget(self.bar)
        layout.addWidget(self.page)
        layout.addWidget(self.activity)
        session.display.result_changed.connect(self._show_results)
        session.display.selection_changed.connect(self._show_track)
        session.changed.connect(self._show_failure)

    def _show_track(self) -> None:
        if self.parent() is not None and self.session.display.focus is not None:
            open_dock(self.session.viewer, RESULTS)

    def _show_failure(self) -> None:
        if self.session.failure is not self._failure:
            self._failure = self.session.failure
            for step in self.findChildren(Step):
                if self._failure and step.key == self._failure[0]:
                    QTimer.singleShot(0, partial(self._reveal, step))

    def _reveal(self, step: Step) -> None:
        with suppress(RuntimeError):  # the dock may have been closed meanwhile
            self.page.ensureWidgetVisible(step.status)

    def _show_results(self) -> None:
        display = self.session.display
        if self.parent() is not None and not display.completed:
            open_dock(self.session.viewer, RESULTS)
            if display.analysis is not None and display.analysis.populations is None:
                open_dock(self.session.viewer, STEPS)

    def closed(self) -> None:
        self.session.cancel()
        self.tracks.movie.preview.setChecked(False)
