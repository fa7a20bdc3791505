"""Step 5: writing the results."""

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QWidget

from ...export.figures import FORMATS
from ...export.saving import export
from ...presentation.dock import DOCK
from ...results import Analysis
from ..session import Session
from ..widgets.controls import Choice
from ..widgets.file_pickers import ask_export_folder
from ..widgets.parts import button, row
from .step import Step

EXPORT_HINT = "Write a report, the tables, the settings and every plot to a folder."


def export_result(session: Session, parent: QWidget) -> None:
    """Ask for a folder, and write the result on show to it in a worker."""
    if (result := session.display.result) is None or session.busy:
        return
    name = Path(result.tracks[0].source).stem if isinstance(result, Analysis) else "comparison"
    if (folder := ask_export_folder(parent, f"{name}_results")) is None:
        return

    def done(_: None) -> None:
        session.exported = {result: folder}

    write = partial(
        export,
        result,
        folder,
        figures=(session.figure_format,),
        of_each_condition=False,
        report=True,
        front_end=DOCK,
    )
    session.start("export", lambda progress: write(progress=progress), done)


def written_to(session: Session) -> str:
    """Return a line that says where the result on show was exported, or an empty string."""
    if session.display.result in session.exported:
        return f"Written to {session.exported[session.display.result]}. Start with report.html."
    return ""


class ExportStep(Step):
    """A report, tables, settings and figures, into one folder."""

    key = "export"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.export = button("Export…", EXPORT_HINT, lambda: export_result(session, self))
        hint = "The format of the exported figures. In PDF and SVG, the text can be edited."
        self.figure_format = Choice("", hint)
        self.figure_format.offer(
            {name: f"figures as {name.upper()}" for name in FORMATS}, session.figure_format
        )
        self.figure_format.changed.connect(partial(setattr, session, "figure_format"))
        self.assemble("5  Export", [row(self.figure_format, self.export)], [])

    def update_controls(self) -> tuple[str, str]:
        result = self.session.display.result
        self.export.setEnabled(result is not None and not self.session.busy)
        if result is None:
            return "Needs estimates or populations.", "plain"
        if self.session.result_is_stale and not written_to(self.session):
            return "This would write the earlier result, with its own settings.", "warning"
        return written_to(self.session), "plain"
