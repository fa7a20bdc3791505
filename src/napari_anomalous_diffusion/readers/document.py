"""Reading result.json. It needs no heavy import, so the command can check it at once."""

import json
from pathlib import Path
from typing import Any

from ..messages import InputError

FORMAT_VERSION = 1  # Raised only when an older version of the plugin could not read the files.
DOCUMENT = "result.json"
ARCHIVE = "data.npz"


def is_result(path: Path) -> bool:
    """Tell whether a path is an exported folder, or the result.json of one."""
    return path.name == DOCUMENT or (path / DOCUMENT).is_file()


def folder_of(path: Path) -> Path:
    """Return an exported folder, given the folder or its result.json."""
    return path if path.is_dir() else path.parent


def read_document(path: Path) -> dict[str, Any]:
    """Return the contents of a result.json, given the file or its folder."""
    path = path / DOCUMENT if path.is_dir() else path
    try:
        document = json.loads(path.read_bytes())
        newer = document["format_version"] > FORMAT_VERSION
        if not newer and not isinstance(document["settings"], dict):
            raise TypeError
    except OSError:
        raise InputError(
            f"{path} cannot be read. Choose an exported folder, or its result.json."
        ) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not a result.json of this plugin. Use another copy, or "
            "run the analysis again."
        ) from None
    if newer:
        raise InputError(
            f"{path} was written by a newer version of this plugin (format "
            f"{document['format_version']}; this one reads {FORMAT_VERSION}). Update the plugin."
        )
    return dict(document)
