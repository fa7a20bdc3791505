"""The result on show: its overlays on the movie, how they are coloured, and what is selected."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path
from qtpy.QtCore import QObject, Signal

from ...arrays import Array
from ...plots.fit.colouring import Colouring, available, colour_by, populations_of, usual_quantity
from ...presentation.fit.plane import Plane
from ...presentation.fit.rows import renamed
from ...presentation.fit.segments import same_track
from ...results import Analysis, Comparison
from .framing import bring_into_view
from .maps import map_layers
from .overlay import Overlay, change_markers, segments_by_source
from .picking import released_in_place, segment_at
from .sources import SHOWS_TRACKS

_FAINT = 0.25  # opacity of unselected tracks: enough to see where the selection lies among them


class CellOfStudy(NamedTuple):
    """One recording of a ``study``: its ``row`` in the table of cells, and what it is called."""

    study: Comparison
    row: int
    condition: str
    source: str


class Display(QObject):
    """The one owner of the result that both docks and the movie show.

    ``selected`` is a mask of the segments, ``focus`` the segment that was clicked on the movie, and
    ``population`` the number that was clicked in the table. ``completed`` says that the result is
    the one before, with its checks added or its names changed. ``cell`` says that the analysis is
    that of one cell of a study.
    """

    result_changed = Signal()
    painted = Signal()
    selection_changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.analysis: Analysis | None = None
        self.comparison: Comparison | None = None
        self.cell: CellOfStudy | None = None
        self.completed = False
        self.overlays: list[Overlay] = []
        self.maps: list[Any] = []
        self.quantity = "alpha_hat"
        self.limits: dict[str, tuple[float, float]] = {}
        self.colouring: Colouring | None = None
        self.selected: Array | None = None
        self.focus: int | None = None
        self.population: int | None = None
        self._under: list[Any] = []
        self._hidden: list[Any] = []
        self._markers: list[Any] = []
        self._behind_cell: list[Any] = []

    @property
    def result(self) -> Analysis | Comparison | None:
        return self.comparison or self.analysis

    @property
    def study(self) -> Comparison | None:
        """The comparison on show, or that of the cell on show."""
        return self.cell.study if self.cell else self.comparison

    def show(
        self,
        viewer: Any,
        analysis: Analysis,
        overlays: list[Overlay],
        under: list[Any],
        cell: CellOfStudy | None = None,
    ) -> None:
        """Replace the result on show. ``under`` are the layers that it was made from."""
        arriving = [overlay for overlay in overlays if overlay.layer not in viewer.layers]
        self._change_cell(cell)
        self._put_away(viewer, keep=under)
        self._retire(viewer, keep=overlays)
        self.analysis = analysis
        self.comparison = None
        self.overlays = overlays
        n_points = 0
        for overlay, segment in zip(overlays, segments_by_source(analysis), strict=True):
            overlay.segment = segment
            overlay.first_point = n_points
            n_points += len(segment)
        is_judged = analysis.populations is not None or analysis.settings.runs
        if is_judged or self.quantity not in available(analysis):
            self.quantity = usual_quantity(analysis)
        self._under = list(under)
        self.select(None)
        self._markers = change_markers(analysis, overlays)
        for layer in [*(overlay.layer for overlay in overlays), *self._markers]:
            if layer not in viewer.layers:
                viewer.add_layer(layer)
        self._show_maps(viewer)
        reopened = any(overlay.reopened for overlay in arriving)
        bring_into_view(
            viewer, [overlay.layer for overlay in arriving], always=reopened or bool(cell)
        )
        self._announce(completed=False)

    def add_map(self, viewer: Any, analysis: Analysis) -> None:
        """Swap in the same result, now with its map."""
        self.analysis = analysis
        self._show_maps(viewer)
        self._announce(completed=True)

    def _show_maps(self, viewer: Any) -> None:
        """Lay any maps on the movie. The tracks would cover them, so they are hidden meanwhile."""
        self._remove_maps(viewer)
        self.maps = [] if self.analysis is None else map_layers(self.analysis, self.overlays)
        for layer in self.maps:
            viewer.add_layer(layer)
        for overlay in self.overlays if self.maps else ():
            overlay.layer.visible = False

    def _remove_maps(self, viewer: Any) -> None:
        for overlay in self.overlays if self.maps else ():
            overlay.layer.visible = True
        for layer in self.maps:
            if layer in viewer.layers:
                viewer.layers.remove(layer)
        self.maps = []

    def show_cell(
        self,
        viewer: Any,
        cell: CellOfStudy,
        analysis: Analysis,
        overlay: Overlay,
        layers: list[Any],
    ) -> None:
        """Show one cell's own fit. The study's ``layers`` are out of sight until it is left."""
        in_sight = [layer for layer in layers if layer.visible]
        self.show(viewer, analysis, [overlay], [], cell)
        self._behind_cell += in_sight
        for layer in in_sight:
            layer.visible = False

    def _change_cell(self, cell: CellOfStudy | None) -> None:
        if cell is None:
            for layer in self._behind_cell:
                layer.visible = True
            self._behind_cell = []
        self.cell = cell

    def restyle_study(self, comparison: Comparison) -> None:
        """Swap in the same comparison, with another figure or other names."""
        if self.cell is not None:
            self.cell = self.cell._replace(study=comparison)
        elif self.comparison is not None:
            self.comparison = comparison
        self._announce(completed=True)

    def complete(self, analysis: Analysis) -> None:
        """Swap in the same fit, now with its checks. The user's view stays as it is."""
        self.analysis = analysis
        self._paint()  # Values that turn out to be undetermined lose their colour.
        self._announce(completed=True)

    def rename_population(self, number: int, name: str) -> None:
        """Name a population in all that is shown and exported. "" restores its usual name."""
        if self.analysis is not None:
            self.complete(renamed(self.analysis, number, name))

    def show_comparison(self, viewer: Any, comparison: Comparison) -> None:
        self._change_cell(None)
        self._put_away(viewer, keep=[layer for layer in viewer.layers if layer not in self._under])
        self._retire(viewer, keep=[])
        self.analysis = None
        self.comparison = comparison
        self.overlays = []
        self.colouring = None
        self.select(None)
        opened = [layer for layer in viewer.layers if SHOWS_TRACKS in layer.metadata]
        # Cells lie on top of each other, so one stands for all until a dot is clicked.
        in_sight = [layer for layer in opened if layer.visible]
        for layer in in_sight[1:]:
            layer.visible = False
        bring_into_view(viewer, in_sight[:1])
        self._announce(completed=False)

    def _announce(self, *, completed: bool) -> None:
        self.completed = completed
        self.result_changed.emit()

    def _put_away(self, viewer: Any, keep: list[Any]) -> None:
        """Hide the last result's sources and the layers that we opened, apart from ``keep``.

        napari colours them by track id, which beside a new result would pass for a finding.
        """
        for layer in viewer.layers:
            if layer not in keep and (layer in self._under or SHOWS_TRACKS in layer.metadata):
                layer.visible = False
        self._hidden = [layer for layer in self._hidden if layer in keep]

    def _retire(self, viewer: Any, keep: list[Overlay]) -> None:
        """Remove the layers of the previous result, apart from the overlays to ``keep``."""
        self._remove_maps(viewer)
        outdated = [overlay.layer for overlay in self.overlays if overlay not in keep]
        for layer in [*outdated, *self._markers]:
            if layer in viewer.layers:
                viewer.layers.remove(layer)
        self._under = []
        self._markers = []

    def _hide_covered(self) -> None:
        """Hide the source layers for as long as they would show through a selection.

        One that we opened ourselves stays hidden under its overlay.
        """
        selecting = self.selected is not None
        covered = [layer for layer in self._under if selecting or SHOWS_TRACKS in layer.metadata]
        for layer in self._hidden:
            if layer not in covered:
                layer.visible = True
        self._hidden = [layer for layer in covered if layer.visible or layer in self._hidden]
        for layer in self._hidden:
            layer.visible = False

    def colour_by(self, quantity: str) -> None:
        self.quantity = quantity
        self._paint()

    def fix_limits(self, limits: tuple[float, float] | None) -> None:
        """Fix the colour limits of the current quantity; None makes them automatic."""
        self.limits.pop(self.quantity, None)
        if limits is not None:
            self.limits[self.quantity] = limits
        self._paint()

    def _paint(self) -> None:
        if self.analysis is not None:
            self.colouring = colour_by(self.analysis, self.quantity, self.limits.get(self.quantity))
            for overlay in self.overlays:
                overlay.paint(self.colouring, self.selected, 0 if self.population else _FAINT)
        self.painted.emit()

    def select(
        self, selected: Array | None, focus: int | None = None, population: int | None = None
    ) -> None:
        self.selected = selected
        self.focus = focus
        self.population = population
        self._paint()
        self._hide_covered()
        self.selection_changed.emit()

    def select_within(self, plane: Plane, outline: list[tuple[float, float]]) -> None:
        """Select the segments in a lasso of (alpha, D) rows, drawn on a plane with a log axis."""
        if self.analysis is None:
            return
        points = plane.dots(self.analysis)
        points[:, 1] = np.log(points[:, 1])
        loop = Path([(alpha, np.log(D)) for alpha, D in outline])
        inside = loop.contains_points(points)
        self.select(inside if inside.any() else None)

    def toggle_population(self, number: int) -> None:
        if self.analysis is None or number == self.population:
            self.select(None)
        else:
            self.select(populations_of(self.analysis) == number, population=number)

    def on_mouse(self, viewer: Any, event: Any) -> Iterator[None]:
        """Select the track under a click. napari resumes this generator at each mouse event."""
        drawing = getattr(viewer.layers.selection.active, "mode", "pan_zoom") != "pan_zoom"
        if self.analysis is None or drawing or event.button != 1:
            return
        position = event.position
        direction = event.view_direction
        if not (yield from released_in_place(event)) or self.analysis is None:
            return
        if (segment := segment_at(viewer, self.overlays, position, direction)) is not None:
            self.select(same_track(self.analysis, segment).to_numpy(), focus=segment)
        elif self.focus is not None:
            self.select(None)
