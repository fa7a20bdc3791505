"""Step 5: writing the results."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QWidget

from ...export.figures import FORMATS
from ...export.saving import export
from ...measured.steps import with_steps
from ...presentation.dock import DOCK
from ...progress import Progress
from ...results import Analysis, Comparison
from ..session import Session
from ..widgets.controls import Choice, tick_box
from ..widgets.file_pickers import ask_export_folder
from ..widgets.parts import button, row
from ..widgets.settings_form import SettingsForm
from .step import Step

EXPORT_HINT = "Write a report, the tables, the settings and every plot to a folder."


def _with_steps(result: Analysis | Comparison) -> Analysis | Comparison:
    """Add the table of steps, which needs no new fit."""
    if isinstance(result, Analysis):
        return with_steps(result)
    return replace(result, conditions={k: with_steps(fit) for k, fit in result.conditions.items()})


def export_result(session: Session, parent: QWidget) -> None:
    """Ask for a folder, and write the result on show to it in a worker."""
    if (result := session.display.result) is None or session.busy:
        return
    name = Path(result.tracks[0].source).stem if isinstance(result, Analysis) else "comparison"
    if (folder := ask_export_folder(parent, f"{name}_results")) is None:
        return

    def done(_: None) -> None:
        session.exported = {result: folder}

    has_steps = session.settings.steps
    in_view = session.as_in_viewer()
    figures = (session.figure_format,)

    def write(progress: Progress) -> None:
        export(
            _with_steps(in_view()) if has_steps else in_view(),
            folder,
            figures=figures,
            of_each_condition=False,
            report=True,
            front_end=DOCK,
            progress=progress,
        )

    session.start("export", write, done)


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
        hint = "Under the tracks and maps, draw the mean of all frames and not the one on show."
        self.projection = tick_box("Project the movie in figures", hint)
        self.projection.value = session.figure_is_projection
        self.projection.changed.connect(partial(setattr, session, "figure_is_projection"))
        folded = [SettingsForm(session, "steps"), self.projection]
        self.assemble("5  Export", [row(self.figure_format, self.export)], folded)

    def update_controls(self) -> tuple[str, str]:
        result = self.session.display.result
        self.export.setEnabled(result is not None and not self.session.busy)
        if result is None:
            return "Needs estimates or populations.", "plain"
        if self.session.result_is_stale and not written_to(self.session):
            return "This would write the earlier result, with its own settings.", "warning"
        return written_to(self.session), "plain"
