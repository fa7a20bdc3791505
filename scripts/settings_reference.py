"""A Griffe extension that puts the settings into the API reference.

`Settings` builds its Parameters section from its fields when it is imported. Griffe, which
collects the docstrings for the site, reads only the source and would miss that.
"""

from typing import Any

import griffe

from napari_anomalous_diffusion import Settings


class SettingsReference(griffe.Extension):
    """Gives `Settings` the docstring that it has at run time."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        if cls.path == f"{Settings.__module__}.Settings":
            cls.docstring.value = Settings.__doc__
