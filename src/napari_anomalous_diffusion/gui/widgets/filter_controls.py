"""Choosing limits on the tracks' length, time or features."""

import math

from qtpy.QtWidgets import QWidget

from ..layers.filters import LENGTH, TIME, describe
from ..session import Session
from .controls import Choice, Entry, form, side_by_side
from .parts import Note, button, column, row

_HINT = (
    "Analyse only some tracks: by their number of points, by frame, or by their mean of a feature "
    "such as brightness. Each quantity keeps its own limits, and all of them apply."
)


class FilterControls(QWidget):
    """Shows the limits of one quantity at a time, and lists all that are in force."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.note = Note()
        self.quantity = Choice("Filter tracks by", _HINT)
        self.low = Entry("from", "The lowest value to keep. Empty for no limit.")
        self.high = Entry("to", "The highest value to keep. Empty for no limit.")
        self.clear = button("Clear", "Remove every filter.", self._clear)
        self._in_force = row(self.note, self.clear)
        self._in_force.layout().setStretch(0, 1)
        limits = side_by_side("Keep from, to", self.low, self.high)
        column(form(self.quantity, limits), self._in_force, on=self)
        self.quantity.changed.connect(self.refresh)
        for box in (self.low, self.high):
            box.native.editingFinished.connect(self.commit)
        session.inputs.read.connect(self.refresh)

    def refresh(self) -> None:
        inputs = self.session.inputs
        spans = inputs.reading.spans if inputs.reading else {}
        if inputs.reading:
            self.quantity.offer({name: name for name in (LENGTH, TIME, *spans, *inputs.filters)})
        limits = inputs.filters.get(self.quantity.value, (-math.inf, math.inf))
        span = spans.get(self.quantity.value, (math.nan, math.nan))
        for box, limit, end in zip((self.low, self.high), limits, span, strict=True):
            box.native.setPlaceholderText("" if math.isnan(end) else f"{end:.4g}")
            if not box.native.isModified():
                box.value = f"{limit:.10g}" if math.isfinite(limit) else ""
        rules = "; ".join(describe(name, *limits) for name, limits in inputs.filters.items())
        self.note.say(f"Kept: {rules}.")
        self._in_force.setVisible(bool(rules))

    def commit(self) -> None:
        """Take the limits that have been typed."""
        if not (self.low.native.isModified() or self.high.native.isModified()):
            return
        for box in (self.low, self.high):
            box.native.setModified(False)
        try:
            limits = float(self.low.typed or "-inf"), float(self.high.typed or "inf")
        except ValueError:
            limits = math.nan, math.nan
        if not limits[0] <= limits[1]:
            self.refresh()
            self.session.fail("tracks", "A filter's limits must be numbers, the lower one first.")
            return
        filters = self.session.inputs.filters | {self.quantity.value: limits}
        self._apply({name: ends for name, ends in filters.items() if any(map(math.isfinite, ends))})

    def _clear(self) -> None:
        self._apply({})

    def _apply(self, filters: dict[str, tuple[float, float]]) -> None:
        self.session.failure = None
        self.session.inputs.filters = filters
        self.session.inputs.invalidate()
