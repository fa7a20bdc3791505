"""Reading the tracks of files and DataFrames, in any format that `registry` lists."""

from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..messages import InputError
from ..progress import SILENT, Progress
from ..settings import Settings
from ..tracks.tracks import Tracks
from .reader import TrackFile, checksum
from .registry import find_reader
from .tables.errors import NOTICE_CODE
from .tables.spots import make_tracks
from .tables.table import Table, table_of_frame

Source: TypeAlias = Tracks | pd.DataFrame | str | PathLike[str]


def as_list(data: Source | Iterable[Source]) -> list[Source]:
    return [data] if isinstance(data, Tracks | pd.DataFrame | str | PathLike) else list(data)


def read_sources(
    data: Source | Iterable[Source], settings: Settings, progress: Progress = SILENT
) -> list[Tracks]:
    """Return the tracks of every recording in some sources, under names that tell them apart."""
    return read_with_origins(as_list(data), settings, progress)[0]


def read_with_origins(
    items: list[Source], settings: Settings, progress: Progress
) -> tuple[list[Tracks], list[int]]:
    """As `read_sources`, with the index of the item that each recording came from."""
    paths = [Path(item).resolve() for item in items if isinstance(item, str | PathLike)]
    if repeated := [path for path, count in Counter(paths).items() if count > 1]:
        raise InputError(f"{repeated[0].name} is given twice. Give each file once.")
    name_counts = Counter(path.name for path in paths)
    sources, origins = [], list[int]()
    for index, item in enumerate(items):
        if isinstance(item, Tracks):
            sources.append(item)
        elif isinstance(item, pd.DataFrame):
            sources.append(make_tracks(table_of_frame(item, "table"), settings, progress))
        elif isinstance(item, str | PathLike):
            path = Path(item)
            folder = f"{path.resolve().parent.name}/" if name_counts[path.name] > 1 else ""
            for tracks in read_file(path, settings, progress.step(index, len(items))):
                sources.append(replace(tracks, source=folder + tracks.source))
        else:
            raise InputError(
                f"Tracks cannot be read from a {type(item).__name__}. Give a path or a DataFrame."
            )
        origins += [index] * (len(sources) - len(origins))
    if settings.error_column == "none":
        sources = [_without_errors(tracks) for tracks in sources]
    return _number_namesakes(sources), origins


def _without_errors(tracks: Tracks) -> Tracks:
    """Drop the errors, and doubts about them, from tracks that may have been read earlier."""
    warnings = tuple(notice for notice in tracks.warnings if notice.code != NOTICE_CODE)
    return replace(tracks, errors=None, warnings=warnings)


def _number_namesakes(sources: list[Tracks]) -> list[Tracks]:
    """Rename the second source called "table" to "table (2)", and so on."""
    named: dict[str, Tracks] = {}
    for tracks in sources:
        name, copy = tracks.source, 1
        while name in named:
            copy += 1
            name = f"{tracks.source} ({copy})"
        named[name] = tracks if copy == 1 else replace(tracks, source=name)
    return list(named.values())


@contextmanager
def _opened(path: Path) -> Iterator[TrackFile]:
    """Give the file, and turn the operating system's errors into messages for the user."""
    try:
        yield TrackFile(path)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be opened: {error.strerror or error}. Check that you may read "
            "it and that no other program has locked it."
        ) from None


def tables_of(path: Path, settings: Settings, progress: Progress) -> list[Table]:
    """Return the tables in a file; none if its format has no columns to choose."""
    with _opened(path) as file:
        reader = find_reader(file)
        recordings = reader.read(file, settings, progress) if reader.has_columns else []
        return [table for table in recordings if isinstance(table, Table)]


def read_file(path: Path, settings: Settings, progress: Progress = SILENT) -> list[Tracks]:
    """Return the tracks of each recording in a file, with the file's checksum.

    The checksum is computed on a thread while the file is parsed. The tracks of a saved result
    keep that of the file which they first came from.
    """
    with _opened(path) as file:
        reader, hashing = find_reader(file), ThreadPoolExecutor(1)
        sha256 = hashing.submit(checksum, path)
        hashing.shutdown(wait=False)
        return [
            recording
            if isinstance(recording, Tracks)
            else replace(make_tracks(recording, settings, progress), sha256=sha256.result())
            for recording in reader.read(file, settings, progress)
        ]
