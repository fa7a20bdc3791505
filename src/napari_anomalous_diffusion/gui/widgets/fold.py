"""A part of the Results dock that stays folded away until its button is pressed."""

from qtpy.QtWidgets import QPushButton, QWidget

from .parts import column, tooltip


class Fold(QWidget):
    """The folded widgets. Their ``button`` is laid out apart, so that several share a row."""

    def __init__(self, hint: str, *widgets: QWidget) -> None:
        super().__init__()
        self.button = QPushButton()
        self._title = ""
        self.button.setCheckable(True)
        self.button.setToolTip(tooltip(hint))
        self.button.toggled.connect(self._show)
        column(*widgets, on=self)
        self.hide()

    def offer(self, title: str) -> None:
        """Name the button. With no title, there is nothing to unfold and no button."""
        self._title = title
        self.button.setVisible(bool(title))
        self.button.setChecked(self.button.isChecked() and bool(title))
        self._show(self.button.isChecked())

    def _show(self, unfolded: bool) -> None:
        self.button.setText(f"{self._title} {'▴' if unfolded else '▾'}")
        self.setVisible(unfolded)
