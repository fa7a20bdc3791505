"""The answer, with which the Results dock begins."""

import re

from qtpy.QtWidgets import QWidget

from ...plots.style import colour_of
from ...presentation.fit.answer import Answer
from .parts import Note, column
from .table import TextTable

# the space between a symbol and its value, or a value and its unit
_KEPT_TOGETHER = re.compile(r"(?<=[αD]) (?=\d)|(?<=\d) (?=µm|px|m?s\b)")


def _unbroken(text: str) -> str:
    return _KEPT_TOGETHER.sub("\N{NO-BREAK SPACE}", text)


class AnswerPanel(QWidget):
    """A headline, the table of populations, the plain numbers, what limits them and what helps."""

    def __init__(self) -> None:
        super().__init__()
        self.headline = Note()
        font = self.headline.font()
        font.setBold(True)
        self.headline.setFont(font)
        hint = "From slow to fast. Click one to show only its tracks; double-click to rename it."
        self.table = TextTable(hint)
        self.remarks = Note()
        self.measured = Note()
        self.notices = Note()
        self.advice = Note()
        parts = self.headline, self.table, self.remarks, self.measured, self.notices, self.advice
        column(*parts, on=self)

    def show_answer(self, answer: Answer | None) -> None:
        self.setVisible(answer is not None)
        if answer is None:
            return
        self.headline.say(answer.headline)
        self.table.hide()
        if answer.table is not None:
            colours = [colour_of(number + 1) for number in range(len(answer.table))]
            self.table.fill(answer.table.rename(columns={"population": ""}), colours)
        self.remarks.say(_unbroken("\n".join(answer.remarks.values())))
        self.measured.say(_unbroken(answer.measured))
        self.notices.say("\n".join(f"⚠ {notice}" for notice in answer.notices), "warning")
        self.advice.say(answer.advice)
