"""Starting napari with the docks open."""

import os
import sys
from pathlib import Path
from typing import Any

from ..messages import InputError


def open_viewer(files: list[Path], *, sample: bool) -> Any:
    """Return a new viewer with the Analysis and Results docks, and start opening the files."""
    import napari

    from .docks.dock import PLUGIN, RESULTS, STEPS, open_dock

    viewer = napari.Viewer()
    if sample:
        viewer.open_sample(PLUGIN, "movie")
    steps = open_dock(viewer, STEPS)
    open_dock(viewer, RESULTS)
    open_dock(viewer, STEPS)  # back to the front
    if files:
        steps.tracks.opener.open(files)
    return viewer


def launch(files: list[Path], *, sample: bool) -> None:
    """Run napari until its window is closed. Raises InputError if it cannot start."""
    if missing := [path for path in files if not path.exists()]:
        raise InputError(f"There is no file {missing[0]}. Check its name and folder.")
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        raise InputError("There is no display to open napari on. Run this on a desktop.")
    try:
        import qtpy  # noqa: F401
    except ImportError:
        raise InputError("napari needs Qt. Install it with: pip install 'napari[pyqt6]'") from None
    import napari

    viewer = open_viewer(files, sample=sample)  # held, or it could be garbage collected
    napari.run()
    del viewer
