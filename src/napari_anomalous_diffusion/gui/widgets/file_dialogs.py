"""Asking what a file does not say: which column is which, or which sheet to read."""

from typing import Any

import pandas as pd
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...readers.tables.table import ColumnsNeeded
from ...readers.workbook import ALL_SHEETS, SheetNeeded
from ...settings import OPTIONS
from .form import control_for, value_of
from .parts import Choice, Note, labelled, row, tooltip
from .table import TextTable

_ROLES = ("id", "frame", "time", "state", "x", "y", "z")


class FileDialog(QDialog):
    """Its ``choices`` are settings to read the file with."""

    def __init__(self, parent: QWidget, title: str, text: str, *widgets: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.for_all = QCheckBox("Use for the remaining files too")
        self.for_all.setToolTip(tooltip("Read the other files just opened in the same way."))
        layout = QVBoxLayout(self)
        for widget in (Note(text), *widgets, self.for_all, self.buttons):
            layout.addWidget(widget)

    def choices(self) -> dict[str, Any]:
        raise NotImplementedError


class SheetDialog(FileDialog):
    """Picks a sheet of a workbook."""

    def __init__(self, parent: QWidget, name: str, error: SheetNeeded) -> None:
        sheet = Choice(OPTIONS["sheet"].help)
        sheet.offer({own: own for own in error.sheets} | {ALL_SHEETS: "all, each as its own layer"})
        super().__init__(
            parent, "Choose a sheet", f"Which sheet of {name} holds the tracks?", sheet
        )
        self.sheet = sheet
        self.setMinimumWidth(340)

    def choices(self) -> dict[str, Any]:
        return {"sheet": self.sheet.currentData()}


class ColumnsDialog(FileDialog):
    """Shows the first rows, and a column to choose for each role."""

    def __init__(self, parent: QWidget, error: ColumnsNeeded) -> None:
        names = [f"{i + 1}: {name[:30]}" for i, name in enumerate(error.layout.names)]
        preview = TextTable("The first rows of the file.")
        cells = pd.DataFrame(error.layout.preview[:6]).reindex(columns=range(len(names))).fillna("")
        controls: dict[str, Any] = {}
        for role in _ROLES:
            box = controls[f"{role}_column"] = Choice(OPTIONS[f"{role}_column"].help)
            offered = {"none": "none"} | {f"#{i + 1}": name for i, name in enumerate(names)}
            box.offer(offered, f"#{error.guesses.get(role, -1) + 1}")
        controls |= {name: control_for(name) for name in ("length_unit", "time_unit")}
        halves = [*controls.items()][:4] + [*controls.items()][9:], [*controls.items()][4:9]
        form = row(*(labelled({OPTIONS[name].label: box for name, box in half}) for half in halves))
        hint = Note(
            "Choose x, and a frame or a time. With no track id, you can link the spots next."
        )
        super().__init__(
            parent,
            "Which column is which?",
            str(error).split(" Its columns")[0],
            preview,
            form,
            hint,
        )
        self.controls, self.preview = controls, preview
        preview.fill(cells.set_axis(names, axis=1))
        preview.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        preview.setFixedHeight(preview.maximumHeight() + 16)
        self.setMinimumWidth(680)

    def choices(self) -> dict[str, Any]:
        return {name: value_of(control) for name, control in self.controls.items()}
