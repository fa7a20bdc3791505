"""Paths and patterns as they are typed. The shells of Windows expand neither ``~`` nor ``*``."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from ..messages import InputError


class _HomePath(click.Path):
    """A path that may begin with ``~``."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(os.path.expanduser(value), param, ctx)


PATH = _HomePath(path_type=Path)


def _matches(pattern: str) -> list[Path]:
    """Return the files that match, in order. A name that exists is taken literally."""
    if os.path.exists(pattern):
        return [Path(pattern)]
    # Brackets are more often part of a name, as in "day [2]/*.csv", than a choice of characters.
    for reading in dict.fromkeys([pattern.replace("[", "[[]"), pattern]):
        paths = map(Path, sorted(glob.glob(reading, recursive=True)))
        # Excel keeps such a file beside each workbook that is open.
        if found := [path for path in paths if not path.name.startswith("~$")]:
            return found
    return []


def expand(paths: Iterable[Path]) -> tuple[Path, ...]:
    """Replace each pattern by its files. One with none stays, to be reported as missing."""
    return tuple(match for path in paths for match in _matches(str(path)) or [path])


def parse_conditions(given: Iterable[str]) -> dict[str, list[Path]]:
    """Return the files of each condition, from texts of the form NAME=GLOB."""
    conditions: dict[str, list[Path]] = {}
    for text in given:
        # Windows' cmd passes single quotes on.
        name, _, pattern = _unquoted(text).partition("=")
        if not name.strip() or not pattern:
            raise InputError(f'{text!r} is not a condition. Write it as "control=control/*.csv".')
        pattern = os.path.expanduser(_unquoted(pattern))
        if not (files := _matches(pattern)):
            raise InputError(f"No file matches {pattern}. Check the folder and the pattern.")
        conditions.setdefault(name.strip(), []).extend(files)
    return conditions


def _unquoted(text: str) -> str:
    return text[1:-1] if text.startswith("'") and text.endswith("'") else text
