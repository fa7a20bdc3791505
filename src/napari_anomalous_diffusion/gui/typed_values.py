"""Values that describe one recording, and what becomes of them when another is chosen.

Typed values stay with the layers that they were typed for, and come back with them. They carry
over to a new recording only where it states none of its own, and the dock then says so.
"""

import weakref
from collections.abc import Container
from typing import Any

from ..tracks.calibration import Calibration
from .times import DT_MS, EXPOSURE_MS

# Each option that belongs to a recording, with the field of `Calibration` that can state it.
OF_ONE_RECORDING = {
    DT_MS: "dt",
    "pixel_size": "pixel_size",
    "pixel_size_z": "pixel_size_z",
    EXPOSURE_MS: "exposure_time",
    "exposure": "exposure_time",
    "localization_error": "",
    "localization_error_z": "",
    "max_step": "",
    "focal_depth": "",
    "msd_lag": "",
    "z_factor": "",
}
# A time that suits one frame interval would mislead at another, so it is never carried over.
_NEVER_CARRIED = ("msd_lag",)


class TypedValues:
    """What was typed for each layer. ``carried`` names the layer that a value came over from."""

    def __init__(self) -> None:
        self.carried: dict[str, str] = {}
        self._by_layer: weakref.WeakKeyDictionary[Any, dict[str, Any]] = weakref.WeakKeyDictionary()
        self._carried_to: weakref.WeakKeyDictionary[Any, dict[str, str]] = (
            weakref.WeakKeyDictionary()
        )
        self._layers: weakref.WeakSet[Any] = weakref.WeakSet()
        self._name = ""

    def note(self, retyped: Container[str], layers: list[Any], options: dict[str, Any]) -> None:
        """Note that the options hold for these layers, and which of them the user has just set."""
        self.carried = {k: v for k, v in self.carried.items() if k not in retyped}
        if layers:
            self._layers = weakref.WeakSet(layers)
            self._name = layers[0].name
        for layer in layers:
            self._by_layer[layer] = {name: options.get(name) for name in OF_ONE_RECORDING}
            self._carried_to[layer] = self.carried

    def is_new_recording(self, layers: list[Any]) -> bool:
        """Tell whether other layers were in use before, and none of them is among these."""
        return bool(self._name) and not any(layer in self._layers for layer in layers)

    def switch(
        self, layers: list[Any], stated: Calibration, options: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the changes to the options for a new recording; None empties a box."""
        earlier = self.carried
        self.carried = {}
        for layer in layers:
            if any(self._by_layer.get(layer, {}).values()):
                self.carried = self._carried_to.get(layer, {})
                return self._by_layer[layer]
        changes: dict[str, Any] = {}
        for name, field in OF_ONE_RECORDING.items():
            is_stated = getattr(stated, field, None) or ("size" in name and stated.in_microns)
            if is_stated or name in _NEVER_CARRIED:
                changes[name] = None
            elif name in options:
                self.carried[name] = earlier.get(name, self._name)
        return changes
