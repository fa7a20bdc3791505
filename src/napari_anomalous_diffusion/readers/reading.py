"""Reading the tracks of files and DataFrames, in any format that `registry` lists."""

from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..messages import InputError, message_of, with_cause
from ..progress import SILENT, Progress
from ..settings import Settings
from ..tracks.tracks import Tracks
from .movie import for_movies, is_movie
from .packed import Unpacker, is_packed
from .reader import TO_BE_HASHED, TrackFile, checksum
from .registry import find_reader
from .tables.conversion import make_tracks
from .tables.errors import NOTICE_CODE
from .tables.spots import Spots
from .tables.table import Table, table_of_frame
from .workbook import SheetNeeded

Source: TypeAlias = Tracks | pd.DataFrame | str | PathLike[str]


def as_list(data: Source | Iterable[Source]) -> list[Source]:
    return [data] if isinstance(data, Tracks | pd.DataFrame | str | PathLike) else list(data)


def read_sources(
    data: Source | Iterable[Source], settings: Settings, progress: Progress = SILENT
) -> list[Tracks]:
    """Return the tracks of every recording in some sources, under names that tell them apart."""
    return read_with_origins(as_list(data), settings, progress)[0]


def read_with_origins(
    items: list[Source], settings: Settings, progress: Progress, tracking: Settings | None = None
) -> tuple[list[Tracks], list[int]]:
    """As `read_sources`, with the index of the item that each recording came from.

    ``tracking`` has the settings for movies, if these were chosen for more than these items.
    """
    paths = [Path(item).resolve() for item in items if isinstance(item, str | PathLike)]
    if repeated := [path for path, count in Counter(paths).items() if count > 1]:
        raise InputError(f"{repeated[0].name} is given twice. Give each file once.")
    name_counts = Counter(path.name for path in paths)
    tracking = tracking or for_movies(items, settings, progress.part(0, 0))
    sources = []
    origins = list[int]()
    for index, item in enumerate(items):
        if isinstance(item, Tracks):
            sources.append(item)
        elif isinstance(item, pd.DataFrame):
            sources.append(make_tracks(table_of_frame(item, "table"), settings, progress))
        elif isinstance(item, str | PathLike):
            path = Path(item)
            folder = f"{path.resolve().parent.name}/" if name_counts[path.name] > 1 else ""
            its = tracking if is_movie(path) else settings
            for tracks in read_file(path, its, progress.step(index, len(items))):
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
        name = tracks.source
        copy = 1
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


@dataclass(frozen=True)
class _Reading:
    """One pass through a file and whatever is packed in it."""

    unpacker: Unpacker
    progress: Progress
    only_tables: bool = False

    def recordings(
        self, file: TrackFile, settings: Settings, layer: int = 0
    ) -> Generator[Table | Spots | Tracks, None, None]:
        """Yield what the file's reader gives. ``layer`` counts the packed files around it."""
        if not is_packed(file):
            reader = find_reader(file)
            if reader.has_columns or not self.only_tables:
                yield from reader.read(file, settings, self.progress)
            return
        name = file.path.name
        for inner in self.unpacker.unpack(file, settings.sheet, layer):
            labelled = f"{name} [{inner.label}]" if inner.label else name
            try:
                for item in self.recordings(
                    inner.file, settings.replace(sheet=inner.sheet), layer + 1
                ):
                    yield replace(item, source=item.source.replace(name, labelled, 1))
            except InputError as error:
                if isinstance(error, SheetNeeded) and inner.label:
                    sheets = [f"{inner.label}/{sheet}" for sheet in error.sheets]
                    raise SheetNeeded(f"{labelled} has several parts.", sheets) from None
                # The user knows the file by its name in the archive, not by where it was unpacked.
                cause = message_of(error).cause.replace(str(inner.file.path), name)
                with_cause(error, cause.replace(name, labelled, 1))
                raise

    def load(self, table: Table, columns: list[int], ids: list[int]) -> pd.DataFrame:
        """Serve as `Table.load`. A table that refers to this keeps its unpacked file on disk."""
        return table.load(columns, ids)


def tables_of(path: Path, settings: Settings, progress: Progress) -> list[Table]:
    """Return the tables in a file; none if its format has no columns to choose."""
    reading = _Reading(Unpacker(progress), progress, only_tables=True)
    with _opened(path) as file, ExitStack() as on_failure:
        on_failure.callback(reading.unpacker.close)
        tables = [item for item in reading.recordings(file, settings) if isinstance(item, Table)]
        on_failure.pop_all()
    return [replace(table, load=partial(reading.load, table)) for table in tables]


def read_file(
    path: Path, settings: Settings, progress: Progress = SILENT, *, with_features: bool = False
) -> list[Tracks]:
    """Return the tracks of each recording in a file, with the file's checksum.

    The checksum is computed on a thread while the file is parsed. That of a packed file is of the
    file as it is. The tracks of a saved result keep that of the file which they first came from.
    """
    with (
        _opened(path) as file,
        closing(Unpacker(progress)) as unpacker,
        closing(_Reading(unpacker, progress).recordings(file, settings)) as recordings,
    ):
        if not is_packed(file):
            # Refuse an unknown format or a folder before hashing it.
            find_reader(file)
        hashing = ThreadPoolExecutor(1)
        sha256 = hashing.submit(checksum, path)
        hashing.shutdown(wait=False)
        make = partial(make_tracks, with_features=with_features)
        found = [
            recording
            if isinstance(recording, Tracks)
            else replace(make(recording, settings, progress), sha256=TO_BE_HASHED)
            for recording in recordings
        ]
        return [
            replace(tracks, sha256=sha256.result()) if tracks.sha256 == TO_BE_HASHED else tracks
            for tracks in found
        ]
