"""Settings that are remembered from one day to the next."""

import json
from typing import Any

from qtpy.QtCore import QSettings

from ..readers.document import IMPLIED_BY_FORMAT_1
from ..settings import OPTIONS, Settings
from .typed_values import OF_ONE_RECORDING

_KEPT = {name for name, option in OPTIONS.items() if option.step not in ("tracks", "columns")}
# A calibration, a camera or a design belongs to one study, and must never be assumed for the next.
_KEPT -= {*OF_ONE_RECORDING, "control", "file_is", "cell_size", "diameter", "min_brightness"}
_KEY = "options_2"
_KEY_OF_FORMAT_1 = "options"  # Written by the versions that saved results in format 1.
# Their default model. They stored it like any other choice, and it would hide today's default.
_OLD_DEFAULT = {"model": "discrete"}


def _store() -> QSettings:
    kind = QSettings.Format.IniFormat
    scope = QSettings.Scope.UserScope
    return QSettings(kind, scope, "napari-anomalous-diffusion", "dock")


def _kept(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in _KEPT}


def _without(options: dict[str, Any], unwanted: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if (name, value) not in unwanted.items()}


def remember(options: dict[str, Any]) -> None:
    """Store the options, apart from those that the user did not choose.

    Those are the defaults, which may change, and what a reopened result of format 1 implies.
    """
    options = _kept(options)
    implied = _kept(IMPLIED_BY_FORMAT_1)
    if implied.items() <= options.items():
        options = _without(options, implied | _OLD_DEFAULT | {"n_points": "fixed"})
    _store().setValue(_KEY, json.dumps(_without(options, Settings().model_dump())))


def recall() -> dict[str, Any]:
    """Return the options last remembered, or none at all if they are no longer valid."""
    store = _store()
    try:
        if store.contains(_KEY):
            options = _kept(json.loads(store.value(_KEY)))
        else:
            options = _without(_kept(json.loads(store.value(_KEY_OF_FORMAT_1, "{}"))), _OLD_DEFAULT)
        Settings(**options)
    except (ValueError, TypeError, AttributeError):
        return {}
    return options
