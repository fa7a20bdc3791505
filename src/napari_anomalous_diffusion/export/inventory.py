"""Which files in a folder are an earlier result's, so that only those are ever replaced."""

import json
import re
from contextlib import suppress
from pathlib import Path

from ..readers.document import ARCHIVE, DOCUMENT
from .writing import to_json

# Files by these names are a result's even where its result.json is gone.
_MAIN = (DOCUMENT, ARCHIVE, "report.html", "segments.csv", "populations.csv", "comparison.csv")
# Version 0.1.0 kept no list of its files. These are all the further names that it could write.
_OLD_TABLES = (
    "drift", "changepoints", "candidates", "map", "estimation_error", "camera_ignored",
    "dwell_times", "transitions",
)  # fmt: skip
_OLD_FIGURES = re.compile(
    r"(\d+_)?(recovered|estimates|tamsd|candidates|fit_steps|fit_distance|drift|conditions)"
    r"\.(png|svg|pdf)"
)


def record_files(folder: Path) -> None:
    """Add to a finished result's result.json the list of its files."""
    files = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    document = json.loads((folder / DOCUMENT).read_bytes()) | {"files": files}
    (folder / DOCUMENT).write_text(to_json(document) + "\n", "utf-8", newline="\n")


def _by_their_names(folder: Path) -> list[Path]:
    """List the files of a result that does not list them itself."""
    names = [*_MAIN, *(f"{table}.csv" for table in _OLD_TABLES)]
    fits = [folder, *(path.parent for path in folder.glob(f"conditions/*/{DOCUMENT}"))]
    figures = [path for path in folder.glob("figures/*") if _OLD_FIGURES.fullmatch(path.name)]
    return [fit / name for fit in fits for name in names] + figures


def our_files(folder: Path) -> list[Path]:
    """List the files that a new result would replace. The user's own are not among them."""
    if not (folder / DOCUMENT).is_file():
        return [folder / name for name in _MAIN if (folder / name).is_file()]
    paths = _by_their_names(folder)
    with suppress(OSError, ValueError, KeyError, TypeError):
        listed = json.loads((folder / DOCUMENT).read_bytes())["files"]
        paths = [folder / name for name in dict.fromkeys([DOCUMENT, *listed])]
    # The list may have been edited, and a folder in it may have become a link to another place.
    inside = folder.resolve()
    return [path for path in paths if path.is_file() and inside in path.resolve().parents]
