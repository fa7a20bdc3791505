"""Messages for the dock: they name its controls where the command's name options."""

import re
from collections.abc import Mapping
from itertools import groupby

from ..settings import OPTIONS, allowed, flag

# Where the dock's label is not the setting's own, and the controls that are not settings.
_LABELS = {name: option.label for name, option in OPTIONS.items()} | {
    "dt": "Frame interval (ms)",
    "exposure": "Exposure (ms)",
    "bleaching": "Bleaching per frame",
    "ndim": "Dimensions",
}
_PLACES = {
    "tracks": "in step 1",
    "link": "in step 1",
    "segments": "in step 2",
    "estimates": "in step 3",
    "populations": "in step 4",
    "columns": "under “Open and choose columns…” in step 1",
    "compare": "under “Compare conditions”",
}
# The settings that a numbered step shows without being unfolded.
_IN_SIGHT = {
    *("dt", "exposure", "pixel_size", "pixel_size_z", "search_range", "memory"),
    *("n_points", "drift", "changepoints", "focal_depth", "motion", "model", "components"),
}
_NAMES = {flag(prefix + name): name for name in _LABELS for prefix in ("", "no_")}
_WORDS = {"none", *(word for name in OPTIONS for word in allowed(name)[0] if "," not in word)}
# An option stands apart from its neighbours, so a file called "cell--dt.csv" has none.
_FLAG = rf"(?<![^\s(])({'|'.join(_NAMES)})(?![\w-]|\.\w)"
_OPTION = re.compile(rf"{_FLAG}(?: (\d+(?:\.\d+)?|{'|'.join(sorted(_WORDS))})\b)?")
_OPTIONS = re.compile(rf"{_OPTION.pattern}(?:,? {_OPTION.pattern})*")
# What a new name alone would leave wrong: cures that the dock lacks.
_REWORDED = {
    r", or replace (it|them) \(--overwrite\)": "",
    r"Try fewer --jobs\.": "Close other programs, and try again.",
    r" ?See anomdiff fit --help\.": "",
    r"\(--length-unit um, or px to apply it all the same\)": (
        "(--length-unit): um, or px to apply it all the same"
    ),
    r"Frame interval \(s\) \(--dt\) cannot be .*? seconds\.": (
        "The frame interval must be a positive number (--dt)."
    ),
    r"Exposure \(--exposure\) cannot be .*? to 1\.": (
        "The exposure must be from 0 to the frame interval (--exposure)."
    ),
}


def _place(name: str) -> str:
    """Return where a control is, such as "in step 2", or "" if it is in no step."""
    if name not in OPTIONS:
        return ""
    step = "tracks" if name == "exposure" else OPTIONS[name].step
    is_folded = name not in _IN_SIGHT and step not in ("columns", "compare")
    return _PLACES[step] + (", under “more”" if is_folded else "")


def _controls(options: str, labels: Mapping[str, str] | None) -> str:
    """Return a run of options and their values as controls, naming each place once."""
    found = [(_NAMES[option], value) for option, value in _OPTION.findall(options)]
    parts = []
    for place, group in groupby(found, lambda pair: _place(pair[0]) if labels is None else ""):
        controls = []
        for name, value in group:
            value = "automatic" if (name, value) == ("motion", "auto") else value
            label = (labels or {}).get(name, _LABELS[name])
            controls.append(f"“{label}”" + (f" = {value}" if value else ""))
        *others, last = controls
        listed = f"{', '.join(others)} and {last}" if others else last
        parts.append(f"{listed}{', ' if place and '=' in last else ' '}{place}".strip())
    return "; ".join(parts)


def in_dock_words(text: str, labels: Mapping[str, str] | None = None) -> str:
    """Return a message with the dock's controls in place of the command's options.

    "Remove it (--drift)" becomes "Remove it (“Remove drift” in step 2)". A panel that has controls
    of its own gives their ``labels`` by setting, or {} if they are the usual ones, and then no
    step is named. Text without options is returned as it is.
    """
    if "--" not in text:
        return text
    for pattern, words in _REWORDED.items():
        if labels is None or "cannot be" not in pattern:
            text = re.sub(pattern, words, text)
    for option, name in _NAMES.items():  # A label that is already there is not said twice.
        text = text.replace(f"{_LABELS[name]} ({option})", option)
    return _OPTIONS.sub(lambda found: _controls(found[0], labels), text)
