"""Settings that are remembered from one day to the next."""

import json
from typing import Any

from qtpy.QtCore import QSettings

from ..settings import OPTIONS, Settings

# A calibration or a camera belongs to one recording, and must never be assumed for the next.
_OF_ONE_RECORDING = {"exposure", "localization_error", "localization_error_z"}
_KEPT = {
    n for n, own in OPTIONS.items() if own.step not in ("tracks", "columns")
} - _OF_ONE_RECORDING


def _store() -> QSettings:
    return QSettings(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, "napari-anomalous-diffusion", "dock"
    )


def remember(options: dict[str, Any]) -> None:
    _store().setValue("options", json.dumps({n: v for n, v in options.items() if n in _KEPT}))


def recall() -> dict[str, Any]:
    try:
        options = {
            n: v for n, v in json.loads(_store().value("options", "{}")).items() if n in _KEPT
        }
        Settings(**options)
    except (ValueError, TypeError, AttributeError):
        return {}
    return options
