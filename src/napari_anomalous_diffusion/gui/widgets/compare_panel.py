"""Giving layers a condition, and comparing the conditions."""

from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFormLayout, QWidget
from superqt import QElidingLabel

from ...tracks.tracks import Tracks
from ..layers.regions import by_region
from ..session import Session
from .controls import LABEL_WIDTH, Entry, tick_box
from .parts import Note, button, column, tight
from .settings_form import SettingsForm, commit_typing, settings_of

_HINT = "The condition of this layer, such as control or drug. Empty leaves it out."


class ComparePanel(QWidget):
    """A box for each ticked layer. Layers with the same word are one condition."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.note, self._rows = session, Note(), QWidget()
        self.boxes: dict[str, Entry] = {}
        tight(QFormLayout(self._rows))
        hint = "Fit each condition, and test the differences. Each layer counts as one replicate."
        self.run = button("Compare conditions", hint, self._compare)
        hint = "Compare the labels or shapes chosen under Only inside."
        self.by_region = tick_box("Each region is a condition", hint)
        self.by_region.changed.connect(self.refresh)
        settings = SettingsForm(session, *settings_of("compare"))
        column(self.by_region, self.note, self._rows, settings, self.run, on=self)
        session.changed.connect(self.refresh)

    @property
    def _regional(self) -> bool:
        return self.by_region.value and self.session.inputs.region is not None

    def refresh(self) -> None:
        session, names = self.session, [tracks.source for tracks in self.session.tracks]
        self.run.setEnabled(bool(names) and not session.busy and not session.invalid)
        self.by_region.visible = session.inputs.region is not None
        self._rows.setVisible(not self._regional)
        ask = "Name each layer's condition:" if len(names) > 1 else "Tick two or more layers above."
        self.note.say("" if self._regional else ask)
        if names != [*self.boxes]:
            while self._rows.layout().rowCount():
                self._rows.layout().removeRow(0)
            self.boxes = {name: self._add_row(name) for name in names}

    def _add_row(self, name: str) -> Entry:
        conditions = self.session.conditions
        box = Entry(name, f"{name}: {_HINT}", "e.g. control", conditions.get(name, ""))
        box.changed.connect(lambda text: conditions.update({name: text}))
        label = QElidingLabel(name)
        label.setElideMode(Qt.TextElideMode.ElideMiddle)  # file names differ at their ends
        label.setTextFormat(Qt.TextFormat.PlainText)
        label.setFixedWidth(LABEL_WIDTH)
        self._rows.layout().addRow(label, box.native)
        return box

    def _compare(self) -> None:
        commit_typing(self)
        if self._regional:
            self.session.compare(partial(by_region, self.session.tracks))
            return
        groups: dict[str, list[Tracks]] = {}
        spellings: dict[str, str] = {}  # "Control" and "control" are one condition
        for tracks in self.session.tracks:
            if name := self.boxes[tracks.source].value.strip():
                groups.setdefault(spellings.setdefault(name.casefold(), name), []).append(tracks)
        self.session.compare(lambda: groups)
