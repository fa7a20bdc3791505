"""The answer, with which the Results dock begins."""

import re

import pandas as pd
from qtpy.QtWidgets import QWidget

from ...plots.style import colour_of
from ...presentation.comparison.table import fitted_and_plain
from ...presentation.fit.answer import Answer
from .parts import Note, column, tooltip
from .table import TextTable

# the space between a symbol and its value, between a value and its unit, or within a size
_KEPT_TOGETHER = re.compile(r"((?<=[αD×])|(?<=D_eff)) (?=\d)|(?<=\d) (?=µm|px|m?s\b|× )")
_OF_POPULATIONS = "From slow to fast. Click one to show only its tracks; double-click to rename it."
_OF_STUDY = "The fitted numbers, with 95% intervals."


def _unbroken(text: str) -> str:
    # Qt would also break a unit after its slash.
    text = text.replace("/s", "/\N{WORD JOINER}s")
    return _KEPT_TOGETHER.sub("\N{NO-BREAK SPACE}", text)


class AnswerPanel(QWidget):
    """A headline, the table of populations, the plain numbers, what limits them and what helps."""

    def __init__(self) -> None:
        super().__init__()
        self.headline = Note()
        font = self.headline.font()
        font.setBold(True)
        self.headline.setFont(font)
        self.table = TextTable(_OF_POPULATIONS)
        self.findings = Note()
        self.plain = TextTable("The numbers that need no model, with 95% intervals.")
        self.remarks = Note()
        self.measured = Note()
        self.notices = Note()
        self.advice = Note()
        self.further = Note()
        self.regions = TextTable("The mean of the steps in each region, with its 95% interval.")
        numbers = self.table, self.remarks, self.further, self.regions, self.measured
        # A study's second table is long, and must not push the notices out of sight.
        column(
            self.headline, self.findings, *numbers, self.notices, self.plain, self.advice, on=self
        )

    def show_answer(self, answer: Answer | None) -> None:
        self.setVisible(answer is not None)
        if answer is None:
            return
        self.headline.say(answer.headline)
        self.findings.say(_unbroken("\n\n".join(answer.findings)))
        self.table.hide()
        self.plain.hide()
        is_of_populations = answer.table is not None and "population" in answer.table
        self.table.setToolTip(tooltip(_OF_POPULATIONS if is_of_populations else _OF_STUDY))
        if answer.table is not None and not is_of_populations:
            self._show_study(answer.table)
        elif answer.table is not None:
            colours = [colour_of(number + 1) for number in range(len(answer.table))]
            self.table.fill(answer.table.rename(columns={"population": ""}), colours)
        self.remarks.say(_unbroken("\n".join(answer.remarks.values())))
        self.further.say(_unbroken("\n".join(answer.further)))
        self.regions.hide()
        if answer.regions is not None:
            self.regions.fill(answer.regions)
        self.measured.say(_unbroken(answer.measured))
        self.notices.say("\n".join(f"⚠ {notice}" for notice in answer.notices), "warning")
        self.advice.say(answer.advice)

    def _show_study(self, table: pd.DataFrame) -> None:
        """Show a table of conditions or of cells in two parts, or one of differences as it is."""
        if "difference" in table:
            self.table.fill(table)
            return
        fitted, plain = fitted_and_plain(table)
        self.table.fill(fitted)
        self.plain.fill(plain)
