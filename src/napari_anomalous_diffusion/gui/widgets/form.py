"""Controls for settings, derived from their definition."""

from functools import partial
from typing import Any

from qtpy.QtWidgets import QCheckBox, QLineEdit, QWidget

from ...settings import OPTIONS, Settings, allowed
from ..session import EXPOSURE_MS, Session
from .parts import Choice, add_row, form_layout, tooltip

_AUTOMATIC = "automatic"
_DEFAULTS = Settings()
_EXPOSURE_HELP = (
    "For how many milliseconds each frame is lit and recorded; it blurs the motion. "
    "Left empty it is fitted, but a typed value is always better."
)


def typed(text: str) -> str | None:
    """What was typed, with a decimal comma allowed; None for nothing."""
    return text.strip().lower().replace(",", ".") or None


def control_for(name: str) -> QWidget:
    if name == EXPOSURE_MS:
        control = control_for("exposure")
        control.setObjectName(name)
        control.setToolTip(tooltip(_EXPOSURE_HELP))
        return control
    hint, default = OPTIONS[name].help, Settings.model_fields[name].default
    words, kind = allowed(name)
    if kind is None:
        control = Choice(hint)
        control.offer(
            ({"": _AUTOMATIC} if default is None else {}) | {w: w for w in words}, default
        )
    elif kind == "boolean":
        control = QCheckBox()
    else:
        control = QLineEdit()
        control.setPlaceholderText(_AUTOMATIC if default is None else str(default))
    control.setObjectName(name)
    control.setToolTip(tooltip(hint))
    return control


def value_of(control: QWidget) -> Any:
    if isinstance(control, Choice):
        return control.currentData() or None
    return control.isChecked() if isinstance(control, QCheckBox) else typed(control.text())


class SettingsForm(QWidget):
    """Some of the session's settings, kept in step with it."""

    def __init__(self, session: Session, *names: str) -> None:
        super().__init__()
        self.session, self.controls = session, {name: control_for(name) for name in names}
        self.rows = form_layout(self)
        for name, control in self.controls.items():
            add_row(
                self.rows, "Exposure (ms)" if name == EXPOSURE_MS else OPTIONS[name].label, control
            )
        self.refresh()
        for name, control in self.controls.items():
            signal = {
                Choice: "currentIndexChanged",
                QCheckBox: "toggled",
                QLineEdit: "editingFinished",
            }
            getattr(control, signal[type(control)]).connect(partial(self._take, name))
        session.options_changed.connect(self.refresh)

    def commit(self) -> None:
        """Take text that is still being typed."""
        for name, control in self.controls.items():
            if isinstance(control, QLineEdit) and control.isModified():
                self._take(name)

    def _take(self, name: str, *_: Any) -> None:
        control = self.controls[name]
        if isinstance(control, QLineEdit):
            control.setModified(False)
        self.session.set_options(**{name: value_of(control)})

    def refresh(self) -> None:
        for name, control in self.controls.items():
            value = self.session.options.get(name)
            default = getattr(_DEFAULTS, name, None)
            control.blockSignals(True)
            if isinstance(control, Choice):
                control.setCurrentIndex(max(0, control.findData(value or default or "")))
            elif isinstance(control, QCheckBox):
                control.setChecked(default if value is None else value)
            elif not control.isModified():
                if name == EXPOSURE_MS and isinstance(
                    share := self.session.options.get("exposure"), float
                ):
                    value = f"{share:.0%} of the frame"
                control.setText("" if value is None else str(value))
            control.blockSignals(False)

    def show_only(self, **visible: bool) -> None:
        for name, shown in visible.items():
            self.rows.setRowVisible(self.controls[name], shown)


def commit_typing(widget: QWidget) -> None:
    """Take what is still being typed anywhere in the window."""
    for form in widget.window().findChildren(SettingsForm):
        form.commit()
