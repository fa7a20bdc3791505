"""The result on show: its overlays on the movie, and how they are coloured."""

from typing import Any

from qtpy.QtCore import QObject, Signal

from ..results import Analysis, Comparison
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
        self.comparison: Comparison | None = None
        self.overlays: list[Overlay] = []
        self.completed = False
        self.quantity = "alpha_hat"
        self.limits: dict[str, tuple[float, float]] = {}
        self.colouring: Colouring | None = None
        self._hidden: list[Any] = []

    def show(
        self, viewer: Any, analysis: Analysis, overlays: list[Overlay], under: list[Any]
    ) -> None:
        self._retire(viewer, keep=overlays)
        earlier = self.analysis
        # The same fit, now with its checks: leave the user's view as it is.
        self.completed = earlier is not None and earlier._arrays.get(
            "expected_tamsd", 0
        ) is analysis._arrays.get("expected_tamsd")
        self.analysis, self.comparison, self.overlays = analysis, None, overlays
        for overlay, segment in zip(overlays, segments_by_source(analysis), strict=True):
            overlay.segment = segment
        if analysis.populations is not None and not self.completed:
            self.quantity = "population"
        elif self.quantity not in available(analysis):
            self.quantity = "alpha_hat"
        self.paint()
        for layer in under:
            if SHOWS_TRACKS in layer.metadata and layer.visible:
                layer.visible = False
                self._hidden.append(layer)
        for overlay in overlays:
            if overlay.layer not in viewer.layers:
                viewer.add_layer(overlay.layer)
        self.result_changed.emit()

    def show_comparison(self, viewer: Any, comparison: Comparison) -> None:
        self._retire(viewer, keep=[])
        self.analysis, self.comparison, self.overlays = None, comparison, []
        self.colouring, self.completed = None, False
        self.painted.emit()
        self.result_changed.emit()

    @property
    def result(self) -> Analysis | Comparison | None:
        return self.comparison or self.analysis

    def _retire(self, viewer: Any, keep: list[Overlay]) -> None:
        for old in self.overlays:
            if old not in keep and old.layer in viewer.layers:
                viewer.layers.remove(old.layer)
        for layer in self._hidden:
            layer.visible = True
        self._hidden = []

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
