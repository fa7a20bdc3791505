"""Delimited text: its encoding, separator and decimal mark."""

import codecs
import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..messages import InputError
from ..progress import Progress
from ..tracks.tracks import require_size
from .tables.table import Layout, Table, filled_width, find_layout, is_number

_SAMPLE_BYTES = 1 << 18
_SAMPLE_LINES = 400
_BLOCK_CHARACTERS = 1 << 21
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def detect_encoding(head: bytes) -> str | None:
    """The encoding of a text file, from its first bytes. None if it is not text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = (head[start::2].count(0) / len(head) for start in (0, 1))
        if min(even, odd) < 0.02 and max(even, odd) > 0.4:
            return "utf-16-le" if odd > even else "utf-16-be"
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    import charset_normalizer

    # A table of numbers gives a detector little to go on, but its units give the page away.
    for page in ("cp1252", "cp850", "cp932", "gbk"):
        if re.search("[µμ]m", head.decode(page, "replace")):
            return page
    if sum(byte > 127 for byte in head) < 0.02 * len(head):
        return "cp1252"
    best = charset_normalizer.from_bytes(head).best()
    return best.encoding if best else "cp1252"


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+", " ", line.strip())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _separator(lines: list[str]) -> str:
    def numbers(separator: str) -> float:
        rows = [_split(line, separator) for line in lines[-50:]]
        # Spaces may group digits, but must not let "1 2 3" pass as one number.
        found = sum(is_number(cell) and len(row) > 1 for row in rows for cell in row)
        return (found + 1e-3 * sum(map(len, rows))) * (0.9 if separator in " ," else 1)

    return max(["\t", ";", ",", "|", " "], key=numbers)


def decimal_mark(rows: list[list[str]], separator: str) -> str:
    """The mark that some number could not be using to group thousands."""
    certain: Counter[str] = Counter()
    possible: Counter[str] = Counter()
    for cell in (cell.strip() for row in rows for cell in row if is_number(cell)):
        if marks := re.findall("[.,]", cell):
            grouped = re.fullmatch(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", cell)
            (possible if grouped else certain)[marks[-1]] += 1
    evidence = certain or possible
    if not evidence or (not certain and separator == ","):
        return "."
    return evidence.most_common(1)[0][0]


@dataclass(frozen=True)
class _TextFile:
    path: Path
    encoding: str
    separator: str
    decimal: str
    layout: Layout
    progress: Progress

    def load(self, columns: list[int], ids: list[int]) -> pd.DataFrame:
        plain = re.compile(r"(-?(0|[1-9]\d{0,14})(\.0+)?)?")
        as_text = [
            column
            for column in ids
            if not all(plain.fullmatch(r[column]) for r in self.layout.preview if len(r) > column)
        ]
        data = self._read(columns, as_text)
        # Beyond 2**53 floats merge neighbouring ids, and a mix of text and numbers splits them.
        inexact = [
            column
            for column in set(ids) - set(as_text)
            if data[column].dtype.kind not in "iuf"
            or (data[column].dtype.kind == "f" and data[column].abs().max() >= 2**53)
        ]
        return self._read(columns, as_text + inexact) if inexact else data

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """Runs of whole rows, each with the number of lines before it."""
        size, line = self.path.stat().st_size, self.layout.first_row
        with self.path.open(encoding=self.encoding, errors="backslashreplace") as stream:
            for _ in range(line):
                stream.readline()
            while text := stream.read(_BLOCK_CHARACTERS) + stream.readline():
                # A quoted cell may hold line breaks.
                for _ in range(100 * ('"' in text)):
                    if text.count('"') % 2 == 0:
                        break
                    text += stream.readline()
                self.progress(
                    os.lseek(stream.fileno(), 0, os.SEEK_CUR) / size, f"Reading {self.path.name}"
                )
                block = text.encode()
                yield line, block
                line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
                require_size(line - self.layout.first_row, self.path.name)

    def _parse(
        self, line: int, block: bytes, columns: list[int], as_text: list[int]
    ) -> pd.DataFrame:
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
                float_precision="round_trip" if "format_version" in self.layout.names else None,
            )
        except pd.errors.ParserError as error:
            found = re.search(r"Expected \d+ fields in line (\d+)", str(error))
            raise self._broken(found and line + int(found[1])) from None
        # pandas takes the surplus cells of a first row for an index.
        if len(part) and not isinstance(part.index, pd.RangeIndex):
            raise self._broken(line + 1)
        return part if len(columns) == width else part[columns].copy()

    def _read(self, columns: list[int], as_text: list[int]) -> pd.DataFrame:
        threads, pending = min(4, os.cpu_count() or 1), []
        with ThreadPoolExecutor(threads) as pool:
            for line, block in self._blocks():
                pending.append(pool.submit(self._parse, line, block, columns, as_text))
                if len(pending) > 2 * threads:
                    pending[-2 * threads].result()
        parts = [part for own in pending if len(part := own.result())]
        joined = {c: pd.concat([own[c] for own in parts], ignore_index=True) for c in columns}
        return pd.DataFrame(joined, copy=False)

    def _broken(self, line: int | None) -> InputError:
        if line:
            return InputError(
                f"{self.path.name}, line {line}: more values than other rows. Mend or delete it."
            )
        return InputError(
            f"{self.path.name} has an unclosed quotation mark or is cut off. Export it again."
        )


def read_text(path: Path, encoding: str, progress: Progress) -> Table:
    with path.open(encoding=encoding, errors="backslashreplace") as stream:
        text = stream.read(_SAMPLE_BYTES)
    lines = text.split("\n")
    if len(text) == _SAMPLE_BYTES:
        lines.pop()
        _refuse_if_huge(path, len(text.encode(encoding, "replace")) / max(len(lines), 1))
    lines = lines[:_SAMPLE_LINES]
    if not text.strip():
        raise InputError(f"{path.name} is empty. Export the tracks again.")
    separator = _separator([line for line in lines if line.strip()])
    layout = find_layout([_split(line, separator) for line in lines], path.name)
    _refuse_if_cut_off(path, encoding, separator, layout)
    decimal = decimal_mark(layout.preview, separator)
    file = _TextFile(path, encoding, separator, decimal, layout, progress)
    return Table(path.name, layout, file.load, decimal)


def _refuse_if_huge(path: Path, bytes_per_line: float) -> None:
    # Later rows can be longer than the first, so only a file far over the limit is refused unread.
    require_size(int(path.stat().st_size / bytes_per_line / 2), path.name)


def _refuse_if_cut_off(path: Path, encoding: str, separator: str, layout: Layout) -> None:
    with path.open("rb") as stream:
        head = stream.read(4)
        stream.seek(max(0, path.stat().st_size - 16384) // 4 * 4)
        tail = (head + stream.read()).decode(encoding, "replace")
    last = re.split("[\r\n]", tail.rstrip("\x1a"))[-1]
    row, earlier = _split(last, separator), layout.preview[:-1]
    if not earlier or not filled_width(row):
        return
    begins_like_data = is_number(row[0]) or not is_number(earlier[0][0])
    if "\0" in last or (begins_like_data and filled_width(row) < min(map(filled_width, earlier))):
        raise InputError(
            f"{path.name} is cut off: its last line is incomplete. Copy or export it again, or "
            "delete that line to use the rest."
        )
