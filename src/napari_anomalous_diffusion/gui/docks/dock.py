"""Opening the docks, as tabs of one column so that the movie keeps half the window."""

from importlib import import_module
from typing import Any

from qtpy.QtCore import QEvent, QSize, QTimer
from qtpy.QtWidgets import QDockWidget, QSizePolicy, QWidget

from ..session import session_of

PLUGIN = "napari-anomalous-diffusion"
# The display names of the manifest.
STEPS = "Analysis"
RESULTS = "Results"
PLAN = "Plan an experiment"
_DISPLAY_NAME = "Anomalous diffusion"
# Imported when needed, because the docks import this file.
_CLASSES = {STEPS: ".analysis:StepsDock", RESULTS: ".results:ResultsDock", PLAN: ".plan:PlanDock"}
WIDTH = 336  # pixels; leaves the movie half of a window that is 1366 wide


def open_dock(viewer: Any, name: str) -> Any:
    """Bring a dock to the front, opening it if need be, and return its widget."""
    window = getattr(viewer, "__wrapped__", viewer).window
    docks = [widget for widget in window.dock_widgets.values() if isinstance(widget, Dock)]
    widget = next((dock for dock in docks if dock.title == name), None)
    if widget is None:
        module, _, kind = _CLASSES[name].partition(":")
        widget = getattr(import_module(module, __package__), kind)(viewer)
        # Under the name that napari's menu looks for, or that would open a second one.
        window.add_dock_widget(widget, name=f"{name} ({_DISPLAY_NAME})", tabify=True)
    widget.parent().show()
    widget.parent().raise_()
    return widget


class Dock(QWidget):
    """The contents of one of our docks."""

    title = ""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.session = session_of(napari_viewer)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setMinimumWidth(WIDTH)
        self._once_docked = QTimer(self)
        self._once_docked.setSingleShot(True)
        self._once_docked.timeout.connect(self._join_the_others)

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
                self._once_docked.start(0)
        return bool(super().event(event))

    def _join_the_others(self) -> None:
        """Become the front tab. napari's menu puts a new dock below the others, out of sight."""
        frame = self.parent()
        if frame is None or frame.isFloating() or (window := frame.parent()) is None:
            return
        others = [dock for dock in window.findChildren(Dock) if dock is not self]
        for twin in [dock for dock in others if dock.title == self.title]:
            others.remove(twin)
            self.session.viewer.window.remove_dock_widget(twin)
        docked = [dock.parent() for dock in others if not dock.parent().isFloating()]
        if docked and not window.tabifiedDockWidgets(frame):
            window.tabifyDockWidget(docked[-1], frame)
            frame.show()
            frame.raise_()

    def closed(self) -> None:
        """Called once, when the user closes the dock."""
