"""Giving layers a condition and a replicate, and comparing the conditions."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFormLayout, QWidget
from superqt import QElidingLabel

from ...comparison.replicates import folder_labels
from ...messages import InputError, counted
from ...settings import OPTIONS
from ..layers.regions import by_region, conditions_of_regions
from ..layers.sources import FROM_FILE, FROM_FOLDER
from ..session import Session
from ..study import compare
from .controls import Choice, Entry, form, tick_box
from .movie_panel import with_current_spots
from .opener import Opener
from .parts import Note, button, column, row, tight, tooltip
from .settings_form import SettingsForm, settings_of

_CONDITION_HINT = "The condition of this layer, such as control or drug. Empty leaves it out."
_REPLICATE_HINT = (
    "The day or dish that this cell comes from. Replicates are then the unit of the tests, and are "
    "paired between conditions by name. Name that of every layer, or of none."
)
_FOLDER_HINT = "Files in one folder are of one day or dish. Needs layers opened from files."
_UNNAMED = "all"  # the one condition, if no layer has been given any
_NAME_WIDTH = 120  # pixels for a layer's name, which leaves room for two boxes beside it


def _as_first_spelt(words: dict[str, str]) -> dict[str, str]:
    """Return each layer's word, such that "Control" and "control" are one."""
    spellings: dict[str, str] = {}
    stripped = {layer: word.strip() for layer, word in words.items()}
    return {layer: spellings.setdefault(word.casefold(), word) for layer, word in stripped.items()}


class ComparePanel(QWidget):
    """Two boxes for each ticked layer. Layers with the same word are one condition or replicate."""

    def __init__(self, session: Session, opener: Opener) -> None:
        super().__init__()
        self.session = session
        self.note = Note()
        self._rows = QWidget()
        self.boxes: dict[str, Entry] = {}
        self.replicates: dict[str, Entry] = {}
        self._files: dict[str, str | None] = {}  # by the name of each layer that has a row
        tight(QFormLayout(self._rows))
        hint = "Fit all conditions with one model, and test them against the control."
        self.run = button("Compare conditions", hint, self._compare)
        hint = (
            "Open every track file in a folder as a cell of one condition, named after the folder. "
            "Folders inside it are its replicates: days or dishes."
        )
        self.add_folder = button("Add a condition's folder…", hint, opener.ask_condition)
        hint = "Compare the labels or shapes chosen under Only inside."
        self.by_region = tick_box("Each region is a condition", hint)
        self.by_region.changed.connect(self.refresh)
        self.by_folder = tick_box("Each folder is a replicate", _FOLDER_HINT)
        self.by_folder.changed.connect(self._show_replicates)
        self.control = Choice(OPTIONS["control"].label, OPTIONS["control"].help)
        self.control.changed.connect(partial(setattr, session.study, "control"))
        self.control.native.setObjectName("control")
        self._control_row = form(self.control)
        settings = SettingsForm(session, *settings_of("compare", without=("control",)))
        # The rows come last, as twenty of them would push the rest out of sight.
        column(
            self.add_folder,
            self.by_region,
            self.by_folder,
            self.note,
            self._control_row,
            settings,
            self.run,
            self._rows,
            on=self,
        )
        session.changed.connect(self.refresh)

    @property
    def _regional(self) -> bool:
        return self.by_region.value and self.session.inputs.region is not None

    def refresh(self) -> None:
        session = self.session
        names = [tracks.source for tracks in self.session.tracks]
        self.run.setEnabled(bool(names) and not session.busy and not session.invalid)
        self.by_region.visible = session.inputs.region is not None
        self._rows.setVisible(not self._regional)
        self.by_folder.visible = len(names) > 1 and not self._regional
        self.add_folder.setEnabled(not session.busy)
        if names != [*self.boxes]:
            while self._rows.layout().rowCount():
                self._rows.layout().removeRow(0)
            files = (layer.metadata.get(FROM_FILE) for layer in session.inputs.chosen)
            self._files = dict(zip(names, files, strict=False))  # no names while layers are read
            self.boxes = {}
            self.replicates = {}
            for name in names:
                self._add_row(name)
            self.by_folder.enabled = all(self._files.values())
            if names:
                self.by_folder.value = self._has_replicate_folders() or (
                    self.by_folder.value and self.by_folder.enabled
                )
            self._show_replicates()
        for name, box in self.boxes.items():
            # A cell may have been left out from the Results dock.
            if name in session.study.left_out and not session.study.conditions.get(name):
                box.value = ""
        self._say_design()

    def _has_replicate_folders(self) -> bool:
        """Tell whether conditions were added as folders, and the cells of one lie in several."""
        metadata = [layer.metadata for layer in self.session.inputs.chosen]
        if not all(FROM_FOLDER in each and FROM_FILE in each for each in metadata):
            return False
        places = {(each[FROM_FOLDER].name, Path(each[FROM_FILE]).parent) for each in metadata}
        return len(places) > len({condition for condition, _ in places})

    def _say_design(self) -> None:
        groups = self._layers_by_condition()
        text = "Add a folder for each condition, or tick layers under Tracks and name them below."
        if set(groups) - {""}:
            file_is = self.session.settings.file_is
            sizes = (
                f"{word or 'left out'}: {counted(len(groups[word]), file_is)}" for word in groups
            )
            text = "; ".join(sizes) + "."
        self.note.say("" if self._regional else text)
        names = self._region_names() if self._regional else filter(None, groups)
        named = {name: name for name in names}
        self.control.offer(named, self.session.study.control)
        self._control_row.visible = len(named) > 1

    def _region_names(self) -> list[str]:
        """Return the conditions that the regions make; none if they are too many."""
        try:
            return [*conditions_of_regions(self.session.tracks)]
        except InputError:
            return []

    def _condition_by_folder(self, name: str) -> str:
        """Return the condition that a new file's folders are named after, if there is one."""
        known = {word.casefold(): word for word in self.session.study.conditions.values() if word}
        folders = Path(self._files.get(name) or "").parts[-2::-1]
        return next((known[each.casefold()] for each in folders if each.casefold() in known), "")

    def _add_row(self, name: str) -> None:
        typed = self.session.study.conditions.setdefault(name, self._condition_by_folder(name))
        self.boxes[name] = Entry(name, f"{name}: {_CONDITION_HINT}", "condition", typed)
        self.boxes[name].changed.connect(lambda text: self._take_condition(name, text))
        self.replicates[name] = Entry(name, f"{name}: {_REPLICATE_HINT}", "replicate")
        # Only what is typed is kept, so that it comes back when the folders are unticked.
        keep = partial(self.session.study.replicates.__setitem__, name)
        self.replicates[name].native.textEdited.connect(keep)
        label = QElidingLabel(name)
        label.setElideMode(Qt.TextElideMode.ElideMiddle)  # file names differ at their ends
        label.setTextFormat(Qt.TextFormat.PlainText)
        label.setFixedWidth(_NAME_WIDTH)
        label.setToolTip(tooltip(self._files[name] or name))
        self._rows.layout().addRow(label, row(self.boxes[name], self.replicates[name]))

    def _take_condition(self, layer: str, text: str) -> None:
        study = self.session.study
        if not text.strip() and (before := study.conditions.get(layer)):
            study.left_out[layer] = before
        study.conditions[layer] = text
        self._say_design()
        if self.by_folder.value:
            self._show_replicates()

    def _layers_by_condition(self) -> dict[str, list[str]]:
        """Return the names of each condition's layers. Those with none are under ""."""
        groups: dict[str, list[str]] = {}
        for layer, word in _as_first_spelt({n: box.value for n, box in self.boxes.items()}).items():
            groups.setdefault(word, []).append(layer)
        return groups

    def _show_replicates(self) -> None:
        """Fill the boxes with what was typed, or with the folders, named as the command does."""
        labels = dict(self.session.study.replicates)
        for layers in self._layers_by_condition().values() if self.by_folder.value else ():
            paths = [Path(self._files[layer] or "") for layer in layers]
            labels |= zip(layers, folder_labels(paths), strict=True)
        for layer, box in self.replicates.items():
            box.value = labels.get(layer, "")
            box.enabled = not self.by_folder.value

    def _compare(self) -> None:
        with_current_spots(self, lambda: self.session.once_read(self._start))

    def _start(self) -> None:
        self.refresh()
        if self._regional:
            compare(self.session, partial(by_region, self.session.tracks))
            return
        tracks = {each.source: each for each in self.session.tracks}
        layers = self._layers_by_condition()
        if set(layers) == {""}:
            layers = {_UNNAMED: layers[""]}
        study = self.session.study
        # The record keeps a cell that was left out on an earlier day, and has no layer any more.
        out = [*layers.pop("", []), *(name for name in study.left_out if name not in tracks)]
        left_out = [(study.left_out.get(name, "no condition"), name) for name in out]
        left_out = [each for each in left_out if each[0] in layers or each[1] in tracks]
        labels = _as_first_spelt({name: box.value for name, box in self.replicates.items()})
        groups = {word: [tracks[name] for name in names] for word, names in layers.items()}
        replicates = {word: [labels[name] for name in names] for word, names in layers.items()}
        is_named = any(map(any, replicates.values()))
        compare(self.session, lambda: groups, replicates if is_named else None, left_out)
