"""What a comparison shows, as its words, its tables and its figures all read it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...comparison.differences import are_paired, mean_and_margin
from ...comparison.quantities import PLAIN
from ...results import Comparison
from ..numbers import UNDETERMINED
from .earlier import shown_records
from .quantities import Quantity, is_of_one_model, quantity_of


@dataclass(frozen=True)
class Contrast:
    """One row of ``comparison.csv``: second minus first, in the scale of that file.

    ``lowest`` and ``highest`` are the ends of its range under other assumptions. In a result of an
    earlier version they are those of its interval, and the ``verdict`` is "" or "undetermined".
    """

    quantity: Quantity
    first: str
    second: str
    first_value: float
    second_value: float
    difference: float
    low: float
    high: float
    p_value: float
    verdict: str
    depends_on: str
    lowest: float
    highest: float
    leads: bool

    @property
    def undetermined(self) -> bool:
        return self.verdict == UNDETERMINED


def _contrast(comparison: Comparison, record: dict[str, Any]) -> Contrast:
    def text(name: str) -> str:
        return value if isinstance(value := record.get(name), str) else ""

    numbers = ("first_value", "second_value", "difference", "low", "high", "p_value")
    return Contrast(
        quantity=quantity_of(comparison, record["quantity"], text("numbered_as_in") or None),
        first=record["first"],
        second=record["second"],
        **{name: record[name] for name in numbers},
        verdict=text("verdict"),
        depends_on=text("depends_on"),
        lowest=record.get("difference_min", record["low"]),
        highest=record.get("difference_max", record["high"]),
        leads=bool(record.get("leads", True)),
    )


def shown_columns(comparison: Comparison) -> list[str]:
    """Return the quantities that a study of one model shows: those that lead, then the plain."""
    return [*comparison._study.leading, *PLAIN]


def contrasts_of(comparison: Comparison, columns: list[str] | None = None) -> list[Contrast]:
    """Return the rows against the control, of the `shown_columns` or of other ``columns``.

    A result of an earlier version has the rows that it showed then, the undetermined last.
    """
    if not is_of_one_model(comparison):
        found = [
            _contrast(comparison, record | {"verdict": UNDETERMINED if is_unknown else ""})
            for record, is_unknown in shown_records(comparison)
        ]
        return sorted(found, key=lambda contrast: contrast.undetermined)
    control, *others = comparison.conditions
    table = comparison.differences
    records = table[table["first"] == control].to_dict("records")
    by_key = {(record["second"], record["quantity"]): record for record in records}
    columns = shown_columns(comparison) if columns is None else columns
    return [_contrast(comparison, by_key[name, column]) for name in others for column in columns]


@dataclass(frozen=True, eq=False)
class Replication:
    """The units of replication, as the tests took them.

    Attributes
    ----------
    cells
        By condition, the rows of ``cells.csv`` that count, with the name of each one's ``unit``.
    by_replicate
        Whether the units are replicates, and not cells.
    file_is
        The user's word for one recording: cell, field or replicate.
    """

    cells: dict[str, pd.DataFrame]
    by_replicate: bool
    file_is: str

    @classmethod
    def of(cls, comparison: Comparison) -> "Replication":
        """Read it from the table of ``cells.csv``, which a result of version 0.1.0 lacks."""
        table = comparison.cells
        assert table is not None
        kept = table[table["counted"].astype(bool)]
        by_replicate = bool(kept.groupby("condition")["replicate"].nunique().max() > 1)
        kept = kept.assign(unit=kept["replicate"] if by_replicate else kept.index)
        file_is: str = comparison.settings.file_is
        # Replicates that are named make each file only a part of one.
        file_is = "recording" if by_replicate and file_is == "replicate" else file_is
        return cls(dict(iter(kept.groupby("condition", sort=False))), by_replicate, file_is)

    @property
    def unit(self) -> str:
        """The word for one unit."""
        return "replicate" if self.by_replicate else self.file_is

    @property
    def by_track(self) -> bool:
        """Whether no condition has two units, so that all tests are between tracks."""
        return all(len(self.units(name)) == 1 for name in self.cells)

    def units(self, condition: str) -> pd.Index:
        """Return the names of a condition's units."""
        return pd.Index(self.cells[condition]["unit"].unique())

    def means(self, condition: str, column: str) -> pd.Series:
        """Return the mean of a quantity in each of a condition's units, by the unit's name."""
        return self.cells[condition].groupby("unit", sort=False)[column].mean().dropna()

    def pairs(self, first: str, second: str) -> pd.Index:
        """Return the names of the replicates that were paired between two conditions."""
        a = self.units(first)
        b = self.units(second)
        return a.intersection(b) if self.by_replicate and are_paired(a, b) else a[:0]


def value_in(comparison: Comparison, condition: str, column: str) -> tuple[float, float, float]:
    """Return a condition's value of a quantity, and the ends of its 95% interval."""
    if comparison.by_condition is None:
        mean, margin = mean_and_margin(Replication.of(comparison).means(condition, column))
        return mean, mean - margin, mean + margin
    row = comparison.by_condition.set_index("condition").loc[condition]
    return row[column], row[f"{column}_low"], row[f"{column}_high"]


def is_absent(comparison: Comparison, condition: str, quantity: Quantity) -> bool:
    """Return whether a quantity describes the motion of a population that the condition lacks."""
    held = comparison.conditions[condition]._findings.held_populations
    if held and quantity.column.startswith("mean_"):
        # A mean over such populations alone has a value, which was held, and no interval.
        return bool(np.isnan(value_in(comparison, condition, quantity.column)[1]))
    return quantity.scale != "share" and quantity.population in held


def on_shown_scale(quantity: Quantity, values: Any) -> Any:
    """Return values of ``cells.csv`` with any logarithm undone. An interval may have no end."""
    values = np.asarray(values, float)
    return np.exp(values.clip(-99, 99)) if quantity.scale == "log" else values
