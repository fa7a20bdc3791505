"""A fit as tables of text, the same in the dock, the terminal and the report.

``before_interval`` goes between a value and its interval: a space, or a line break where the table
is narrow.
"""

import math
from typing import Any

import pandas as pd

from ...findings import Units
from ...results import Analysis
from ..labels import apparent_unit
from ..numbers import UNDETERMINED, Number
from .kinetics import stays_of
from .rows import PopulationRow, has_apparent_D, population_rows

# With a larger standard deviation of alpha, one word for the motion would not suit all tracks.
ONE_KIND = 0.1
_KINDS = {
    "brownian": "near Brownian",
    "subdiffusive": "subdiffusive",
    "superdiffusive": "superdiffusive",
}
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


def number_cell(number: Number, before_interval: str, unit: str = "") -> str:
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
    """Return a population's alpha with its kind where that is known, or else any well or speed."""
    if row.alpha_held:
        return f"1{before_interval}(held)"
    if row.on_plane and not row.nearly_still:
        is_one_kind = not (row.alpha.undetermined or row.alpha_sd.value > ONE_KIND)
        kind = _KINDS.get(row.motion, "") if is_one_kind else ""
        return before_interval.join(filter(None, [number_cell(row.alpha, before_interval), kind]))
    name, number, unit = row.well_or_speed(units)
    return (
        f"{name}{before_interval}{number_cell(number, before_interval, unit)}"
        if number.exists
        else "–"
    )


def _stay_cell(stay: Number, before_interval: str) -> str:
    """Return a mean stay, or just its limit if that is all that is known."""
    if stay.undetermined and stay.high == math.inf and stay.range_text:
        return stay.range_text
    return number_cell(stay, before_interval)


def population_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame:
    """Return the table of the answer: each population's name, share, D, motion and any stay."""
    units = analysis._findings.units
    rows = population_rows(analysis)
    size = f"apparent D{before_interval}({apparent_unit(units)})"
    if not has_apparent_D(analysis):
        size = f"D{before_interval}({units.D})"
    motion = "α"
    if any(row.moves_without_alpha for row in rows):
        motion = f"α, well sd{before_interval}or speed"
    stays = stays_of(analysis)
    table = []
    for row in rows:
        # No limit is given: at a low alpha, blur could hide much motion within the exposure.
        D = f"too slow{before_interval}to measure"
        if row.kind.moves and not row.nearly_still:
            D = number_cell(row.leading_D, before_interval)
        table.append(
            {
                "population": f"{row.number} {row.name.removesuffix(f' {row.number}')}",
                f"share of{before_interval}{row.share_of}": number_cell(row.share, before_interval),
                size: D,
                motion: _motion_cell(row, units, before_interval),
            }
        )
        if stay := stays.get(row.number):
            table[-1][f"stays for{before_interval}({units.time})"] = _stay_cell(
                stay, before_interval
            )
    return pd.DataFrame(table)


def further_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame:
    """Return each population's D in its own unit, and how its numbers vary within it."""
    rows = population_rows(analysis)
    table = {"population": [str(row.number) for row in rows]}
    # Where D is undetermined, the table of the answer already says why.
    table[f"D{before_interval}({analysis._findings.units.D})"] = [
        "–" if row.D.undetermined and not row.D.has_range else number_cell(row.D, before_interval)
        for row in rows
    ]
    for name, heading in _SPREADS.items():
        numbers = [getattr(row, name) for row in rows]
        if any(abs(number.value) > 0 for number in numbers):
            table[heading.format(gap=before_interval)] = [
                number_cell(number, before_interval) if row.kind.moves else "–"
                for row, number in zip(rows, numbers, strict=True)
            ]
    if "spread of D" in table:  # The paper's measure, which makes that of ln D redundant.
        table.pop(f"spread of{before_interval}ln D", None)
    return pd.DataFrame(table)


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
