"""Which layers are analysed, and keeping their tracks up to date as they change."""

import weakref
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from napari.layers import Image, Labels, Points, Shapes
from napari.layers import Tracks as TracksLayer
from qtpy.QtCore import QObject, Signal
from superqt.utils import qdebounced

from ...pipeline.preparation import calibrated
from ...progress import Progress
from ...readers.tables.table import NotLinked
from ...settings import Settings
from ..worker import Runner, explain
from .opening import Spots
from .placement import PLACED, placement_for
from .regions import Region, within
from .sources import SHOWS_RESULT, SHOWS_TRACKS, LayerSource, Snapshot, read_layer

# The events after which a layer must be read again.
_EDITS = ("data", "features", "properties", "paint")
_MOVES = ("scale", "translate", "rotate", "shear", "affine", "units")


@dataclass(eq=False)
class Reading:
    """The outcome of reading the chosen layers."""

    sources: list[LayerSource] = field(default_factory=list)
    problem: str = ""
    unlinked: list[Spots] = field(default_factory=list)


def holds_tracks(layer: Any) -> bool:
    return isinstance(layer, TracksLayer | Points) and SHOWS_RESULT not in layer.metadata


def _read(
    snapshots: list[Snapshot],
    id_feature: str | None,
    state_feature: str | None,
    region: Region | None,
    progress: Progress,
) -> Reading:
    reading = Reading()
    for snapshot in snapshots:
        progress()
        try:
            source = read_layer(snapshot, id_feature, state_feature)
            reading.sources.append(source if region is None else within(source, region, progress))
        except NotLinked as error:
            reading.problem = str(error)
            reading.unlinked.append(Spots(error.spots, snapshot.placement))
    return reading


class Inputs(QObject):
    """The chosen layers and their tracks. ``reading`` is None while they are being read.

    ``listed`` says that the list or the choice of layers has changed, ``read`` that ``reading``
    has, and ``lost`` that a layer in use was removed.
    """

    listed = Signal()
    read = Signal()
    lost = Signal()

    def __init__(self, viewer: Any, parent: QObject) -> None:
        super().__init__(parent)
        self._viewer = weakref.ref(viewer)
        self.chosen: list[Any] = []
        self.id_feature: str | None = None
        self.state_feature: str | None = None
        self.region: Any = None
        self.reading: Reading | None = Reading()
        self._arriving = False  # layers that are added together are all chosen
        self._runner = Runner(self)
        # Events come in bursts, and a layer is not complete until its burst is over.
        self._read_soon = qdebounced(self._start_reading, timeout=0)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)
        for layer in viewer.layers:
            self._watch(layer)
        self.choose(self._preferred(self.layers)[-1:])

    @property
    def viewer(self) -> Any:
        return self._viewer()

    @property
    def layers(self) -> list[Any]:
        return [layer for layer in self.viewer.layers if holds_tracks(layer)]

    def choose(self, layers: list[Any]) -> None:
        self.chosen = list(layers)
        if not all(self.state_feature in layer.features for layer in layers):
            self.state_feature = None
        self.listed.emit()
        self.invalidate()

    def invalidate(self) -> None:
        """Drop the tracks read so far, and read the layers again."""
        self._runner.cancel()
        self.reading = None
        self._read_soon()
        self.read.emit()

    @property
    def regions(self) -> list[Any]:
        return [layer for layer in self.viewer.layers if isinstance(layer, Labels | Shapes)]

    def align(self, settings: Settings) -> None:
        """Lay the layers that we opened from files on the movie."""
        images = [layer for layer in self.viewer.layers if isinstance(layer, Image)]
        for layer in self.layers:
            if PLACED not in layer.metadata:
                continue
            tracks = layer.metadata[SHOWS_TRACKS]
            placement = placement_for(calibrated(tracks, settings), images[-1] if images else None)
            # Compared with what we last set, so that the user's own adjustments stay.
            if repr(placement) != layer.metadata.get(PLACED):
                layer.metadata[PLACED] = repr(placement)
                for name, value in placement.items():
                    setattr(layer, name, value)

    @staticmethod
    def _preferred(layers: list[Any]) -> list[Any]:
        """Return the Tracks layers among these, or all of them if there is none."""
        return [layer for layer in layers if isinstance(layer, TracksLayer)] or layers

    def _watch(self, layer: Any) -> None:
        if SHOWS_RESULT in layer.metadata:
            return
        layer.events.name.connect(self._on_renamed)
        for name in _EDITS + _MOVES:
            if hasattr(layer.events, name):
                getattr(layer.events, name).connect(self._on_edited)

    def _on_inserted(self, event: Any) -> None:
        layer = event.value
        self._watch(layer)
        # An empty Points layer is someone starting to annotate, not new data.
        if holds_tracks(layer) and len(layer.data):
            self.choose(self._preferred([*(self.chosen if self._arriving else []), layer]))
            self._arriving = True
        else:
            self.listed.emit()

    def _on_removed(self, event: Any) -> None:
        if any(layer is event.value for layer in (*self.chosen, self.region)):
            self.region = None if self.region is event.value else self.region
            self.lost.emit()
            rest = [layer for layer in self.chosen if layer is not event.value]
            self.choose(rest or self._preferred(self.layers)[-1:])
        else:
            self.listed.emit()

    def _on_renamed(self, event: Any) -> None:
        self.listed.emit()

    def _on_edited(self, event: Any) -> None:
        if any(layer is event.source for layer in (*self.chosen, self.region)):
            self.invalidate()

    def _start_reading(self) -> None:
        self._arriving = False
        snapshots = [Snapshot.of(layer) for layer in self.chosen]
        region = None if self.region is None else Region.of(self.region)
        self._runner.start(
            partial(_read, snapshots, self.id_feature, self.state_feature, region),
            self._finish,
            lambda error: self._finish(Reading(problem=explain(error))),
        )

    def _finish(self, reading: Reading) -> None:
        self.reading = reading
        self.read.emit()
