"""Delimited text, such as CSV: finding its separator, and parsing it in blocks on threads."""

import csv
import io
import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import MAX_EXACT_INTEGER, require_size
from .icy_blocks import has_blocks, table_of_blocks
from .lines import read_line
from .reader import Reader, TrackFile
from .tables.table import (
    HEADER_ROWS,
    Layout,
    Table,
    decimal_mark,
    filled_width,
    find_layout,
    is_number,
)

_SAMPLE_CHARACTERS = 1 << 18  # Holds the sampled lines even of a wide table.
_SAMPLE_LINES = 2 * HEADER_ROWS  # Leaves rows of data below the lowest header.
_BLOCK_CHARACTERS = 1 << 21  # Keeps memory low, and lets progress be shown and cancelled.
_TAIL_BYTES = 1 << 14  # Holds the last line even of a wide table.
_MOST_LINES_IN_A_CELL = 100  # So that one stray quotation mark does not swallow the file.
_MOST_THREADS = 4  # One thread reads the blocks, and cannot feed many parsers.
# Before version 3.1, pandas reads the last digits of a number right only when asked to.
_IS_OLD_PANDAS = [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]
_EVERY_DIGIT: dict[str, Any] = {"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}
_CELL_ENDS = re.compile(r'(?<=[^\W\d])\0+|(?<!\0)\0(?=[,;|"\s]|$)')


def _split(line: str, separator: str) -> list[str]:
    """Split a line into cells. The separator " " stands for any run of white space."""
    if separator == " ":
        line = re.sub(r"\s+", " ", line.strip())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _is_tidy(rows: list[list[str]]) -> bool:
    """Tell whether the later rows are equally wide, with some numbers but never two in a cell."""
    rows = rows[len(rows) // 2 :]
    crowded = any(re.search(r"\d\s+[-+]?\d+(?![\d:])", cell) for row in rows for cell in row)
    has_numbers = all(len(row) > 1 and any(map(is_number, row)) for row in rows)
    return has_numbers and not crowded and len({len(row) for row in rows}) == 1


def _is_bare_column(lines: list[str]) -> bool:
    """Tell whether the commas are decimal marks, as in "-0,05": no whole number is spelt so."""
    lines = [line.strip() for line in lines[-50:]]
    alone = all(re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?", line) for line in lines[1:])
    return alone and any(re.search(r"^-0,|,0\d", line) for line in lines)


def _without_nuls(text: str, name: str) -> str:
    """Remove the NUL characters with which some programs end a cell.

    A run of them after a digit or on its own is a part of the file that was never written.
    """
    if "\0" in text and "\0" in (text := _CELL_ENDS.sub("", text)):
        raise InputError(
            f"{name} is cut off or damaged: it has NUL bytes in place of data. Copy or export it "
            "again."
        )
    return text


def _find_separator(lines: list[str]) -> str:
    """Return the separator that gives the most numbers in the last 50 lines, below any titles.

    A row that stays in one piece has none, or "1 2 3" would pass as one number with grouped digits.
    The count of cells breaks ties. Spaces and commas occur inside numbers, so they count 10% less.
    Spaces occur inside text too, so they yield to any separator that gives a tidy table.
    """

    def score(separator: str) -> float:
        rows = [_split(line, separator) for line in lines[-50:]]
        n_numbers = sum(is_number(cell) and len(row) > 1 for row in rows for cell in row)
        return (n_numbers + 1e-3 * sum(map(len, rows))) * (0.9 if separator in " ," else 1)

    if _is_bare_column(lines):
        return "\t"
    best = max(["\t", ";", ",", "|"], key=score)
    is_tidy = _is_tidy([_split(line, best) for line in lines[-50:]])
    return best if is_tidy or score(best) >= score(" ") else " "


@dataclass(frozen=True)
class _Parser:
    """Loads the columns of a text file whose layout is known."""

    file: TrackFile
    separator: str
    decimal: str
    layout: Layout
    progress: Progress

    def load(self, columns: list[int], ids: list[int]) -> pd.DataFrame:
        """Serve as `Table.load`. Ids are parsed as numbers, which is faster, where that is exact.

        It is not for "01" or for over 15 digits: floats would merge neighbouring ids, and a mix of
        text and numbers would split one. If that shows only below the preview, parse again.
        """
        plain = re.compile(r"(-?(0|[1-9]\d{0,14})(\.0+)?)?")
        preview = self.layout.preview
        as_text = [i for i in ids if not all(plain.fullmatch(r[i]) for r in preview if len(r) > i)]
        cells = self._parse_all(columns, as_text)
        inexact = [
            column
            for column in set(ids) - set(as_text)
            if cells[column].dtype.kind not in "iuf"
            or (cells[column].dtype.kind == "f" and cells[column].abs().max() >= MAX_EXACT_INTEGER)
        ]
        return self._parse_all(columns, as_text + inexact) if inexact else cells

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """Yield runs of whole rows as UTF-8, each with the number of lines before it."""
        path = self.file.path
        line = self.layout.first_row
        size = path.stat().st_size
        with path.open(encoding=self.file.encoding, errors="backslashreplace") as stream:
            for _ in range(line):
                read_line(stream, path.name)
            while text := stream.read(_BLOCK_CHARACTERS) + read_line(stream, path.name):
                # A quoted cell may hold line breaks.
                for _ in range(_MOST_LINES_IN_A_CELL):
                    if '"' not in text or text.count('"') % 2 == 0:
                        break
                    text += read_line(stream, path.name)
                bytes_read = os.lseek(stream.fileno(), 0, os.SEEK_CUR)
                self.progress(bytes_read / size, f"Reading {path.name}")
                block = _without_nuls(text, path.name).encode()
                yield line, block
                line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
                require_size(line - self.layout.first_row, path.name)

    def _parse(
        self, line: int, block: bytes, columns: list[int], as_text: list[int]
    ) -> pd.DataFrame:
        """Parse one block. Tables that this package wrote get every digit back."""
        width = max(len(self.layout.names), *map(len, self.layout.preview))
        try:
            part = pd.read_csv(
                io.BytesIO(block),
                sep=r"\s+" if self.separator == " " else self.separator,
                decimal=self.decimal,
                names=range(width),
                dtype=dict.fromkeys(as_text, object),
                # Skipping slows the parser by half, so only where there is a space.
                skipinitialspace=b" " in block,
                low_memory=False,
                # In a bare column, a blank line is a frame with no position.
                skip_blank_lines=width > 1,
                **(_EVERY_DIGIT if "format_version" in self.layout.names else {}),
            )
        except pd.errors.ParserError as error:
            found = re.search(r"Expected \d+ fields in line (\d+)", str(error))
            raise self._broken(found and line + int(found[1])) from None
        # pandas takes the surplus cells of a first row for an index.
        if len(part) and not isinstance(part.index, pd.RangeIndex):
            raise self._broken(line + 1)
        return part if len(columns) == width else part[columns].copy()

    def _parse_all(self, columns: list[int], as_text: list[int]) -> pd.DataFrame:
        """Parse every block. To bound memory, at most two blocks for each thread are waiting."""
        threads = min(_MOST_THREADS, os.cpu_count() or 1)
        futures = []
        with ThreadPoolExecutor(threads) as pool:
            for line, block in self._blocks():
                futures.append(pool.submit(self._parse, line, block, columns, as_text))
                if len(futures) > 2 * threads:
                    futures[-2 * threads].result()
        parts = [part for future in futures if len(part := future.result())]
        joined = {c: pd.concat([part[c] for part in parts], ignore_index=True) for c in columns}
        return pd.DataFrame(joined, copy=False)

    def _broken(self, line: int | None) -> InputError:
        """Return the error for a line with too many cells, or for a file that cannot be parsed."""
        name = self.file.path.name
        if line:
            return InputError(
                f"{name}, line {line}: more values than other rows. Mend or delete it."
            )
        return InputError(f"{name} has an unclosed quotation mark or is cut off. Export it again.")


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Table]:
    """Find the layout from the first lines. The rest is parsed when columns are asked for."""
    path = file.path
    with path.open(encoding=file.encoding, errors="backslashreplace") as stream:
        text = stream.read(_SAMPLE_CHARACTERS)
        read_line(stream, path.name)  # Refuses an endless line before it is taken for a header.
    lines = _CELL_ENDS.sub("", text).split("\n")
    if len(text) == _SAMPLE_CHARACTERS:
        lines = lines[:-1] or lines
        bytes_per_line = len(text.encode(file.encoding, "replace")) / max(len(lines), 1)
        # Later rows can be longer, so only a file of twice the limit is refused unread.
        require_size(int(path.stat().st_size / bytes_per_line / 2), path.name)
    lines = lines[:_SAMPLE_LINES]
    if not text.strip():
        raise InputError(f"{path.name} is empty. Export the tracks again.")
    separator = _find_separator([line for line in lines if line.strip()])
    rows = [_split(line, separator) for line in lines]
    if "track #" in text[:1000].lower() and has_blocks(rows):  # Icy's sheet, saved as text
        with path.open(encoding=file.encoding, errors="backslashreplace") as stream:
            every_line = iter(lambda: read_line(stream, path.name), "")
            every_row = (_split(line, separator) for line in every_line)
            yield table_of_blocks(every_row, path.name, progress)
        return
    layout = find_layout(rows, path.name)
    _refuse_if_cut_off(file, separator, layout)
    decimal = decimal_mark(layout.preview, separator)
    parser = _Parser(file, separator, decimal, layout, progress)
    yield Table(path.name, layout, parser.load, decimal)


def _refuse_if_cut_off(file: TrackFile, separator: str, layout: Layout) -> None:
    """Raise if the last line is an unfinished row of data, as opposed to a footer.

    The tail is read from a multiple of four bytes and decoded after the file's first four, so that
    UTF-16 and UTF-32 keep their alignment and byte order. DOS programs end a file with Ctrl-Z.
    """
    with file.path.open("rb") as stream:
        stream.seek(max(0, file.path.stat().st_size - _TAIL_BYTES) // 4 * 4)
        tail = (file.head[:4] + stream.read()).decode(file.encoding, "replace")
    last = re.split("[\r\n]", _CELL_ENDS.sub("", tail.rstrip("\x1a")))[-1]
    row = _split(last, separator)
    earlier = layout.preview[:-1]
    if not earlier or not filled_width(row):
        return
    begins_like_data = is_number(row[0]) or not is_number(earlier[0][0])
    # A wide table's last row may end in blanks, but then it has all its separators.
    is_short = filled_width(row) < min(map(filled_width, earlier))
    is_short &= len(row) < len(earlier[-1]) or filled_width(row) == len(row) - 1
    if "\0" in last or (begins_like_data and is_short):
        raise InputError(
            f"{file.path.name} is cut off: its last line is incomplete. Copy or export it again, "
            "or delete that line to use the rest."
        )


READER = Reader("CSV, TSV, TXT", lambda file: bool(file.encoding), _read, has_columns=True)
