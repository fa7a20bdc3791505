"""Settings that are remembered from one day to the next."""

import json
from typing import Any

from qtpy.QtCore import QSettings

from ..settings import OPTIONS, Settings

# A calibration or a camera belongs to one recording, and must never be assumed for the next.
_OF_ONE_RECORDING = {"exposure", "localization_error", "localization_error_z"}
_KEPT = {name for name, option in OPTIONS.items() if option.step not in ("tracks", "columns")}
_KEPT -= _OF_ONE_RECORDING


def _store() -> QSettings:
    kind, scope = QSettings.Format.IniFormat, QSettings.Scope.UserScope
    return QSettings(kind, scope, "napari-anomalous-diffusion", "dock")


def _kept(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in _KEPT}


def remember(options: dict[str, Any]) -> None:
    _store().setValue("options", json.dumps(_kept(options)))


def recall() -> dict[str, Any]:
    """Return the options last remembered, or none at all if they are no longer valid."""
    try:
        options = _kept(json.loads(_store().value("options", "{}")))
        Settings(**options)
    except (ValueError, TypeError, AttributeError):
        return {}
    return options
