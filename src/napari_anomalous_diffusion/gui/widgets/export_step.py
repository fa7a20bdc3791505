"""Step 5: writing the results."""

from itertools import count
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget

from ...io.export import export
from ...io.writing import safe_name
from ...plots.catalogue import FORMATS
from ...results import Analysis
from ..session import Session
from .parts import button
from .step import Step


def ask_folder(parent: QWidget, name: str) -> Path | None:
    """An empty folder that the user picks, or a new one inside theirs: nothing is replaced."""
    picked = QFileDialog.getExistingDirectory(parent, "Export to folder")
    if not picked:
        return None
    chosen = Path(picked)
    if not any(chosen.glob("*")):
        return chosen
    stem = safe_name(name)
    names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
    return next(chosen / name for name in names if not (chosen / name).exists())


class ExportStep(Step):
    """Tables, settings and figures, into one folder."""

    key = "export"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "5  Export")
        hint = "Write the tables, the settings and every plot (PNG, SVG and PDF) to a folder."
        self.export = button("Export…", hint, self.ask)
        self._written: tuple[object, Path] | None = None
        self.assemble([self.export], [])

    def ask(self) -> None:
        if (analysis := self.session.display.result) is None or self.session.busy:
            return
        name = (
            Path(analysis.tracks[0].source).stem if isinstance(analysis, Analysis) else "comparison"
        )
        folder = ask_folder(self, f"{name}_results")
        if folder is None:
            return

        def done(_: None) -> None:
            self._written = analysis, folder

        self.session.start(
            self.key,
            lambda report: export(analysis, folder, figures=FORMATS, progress=report),
            done,
        )

    def update_controls(self) -> tuple[str, str]:
        analysis = self.session.display.result
        self.export.setEnabled(analysis is not None and not self.session.busy)
        if analysis is None:
            return "Needs estimates or populations.", "plain"
        if self._written and self._written[0] is analysis:
            return f"Written to {self._written[1]}", "plain"
        if self.session.result_is_stale:
            return "This would write the earlier result, with its own settings.", "warning"
        return "", "plain"
