import os
import sys
import threading

import pytest
from clicking import steps_dock
from magicgui.types import FileDialogMode
from qtpy.QtCore import QSettings
from qtpy.QtWidgets import QFileDialog

from napari_anomalous_diffusion.gui.widgets import file_pickers


@pytest.fixture
def viewer(qtbot, tmp_path_factory):
    """A real window at the size of a small laptop, with the installed plugin."""
    if sys.platform == "linux" and "DISPLAY" not in os.environ:
        pytest.skip("needs a display: run python scripts/test.py")
    import napari

    QSettings.setPath(
        QSettings.Format.IniFormat,
        QSettings.Scope.UserScope,
        str(tmp_path_factory.mktemp("settings")),
    )
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    yield viewer
    viewer.close()
    for thread in threading.enumerate():
        if thread.name == "anomdiff":
            thread.join(60)


@pytest.fixture
def dock(viewer):
    return steps_dock(viewer)


@pytest.fixture
def answer(monkeypatch):
    """Stand in for the user in the system's file dialogs."""

    def with_paths(*paths):
        names = [str(path) for path in paths]

        def picked(parent, mode, *_):
            return names if mode is FileDialogMode.EXISTING_FILES else names[0]

        monkeypatch.setattr(file_pickers, "_pick", picked)
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (names[0], ""))

    return with_paths
