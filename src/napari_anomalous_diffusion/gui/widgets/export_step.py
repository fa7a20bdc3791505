"""Step 5: writing the results."""

from itertools import count
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget

from ...export.saving import export
from ...export.writing import safe_name
from ...plots.catalogue import FORMATS
from ...results import Analysis
from ..session import Session
from .parts import button
from .step import Step

EXPORT_HINT = "Write a report, the tables, the settings and every plot (PNG, SVG, PDF) to a folder."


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


def export_result(session: Session, parent: QWidget) -> None:
    if (result := session.display.result) is None or session.busy:
        return
    name = Path(result.tracks[0].source).stem if isinstance(result, Analysis) else "comparison"
    if (folder := ask_folder(parent, f"{name}_results")) is None:
        return

    def done(_: None) -> None:
        session.exported = result, folder

    session.start(
        "export",
        lambda own: export(result, folder, figures=FORMATS, report=True, progress=own),
        done,
    )


def written_to(session: Session) -> str:
    if session.exported and session.exported[0] is session.display.result:
        return f"Written to {session.exported[1]}. Start with report.html."
    return ""


class ExportStep(Step):
    """A report, tables, settings and figures, into one folder."""

    key = "export"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "5  Export")
        self.export = button("Export…", EXPORT_HINT, lambda: export_result(session, self))
        self.assemble([self.export], [])

    def update_controls(self) -> tuple[str, str]:
        result = self.session.display.result
        self.export.setEnabled(result is not None and not self.session.busy)
        if result is None:
            return "Needs estimates or populations.", "plain"
        if self.session.result_is_stale and not written_to(self.session):
            return "This would write the earlier result, with its own settings.", "warning"
        return written_to(self.session), "plain"
