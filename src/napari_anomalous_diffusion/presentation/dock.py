"""The dock as a front end: where the command names an option, it names a control."""

from collections.abc import Mapping
from itertools import groupby

from ..messages import Advised, FrontEnd, InputError, message_of
from ..settings import OPTIONS, UnusableValue

# Where the dock's label is not the setting's own, and the controls that are not settings.
_LABELS = {name: option.label for name, option in OPTIONS.items()} | {
    "dt": "Frame interval (ms)",
    "exposure": "Exposure (ms)",
    "bleaching": "Bleaching per frame",
    "ndim": "Dimensions",
}
_PLACES = {
    "tracks": "in step 1",
    "locate": "under “Find tracks in a movie” in step 1",
    "link": "in step 1",
    "segments": "in step 2",
    "estimates": "in step 3",
    "populations": "in step 4",
    "export": "in step 5",
    "columns": "under “Open and choose columns…” in step 1",
    "compare": "under “Compare conditions”",
}
# The settings that a numbered step shows without being unfolded.
_IN_SIGHT = {
    *("dt", "exposure", "pixel_size", "pixel_size_z", "search_range", "memory"),
    *("n_points", "drift", "changepoints", "focal_depth", "motion", "model", "components"),
    *("switching", "runs", "tracked", "cell_size"),
}
# Facts of the recording. They are asked for in step 1, though a later step uses them.
IN_STEP_1 = ("tracked", "exposure", "focal_depth", "cell_size")

# The steps take these in ms, so the limits that the settings state would mislead.
_IN_MILLISECONDS = {
    "dt": "The frame interval must be a positive number",
    "exposure": "The exposure must be from 0 to the frame interval",
}


def _place(name: str) -> str:
    """Return where a control is, such as "in step 2", or "" if it is in no step."""
    if name not in OPTIONS:
        return ""
    step = "tracks" if name in IN_STEP_1 else OPTIONS[name].step
    is_folded = name not in _IN_SIGHT and step not in ("columns", "locate", "compare")
    return _PLACES[step] + (", under “more”" if is_folded else "")


class DockWords(FrontEnd):
    """Names controls, such as “Remove drift” in step 2.

    A panel that has controls of its own gives their ``labels`` by setting, or {} if they are the
    usual ones. No step is then named.
    """

    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        self._names_steps = labels is None
        self._labels = _LABELS | dict(labels or {})

    def offers(self, setting: str) -> bool:
        return setting in self._labels

    def explain(self, error: InputError) -> str:
        """Return an error in the dock's words."""
        if (
            self._names_steps
            and isinstance(error, UnusableValue)
            and error.setting in _IN_MILLISECONDS
        ):
            return f"{_IN_MILLISECONDS[error.setting]} ({self.name({error.setting: None})})."
        return self.say(message_of(error))

    def _control(self, setting: str, value: object) -> str:
        label = f"“{self._labels[setting]}”"
        if value is None or isinstance(value, bool):
            return label
        return f"{label} = {'automatic' if (setting, value) == ('motion', 'auto') else value}"

    def name(self, settings: Advised) -> str:
        """Return the controls, naming each place once."""
        parts = []
        for place, names in groupby(settings, lambda name: _place(name) * self._names_steps):
            *others, last = names
            listed = self._control(last, settings[last])
            if others:
                first = ", ".join(self._control(name, settings[name]) for name in others)
                listed = f"{first} and {listed}"
            ends_in_value = not isinstance(settings[last], bool | None)
            parts.append((", " if ends_in_value else " ").join(filter(None, [listed, place])))
        return "; ".join(parts)


DOCK = DockWords()
