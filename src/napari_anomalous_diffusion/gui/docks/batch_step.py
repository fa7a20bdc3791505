"""Fitting every file of a folder on its own."""

from functools import partial
from pathlib import Path

from ...export.writing import safe_name
from ...settings import OPTIONS, Settings
from ..folders import BatchReport, fit_folder
from ..layers.sources import FROM_FILE
from ..session import Session
from ..times import DT_MS, EXPOSURE_MS
from ..widgets.file_pickers import ask_folder
from ..widgets.parts import Note, button
from ..widgets.settings_form import commit_typing
from .step import Step

_HOW = (
    "Fits each file with the settings above, and writes one table for all. If the files need "
    "their columns or units chosen, open one of them first."
)


class BatchStep(Step):
    """Optional, so all of it is folded away."""

    key = "batch"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._report = BatchReport("", False)
        hint = (
            "Choose the folder of track files, then where the results go. Run it again to resume."
        )
        self.run = button("Fit each file of a folder…", hint, self._start)
        self.assemble("Batch", [], [Note(_HOW), self.run])

    def update_controls(self) -> tuple[str, str]:
        self.run.setEnabled(not self.session.busy and not self.session.invalid)
        return self._report.text, "warning" if self._report.has_failures else "plain"

    def _settings_for(self, folder: Path) -> Settings:
        """Return the session's settings, with the choices that opened a file of this folder."""
        session = self.session
        chosen = {}
        for layer, tracks in zip(session.inputs.chosen, session.tracks, strict=False):
            if Path(layer.metadata.get(FROM_FILE, "")).is_relative_to(folder.absolute()):
                chosen = {k: v for k, v in tracks.read_with.items() if k in OPTIONS}
        typed = session.settings.model_dump(exclude_defaults=True)
        return Settings(**(chosen | typed))

    def _obstacle(self) -> str:
        inputs = self.session.inputs
        options = self.session.options
        if inputs.filters or inputs.region is not None:
            return "A batch uses whole files. Clear the filter and the region first."
        if options.get(EXPOSURE_MS, "auto") not in ("auto", "0") and DT_MS not in options:
            return "With a typed exposure, a batch needs the frame interval typed in too."
        return ""

    def _start(self) -> None:
        commit_typing(self)
        if self.session.invalid:
            return
        if obstacle := self._obstacle():
            self.session.fail(self.key, obstacle)
            return
        folder = ask_folder(self, "The folder of track files")
        if folder is None or (place := ask_folder(self, "Where to write the results")) is None:
            return
        out = place / f"{safe_name(folder.name)}_batch"
        self._report = BatchReport("", False)
        work = partial(fit_folder, folder, out, self._settings_for(folder))
        self.session.start(self.key, work, partial(setattr, self, "_report"))
