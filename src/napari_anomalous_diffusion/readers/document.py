"""Reading result.json. It needs no heavy import, so the command can check it at once."""

import json
from pathlib import Path
from typing import Any

from ..messages import InputError

# Each is raised only when an older version of the plugin could not read the files.
FORMAT_VERSION = 3  # Of an exported folder.
TRACKS_FORMAT_VERSION = 1  # Of tracks saved as CSV.
DOCUMENT = "result.json"
ARCHIVE = "data.npz"

# The options that format 1 lacks, with the values that repeat its analyses.
IMPLIED_BY_FORMAT_1 = {
    "motion": "fbm",
    "error_column": "none",
    "error_spread": 0.0,
    "stray_steps": "keep",
    "min_points": 3,
    "max_step": "none",
    "keep_filled": True,
}


def is_result(path: Path) -> bool:
    """Tell whether a path is an exported folder, or the result.json of one."""
    return path.name == DOCUMENT or (path / DOCUMENT).is_file()


def folder_of(path: Path) -> Path:
    """Return an exported folder, given the folder or its result.json."""
    return path if path.is_dir() else path.parent


def read_document(path: Path) -> dict[str, Any]:
    """Return the contents of a result.json, given the file or its folder.

    The settings of an older format come back as those that repeat its analysis today.
    """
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
    if document["format_version"] == 1:
        document["settings"] = _migrate_format_1(document["settings"])
    # Before there was this setting, molecules switched only where tracks were cut at changes.
    with_cuts = document["settings"].get("changepoints")
    document["settings"].setdefault("switching", None if with_cuts else "off")
    return dict(document)


def settings_to_reuse(document: dict[str, Any]) -> dict[str, Any]:
    """Return a result's settings, less a lag of the MSD that was only filled in.

    That lag follows from the frame interval, and would be wrong for other data. For the same data
    it is found again. Earlier versions did not record whether it was given, so theirs stays.
    """
    settings = dict(document["settings"])
    if "study" in document and not document["study"]["lag_was_given"]:
        settings["msd_lag"] = None
    return settings


def _migrate_format_1(settings: dict[str, Any]) -> dict[str, Any]:
    """Return settings of format 1 in today's terms. There, no N meant the suggested one."""
    n_points = "fixed" if settings.get("n_points") is None else settings["n_points"]
    return IMPLIED_BY_FORMAT_1 | settings | {"n_points": n_points}
