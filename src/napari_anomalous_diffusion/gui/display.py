"""The result on show: its overlays on the movie, and how they are coloured."""

from typing import Any

from qtpy.QtCore import QObject, Signal

from ..results import Analysis
from .colouring import Colouring, available, colour_by
from .overlay import Overlay, segments_by_source
from .sources import SHOWS_TRACKS


class Display(QObject):
    """The one owner of the analysis that both docks and the movie show."""

    result_changed = Signal()
    painted = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.analysis: Analysis | None = None
        self.overlays: list[Overlay] = []
        self.quantity = "alpha_hat"
        self.limits: dict[str, tuple[float, float]] = {}
        self.colouring: Colouring | None = None

    def show(
        self, viewer: Any, analysis: Analysis, overlays: list[Overlay], under: list[Any]
    ) -> None:
        for old in self.overlays:
            if old not in overlays and old.layer in viewer.layers:
                viewer.layers.remove(old.layer)
        self.analysis, self.overlays = analysis, overlays
        for overlay, segment in zip(overlays, segments_by_source(analysis), strict=True):
            overlay.segment = segment
        if analysis.populations is not None:
            self.quantity = "population"
        elif self.quantity not in available(analysis):
            self.quantity = "alpha_hat"
        self.paint()
        for layer in under:
            if SHOWS_TRACKS in layer.metadata:
                layer.visible = False
        for overlay in overlays:
            if overlay.layer not in viewer.layers:
                viewer.add_layer(overlay.layer)
        self.result_changed.emit()

    def colour_by(self, quantity: str) -> None:
        self.quantity = quantity
        self.paint()

    def fix_limits(self, limits: tuple[float, float] | None) -> None:
        self.limits.pop(self.quantity, None)
        if limits is not None:
            self.limits[self.quantity] = limits
        self.paint()

    def paint(self) -> None:
        if self.analysis is None:
            return
        self.colouring = colour_by(self.analysis, self.quantity, self.limits.get(self.quantity))
        for overlay in self.overlays:
            overlay.paint(self.colouring, None)
        self.painted.emit()
