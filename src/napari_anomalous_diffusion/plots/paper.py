"""What a journal asks of a figure: its width, its text, and its file."""

import threading
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .style import Theme

# In inches: one column of 85 mm, and the two of a page, 175 mm.
COLUMN = 85 / 25.4
PAGE = 175 / 25.4
# Ticks are half a point smaller, at the 7 points that journals ask for.
PAPER = Theme(font_size=7.5)
# A plot that wants more inches than this gets the page.
_WIDEST_IN_COLUMN = 4.2
# Journals ask for 300 of photographs, and for 600 where there are lines and text.
_PRINT_DPI = 600
# Letters stay text, which can be edited, instead of becoming outlines. 42 is TrueType.
_EDITABLE = {"svg.fonttype": "none", "pdf.fonttype": 42}
_writing = threading.Lock()


def journal_size(width: float, height: float) -> tuple[float, float]:
    """Return a size in inches with a journal's width, and a height that is never stretched."""
    fitted = COLUMN if width <= _WIDEST_IN_COLUMN else PAGE
    return fitted, height * min(fitted / width, 1)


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
