"""The button that opens the report in the user's browser."""

import atexit
import shutil
import tempfile
from pathlib import Path
from weakref import WeakKeyDictionary

from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QPushButton

from ...export.report import write_report
from ...presentation.dock import DOCK
from ...progress import Progress
from ...results import Analysis, Comparison
from ..session import Session
from .parts import tooltip

_NAME = "report.html"


def _write_temporary(result: Analysis | Comparison, progress: Progress) -> Path:
    """Write the report to a folder that lasts until napari is closed, and return its path."""
    folder = Path(tempfile.mkdtemp(prefix="anomalous-diffusion-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    write_report(result, folder / _NAME, progress.part(0, 1, "Writing the report"), front_end=DOCK)
    return folder / _NAME


class ReportButton(QPushButton):
    """Opens the exported report of the result on show, or else writes one first."""

    def __init__(self, session: Session) -> None:
        super().__init__("Open report")
        self.session = session
        self._written: WeakKeyDictionary[Analysis | Comparison, Path] = WeakKeyDictionary()
        hint = "Read the answer, figures and methods in your browser. To keep them, use Export."
        self.setToolTip(tooltip(hint))
        self.clicked.connect(self._open_report)

    def _open_report(self) -> None:
        session = self.session
        if (result := session.display.result) is None:
            return
        exported = session.exported.get(result)
        for path in (exported and exported / _NAME, self._written.get(result)):
            if path and path.is_file():
                self._browse(path)
                return

        def done(path: Path) -> None:
            self._written[result] = path
            self._browse(path)

        in_view = session.as_in_viewer()
        session.start("export", lambda progress: _write_temporary(in_view(), progress), done)

    def _browse(self, path: Path) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve()))):
            self.session.fail("export", f"No browser could be started. Open {path} yourself.")
