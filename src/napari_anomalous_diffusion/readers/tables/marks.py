"""Columns that mark rows as not to be used: hidden, invalid or interpolated spots."""

import pandas as pd

from ...arrays import Array
from .names import split_name

INTERPOLATED = "interpolated points"
_FILLED = ("interpolated", "interp", "gapfilled", "filled", "imputed", "virtual", "dummy")
# By name, as `split_name` reduces it: the value that marks a row, and what such rows are.
_MARKS = {prefix + name: (True, INTERPOLATED) for prefix in ("", "is") for name in _FILLED} | {
    **dict.fromkeys(["trackvisible", "trackvisibility"], (False, "spots of hidden tracks")),
    **dict.fromkeys(["visibility", "visible", "isvisible"], (False, "hidden spots")),
    **dict.fromkeys(["hidden", "ishidden"], (True, "hidden spots")),
    **dict.fromkeys(["vld", "valid", "isvalid"], (False, "spots marked as invalid")),
}
_TRUTH = dict.fromkeys(["1", "1.0", "1,0", "true", "yes", "y", "t", "wahr", "vrai"], True)
_TRUTH |= dict.fromkeys(["0", "0.0", "0,0", "false", "no", "n", "f", "falsch", "faux"], False)


def find_mark_columns(names: list[str]) -> list[int]:
    return [column for column, name in enumerate(names) if split_name(name)[0] in _MARKS]


def marked_rows(name: str, cells: pd.Series) -> tuple[Array, str] | None:
    """Return a (rows,) mask of what a column marks, and what those rows are.

    None if it holds numbers other than 0 and 1: it is then a score or a count, and no mark.
    """
    marking, reason = _MARKS[split_name(name)[0]]
    codes, distinct = pd.factorize(cells)
    texts = [str(cell).strip().lower() for cell in distinct]
    if any(text not in _TRUTH and any(map(str.isdigit, text)) for text in texts):
        return None
    is_marked = pd.Series([_TRUTH.get(text) is marking for text in texts] + [False])
    return is_marked.to_numpy()[codes], reason
