"""Choosing a plot: first those that answer the question, and apart from them the checks."""

from dataclasses import replace

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from ...plots.catalogue import (
    ON_THE_MOVIE,
    STUDY_FIGURE,
    Plot,
    comparison_plots,
    plots_of,
    single_panels,
)
from ...presentation.comparison.quantities import label_of
from ...results import Analysis, Comparison
from ..experiments import EXPERIMENTS
from .controls import Choice
from .parts import row

ANSWER = "Answer"
CHECKS = "Checks"
_ANSWERS = {"runs", "recovered", "states", "D_distribution", "estimates", *ON_THE_MOVIE}
_GROUP_WIDTH = 80  # pixels; the rest of a narrow dock is for the names of the plots
# napari's own margins would leave no room there for the word "Answer".
_NARROW_MARGINS = "QComboBox { padding: 3px 0 3px 4px } QComboBox::drop-down { width: 18px }"


class PlotMenu(QWidget):
    """Two drop-downs: a ``group`` of plots, and the ``choice`` of one of them."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.groups: dict[str, list[Plot]] = {}
        self.group = Choice("", "The answer, the checks behind it, or one condition of a study.")
        self.group.native.setFixedWidth(_GROUP_WIDTH)
        self.choice = Choice("", "Which plot to show.")
        self.setStyleSheet(_NARROW_MARGINS)
        self.group.changed.connect(self._take_group)
        self.choice.changed.connect(lambda: self.changed.emit())
        row(self.group, self.choice, on=self)

    @property
    def plot(self) -> Plot | None:
        plots = self.groups.get(self.group.value, [])
        return next((plot for plot in plots if plot.name == self.choice.value), None)

    def group_of(self, name: str | None) -> str | None:
        named = (g for g, plots in self.groups.items() if name in [plot.name for plot in plots])
        return next(named, None)

    def offer(self, groups: dict[str, list[Plot]], show: str | None) -> None:
        """List plots by group, without signalling. Go to the one to ``show``, or to the first."""
        self.groups = {name: plots for name, plots in groups.items() if plots}
        self.group.offer({name: name for name in self.groups}, self.group_of(show) or "")
        self._list(show)

    def _list(self, show: str | None) -> None:
        plots = self.groups.get(self.group.value, [])
        self.choice.offer({plot.name: plot.title for plot in plots}, show or "")

    def _take_group(self) -> None:
        self._list(None)
        self.changed.emit()


def grouped_plots(result: Analysis | Comparison | None) -> dict[str, list[Plot]]:
    """Return a result's plots by group. Those of a study's conditions have a group each."""
    groups: dict[str, list[Plot]] = {ANSWER: [], CHECKS: []}
    if isinstance(result, Analysis):
        answers = {*_ANSWERS, *EXPERIMENTS[result.settings.tracked].plots}
        for plot in plots_of(result):
            groups[ANSWER if plot.name in answers else CHECKS].append(plot)
    elif result is not None:
        # All panels at once would be too small to read here. They have a window of their own.
        others = [plot for plot in comparison_plots(result) if plot.name != STUDY_FIGURE]
        groups[ANSWER] = single_panels(result) + others
        for number, (condition, analysis) in enumerate(result.conditions.items(), 1):
            plots = [replace(each, name=f"{number}_{each.name}") for each in plots_of(analysis)]
            groups[f"{number} {label_of(result, condition)}"] = plots
    return groups
