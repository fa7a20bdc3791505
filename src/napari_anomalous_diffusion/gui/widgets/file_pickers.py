"""Asking the user for files and folders."""

from itertools import count
from pathlib import Path
from typing import Any

from magicgui.application import use_app
from magicgui.types import FileDialogMode
from qtpy.QtWidgets import QFileDialog, QWidget

from ...export.figures import FORMATS
from ...export.writing import safe_name
from ..folders import TRACK_SUFFIXES

# The last two lie inside a geff folder, and stand for it.
_PATTERNS = [*(f"*{suffix}" for suffix in TRACK_SUFFIXES), ".zattrs", "zarr.json"]
_TRACK_FILES = f"Tracks ({' '.join(_PATTERNS)});;All files (*)"


def _pick(parent: QWidget, mode: FileDialogMode, title: str, kinds: str = "") -> Any:
    return use_app().get_obj("show_file_dialog")(mode, title, "", kinds, parent)


def ask_track_files(parent: QWidget) -> list[Path]:
    names = _pick(parent, FileDialogMode.EXISTING_FILES, "Open track files", _TRACK_FILES)
    return [Path(name) for name in names or ()]


def ask_folder(parent: QWidget, title: str) -> Path | None:
    name = _pick(parent, FileDialogMode.EXISTING_DIRECTORY, title)
    return Path(name) if name else None


def ask_plot_file(parent: QWidget, stem: str) -> tuple[Path, bool] | None:
    """Return where to save a plot, and whether the user has agreed to replace what is there."""
    kinds = ";;".join(f"{suffix.upper()} (*.{suffix})" for suffix in FORMATS)
    # Qt's own dialog: magicgui's does not tell which of the kinds was chosen.
    name, kind = QFileDialog.getSaveFileName(parent, "Save plot", f"{stem}.png", kinds)
    if not name:
        return None
    # The dialog has asked about replacing only the name as typed.
    as_typed = Path(name).suffix[1:].lower() in FORMATS
    return Path(name if as_typed else f"{name}.{kind[:3].lower() or 'png'}"), as_typed


def ask_export_folder(parent: QWidget, name: str) -> Path | None:
    """Return the folder picked if it is empty, else a new one inside it: nothing is replaced."""
    chosen = ask_folder(parent, "Export to folder")
    if chosen is None or not any(chosen.glob("*")):
        return chosen
    stem = safe_name(name)
    folders = (chosen / (f"{stem}_{number}" if number > 1 else stem) for number in count(1))
    return next(folder for folder in folders if not folder.exists())
