"""The answer, with which the Results dock begins."""

import re

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QWidget

from ...plots.style import colour_of
from ...presentation.fit.answer import Answer
from ...settings import MAX_COMPONENTS
from .parts import Note, column, row

_STRIPE = 5  # pixels of width for a population's colour
# the space between a symbol and its value, or a value and its unit
_KEPT_TOGETHER = re.compile(r"(?<=[αD]) (?=\d)|(?<=\d) (?=µm|px|s\b)")


class AnswerPanel(QWidget):
    """A headline, a sentence beside each population's colour, and what would help most."""

    def __init__(self) -> None:
        super().__init__()
        self.headline = Note()
        self.caveat = Note()
        self.advice = Note()
        font = self.headline.font()
        font.setBold(True)
        self.headline.setFont(font)
        self._sentences = {number: Note() for number in range(1, MAX_COMPONENTS + 1)}
        self._rows = {}
        for number, sentence in self._sentences.items():
            stripe = QLabel()
            stripe.setFixedWidth(_STRIPE)
            stripe.setStyleSheet(f"background: {colour_of(number)};")
            sentence.setAlignment(Qt.AlignmentFlag.AlignTop)
            self._rows[number] = row(stripe, sentence)
        column(self.headline, *self._rows.values(), self.caveat, self.advice, on=self)

    def show_answer(self, answer: Answer | None) -> None:
        self.setVisible(answer is not None)
        if answer is None:
            return
        self.headline.say(answer.headline)
        for number, sentence in self._sentences.items():
            sentence.say(
                _KEPT_TOGETHER.sub("\N{NO-BREAK SPACE}", answer.populations.get(number, ""))
            )
            self._rows[number].setVisible(number in answer.populations)
        self.caveat.say(answer.caveat, "warning")
        self.advice.say(answer.advice)
