"""The figure of a study in a window of its own, with its panels and its conditions to arrange."""

from functools import partial

from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QDialog, QLabel, QListWidget, QListWidgetItem, QWidget
from superqt.utils import signals_blocked

from ...plots.catalogue import study_figure
from ...presentation.comparison.panels import chosen_columns, offered_columns, with_figure
from ...presentation.comparison.quantities import (
    in_shown_order,
    is_of_one_model,
    label_of,
    quantity_of,
)
from ...presentation.fit.rows import population_rows
from ...presentation.labels import capitalised
from ...results import Comparison
from ..session import Session
from ..study import show_cell
from .canvas import PlotCanvas
from .parts import Note, button, column, row, tooltip
from .plot_saving import ask_and_save

_SIZE = (1040, 660)  # pixels; within a screen of 1366 x 768
_LIST_WIDTH = 210  # pixels
_MOST_ROWS = 7  # of a list, before it scrolls
_KEY = Qt.ItemDataRole.UserRole  # under which an item holds its name in the result


class ArrangedList(QWidget):
    """A titled list. With ``movable``, buttons move the chosen item up and down."""

    def __init__(self, title: str, hint: str, *, movable: bool) -> None:
        super().__init__()
        self.items = QListWidget()
        self.items.setToolTip(tooltip(hint))
        self.items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.up = button("▲", "Move the chosen line up.", lambda: self._move(-1))
        self.down = button("▼", "Move the chosen line down.", lambda: self._move(1))
        heading = row(QLabel(title), self.up, self.down)
        heading.layout().setStretch(0, 1)
        for arrow in (self.up, self.down):
            arrow.setFixedWidth(28)
            arrow.setAutoDefault(False)
            arrow.setVisible(movable)
        column(heading, self.items, on=self)

    def fill(self, texts: dict[str, str], ticked: list[str] | None = None) -> None:
        """List texts by their keys. They can be ticked if ``ticked`` is given, and else renamed."""
        with signals_blocked(self.items):
            self.items.clear()
            for key, text in texts.items():
                item = QListWidgetItem(text, self.items)
                item.setData(_KEY, key)
                if ticked is None:
                    item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                else:
                    state = Qt.CheckState
                    item.setCheckState(state.Checked if key in ticked else state.Unchecked)
        rows = min(len(texts), _MOST_ROWS)
        self.items.setFixedHeight(rows * max(self.items.sizeHintForRow(0), 18) + 8)

    def _move(self, places: int) -> None:
        index = self.items.currentRow()
        if index >= 0 and 0 <= index + places < self.items.count():
            item = self.items.takeItem(index)
            self.items.insertItem(index + places, item)
            self.items.setCurrentItem(item)
            self.items.itemChanged.emit(item)

    def _all(self) -> list[QListWidgetItem]:
        return [self.items.item(index) for index in range(self.items.count())]

    def texts(self) -> dict[str, str]:
        """Return each item's text by its key, in the order shown."""
        return {item.data(_KEY): " ".join(item.text().split()) for item in self._all()}

    def ticked(self) -> list[str]:
        return [i.data(_KEY) for i in self._all() if i.checkState() == Qt.CheckState.Checked]


class FigureWindow(QDialog):
    """Shows the figure of the session's study. What is arranged here is kept in the result."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session = session
        self._shown: Comparison | None = None
        self.setWindowTitle("The figure")
        self.canvas = PlotCanvas(session.viewer)
        self.canvas.cell_clicked.connect(self._show_cell)
        self.panels = ArrangedList("Panels", "Tick the panels of the figure.", movable=True)
        hint = "Double-click a name to change it. The tests stay against the control."
        self.conditions = ArrangedList("Conditions", hint, movable=True)
        hint = "Double-click a name to change it. Empty restores the usual one."
        self.populations = ArrangedList("Populations", hint, movable=False)
        for each in (self.panels, self.conditions, self.populations):
            each.items.itemChanged.connect(self._take)
        hint = "Save the figure as PNG, SVG or PDF, as wide as a journal's."
        self.save = button("Save…", hint, lambda: ask_and_save(session, self, self.canvas.plot))
        self.save.setAutoDefault(False)
        self.caption = Note()
        hint = "Double-click a name to change it. Click a dot to see its tracks and its own fit."
        side = column(self.panels, self.conditions, self.populations, Note(hint))
        side.layout().addStretch(1)
        side.layout().addWidget(self.save)
        side.setFixedWidth(_LIST_WIDTH)
        drawing = column(self.canvas, self.caption)
        drawing.layout().setStretch(0, 1)
        row(side, drawing, on=self)
        self.layout().setContentsMargins(8, 8, 8, 8)
        self.layout().setSpacing(10)
        self.resize(*_SIZE)
        session.display.result_changed.connect(self.refresh)
        session.changed.connect(self._enable)
        self.refresh()

    def _enable(self) -> None:
        self.save.setEnabled(not self.session.busy)

    def refresh(self) -> None:
        """Follow the study on show, and close if there is none."""
        study = self.session.display.study
        if study is None or (plot := study_figure(study)) is None:
            self._shown = None
            self.hide()
            return
        if study is not self._shown:
            self._fill(study)
        self._shown = study
        self.canvas.show_plot(plot)
        self.caption.say(plot.caption)

    def _fill(self, study: Comparison) -> None:
        chosen = chosen_columns(study)
        columns = dict.fromkeys([*chosen, *offered_columns(study)])
        self.panels.fill({c: capitalised(quantity_of(study, c).name) for c in columns}, chosen)
        self.conditions.fill({name: label_of(study, name) for name in in_shown_order(study)})
        rows = population_rows(next(iter(study.conditions.values())))
        self.populations.fill({str(each.number): each.name for each in rows})
        self.populations.setVisible(len(rows) > 1 and is_of_one_model(study))

    def _take(self) -> None:
        """Put the lists into the result. The last panel cannot be unticked."""
        if (study := self.session.display.study) is None:
            return
        labels = self.conditions.texts()
        typed = self.populations.texts()
        rows = population_rows(next(iter(study.conditions.values())))
        renamed = {r.number: typed[str(r.number)] for r in rows if typed[str(r.number)] != r.name}
        panels = self.panels.ticked()
        arranged = with_figure(study, panels or chosen_columns(study), [*labels], labels, renamed)
        # The lists are filled again only where the result has more to say than they do.
        is_as_listed = panels and not renamed and all(labels.values())
        self._shown = arranged if is_as_listed else None
        # An item that is still being edited must outlive its signal.
        QTimer.singleShot(0, partial(self.session.display.restyle_study, arranged))

    def _show_cell(self, index: int) -> None:
        """Make way for the viewer, which then shows the cell."""
        self.hide()
        show_cell(self.session, index)
