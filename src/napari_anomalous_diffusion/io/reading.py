"""Opening a file or a DataFrame. Formats are told by content, not by name."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..messages import InputError
from ..progress import SILENT, Progress
from ..settings import Settings
from ..tracks.tracks import Tracks
from .table import table_of_frame
from .tabular import tracks_from_table
from .text import detect_encoding, read_text

Source: TypeAlias = Tracks | pd.DataFrame | str | PathLike[str]


def read_sources(
    data: Source | Iterable[Source], settings: Settings, progress: Progress = SILENT
) -> list[Tracks]:
    """The tracks of every source, under names that tell them apart."""
    items = [data] if isinstance(data, Tracks | pd.DataFrame | str | PathLike) else list(data)
    paths = [Path(item).resolve() for item in items if isinstance(item, str | PathLike)]
    if repeated := [path for path, count in Counter(paths).items() if count > 1]:
        raise InputError(f"{repeated[0].name} is given twice. Give each file once.")
    names = Counter(path.name for path in paths)
    sources = []
    for index, item in enumerate(items):
        if isinstance(item, Tracks):
            sources.append(item)
        elif isinstance(item, pd.DataFrame):
            sources.append(tracks_from_table(table_of_frame(item, "table"), settings, progress))
        elif isinstance(item, str | PathLike):
            path = Path(item)
            folder = f"{path.resolve().parent.name}/" if names[path.name] > 1 else ""
            for tracks in read_file(path, settings, progress.step(index, len(items))):
                sources.append(replace(tracks, source=folder + tracks.source))
        else:
            raise InputError(
                f"Tracks cannot be read from a {type(item).__name__}. Give a path or a DataFrame."
            )
    return _uniquely_named(sources)


def _uniquely_named(sources: list[Tracks]) -> list[Tracks]:
    named: dict[str, Tracks] = {}
    for tracks in sources:
        name, copy = tracks.source, 1
        while name in named:
            copy += 1
            name = f"{tracks.source} ({copy})"
        named[name] = tracks if copy == 1 else replace(tracks, source=name)
    return list(named.values())


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_file(path: Path, settings: Settings, progress: Progress = SILENT) -> list[Tracks]:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the track files inside it.")
    try:
        with path.open("rb") as stream:
            head = stream.read(1 << 16)
        if not head:
            raise InputError(f"{path.name} is empty. Export the tracks again.")
        found = _read_by_content(path, head, settings, progress)
        sha256 = checksum(path)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be opened: {error.strerror or error}. Check that you may read "
            "it and that no other program has locked it."
        ) from None
    return [replace(tracks, sha256=sha256) for tracks in found]


def _read_by_content(
    path: Path, head: bytes, settings: Settings, progress: Progress
) -> list[Tracks]:
    encoding = detect_encoding(head)
    if encoding is None:
        raise InputError(
            f"{path.name} is in an unsupported format. Export the tracks as a CSV table."
        )
    return [tracks_from_table(read_text(path, encoding, progress), settings, progress)]
