"""Opening files from the dock: in a worker, several at a time, asking where one is unclear."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QWidget

from ...messages import InputError, counted
from ...readers.document import is_result
from ...readers.movie import is_movie
from ...readers.tables.table import ColumnsNeeded
from ...readers.workbook import SheetNeeded
from ...settings import Settings, of_steps
from ..folders import track_files
from ..layers.opening import QUESTIONS, Request, Unopened, open_files
from ..layers.sources import FROM_FILE, FROM_FOLDER, SHOWS_TRACKS
from ..session import Session
from ..worker import explain
from .file_dialogs import FileDialog, dialog_for
from .file_pickers import ask_folder, ask_track_files


def _same_question(first: InputError, second: InputError) -> bool:
    """Tell whether one answer can serve two files: for columns, only if theirs look the same."""
    if isinstance(first, ColumnsNeeded) and isinstance(second, ColumnsNeeded):
        return (first.layout.names, first.guesses) == (second.layout.names, second.guesses)
    return type(first) is type(second)


class Opener(QObject):
    """Layers are added together once every question is answered, so all of them get ticked."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session = session
        self.dialog: FileDialog | None = None
        self._waiting: list[Request] = []
        self._unclear: list[Unopened] = []
        self._layers: list[Any] = []
        self._errors: list[str] = []
        session.changed.connect(self._advance)

    def ask(self, *, choose_columns: bool = False) -> None:
        self.open(ask_track_files(self.parent()), choose_columns=choose_columns)

    def ask_results(self) -> None:
        if folder := ask_folder(self.parent(), "Reopen an exported folder"):
            self.session.reopen(folder)

    def ask_condition(self) -> None:
        """Open every file of a folder as a cell of one condition."""
        if folder := ask_folder(self.parent(), "The folder with one condition's cells"):
            self.session.start(
                "compare", lambda _: track_files(folder), partial(self._queue, folder)
            )

    def _queue(self, folder: Path, paths: list[Path]) -> None:
        """Queue the files of a condition. Those that are open already are replaced."""
        wanted = {str(path.absolute()) for path in paths}
        for layer in self.session.inputs.layers:
            if layer.metadata.get(FROM_FILE) in wanted and FROM_FOLDER in layer.metadata:
                self.session.viewer.layers.remove(layer)
        self._waiting += [Request(path, self._settings_for(path), folder=folder) for path in paths]

    def _settings_for(self, path: Path) -> Settings:
        """Return how to track a movie: as typed, and otherwise as the open movies were tracked."""
        if not is_movie(path):
            return Settings()
        layers = (layer for layer in self.session.inputs.layers if FROM_FOLDER in layer.metadata)
        earlier = [layer.metadata[SHOWS_TRACKS].read_with for layer in layers]
        used: dict[str, Any] = next((each for each in earlier if "diameter" in each), {})
        typed = of_steps(self.session.settings, "locate", "link")
        given = {name: value for name, value in typed.items() if value is not None}
        return Settings(**(used | given))

    def open(self, paths: list[Path], *, choose_columns: bool = False) -> None:
        """Open files of tracks, or exported results."""
        files = [path for path in paths if not is_result(path)]
        self._waiting += [Request(path, self._settings_for(path), choose_columns) for path in files]
        for path in filter(is_result, paths):
            self.session.reopen(path)
        self._advance()

    def _advance(self) -> None:
        """Do the next thing: read the waiting files, ask about one, or add the layers."""
        if self.session.busy or self.dialog is not None:
            return
        if self._waiting:
            requests = self._waiting
            self._waiting = []
            self.session.start("tracks", partial(open_files, requests), self._take)
        elif self._unclear:
            self._ask_about(self._unclear.pop(0))
        else:
            layers = self._layers
            errors = self._errors
            self._layers = []
            self._errors = []
            self.session.add_layers(layers)
            if errors:
                self.session.fail("tracks", "\n".join(errors))

    def _take(self, outcomes: list[Any]) -> None:
        for outcome in outcomes:
            if not isinstance(outcome, Unopened):
                self._layers.append(outcome)
            elif isinstance(outcome.error, QUESTIONS):
                self._unclear.append(outcome)
            else:
                self._errors.append(explain(outcome.error))

    def _ask_about(self, file: Unopened) -> None:
        error: Any = file.error
        self.dialog = dialog = dialog_for(self.parent(), file.request.path.name, error)
        alike = [other for other in self._unclear if _same_question(other.error, error)]

        def answered(accepted: int) -> None:
            files = [file, *alike] if dialog.for_all.value else [file]
            self._unclear = [other for other in self._unclear if other not in files]
            for request in (answered_file.request for answered_file in files):
                if accepted:
                    settings = request.settings.replace(**dialog.choices())
                    still_to_choose = request.choose_columns and isinstance(error, SheetNeeded)
                    self._waiting.append(
                        Request(request.path, settings, still_to_choose, request.folder)
                    )
                else:
                    self._errors.append(f"{request.path.name} was not opened.")
            self.dialog = None
            dialog.deleteLater()
            self._advance()

        dialog.for_all.text = f"Use for the {counted(len(alike), 'other file')} of this kind too"
        dialog.for_all.visible = dialog.for_all.value = bool(alike)
        dialog.finished.connect(answered)
        dialog.open()
