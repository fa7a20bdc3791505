"""Forms that are built from the definition of `Settings`, so a new setting needs no code here."""

from functools import partial
from typing import Any

from qtpy.QtWidgets import QLabel, QWidget
from superqt.utils import signals_blocked

from ...settings import OPTIONS, Settings, allowed
from ..experiments import EXPERIMENTS
from ..session import Session
from ..times import DT_MS, EXPOSURE_MS
from .controls import Choice, Entry, form, tick_box
from .filter_controls import FilterControls
from .parts import column, row

DEFAULTS = Settings()
_EXPOSURE_HELP = (
    "For how many milliseconds each frame is lit and recorded; it blurs the motion. "
    "Left empty it is fitted, but a typed value is always better."
)
_DT_HELP = (
    "Milliseconds from one frame to the next. You can also type a unit, as in 2 s. Overrides the "
    "file's own. Without it, results are per frame."
)
_MOTION_HELP = (
    "The kinds of motion that a population may have. Automatic fits α, unless confinement in a "
    "well or transport at a steady speed is clearly better. Immobile particles are always "
    "allowed for."
)
# What the drop-down calls each kind of motion: on its own, and as one of several.
_MOTIONS = {
    "auto": ("automatic", ""),
    "fbm": ("diffusion, α fitted", "α fitted"),
    "brownian": ("Brownian, α = 1", "α = 1"),
    "confined": ("confined in a well", "confined"),
    "directed": ("directed transport", "directed"),
}


_SEVERAL = "several"  # The item that brings the combinations of motions into the drop-down.


def _motions(every: bool = False, chosen: str | None = None) -> dict[str, str]:
    """Return the drop-down's items: the single kinds and the ``chosen``, or ``every`` choice."""
    words = [word for word in allowed("motion")[0] if every or "," not in word or word == chosen]
    return {word: _motion_label(word) for word in words} | (
        {} if every else {_SEVERAL: "several kinds…"}
    )


def _motion_label(value: str) -> str:
    """Return the drop-down's words for a value of the setting, such as "fbm,confined"."""
    *others, last = (_MOTIONS.get(name, (name, name)) for name in value.split(","))
    return f"{', '.join(words[1] for words in others)} or {last[1]}" if others else last[0]


def settings_of(step: str, *, without: tuple[str, ...] = ()) -> list[str]:
    """Return the names of a step's settings, in the order of their definition."""
    return [name for name in OPTIONS if OPTIONS[name].step == step and name not in without]


def control_for(name: str) -> Any:
    """Return a drop-down for a setting of words alone, a tick box for a switch, else an Entry."""
    if name == DT_MS:
        return Entry("Frame interval (ms)", _DT_HELP)
    if name == EXPOSURE_MS:
        return Entry("Exposure (ms)", _EXPOSURE_HELP, str(DEFAULTS.exposure))
    option = OPTIONS[name]
    default = getattr(DEFAULTS, name)
    words, kind = allowed(name)
    if name == "motion":
        return Choice(option.label, _MOTION_HELP, _motions())
    if name == "tracked":
        kinds = {kind or "": experiment.label for kind, experiment in EXPERIMENTS.items()}
        return Choice(option.label, option.help, kinds)
    if kind is None:
        automatic = {"": "automatic"} if default is None and "auto" not in words else {}
        return Choice(option.label, option.help, automatic | {word: word for word in words})
    if kind == "boolean":
        return tick_box(option.label, option.help)
    return Entry(option.label, option.help, "automatic" if default is None else str(default))


def _unset(name: str) -> str:
    """Return the item of a drop-down that stands for a setting of None."""
    return "auto" if getattr(DEFAULTS, name) is None and "auto" in allowed(name)[0] else ""


def value_of(name: str, control: Any) -> Any:
    """Return what a setting's control holds, for `Settings` to check. None means the default."""
    if not isinstance(control, Entry):
        return None if control.value == _unset(name) else control.value
    if name in OPTIONS and allowed(name)[1] == "string":  # a name keeps its case and commas
        return control.value.strip() or None
    return control.typed


class SettingsForm(QWidget):
    """Some of the session's settings, kept in step with it."""

    def __init__(
        self, session: Session, *names: str, side_by_side: bool = False, labels: bool = True
    ) -> None:
        super().__init__()
        self.session = session
        self.controls = {name: control_for(name) for name in names}
        if side_by_side:
            self._rows = {k: column(QLabel(box.label), box) for k, box in self.controls.items()}
            row(*self._rows.values(), on=self)
        else:
            self._rows = {}
            column(
                *([form(*self.controls.values())] if labels else self.controls.values()), on=self
            )
        for name, control in self.controls.items():
            control.native.setObjectName(name)
            # Text counts only once it is complete: "0.0" on the way to "0.05" is no error.
            done = control.native.editingFinished if isinstance(control, Entry) else control.changed
            done.connect(partial(self._take, name))
        session.options_changed.connect(self.refresh)
        self.refresh()

    def commit(self) -> None:
        """Take text that is still being typed."""
        for name, control in self.controls.items():
            if isinstance(control, Entry) and control.native.isModified():
                self._take(name)

    def _take(self, name: str, *_: Any) -> None:
        control = self.controls[name]
        if isinstance(control, Entry):
            control.native.setModified(False)
        value = value_of(name, control)
        if (name, value) == ("motion", _SEVERAL):
            control.offer(_motions(every=True))
            self.refresh()
            control.native.showPopup()
            return
        if name == "motion" and value is None and self._default_motion != "auto":
            value = "auto"
        self.session.set_options(**{name: value})

    @property
    def _default_motion(self) -> str:
        """The motion that is in force while none is chosen, which depends on the model."""
        return Settings(model=self.session.options.get("model") or DEFAULTS.model)._motions[0]

    def refresh(self) -> None:
        """Show the session's options, except in a box that is being typed in."""
        options = self.session.options
        for name, control in self.controls.items():
            value = options.get(name)
            if name == EXPOSURE_MS and isinstance(options.get("exposure"), float):
                value = f"{options['exposure']:.0%} of the frame"  # from a reopened result
            if isinstance(control, Entry):
                if control.native.isModified():
                    continue
            elif value is None and name == "motion":
                value = self._default_motion
            elif value is None:
                value = _unset(name) or getattr(DEFAULTS, name)
            if name == "motion" and value not in control.choices:
                control.offer(_motions(chosen=value))
            with signals_blocked(control.native):
                control.value = "" if value is None else value

    def show_only(self, **visible: bool) -> None:
        """Show or hide those of the named settings that this form has."""
        for name, shown in visible.items():
            if name in self._rows:
                self._rows[name].setVisible(shown)
            elif name in self.controls:
                self.controls[name].visible = shown

    def suggest(self, name: str, text: str) -> None:
        """Set the grey text that an empty box shows."""
        self.controls[name].native.setPlaceholderText(text)


def commit_typing(widget: QWidget) -> None:
    """Take what is still being typed anywhere in the window."""
    for controls in widget.window().findChildren(SettingsForm) + widget.window().findChildren(
        FilterControls
    ):
        controls.commit()
