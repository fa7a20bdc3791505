"""Naming the labels or shapes of the chosen region layer."""

from functools import partial
from typing import Any

from napari.layers import Labels
from qtpy.QtGui import QColor, QPixmap
from qtpy.QtWidgets import QFormLayout, QLabel, QWidget

from ..layers.regions import MOST_CONDITIONS, region_names, regions_in
from ..session import Session
from .controls import LABEL_WIDTH, Entry
from .parts import Note, column, row, tight

_HINT = (
    "Such as nucleus or cytoplasm. It names the condition when Each region is a condition. "
    "Regions of one name are pooled. Shapes are numbered in the order in which they were drawn."
)
_SWATCH = 12  # pixels; the height of the text beside it


class RegionNames(QWidget):
    """A box for each region that holds tracks. It is hidden while there is none."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.note = Note()
        self._rows = QWidget()
        self.boxes: dict[int, Entry] = {}
        self._layer: Any = None
        tight(QFormLayout(self._rows))
        column(self._rows, self.note, on=self)
        session.inputs.read.connect(self.refresh)
        self.hide()
        self.refresh()

    def refresh(self) -> None:
        layer = self.session.inputs.region
        if layer is self._layer and self.session.inputs.reading is None:
            return  # The boxes stay while the tracks are read, as one may be being typed in.
        held = {number for tracks in self.session.tracks for number in regions_in(tracks)}
        numbers = [] if layer is None else sorted(held)
        if layer is not self._layer or numbers[:MOST_CONDITIONS] != [*self.boxes]:
            self._layer = layer
            self.boxes = {}
            while self._rows.layout().rowCount():
                self._rows.layout().removeRow(0)
            for number in numbers[:MOST_CONDITIONS]:
                self._add_row(number)
        names = region_names(layer) if self.boxes else {}
        for number, box in self.boxes.items():
            if not box.native.isModified():
                box.value = names.get(number, "")
        too_many = f"Only the first {MOST_CONDITIONS} of {len(numbers):,} regions can be named."
        self.note.say(too_many if len(numbers) > MOST_CONDITIONS else "")
        # Showing a widget that has no parent yet would open it as a window.
        if self.parent() or not numbers:
            self.setVisible(bool(numbers))

    def _add_row(self, number: int) -> None:
        if isinstance(self._layer, Labels):
            swatch = QLabel()
            colour = QPixmap(_SWATCH, _SWATCH)
            colour.fill(QColor.fromRgbF(*map(float, self._layer.get_color(number)[:3])))
            swatch.setPixmap(colour)
            label = row(QLabel(f"Name of label {number}"), swatch)
        else:
            label = row(QLabel(f"Name of shape {number}"))
        label.layout().addStretch()
        label.setFixedWidth(LABEL_WIDTH)
        box = self.boxes[number] = Entry("", _HINT, f"region {number}")
        box.native.editingFinished.connect(partial(self._take, number))
        self._rows.layout().addRow(label, box.native)

    def _take(self, number: int) -> None:
        if (box := self.boxes.get(number)) is None or not box.native.isModified():
            return
        box.native.setModified(False)
        region_names(self._layer)[number] = box.value.strip()
        self.session.inputs.invalidate()
