"""The list of layers that hold tracks, with a tick for each one to analyse."""

from itertools import compress

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QListWidget, QListWidgetItem
from superqt.utils import signals_blocked

from ..session import Session
from .parts import tooltip

_MOST_ROWS = 4  # More would push the other steps out of sight.


class LayerList(QListWidget):
    """``tick_all`` is a box that ticks or unticks every layer, for the step to place."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.inputs = session.inputs
        self.tick_all = QCheckBox()
        self.setToolTip(tooltip("Tick the layers to analyse. Several are pooled."))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.itemChanged.connect(self._take)
        self.tick_all.clicked.connect(self._take_all)
        self.inputs.listed.connect(self.refresh)

    def refresh(self) -> None:
        layers = self.inputs.layers
        chosen = self.inputs.chosen
        with signals_blocked(self):
            while self.count() > len(layers):
                self.takeItem(0)
            for index, layer in enumerate(layers):
                item = self.item(index) or QListWidgetItem(self)
                item.setText(layer.name)
                item.setCheckState(
                    Qt.CheckState.Checked if layer in chosen else Qt.CheckState.Unchecked
                )
        self.setFixedHeight(min(len(layers), _MOST_ROWS) * max(self.sizeHintForRow(0), 20) + 6)
        self.setVisible(bool(layers))
        self.tick_all.setText(f"Tick all ({len(chosen)} of {len(layers)} ticked)")
        self.tick_all.setChecked(len(chosen) == len(layers))
        self.tick_all.setVisible(len(layers) > 1)

    def _take(self) -> None:
        ticks = (self.item(i).checkState() == Qt.CheckState.Checked for i in range(self.count()))
        self.inputs.choose([*compress(self.inputs.layers, ticks)])

    def _take_all(self) -> None:
        self.inputs.choose(self.inputs.layers if self.tick_all.isChecked() else [])
