"""Comparisons that version 0.2.0 or 0.1.0 saved. They have no verdicts, and several models."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...comparison.quantities import OF_MOLECULES, OF_TRACKS
from ...results import Analysis, Comparison
from ..fit.rows import PopulationRow, population_rows

NOTICE = (
    "An earlier version made this comparison, with a model for each condition, so a difference may "
    "be one between models. Compare again before you quote it."
)
# We do not compare a mean, such as that of alpha, if it is unknown for more of the particles.
_MOST_UNDETERMINED = 0.25
# The field of `PopulationRow` whose verdict decides on a quantity of one population.
_JUDGED_BY = {"confinement_sd": "confinement_sd", "speed": "speed", "log_D_apparent": "leading_D"}


def undetermined_means(analysis: Analysis) -> set[str]:
    """Return the compared means that rest largely on a condition's undetermined numbers."""
    moving = [row for row in population_rows(analysis) if row.kind.moves]
    with_alpha = [row for row in moving if row.on_plane]
    rests_on = {
        "mean_alpha": ("alpha", with_alpha),
        "mean_log_D": ("D", with_alpha),
        "mean_log_MSD": ("leading_D", with_alpha),
        "mean_log_D_apparent": ("leading_D", moving),
    }
    return {
        mean
        for mean, (name, rows) in rests_on.items()
        if sum(row.weight for row in rows if getattr(row, name).undetermined)
        > _MOST_UNDETERMINED * sum(row.weight for row in rows)
    }


def _is_undetermined(populations: list[PopulationRow], column: str, value: float) -> bool:
    """Return whether a condition's well, speed or D of this value is. Its number may differ."""
    if (field := _JUDGED_BY.get(column.rpartition("_")[0])) is None:
        return False
    scaled = np.log if "log" in column else float
    numbers = [number for row in populations if (number := getattr(row, field)).value > 0]
    nearest = min(numbers, key=lambda number: abs(scaled(number.value) - value), default=None)
    return nearest is None or nearest.undetermined


def shown_records(comparison: Comparison) -> Iterator[tuple[dict[str, Any], bool]]:
    """Yield each row that those versions showed, and whether it rests on undetermined numbers."""
    records = comparison.differences.to_dict("records")
    if any(record["quantity"].startswith(OF_MOLECULES) for record in records):
        records = [record for record in records if not record["quantity"].startswith(OF_TRACKS)]
    hidden = {name: undetermined_means(fit) for name, fit in comparison.conditions.items()}
    populations = {name: population_rows(fit) for name, fit in comparison.conditions.items()}
    for record in records:
        column = record["quantity"]
        sides = {record[side]: record[f"{side}_value"] for side in ("first", "second")}
        is_unknown = any(
            column in hidden[name] or _is_undetermined(populations[name], column, value)
            for name, value in sides.items()
        )
        yield record, is_unknown
