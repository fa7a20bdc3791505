"""A comparison as a table of text."""

import math

import pandas as pd

from ...results import Comparison
from ..labels import p_number, shortened
from ..numbers import UNDETERMINED, Number
from .rows import Contrast, contrasts_of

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


def _value(value: float, scale: str) -> str:
    """Return one condition's own value, in the unit that the quantity's name states."""
    if scale == "share":
        return f"{value:z.1%}"
    if scale == "plain":
        return f"{value:.3f}"
    size = math.exp(value) if scale == "log" else value
    return f"{size:,.0f}" if size >= 100 else f"{size:#.3g}"


def comparison_cells(comparison: Comparison, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each difference: the quantity, its size, corrected p and the two values.

    ``before_interval`` is a space, or a line break where the table is narrow.
    """
    narrow = before_interval == "\n"
    several = len(comparison.conditions) > 2
    names = {n: shortened(n, _LONGEST_NAME) if narrow else n for n in comparison.conditions}
    rows = []
    arrow = f"{before_interval}→ "
    for contrast in contrasts_of(comparison):
        title = contrast.quantity.titled(before_interval)
        if several:
            title += f":{before_interval}{names[contrast.first]}{arrow}{names[contrast.second]}"
        if contrast.undetermined:
            rows.append((title, UNDETERMINED, "–", "–"))
            continue
        both = contrast.first_value, contrast.second_value
        values = arrow.join(_value(value, contrast.quantity.scale) for value in both)
        p = p_number(contrast.p_value)
        rows.append((title, _difference(contrast, before_interval), p, values))
    heading = "values" if several else arrow.join(names.values())
    return pd.DataFrame(rows, columns=["quantity", "difference", "p", heading])
