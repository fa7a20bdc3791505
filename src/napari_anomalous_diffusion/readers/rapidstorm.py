"""The text files of rapidSTORM, whose first line describes the columns as XML after a "#".

In a file of localisations, a line is a spot. In a file of tracks, a line has the fields of the
whole track, then the number of its spots, and then the fields of each spot.
"""

import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from defusedxml.ElementTree import ParseError, fromstring

from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import require_size
from .lines import read_line
from .reader import Reader, TrackFile
from .tables.errors import ErrorColumn
from .tables.spots import Spots

# By the identifier of a field, without the "-0" that some versions end it with.
_ROLES = {"Position-0": "x", "Position-1": "y", "Position-2": "z", "ImageNumber": "frame"}
_ERRORS = {"Position-0-uncertainty": "x_error", "Position-1-uncertainty": "y_error"}


def _fields(element: Any) -> dict[str, tuple[int, str]]:
    """Return the column and the unit of each field that is used, by its role."""
    found = {}
    for column, field in enumerate(element.findall("field")):
        name = field.get("identifier", "")
        spellings = name, name.replace("-0-uncert", "-uncert"), name.removesuffix("-0")
        for spelling in (*spellings, name.removesuffix("-0-0")):
            if role := (_ROLES | _ERRORS).get(spelling):
                found[role] = column, field.get("unit", "")
                break
    return found


def _spots_of(line: str, n_outer: int | None, width: int) -> list[float]:
    """Return the numbers of a line's spots. ``n_outer`` counts the fields of a track, if any."""
    numbers = [float(cell) for cell in line.split()]
    count = 1.0
    if n_outer is not None:
        count, *numbers = numbers[n_outer:]
    if len(numbers) != count * width:
        raise ValueError
    return numbers


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Spots]:
    name = file.path.name
    values = array("d")
    counts = array("q")
    with file.path.open(encoding=file.encoding, errors="replace") as stream:
        number = 1
        try:
            header = read_line(stream, name)
            outer = fromstring(" ".join(header[header.index("<localizations") :].split()))
            inner = outer.find("localizations")
            n_outer = None if inner is None else len(outer.findall("field"))
            described = outer if inner is None else inner
            fields = _fields(described)
            width = len(described.findall("field"))
            if not {"x", "frame"} <= fields.keys():
                raise ValueError
            while line := read_line(stream, name):
                number += 1
                progress(0.5, f"Reading {name}")
                if line.strip(" \t\n\x1a") and not line.startswith("#"):
                    values.extend(numbers := _spots_of(line, n_outer, width))
                    counts.append(len(numbers) // width)
                    require_size(len(values) // width, name)
        except InputError:
            raise
        except (ValueError, ParseError):
            raise InputError(
                f"{name}, line {number}: this is not as rapidSTORM writes it, so the file is cut "
                "off or was edited. Export it again."
            ) from None
    if not values:
        raise InputError(f"{name} has a header but no data. Export the tracks again.")
    table = np.reshape(values, (-1, width))
    columns = {role: table[:, column] for role, (column, _) in fields.items()}
    errors = [
        ErrorColumn(role, pd.Series(columns.pop(role)), fields[role][1])
        for role in _ERRORS.values()
        if role in fields
    ]
    if n_outer is not None:
        columns["id"] = np.repeat(np.arange(len(counts)), counts)
    yield Spots(name, columns, {role: unit for role, (_, unit) in fields.items()}, errors=errors)


def _is_rapidstorm(file: TrackFile) -> bool:
    return bool(re.match(r".{0,20}#.{0,20}<localizations", file.text))


READER = Reader("rapidSTORM", _is_rapidstorm, _read)
