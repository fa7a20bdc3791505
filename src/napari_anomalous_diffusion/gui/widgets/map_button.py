"""The button that maps the result on show over the image."""

from functools import partial
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QPushButton

from ...presentation.dock import DOCK
from ...presentation.notices.words import word
from ...results import Analysis
from ...spatial.maps import with_spatial_map
from ..layers.maps import hovered_text
from ..layers.regions import regions_in
from ..session import Session
from .parts import tooltip

_HINT = "Map D and the slow share over the image, and test whether the pattern is real."


class MapButton(QPushButton):
    """Needs no new fit. ``hovered`` gives the values under the pointer, or "" off the map."""

    mapped = Signal()
    hovered = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__("Map")
        self.session = session
        self.setToolTip(tooltip(_HINT))
        self.clicked.connect(self._map)
        callbacks = session.viewer.mouse_move_callbacks
        callbacks.append(on_move := self._on_move)
        self.destroyed.connect(lambda: on_move in callbacks and callbacks.remove(on_move))

    def _map(self) -> None:
        session = self.session
        if (analysis := session.display.analysis) is None:
            return
        names = {k: name for tracks in analysis.tracks for k, name in regions_in(tracks).items()}
        work = partial(with_spatial_map, analysis, region_names=names)
        session.start("populations", work, self._show)

    def _show(self, analysis: Analysis) -> None:
        session = self.session
        if analysis._findings.spatial is None:
            session.fail("populations", word(analysis.warnings[-1], DOCK))
            return
        session.display.add_map(session.viewer, analysis)
        self.mapped.emit()

    def _on_move(self, viewer: Any, event: Any) -> None:
        display = self.session.display
        if display.analysis is not None and display.maps:
            self.hovered.emit(hovered_text(display.analysis, display.maps, event.position))
