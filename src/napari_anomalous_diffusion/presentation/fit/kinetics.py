"""The stays in each population and the rates between them, as numbers and as sentences."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...messages import counted
from ...results import Analysis
from ..numbers import UNDETERMINED, Number

# With fewer wrong links than this share of the steps, they are not worth a word.
_FEW_WRONG_LINKS = 0.001


def _number(record: dict[str, Any], name: str) -> Number:
    """Return a stay or a rate with its range, or else its interval. It may be only a limit."""
    value = record[name]
    if isinstance(verdict := record.get(f"{name}_verdict"), str):
        return Number(value, record[f"{name}_min"], record[f"{name}_max"], verdict, "size")
    low, high = (record.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
    if pd.isna(value):
        return Number(value, low, math.inf, UNDETERMINED, "size")
    return Number(value, low, high, UNDETERMINED if low == 0 else "", "size")


def stays_of(analysis: Analysis) -> dict[int, Number]:
    """Return each population's mean stay by its number; none unless molecules change."""
    table = analysis._tables.dwell_times
    records = [] if table is None else table.to_dict("records")
    return {record["population"]: _number(record, "dwell_time") for record in records}


def rates_of(analysis: Analysis) -> dict[tuple[int, int], Number]:
    """Return each rate by the numbers of the population that is left and of that entered."""
    table = analysis._tables.transitions
    records = [] if table is None else table.to_dict("records")
    return {(r["from_population"], r["to_population"]): _number(r, "rate") for r in records}


def limit_or_value(number: Number, unit: str) -> str:
    """Return, say, ``0.6 s (0.5–0.7)``; or ``over 0.4 s`` for one that is undetermined."""
    if not number.undetermined:
        return number.quoted(unit)
    return f"{number.range_text} {unit}" if number.range_text else UNDETERMINED


def about_changes(analysis: Analysis, names: dict[int, str]) -> Iterator[str]:
    """Yield the change points, the verdict on switching, and the rates. ``names`` is by number."""
    found = analysis._findings
    if (changes := analysis._tables.changepoints) is not None:
        tracks = len(changes.drop_duplicates(["source", "track_id"]))
        yield f"{counted(len(changes), 'change')} of motion found in {counted(tracks, 'track')}."
    if found.switching == "not_found":
        yield "No molecule was found to change population within its track."
    elif found.switching == UNDETERMINED:
        yield "These tracks cannot tell whether molecules change population."
    rates = [
        f"{names[origin]} to {names[target]}, {limit_or_value(rate, f'per {found.units.time}')}"
        for (origin, target), rate in rates_of(analysis).items()
    ]
    if rates:
        yield f"Rates of change: {'; '.join(rates)}."
    if (wrong := found.wrong_link_share or 0) > _FEW_WRONG_LINKS:
        yield f"The fit takes {wrong:.1%} of the steps for links between different molecules."
