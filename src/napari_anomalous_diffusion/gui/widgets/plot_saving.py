"""Saving one plot to a file that the user picks."""

from qtpy.QtWidgets import QWidget

from ...export.atomic import new_file
from ...export.figures import save_plot
from ...plots.catalogue import Plot
from ...progress import Progress
from ..session import Session
from .file_pickers import ask_plot_file


def ask_and_save(session: Session, parent: QWidget, plot: Plot | None) -> None:
    """Ask for a file, and write the plot to it in a worker."""
    if plot is None or (picked := ask_plot_file(parent, plot.name)) is None:
        return
    path, may_replace = picked

    def work(progress: Progress) -> None:
        with new_file(path, overwrite=may_replace) as draft:
            save_plot(plot, draft)

    session.start("export", work, lambda _: None)
