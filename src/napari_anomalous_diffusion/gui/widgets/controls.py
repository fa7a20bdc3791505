"""magicgui's controls and forms, fitted to a narrow dock."""

from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, LineEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QSizePolicy
from superqt.utils import signals_blocked

from .parts import tight, tooltip

LABEL_WIDTH = 160  # pixels; the same in every form, so that their controls line up
_LIST_MARGIN = 40  # pixels of width for the scroll bar and padding of an open drop-down
_WIDEST_LIST = 500


class Entry(LineEdit):
    """A box to type in. Numbers are typed too, as a spin box would round and clip them."""

    def __init__(self, label: str, hint: str, placeholder: str = "", value: str = "") -> None:
        super().__init__(value=value, label=label, tooltip=tooltip(hint))
        self.native.setPlaceholderText(placeholder)

    @property
    def typed(self) -> str | None:
        """The text as a number or keyword, with a decimal comma allowed; None if empty."""
        return self.value.strip().lower().replace(",", ".") or None


class Choice(ComboBox):
    """A drop-down that never widens the dock, and that scrolling past does not change."""

    def __init__(self, label: str, hint: str, items: dict[str, str] | None = None) -> None:
        super().__init__(label=label, tooltip=tooltip(hint))
        box = self.native
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        box.wheelEvent = lambda event: event.ignore()
        self._items: list[tuple[str, str]] = []
        self.offer(items or {})

    def reset_choices(self, *_: Any) -> None:
        """Keep the items. magicgui would empty the list whenever it is given a parent."""

    def offer(self, items: dict[str, str], current: str | None = None) -> None:
        """List values by their text without signalling, and choose ``current`` if given."""
        current = self.value if current is None else current
        with signals_blocked(self.native):
            if self._items != [*items.items()]:
                self._items = [*items.items()]
                self.native.clear()
                # Not through ``choices``, which merges items of the same text and reorders them.
                for value, text in self._items:
                    self.native.addItem(text, value)
                view = self.native.view()
                view.setMinimumWidth(min(view.sizeHintForColumn(0), _WIDEST_LIST) + _LIST_MARGIN)
            self.native.setCurrentIndex([*items].index(current) if current in items else 0)


def tick_box(label: str, hint: str) -> CheckBox:
    return CheckBox(label=label, tooltip=tooltip(hint))


def side_by_side(label: str, *controls: Any) -> Container:
    """Return several controls as one row of a form."""
    group = Container(widgets=controls, layout="horizontal", labels=False, label=label)
    tight(group.native.layout())
    return group


def form(*controls: Any) -> Container:
    """Return the controls one below the other, each beside its label."""
    container = Container(widgets=controls)
    tight(container.native.layout())
    for label in container.native.findChildren(QLabel):
        label.setMinimumWidth(LABEL_WIDTH)
        tight(label.parent().layout())
    return container
