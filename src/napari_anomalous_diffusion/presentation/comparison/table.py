"""A comparison as tables of text.

``before_interval`` goes between a value and its interval: a space, or a line break where the table
is narrow.
"""

import math

import pandas as pd

from ...comparison.quantities import PLAIN, is_kinetic
from ...comparison.table import DEPENDS
from ...results import Comparison
from ..fit.tables import number_cell
from ..labels import p_number, shortened
from ..numbers import UNDETERMINED, Number
from .quantities import Quantity, in_shown_order, is_of_one_model, label_of, quantity_of
from .rows import (
    Contrast,
    Replication,
    contrasts_of,
    is_absent,
    on_shown_scale,
    shown_columns,
    value_in,
)

_LONGEST_NAME = 12  # Characters of a condition's name in the dock's narrow table.
_LARGEST_LOG = 99  # An interval may have no end, and its exponential would overflow.


def _decimals(low: float, high: float, otherwise: int) -> int:
    """Return the decimals that give two digits of an interval's width, in any unit."""
    width = high - low
    return max(1 - math.floor(math.log10(width)), 0) if 0 < width < math.inf else otherwise


def _difference(contrast: Contrast, before_interval: str) -> str:
    """Return a fold change, percentage points or a plain difference, with its interval."""
    numbers = (contrast.difference, contrast.low, contrast.high)
    scale = contrast.quantity.scale
    if scale == "log":
        folds = [math.exp(min(number, _LARGEST_LOG)) for number in numbers]
        decimals = min(max(_decimals(folds[1], folds[2], 2), 2), 4)
        fold, low, high = (
            f"{x:.{decimals}f}" if 0.1 <= x < 10 else Number(x, scale="size").text for x in folds
        )
        return f"×{fold}{before_interval}({low} to {high})"
    factor, unit = (100, " points") if scale == "share" else (1, "")
    centre, start, end = (factor * number for number in numbers)
    decimals = {"share": 1, "plain": 3}.get(scale) or _decimals(start, end, 3)
    interval = f"({start:.{decimals}f} to {end:.{decimals}f})"
    return f"{centre:+.{decimals}f}{unit}{before_interval}{interval}"


def fold_text(logarithm: float) -> str:
    """Return a fold change, to two digits of its difference from 1 where it is near that."""
    fold = math.exp(min(logarithm, _LARGEST_LOG))
    return f"{fold:.2f}" if 0.1 <= fold < 2 else Number(fold, scale="size").text


def value_text(value: float, quantity: Quantity) -> str:
    """Return a value of ``cells.csv``, in the unit that the quantity's name states."""
    scale = "size" if quantity.scale == "log" else quantity.scale
    return Number(float(on_shown_scale(quantity, value)), scale=scale).text


def _name(name: str, before_interval: str) -> str:
    return shortened(name, _LONGEST_NAME) if before_interval == "\n" else name


def _with_interval(
    comparison: Comparison, condition: str, quantity: Quantity, before_interval: str
) -> str:
    if is_absent(comparison, condition, quantity):
        return "absent"
    value, low, high = on_shown_scale(quantity, value_in(comparison, condition, quantity.column))
    scale = "size" if quantity.scale == "log" else quantity.scale
    if (
        is_kinetic(quantity.column)
        and comparison.conditions[condition]._findings.switching != "found"
    ):
        limit = low if "dwell" in quantity.column else high
        return f"{'over' if limit is low else 'under'} {Number(limit, scale='size').text}"
    return number_cell(Number(value, low, high, scale=scale), before_interval)


def condition_cells(comparison: Comparison, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each condition: its size, then the fitted and the plain numbers."""
    design = Replication.of(comparison)
    names = in_shown_order(comparison)
    table = {
        "condition": [_name(label_of(comparison, name), before_interval) for name in names],
        f"{design.unit}s": [str(len(design.units(name))) for name in names],
    }
    for column in shown_columns(comparison):
        quantity = quantity_of(comparison, column)
        table[quantity.titled(before_interval)] = [
            _with_interval(comparison, name, quantity, before_interval) for name in names
        ]
    return pd.DataFrame(table)


def recording_cells(comparison: Comparison, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each cell that counts, and after each condition's cells, their mean."""
    design = Replication.of(comparison)
    quantities = [quantity_of(comparison, column) for column in shown_columns(comparison)]
    rows = []
    for name in in_shown_order(comparison):
        cells = design.cells[name]
        for cell in cells.to_dict("records") if len(cells) > 1 else ():
            values = (
                "absent"
                if is_absent(comparison, name, each)
                else value_text(cell[each.column], each)
                for each in quantities
            )
            rows.append([_name(cell["source"], before_interval), f"{cell['n_tracks']:,}", *values])
        means = (_with_interval(comparison, name, each, before_interval) for each in quantities)
        whole = f"all of{before_interval}{_name(label_of(comparison, name), before_interval)}"
        rows.append([whole, f"{cells['n_tracks'].sum():,}", *means])
    headings = [quantity.titled(before_interval) for quantity in quantities]
    return pd.DataFrame(rows, columns=[design.file_is, "tracks", *headings])


def fitted_and_plain(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Part a table of conditions or of cells in two, for a dock that is too narrow for it."""
    name, size, *rest = table.columns
    return table[[name, *rest[: -len(PLAIN)]]], table[[name, size, *rest[-len(PLAIN) :]]]


def _verdict(contrast: Contrast, before_interval: str) -> str:
    """Return a row's verdict. The plain numbers are a check, and have one only if they lead."""
    if contrast.quantity.column in PLAIN and not contrast.leads:
        return "–"
    if contrast.verdict == DEPENDS and before_interval == " ":
        return f"depends on: {contrast.depends_on}"
    return contrast.verdict.replace("_", before_interval)


def comparison_cells(comparison: Comparison, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each difference: the quantity, its size, corrected p and its verdict.

    A result of an earlier version has the two values in place of a verdict.
    """
    has_verdicts = is_of_one_model(comparison)
    names = {n: _name(label_of(comparison, n), before_interval) for n in comparison.conditions}
    arrow = f"{before_interval}→ "
    rows = []
    for contrast in contrasts_of(comparison):
        quantity = contrast.quantity
        title = quantity.titled(
            before_interval, with_unit=quantity.scale != "log" or not has_verdicts
        )
        if len(names) > 2 and has_verdicts:
            title = f"{names[contrast.second]}:{before_interval}{title}"
        elif len(names) > 2:
            title += f":{before_interval}{names[contrast.first]}{arrow}{names[contrast.second]}"
        last = _verdict(contrast, before_interval)
        if contrast.undetermined or math.isnan(contrast.p_value):
            rows.append((title, UNDETERMINED, "–", last if has_verdicts else "–"))
            continue
        if not has_verdicts:
            both = contrast.first_value, contrast.second_value
            last = arrow.join(value_text(value, quantity) for value in both)
        p = p_number(contrast.p_value) if contrast.leads else "–"
        rows.append((title, _difference(contrast, before_interval), p, last))
    heading = (
        "verdict" if has_verdicts else "values" if len(names) > 2 else arrow.join(names.values())
    )
    return pd.DataFrame(rows, columns=["quantity", "difference", "p", heading])
