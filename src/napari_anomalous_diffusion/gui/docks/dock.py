"""Opening the docks, as tabs of one column so that the movie keeps half the window."""

from typing import Any

from qtpy.QtCore import QEvent, QSize
from qtpy.QtWidgets import QDockWidget, QSizePolicy, QWidget

from ..session import session_of

PLUGIN = "napari-anomalous-diffusion"
# The display names of the manifest.
STEPS = "Analysis"
RESULTS = "Results"
PLAN = "Plan an experiment"
WIDTH = 336  # pixels; leaves the movie half of a window that is 1366 wide


def open_dock(viewer: Any, name: str) -> Any:
    """Bring a dock to the front, opening it if need be, and return its widget."""
    dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, name, tabify=True)
    dock.show()
    dock.raise_()
    return widget


class Dock(QWidget):
    """The contents of one of our docks."""

    title = ""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.session = session_of(napari_viewer)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setMinimumWidth(WIDTH)

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 600)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            if self.parent() is None:
                # napari orphans the widget of a closed dock, and makes a new one on reopening.
                self.closed()
                self.deleteLater()
            elif isinstance(self.parent(), QDockWidget):
                # napari appends the plugin's name, which pushes the second tab out of sight.
                self.parent().setWindowTitle(self.title)
        return bool(super().event(event))

    def closed(self) -> None:
        """Called once, when the user closes the dock."""
