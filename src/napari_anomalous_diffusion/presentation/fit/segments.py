"""Each segment's values, as far as they may be shown."""

import numpy as np
import pandas as pd

from ...results import Analysis
from ..labels import apparent_unit, rounded
from .rows import PopulationRow, population_rows


def shown_segments(analysis: Analysis) -> pd.DataFrame:
    """Return the table of segments, with the raw ``D_apparent_hat`` and the best ``D_apparent``.

    Best values lean on those of the population, so they are blank where those are undetermined.
    """
    table = analysis.segments.copy()
    dt = analysis._findings.dt or 1
    table["D_apparent_hat"] = table["D_hat"] * dt ** (table["alpha_hat"] - 1)
    if "alpha" not in table:
        return table
    table["D_apparent"] = table["D"] * dt ** (table["alpha"] - 1)
    for row in population_rows(analysis):
        members = ((table["population"] == row.number) & ~table["outlier"]).fillna(False)
        if row.moves_without_alpha:  # Such segments have only their population's values.
            table.loc[members, "D_apparent"] = row.leading_D.value
        for number, columns in (
            (row.alpha, ["alpha", "alpha_low", "alpha_high"]),
            (row.D, ["D", "D_low", "D_high"]),
            (row.leading_D, ["D_apparent"]),
        ):
            if number.undetermined:
                table.loc[members, columns] = np.nan
    return table


def same_track(analysis: Analysis, segment: int) -> pd.Series:
    """Return a mask of the segments that were cut from the same track as this one."""
    table = analysis.segments
    row = analysis.segments.iloc[segment]
    return (table["track_id"] == row["track_id"]) & (table["source"] == row["source"])


def population_without_alpha(analysis: Analysis, segment: pd.Series) -> PopulationRow | None:
    """Return the population of a row of the segments table, if that moves but has no alpha."""
    if pd.isna(segment.get("population")) or segment["outlier"]:
        return None
    population = population_rows(analysis)[segment["population"] - 1]
    return population if population.moves_without_alpha else None


def describe_segment(analysis: Analysis, segment: int) -> str:
    """Return a line with a segment's track, its raw and best values, and its population."""
    row = shown_segments(analysis).iloc[segment]
    unit = apparent_unit(analysis._findings.units)
    parts = [f"Track {row['track_id']}, {row['n_points']} points from frame {row['first_frame']}"]
    # The best values of a segment with no alpha would only repeat those of its population.
    population = population_without_alpha(analysis, row)
    for label, suffix in (("raw", "_hat"), ("best", ""))[: 1 if population else 2]:
        values = [
            f"{name} {rounded(column, row[column + suffix])}{after}"
            for name, column, after in (
                ("α", "alpha", ""),
                ("apparent D", "D_apparent", f" {unit}"),
            )
            if pd.notna(row.get(column + suffix))
        ]
        if values:
            parts.append(f"{label} {', '.join(values)}")
        elif suffix:
            parts.append("too short or still for raw values")
        elif "D" in row and pd.notna(analysis.segments["alpha"].iloc[segment]):
            parts.append("best values undetermined")
    if pd.notna(row.get("population")):
        membership = f"population {row['population']} ({row['probability']:.0%} likely)"
        if population:
            membership += f", which is {population.kind.name} and has no α"
        parts.append("no population" if row["outlier"] else membership)
    return "; ".join(parts) + "."
