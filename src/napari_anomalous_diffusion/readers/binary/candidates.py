"""Finding the variables of a file that hold tracks, and choosing among them without guessing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...messages import Cure, InputError
from ...progress import Progress
from ...settings import Settings
from ..tables.spots import Spots
from ..tables.table import Table
from ..workbook import ALL_SHEETS, SheetNeeded
from .acquisition import with_acquisition
from .diatrack_session import find_diatrack
from .fields import as_elements, find_columns, find_elements
from .matrices import find_cells, find_matrix
from .minflux import find_minflux
from .utrack import find_utrack
from .variables import Candidate, Rank, Unreadable, Variables, elements_of, is_numeric

_LOOSE = "columns"  # The name for a table whose columns are the file's own variables.
_MOST_LISTED = 20


class Search:
    """A walk through the variables of a file.

    Attributes
    ----------
    found
        The candidates by name, such as "tracks", "data.tr" or "movies{2}".
    beside
        For each candidate, the variables around it, which may state the frame interval.
    unreadable
        By name, what could not be loaded.
    """

    def __init__(
        self, variables: Variables, progress: Progress, separator: str, from_numpy: bool
    ) -> None:
        self.progress = progress
        self.separator = separator
        self.from_numpy = from_numpy
        self.found: dict[str, Candidate] = {}
        self.beside: dict[str, Variables] = {}
        self.unreadable: dict[str, Unreadable] = {}
        self._visit_fields("", variables, {})

    def _add(self, name: str, candidate: Candidate | None, beside: Variables) -> bool:
        if candidate is not None:
            self.found[name or _LOOSE] = candidate
            self.beside[name or _LOOSE] = beside
        return candidate is not None

    def _visit(self, name: str, value: Any, beside: Variables) -> None:
        self.progress(0.5)
        if isinstance(value, Unreadable):
            self.unreadable[name] = value
        elif self._add(name, find_utrack(name, value, beside) or find_diatrack(value), beside):
            return
        elif isinstance(value, dict):
            self._visit_fields(name, value, beside)
        elif isinstance(value, list):
            self._visit_list(name, value, beside)
        elif is_numeric(value):
            self._add(name, find_matrix(value, self.from_numpy), beside)

    def _visit_fields(self, name: str, fields: Variables, outer: Variables) -> None:
        # Only what could state the acquisition is handed down, so that time stays linear.
        beside = outer | {k: v for k, v in fields.items() if _is_small(v) and len(fields) < 1000}
        if self._add(name, find_minflux(fields), beside):
            return
        if self._add(name, find_elements(as_elements(fields)), beside):
            fields = {key: value for key, value in fields.items() if not isinstance(value, list)}
        elif columns := find_columns(fields):
            candidate, n_points = columns
            self._add(name, candidate, beside)
            if candidate.rank == Rank.LINKED:
                fields = {
                    k: v for k, v in fields.items() if n_points not in getattr(v, "shape", ())
                }
        for key, value in fields.items():
            self._visit(f"{name}{self.separator}{key}" if name else key, value, beside)

    def _visit_list(self, name: str, items: list[Any], beside: Variables) -> None:
        elements = elements_of(items)
        if not elements:
            if not self._add(name, find_cells(name, items), beside):
                for number, item in enumerate(items, 1):
                    if not is_numeric(item):
                        self._visit(f"{name}{{{number}}}", item, beside)
        elif not self._add(name, find_elements(elements), beside):
            for key in elements[0]:
                cells = [element.get(key) for element in elements]
                self._add(f"{name}.{key}", find_cells(key, cells, is_field=True), beside)
            # Each element may be a movie, with its own tracks.
            for number, element in enumerate(elements, 1):
                if inner := {k: v for k, v in element.items() if isinstance(v, list | dict)}:
                    small = {k: v for k, v in element.items() if _is_small(v)}
                    self._visit_fields(f"{name}({number})", small | inner, beside)


def _is_small(value: Any) -> bool:
    """Tell whether a value could be a setting, or a struct of settings."""
    return value.size == 1 if isinstance(value, np.ndarray) else isinstance(value, dict | list)


def choose(ranks: dict[str, Rank], choice: str | None, source: str) -> dict[str, str]:
    """Return the variables to read, each with the name of its recording.

    Raises `SheetNeeded` if several of the best rank are rivals and ``choice`` names none.
    """
    best = min(ranks.values())
    rivals = [name for name, rank in ranks.items() if rank == best]
    wanted = (choice or "").strip().strip("/")
    named = [name for name in ranks if name == wanted]
    named = named or [name for name in ranks if name.casefold() == wanted.casefold()][:1]
    is_clear = len(rivals if choice is None else ranks) == 1
    if not (named or is_clear or choice == ALL_SHEETS):
        problem = (
            "has several variables that could hold the tracks"
            if choice is None
            else f"has no variable {choice!r} that could hold tracks"
        )
        listed = ", ".join(rivals[:_MOST_LISTED]) + (", ..." if len(rivals) > _MOST_LISTED else "")
        raise SheetNeeded(f"{source} {problem}.", rivals, listed)
    return {name: source if rivals == [name] else f"{source} [{name}]" for name in named or rivals}


def read_variables(
    variables: Variables,
    source: str,
    settings: Settings,
    progress: Progress,
    separator: str = ".",
    from_numpy: bool = False,
) -> Iterator[Table | Spots]:
    """Yield a recording for each variable that holds tracks, or for the one that was chosen.

    ``separator`` joins the names of nested variables. In a file ``from_numpy``, a matrix may be
    napari's Tracks array.
    """
    search = Search(variables, progress, separator, from_numpy)
    ranks = {name: candidate.rank for name, candidate in search.found.items()}
    # What cannot be loaded is likelier to hold the tracks than some stray numbers are.
    is_doubtful = min(ranks.values(), default=Rank.VECTOR) >= Rank.NUMBERS
    for name, value in search.unreadable.items():
        if name == settings.sheet or (is_doubtful and settings.sheet not in ranks):
            others = Cure(f"Or choose one of {', '.join([*ranks][:_MOST_LISTED])}", "sheet")
            raise InputError(f"{source}: {name} {value.reason}.", *([others] if ranks else []))
    if not ranks:
        held = ", ".join(name[:40] for name in [*variables][:_MOST_LISTED]) or "nothing"
        raise InputError(
            f"{source} holds no tracks in a known layout (it has {held}). Save a matrix or a "
            "table with one row per spot and columns for track id, frame, x and y."
        )
    for name, title in choose(ranks, settings.sheet, source).items():
        yield with_acquisition(search.found[name].read(title), search.beside[name], settings)
