"""Asking what a file does not say: which column is which, which part or channel, or the unit."""

from typing import Any

import pandas as pd
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...messages import InputError, message_of
from ...readers.tables.table import ColumnsNeeded
from ...readers.tiff_movie import ChannelNeeded
from ...readers.workbook import ALL_SHEETS, SheetNeeded
from ...settings import OPTIONS
from .controls import Choice, form, tick_box
from .parts import Note, row
from .settings_form import control_for, settings_of, value_of
from .table import TextTable


class FileDialog(QDialog):
    """A question about a file. ``controls`` holds the answers, by the name of their setting."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.controls: dict[str, Any] = {}
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        hint = "Read the other files just opened in the same way."
        self.for_all = tick_box("Use for the remaining files too", hint)

    def assemble(self, *widgets: QWidget, width: int) -> None:
        layout = QVBoxLayout(self)
        for widget in (*widgets, self.for_all.native, self.buttons):
            layout.addWidget(widget)
        self.setMinimumWidth(width)

    def require(self, name: str, answers: dict[str, str]) -> QWidget:
        """Return a menu for a setting, with nothing chosen. OK waits until something is."""
        option = OPTIONS[name]
        choice = self.controls[name] = Choice(option.label, option.help, {"": "choose…"} | answers)
        ok = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        ok.setEnabled(False)
        choice.changed.connect(lambda answer: ok.setEnabled(bool(answer)))
        return form(choice).native

    def choices(self) -> dict[str, Any]:
        """Return the settings to read the file with."""
        return {name: value_of(name, control) for name, control in self.controls.items()}


class SheetDialog(FileDialog):
    """Picks a sheet of a workbook, a variable of a MAT or HDF5 file, or a file in an archive."""

    def __init__(self, parent: QWidget, name: str, error: SheetNeeded) -> None:
        super().__init__(parent, "Choose what to read")
        sheets = {sheet: sheet for sheet in error.sheets}
        sheets[ALL_SHEETS] = "all, each as its own layer"
        choice = self.controls["sheet"] = Choice("", OPTIONS["sheet"].help, sheets)
        self.assemble(Note(f"Which part of {name} holds the tracks?"), choice.native, width=340)


class UnitDialog(FileDialog):
    """Asks what the positions are in. Nothing is preselected, since a wrong unit goes unseen."""

    def __init__(self, parent: QWidget, error: InputError) -> None:
        super().__init__(parent, "What are the positions in?")
        names = {"px": "pixels", "um": "µm"}
        units = {
            unit: names.get(unit, unit) for unit in ("px", "um", "nm", "mm", "cm", "m", "inch")
        }
        cause = message_of(error).cause
        hint = "If the image had a pixel size when it was tracked, they are in its unit."
        self.assemble(Note(cause), Note(hint), self.require("length_unit", units), width=420)


class ChannelDialog(FileDialog):
    """Asks which channel to track. Nothing is preselected, since any channel would give spots."""

    def __init__(self, parent: QWidget, error: ChannelNeeded) -> None:
        super().__init__(parent, "Which channel has the spots?")
        channels = {str(number): f"channel {number}" for number in range(error.count)}
        note = Note(f"{message_of(error).cause} Channel 0 is the first, which Fiji calls 1.")
        self.assemble(note, self.require("channel", channels), width=420)


class ColumnsDialog(FileDialog):
    """Shows the first rows, a column to choose for each role, and the units."""

    def __init__(self, parent: QWidget, error: ColumnsNeeded) -> None:
        super().__init__(parent, "Which column is which?")
        names = [f"{number}: {name[:30]}" for number, name in enumerate(error.layout.names, 1)]
        names = names if error.layout.has_header else error.layout.names
        offered = {"none": "none"} | {f"#{number}": name for number, name in enumerate(names, 1)}
        roles = {}
        units = {}
        for name in settings_of("columns", without=("sheet",)):
            if name.endswith("_column"):
                guess = error.guesses.get(name.removesuffix("_column"), -1)
                roles[name] = Choice(OPTIONS[name].label, OPTIONS[name].help)
                roles[name].offer(offered, f"#{guess + 1}")
            else:
                units[name] = control_for(name)
        # One choice cannot name the errors along both x and y, which the reader finds by itself.
        roles["error_column"].offer({"": "automatic"} | offered, "")
        self.controls = roles | units
        left = form(*roles.values())
        right = form(*units.values())
        for half in (left, right):
            half.native.layout().addStretch()
        self.preview = table = TextTable("The first rows of the file.")
        # The table lists the columns, and the controls show the proposal.
        cause = message_of(error).cause
        if not error.layout.has_header and "x" in error.guesses:
            cause += " These choices are proposed from their values: check them."
        hint = (
            "With no frame and no time, each track's rows count as consecutive frames. With no "
            "track id, you can link the spots next."
        )
        self.assemble(Note(cause), table, row(left, right), Note(hint), width=680)
        cells = pd.DataFrame(error.layout.preview[:6]).reindex(columns=range(len(names)))
        table.fill(cells.fillna("").set_axis(names, axis=1))
        table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        table.setFixedHeight(table.maximumHeight() + 16)  # room for the scroll bar


def dialog_for(parent: QWidget, name: str, question: InputError) -> FileDialog:
    """Return the dialog that answers one of `opening.QUESTIONS` about the file ``name``."""
    if isinstance(question, SheetNeeded):
        return SheetDialog(parent, name, question)
    if isinstance(question, ChannelNeeded):
        return ChannelDialog(parent, question)
    if isinstance(question, ColumnsNeeded):
        return ColumnsDialog(parent, question)
    return UnitDialog(parent, question)
