"""The main dock: it only stacks the steps."""

from typing import Any

from qtpy.QtWidgets import QVBoxLayout

from .activity import Activity
from .analysis_steps import CompareStep, EstimatesStep, PopulationsStep, SegmentsStep
from .docking import RESULTS, STEPS, Dock, open_dock
from .export_step import ExportStep
from .parts import column, scrolling, tight
from .tracks_step import TracksStep


class StepsDock(Dock):
    """Tracks, Segments, Estimates, Populations, Export."""

    title = STEPS

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session = self.session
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
        layout.addWidget(self.page)
        layout.addWidget(self.activity)
        session.display.result_changed.connect(self._show_results)

    def _show_results(self) -> None:
        display = self.session.display
        if self.parent() is not None and not display.completed:
            open_dock(self.session.viewer, RESULTS)
            if display.analysis is not None and display.analysis.populations is None:
                open_dock(self.session.viewer, STEPS)

    def closed(self) -> None:
        self.session.cancel()
