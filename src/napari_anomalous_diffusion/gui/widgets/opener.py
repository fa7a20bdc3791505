"""Opening files from the dock: in a worker, several at a time, asking where one is unclear."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QFileDialog, QWidget

from ...messages import InputError
from ...readers.document import is_result
from ...readers.tables.table import ColumnsNeeded
from ...readers.workbook import SheetNeeded
from ...settings import Settings
from ..opening import Request, open_files
from ..session import Session
from .file_dialogs import ColumnsDialog, FileDialog, SheetDialog

_FILTER = "Tracks (*.csv *.tsv *.txt *.xlsx *.xml *.mat);;All files (*)"


class Opener(QObject):
    """Layers are added together once every question is answered, so all of them get ticked."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session = session
        self.dialog: FileDialog | None = None
        self._waiting: list[Request] = []
        self._unclear: list[tuple[Request, InputError]] = []
        self._layers: list[Any] = []
        self._errors: list[str] = []
        session.changed.connect(self._advance)

    def ask(self, *, choose_columns: bool = False) -> None:
        names, _ = QFileDialog.getOpenFileNames(self.parent(), "Open track files", "", _FILTER)
        self.open([Path(name) for name in names], choose_columns=choose_columns)

    def ask_results(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.parent(), "Reopen an exported folder"):
            self.session.reopen(Path(folder))

    def open(self, paths: list[Path], *, choose_columns: bool = False) -> None:
        self._waiting += [
            Request(path, Settings(), choose_columns) for path in paths if not is_result(path)
        ]
        for path in filter(is_result, paths):
            self.session.reopen(path)
        self._advance()

    def _advance(self) -> None:
        if self.session.busy or self.dialog is not None:
            return
        if self._waiting:
            requests, self._waiting = self._waiting, []
            self.session.start(
                "tracks", lambda progress: open_files(requests, progress), self._take
            )
        elif self._unclear:
            self._ask_about(*self._unclear.pop(0))
        else:
            layers, errors, self._layers, self._errors = self._layers, self._errors, [], []
            for layer in layers:
                self.session.viewer.add_layer(layer)
            if errors:
                self.session.fail("tracks", "\n".join(errors))

    def _take(self, outcomes: list[Any]) -> None:
        for outcome in outcomes:
            if not isinstance(outcome, tuple):
                self._layers.append(outcome)
            elif isinstance(outcome[1], ColumnsNeeded | SheetNeeded):
                self._unclear.append(outcome)
            else:
                self._errors.append(str(outcome[1]))

    def _ask_about(self, request: Request, error: Any) -> None:
        dialog: FileDialog
        if isinstance(error, SheetNeeded):
            dialog = SheetDialog(self.parent(), request.path.name, error)
        else:
            dialog = ColumnsDialog(self.parent(), error)
        alike = [own for own in self._unclear if type(own[1]) is type(error)]
        dialog.for_all.setVisible(bool(alike))

        def answered(accepted: int) -> None:
            requests = [request]
            if dialog.for_all.isChecked():
                requests += [own for own, _ in alike]
                self._unclear = [own for own in self._unclear if own not in alike]
            for own in requests:
                if accepted:
                    still_to_choose = own.choose_columns and isinstance(error, SheetNeeded)
                    self._waiting.append(
                        Request(own.path, own.settings.replace(**dialog.choices()), still_to_choose)
                    )
                else:
                    self._errors.append(f"{own.path.name} was not opened.")
            self.dialog = None
            dialog.deleteLater()
            self._advance()

        self.dialog = dialog
        dialog.finished.connect(answered)
        dialog.open()
