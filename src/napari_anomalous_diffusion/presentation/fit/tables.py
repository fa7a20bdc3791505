"""A fit as tables of text, the same in the dock, the terminal and the report.

``before_interval`` goes between a value and its interval: a space, or a line break where the table
is narrow.
"""

from typing import Any

import pandas as pd

from ...findings import Units
from ...results import Analysis
from ..labels import apparent_unit
from ..numbers import UNDETERMINED, Number
from .rows import PopulationRow, has_apparent_D, population_rows

# The columns for what varies within a population, by their names in populations.csv. A narrow
# table breaks a heading at the gap.
_SPREADS = {
    "D_spread": "spread of{gap}ln D",
    "alpha_sd": "spread of α",
    "D_sd": "spread of D",
    "rho": "correlation ρ",
    "confinement_spread": "spread of{gap}ln well sd",
    "speed_spread": "spread of{gap}ln speed",
}


def _cell(number: Number, before_interval: str, unit: str = "") -> str:
    """Return a number with its range, and its verdict unless that is firm."""
    limits = number.range_text
    # A range that has a line to itself needs no brackets, and the dock has no room for them.
    bracketed = limits if before_interval == "\n" or not limits else f"({limits})"
    if number.undetermined:
        parts = [UNDETERMINED, bracketed]
    else:
        parts = [
            f"{number.text} {unit}".rstrip(),
            bracketed,
            "rough" if number.verdict == "rough" else "",
        ]
    return before_interval.join(filter(None, parts))


def _motion_cell(row: PopulationRow, units: Units, before_interval: str) -> str:
    """Return a population's alpha, or else its kind with any well or speed."""
    if row.on_plane:
        return f"1{before_interval}(held)" if row.alpha_held else _cell(row.alpha, before_interval)
    _, number, unit = row.well_or_speed(units)
    if not number.exists:
        return row.kind.name
    return f"{row.kind.name}:{before_interval}{_cell(number, before_interval, unit)}"


def population_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each population: its number, share, apparent D, motion and D."""
    units = analysis._findings.units
    rows = population_rows(analysis)
    table = []
    motion = "α"
    if any(row.moves_without_alpha for row in rows):
        motion = f"α, well sd{before_interval}or speed"
    for row in rows:
        cells = {"population": str(row.number)}
        cells[f"share{before_interval}of {row.share_of}"] = _cell(row.share, before_interval)
        if has_apparent_D(analysis):
            heading = f"apparent D{before_interval}({apparent_unit(units)})"
            cells[heading] = _cell(row.leading_D, before_interval)
        cells[motion] = _motion_cell(row, units, before_interval)
        # The cells before it already say why.
        D = "–" if row.D.undetermined and not row.D.has_range else _cell(row.D, before_interval)
        table.append(cells | {f"D{before_interval}({units.D})": D})
    return pd.DataFrame(table)


def spread_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame | None:
    """Return a row for each population with how its numbers vary within it; None if none does."""
    rows = population_rows(analysis)
    table = {}
    for name, heading in _SPREADS.items():
        numbers = [getattr(row, name) for row in rows]
        if any(abs(number.value) > 0 for number in numbers):
            table[heading.format(gap=before_interval)] = [
                _cell(number, before_interval) if row.kind.moves else "–"
                for row, number in zip(rows, numbers, strict=True)
            ]
    if "spread of D" in table:  # The paper's measure, which makes that of ln D redundant.
        table.pop(f"spread of{before_interval}ln D", None)
    return (
        pd.DataFrame({"population": [str(row.number) for row in rows]} | table) if table else None
    )


def _behind(candidate: Any) -> str:
    """Return a fit's ΔBIC. Given up early, it may be less. Older results do not say if it was."""
    is_limit = candidate.delta_bic > 0 and not getattr(candidate, "converged", True)
    return f"{'≤ ' if is_limit else ''}{candidate.delta_bic:.1f}"


def candidate_cells(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each model that was tried, with how far its BIC is behind the best."""
    assert analysis._tables.candidates is not None
    rows = [
        (row.model, str(row.components), f"{row.n_segments:,}", _behind(row))
        for row in analysis._tables.candidates.itertuples()
    ]
    return pd.DataFrame(rows, columns=["model tried", "K", "segments", "ΔBIC"])
