"""Opening a file or a DataFrame. Formats are told by content, not by name."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..export.reopening import reopen
from ..export.writing import checksum
from ..messages import InputError
from ..progress import SILENT, Progress
from ..results import Analysis
from ..settings import Settings
from ..tracks.tracks import Tracks
from .document import is_result
from .matlab import read_mat
from .tables.table import Table, table_of_frame
from .tables.tabular import tracks_from_table
from .text import detect_encoding, read_text
from .workbook import read_workbook
from .xml_tracks import read_xml

Source: TypeAlias = Tracks | pd.DataFrame | str | PathLike[str]

_NOT_TRACKS = (b"%PDF", b"\x89", b"\xff\xd8", b"GIF8", b"\x1f\x8b", b"\xd0\xcf", b"II*", b"MM\0*")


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


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be opened: {error.strerror or error}. Check that you may read "
            "it and that no other program has locked it."
        ) from None


def _head(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the track files inside it.")
    with path.open("rb") as stream:
        if head := stream.read(1 << 16):
            return head
    raise InputError(f"{path.name} is empty. Export the tracks again.")


def _kind(path: Path, head: bytes) -> tuple[str, str]:
    """The format, and for text its encoding."""
    if head.startswith(b"MATLAB "):
        return "mat", ""
    if head.startswith(b"PK\x03\x04"):
        return "workbook", ""
    encoding = None if head.startswith(_NOT_TRACKS) else detect_encoding(head)
    if encoding is None:
        raise InputError(
            f"{path.name} is in an unsupported format. Tracks can be read from CSV, TSV, TXT, "
            "xlsx, TrackMate or ISBI XML, and MAT files: save them as one of those."
        )
    is_xml = re.match(r"\s*<[?!\w][^\n,;\t]*", head.decode(encoding, "replace"))
    return "xml" if is_xml else "text", encoding


def tables_of(path: Path, settings: Settings, progress: Progress) -> list[Table]:
    """The tables in a file; none if it is in a format that has no columns to choose."""
    with _explained(path):
        kind, encoding = _kind(path, _head(path))
        if kind == "workbook":
            return read_workbook(path, settings, progress)
        return [read_text(path, encoding, progress)] if kind == "text" else []


def read_file(path: Path, settings: Settings, progress: Progress = SILENT) -> list[Tracks]:
    with _explained(path):
        if is_result(path) and isinstance(earlier := reopen(path), Analysis):
            return list(earlier.tracks)
        kind, encoding = _kind(path, head := _head(path))
        hashing = ThreadPoolExecutor(1)
        sha256 = hashing.submit(checksum, path)
        hashing.shutdown(wait=False)
        if kind == "mat":
            found = [read_mat(path, head, settings, progress)]
        elif kind == "xml":
            found = [read_xml(path, encoding, settings, progress)]
        else:
            found = [
                tracks_from_table(own, settings, progress)
                for own in tables_of(path, settings, progress)
            ]
        return [replace(tracks, sha256=sha256.result()) for tracks in found]
