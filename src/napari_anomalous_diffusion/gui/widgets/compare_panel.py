"""Giving layers a condition, and comparing the conditions."""

from collections import defaultdict
from functools import partial

from qtpy.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout, QWidget

from ...tracks.tracks import Tracks
from ..regions import by_region
from ..session import Session
from .form import SettingsForm, commit_typing
from .parts import Note, button, column, form_layout, tight, tooltip

_HINT = "The condition of this layer, such as control or drug. Empty leaves it out."


class ComparePanel(QWidget):
    """A box for each ticked layer. Layers with the same word are one condition."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.boxes: dict[str, QLineEdit] = {}
        self._rows = QWidget()
        self._form = form_layout(self._rows)
        hint = "Fit each condition, and test the differences. Each layer counts as one replicate."
        self.run = button("Compare conditions", hint, self._compare)
        self.note = Note()
        self.by_region = QCheckBox("Each region is a condition")
        self.by_region.setToolTip(tooltip("Compare the labels or shapes chosen under Only inside."))
        self.by_region.toggled.connect(self.refresh)
        tight(QVBoxLayout(self)).addWidget(
            column(
                self.by_region, self.note, self._rows, SettingsForm(session, "msd_lag"), self.run
            )
        )
        session.changed.connect(self.refresh)

    @property
    def _regional(self) -> bool:
        return self.by_region.isChecked() and self.session.inputs.region is not None

    def refresh(self, *_: object) -> None:
        self.run.setEnabled(
            not self.session.busy and bool(self.session.tracks) and not self.session.invalid
        )
        names = [tracks.source for tracks in self.session.tracks]
        self.by_region.setVisible(self.session.inputs.region is not None)
        self._rows.setVisible(not self._regional)
        prompt = (
            "Name each layer's condition:" if len(names) > 1 else "Tick two or more layers above."
        )
        self.note.say("" if self._regional else prompt)
        if names == [*self.boxes]:
            return
        while self._form.rowCount():
            self._form.removeRow(0)
        self.boxes = {name: QLineEdit(self.session.conditions.get(name, "")) for name in names}
        for name, box in self.boxes.items():
            box.setToolTip(tooltip(f"{name}: {_HINT}"))
            box.setPlaceholderText("e.g. control")
            box.textChanged.connect(
                lambda text, key=name: self.session.conditions.update({key: text})
            )
            label = Note(name if len(name) < 24 else f"{name[:9]}…{name[-13:]}")
            label.setFixedWidth(160)
            self._form.addRow(label, box)

    def _compare(self) -> None:
        commit_typing(self)
        if self._regional:
            self.session.compare(partial(by_region, self.session.tracks))
            return
        groups: dict[str, list[Tracks]] = defaultdict(list)
        spellings: dict[str, str] = {}
        for tracks in self.session.tracks:
            if name := self.boxes[tracks.source].text().strip():
                groups[spellings.setdefault(name.casefold(), name)].append(tracks)
        self.session.compare(lambda: dict(groups))
