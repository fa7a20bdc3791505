"""The Analysis dock: the steps, top to bottom."""

from contextlib import suppress
from functools import partial
from typing import Any

from qtpy.QtCore import QTimer

from ..widgets.activity import Activity
from ..widgets.analyse_bar import AnalyseBar
from ..widgets.parts import column, scrolling
from .analysis_steps import CompareStep, EstimatesStep, PopulationsStep, SegmentsStep
from .batch_step import BatchStep
from .dock import RESULTS, STEPS, Dock, open_dock
from .export_step import ExportStep
from .step import Step
from .tracks_step import TracksStep


class StepsDock(Dock):
    """Tracks, Segments, Estimates, Populations, Export."""

    title = STEPS

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session = self.session
        self._failure = session.failure
        self.tracks = TracksStep(session)
        self.segments = SegmentsStep(session)
        self.estimates = EstimatesStep(session)
        self.populations = PopulationsStep(session)
        self.compare = CompareStep(session, self.tracks.opener)
        self.batch = BatchStep(session)
        self.export = ExportStep(session)
        self.activity = Activity(session, self)
        computing = self.tracks, self.segments, self.estimates, self.populations
        steps = column(*computing, self.export, self.compare, self.batch)
        steps.layout().setSpacing(4)
        steps.layout().setContentsMargins(4, 0, 4, 2)
        steps.layout().addStretch()
        self.page = scrolling(steps)
        self.bar = AnalyseBar(session, self.tracks.movie)
        column(self.bar, self.page, self.activity, on=self)
        session.display.result_changed.connect(self._show_results)
        session.display.selection_changed.connect(self._show_track)
        session.changed.connect(self._show_failure)

    def _show_track(self) -> None:
        if self.parent() is not None and self.session.display.focus is not None:
            open_dock(self.session.viewer, RESULTS)

    def _show_failure(self) -> None:
        """Scroll to the step that has just failed, once its message has been laid out."""
        if self.session.failure is not self._failure:
            self._failure = self.session.failure
            for step in self.findChildren(Step):
                if self._failure and step.key == self._failure.step:
                    QTimer.singleShot(0, partial(self._reveal, step))

    def _reveal(self, step: Step) -> None:
        with suppress(RuntimeError):  # the dock may have been closed meanwhile
            self.page.ensureWidgetVisible(step.status)

    def _show_results(self) -> None:
        """Bring a new fit to the front. For estimates alone, Results opens behind this dock."""
        display = self.session.display
        if self.parent() is not None and not display.completed:
            open_dock(self.session.viewer, RESULTS)
            if display.analysis is not None and display.analysis.populations is None:
                open_dock(self.session.viewer, STEPS)

    def closed(self) -> None:
        self.session.cancel()
        self.tracks.movie.preview.value = False
