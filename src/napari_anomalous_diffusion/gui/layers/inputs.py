"""Which layers are analysed, and keeping their tracks up to date as they change."""

import weakref
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Points, Shapes
from napari.layers import Tracks as TracksLayer
from qtpy.QtCore import QObject, Signal
from superqt.utils import qdebounced

from ...messages import InputError
from ...progress import Progress
from ...readers.tables.table import NotLinked
from ...settings import Settings
from ...tracks.cutting import calibrated
from ..worker import Runner, explain
from .filters import Filters, filtered, quantities_of, values_of
from .movie_calibration import calibration_of_image
from .opening import Spots
from .placement import FIRST_FRAME, PLACED, placement_for
from .regions import Region, within
from .sources import (
    DRAWN_WITH,
    FROM_FILE,
    FROM_FOLDER,
    LENT_CALIBRATION,
    OF_STUDY,
    PICKED_IMAGE,
    SHOWS_RESULT,
    SHOWS_TRACKS,
    LayerSource,
    Snapshot,
    is_picture,
    read_layer,
)

# The events after which a layer must be read again.
_EDITS = ("data", "features", "properties", "paint")
_MOVES = ("scale", "translate", "rotate", "shear", "affine", "units")


@dataclass(eq=False)
class Reading:
    """The outcome of reading the chosen layers.

    ``spans`` has the lowest and highest value of each quantity that tracks can be filtered by.
    """

    sources: list[LayerSource] = field(default_factory=list)
    problem: str = ""
    unlinked: list[Spots] = field(default_factory=list)
    spans: Filters = field(default_factory=dict)


def holds_tracks(layer: Any) -> bool:
    return isinstance(layer, TracksLayer | Points) and SHOWS_RESULT not in layer.metadata


def _picked_image(layer: Any) -> Any:
    return layer.metadata[PICKED_IMAGE]() if PICKED_IMAGE in layer.metadata else None


def _scale_and_units(layer: Any) -> tuple[tuple[float, ...], tuple[str, ...]]:
    return tuple(layer.scale), tuple(map(str, layer.units))


def _is_copy(first: Any, second: Any) -> bool:
    """Tell whether two layers hold the same tracks: a correction or a copy, which counts once."""
    if SHOWS_TRACKS not in first.metadata or SHOWS_TRACKS not in second.metadata:
        return False
    a = first.metadata[SHOWS_TRACKS]
    b = second.metadata[SHOWS_TRACKS]
    return (a.sha256, a.source) == (b.sha256, b.source) or np.array_equal(a.positions, b.positions)


def _go_together(first: Any, second: Any) -> bool:
    """Tell whether the new ``second`` layer is a file with the first's calibration and axes."""
    if FROM_FILE not in second.metadata or not {FROM_FILE, OF_STUDY} & first.metadata.keys():
        return False
    if FROM_FOLDER in first.metadata and FROM_FOLDER in second.metadata:
        return True
    a = first.metadata[SHOWS_TRACKS]
    b = second.metadata[SHOWS_TRACKS]
    same_units = a.calibration.units == b.calibration.units
    rates = a.calibration.dt or 1, b.calibration.dt or 1
    if OF_STUDY in first.metadata:
        # Saved tracks hold what was typed for them, and a new file of theirs may not state it.
        same_units = True
        rates = rates if b.calibration.dt else (1, 1)
    is_alike = same_units and a.axes == b.axes and np.isclose(*rates, rtol=1e-3, atol=0)
    return bool(is_alike and not _is_copy(first, second))


def _widen_spans(spans: Filters, source: LayerSource) -> None:
    for quantity in quantities_of(source):
        values = values_of(source, quantity)
        if len(values := values[np.isfinite(values)]):
            low, high = spans.get(quantity, (np.inf, -np.inf))
            spans[quantity] = min(low, values.min()), max(high, values.max())


def _read(
    snapshots: list[Snapshot],
    id_feature: str | None,
    state_feature: str | None,
    region: Region | None,
    filters: Filters,
    progress: Progress,
) -> Reading:
    reading = Reading()
    for snapshot in snapshots:
        progress()
        try:
            source = read_layer(snapshot, id_feature, state_feature)
            _widen_spans(reading.spans, source)
            source = filtered(source, filters)
            reading.sources.append(source if region is None else within(source, region, progress))
        except NotLinked as error:
            reading.problem = explain(error)
            reading.unlinked.append(Spots(error.spots, snapshot.placement))
        except InputError as error:
            reading.problem = explain(error)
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
        self.filters: Filters = {}
        self.reading: Reading | None = Reading()
        self._snapshots: list[Snapshot] = []
        self._units_drawn: bool | None = None  # as it was when the region was last applied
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

    def notice_edits(self) -> None:
        """Read the layers again if their arrays were changed in place, which sends no event."""
        pairs = zip(self.chosen, self._snapshots, strict=False) if self.reading else ()
        if not all(np.array_equal(layer.data, then.data, equal_nan=True) for layer, then in pairs):
            self.invalidate()

    def pick_image(self, layers: list[Any], image: Any) -> None:
        """Say which movie some layers belong to, so that they take its calibration."""
        for layer in layers:
            for key in (PICKED_IMAGE, LENT_CALIBRATION):
                layer.metadata.pop(key, None)
            if image is not None:
                layer.metadata[PICKED_IMAGE] = weakref.ref(image)
        self.choose(self.chosen)

    @property
    def regions(self) -> list[Any]:
        return [layer for layer in self.viewer.layers if isinstance(layer, Labels | Shapes)]

    def align(self, settings: Settings, layers: list[Any] | None = None) -> None:
        """Lay the layers that we opened from files on the movie: these, or all in the viewer."""
        images = [layer for layer in self.viewer.layers if is_picture(layer)]
        for layer in self.layers if layers is None else layers:
            if PLACED not in layer.metadata:
                continue
            tracks = calibrated(layer.metadata[SHOWS_TRACKS], settings)
            image = _picked_image(layer) or (images[-1] if images else None)
            placement = placement_for(tracks, image, layer.metadata.get(FIRST_FRAME))
            # Compared with what we last set, so that the user's own adjustments stay.
            if repr(placement) != layer.metadata.get(PLACED):
                layer.metadata[PLACED] = repr(placement)
                for name, value in placement.items():
                    setattr(layer, name, value)
                layer.metadata[DRAWN_WITH] = _scale_and_units(layer)

    @staticmethod
    def _preferred(layers: list[Any]) -> list[Any]:
        """Return the Tracks layers among these, or all of them if there is none."""
        return [layer for layer in layers if isinstance(layer, TracksLayer)] or layers

    def _watch(self, layer: Any) -> None:
        if SHOWS_RESULT in layer.metadata:
            return
        if SHOWS_TRACKS in layer.metadata:
            layer.metadata.setdefault(DRAWN_WITH, _scale_and_units(layer))
        layer.events.name.connect(self._on_renamed)
        for name in _EDITS + _MOVES:
            if hasattr(layer.events, name):
                getattr(layer.events, name).connect(self._on_edited)

    def _on_inserted(self, event: Any) -> None:
        layer = event.value
        self._watch(layer)
        # An empty Points layer is someone starting to annotate, not new data.
        if holds_tracks(layer) and len(layer.data):
            kept = [other for other in self.chosen if self._arriving or _go_together(other, layer)]
            # A folder that is added again brings the cells that are open a second time.
            if FROM_FOLDER in layer.metadata:
                kept = [other for other in kept if not _is_copy(other, layer)]
            kept = [k for k in kept if OF_STUDY not in k.metadata or not _is_copy(k, layer)]
            self.choose(self._preferred([*kept, layer]))
            self._arriving = True
        else:
            self._on_bystander(layer)

    def _on_removed(self, event: Any) -> None:
        if any(layer is event.value for layer in (*self.chosen, self.region)):
            self.region = None if self.region is event.value else self.region
            self.lost.emit()
            rest = [layer for layer in self.chosen if layer is not event.value]
            self.choose(rest or self._preferred(self.layers)[-1:])
        else:
            self._on_bystander(event.value)

    def _on_bystander(self, layer: Any) -> None:
        """Follow the coming or going of a layer that is not in use.

        One in pixels makes napari ignore all units, which can move a region off the tracks.
        """
        self.listed.emit()
        has_units = self.viewer.layers.extent.units is not None if self.region else None
        if has_units != self._units_drawn and SHOWS_RESULT not in layer.metadata:
            self.invalidate()

    def _on_renamed(self, event: Any) -> None:
        self.listed.emit()

    def _on_edited(self, event: Any) -> None:
        if any(layer is event.source for layer in (*self.chosen, self.region)):
            self.invalidate()
        elif isinstance(event.source, Image) and event.type in _MOVES:
            self.listed.emit()  # so that tracks follow their movie
            if any(_picked_image(layer) is event.source for layer in self.chosen):
                self.invalidate()

    def _start_reading(self) -> None:
        self._arriving = False
        for layer in self.chosen:
            if (image := _picked_image(layer)) is not None:
                layer.metadata[LENT_CALIBRATION] = calibration_of_image(image)
        self._snapshots = snapshots = [Snapshot.of(layer) for layer in self.chosen]
        region = None if self.region is None else Region.of(self.region, self.viewer)
        self._units_drawn = None if region is None else region.units_drawn
        self._runner.start(
            partial(_read, snapshots, self.id_feature, self.state_feature, region, self.filters),
            self._finish,
            lambda error: self._finish(Reading(problem=explain(error))),
        )

    def _finish(self, reading: Reading) -> None:
        self.reading = reading
        self.read.emit()
