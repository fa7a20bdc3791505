"""Writing plots to files."""

import threading
from collections.abc import Iterable
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from ..messages import InputError
from ..plots.catalogue import Plot
from ..progress import Progress

FORMATS = ("png", "svg", "pdf")
# Journals ask for 300 of photographs, and for 600 where there are lines and text.
_PRINT_DPI = 600
# Letters stay text, which can be edited, instead of becoming outlines. 42 is TrueType.
_EDITABLE = {"svg.fonttype": "none", "pdf.fonttype": 42}
_writing = threading.Lock()


def write_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's suffix names."""
    # Matplotlib takes these two only from its global settings. Its rc_context would put all the
    # others back too, and undo what another thread has set meanwhile.
    settings: dict[str, object] = matplotlib.rcParams  # type: ignore[assignment]
    with _writing:
        before = {name: settings[name] for name in _EDITABLE}
        settings.update(_EDITABLE)
        try:
            figure.savefig(path, dpi=_PRINT_DPI)
        finally:
            settings.update(before)


def _require_formats(formats: Iterable[str]) -> None:
    if unknown := set(formats) - set(FORMATS):
        raise InputError(f"Figures cannot be written as {min(unknown)!r}. Use png, svg or pdf.")


def save_plot(plot: Plot, path: Path) -> None:
    """Write a plot in the format that the path's suffix names."""
    _require_formats([path.suffix[1:].lower()])
    write_figure(plot.for_paper(), path)


def save_figures(
    plots: list[Plot], folder: Path, formats: tuple[str, ...], progress: Progress
) -> None:
    """Make ``folder``, and write every plot into it in every format."""
    _require_formats(formats)
    folder.mkdir()
    for index, plot in enumerate(plots):
        figure = plot.for_paper()
        for suffix in formats:
            progress(index / len(plots))
            write_figure(figure, folder / f"{plot.name}.{suffix}")
            figure.set_layout_engine("none")  # The first format's layout serves the others.
