"""What a comparison shows, as its table and its figures both read it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ...comparison.differences import are_paired
from ...comparison.table import OF_MOLECULES, OF_TRACKS
from ...results import Analysis, Comparison
from ..fit.rows import PopulationRow, population_rows
from ..labels import apparent_unit, speed_unit

# We do not compare a mean, such as that of alpha, if it is unknown for more of the particles.
_MOST_UNDETERMINED = 0.25
# The field of `PopulationRow` whose verdict decides on a quantity of one population.
_JUDGED_BY = {"confinement_sd": "confinement_sd", "speed": "speed", "log_D_apparent": "leading_D"}


@dataclass(frozen=True)
class Quantity:
    """One thing that is compared.

    Attributes
    ----------
    column
        Its name in ``comparison.csv`` and ``cells.csv``.
    lines, unit
        Its name, in the parts that a narrow table puts on lines of their own, and its unit.
    scale
        "log" for a natural logarithm, "share" for a fraction, and else "size" or "plain".
    population
        The number of the population that it belongs to, if it belongs to one.
    """

    column: str
    lines: tuple[str, ...]
    unit: str = ""
    scale: str = "plain"
    population: int | None = None

    @property
    def name(self) -> str:
        """What a reader sees. For a logarithm, it is the name of the number itself."""
        return " ".join(self.lines)

    def titled(self, gap: str = " ", *, with_unit: bool = True) -> str:
        """Return its name in full, such as ``speed in 2 (µm/s)``. ``gap`` may be a line break."""
        where = f" in {self.population}" if self.population else ""
        unit = f"{gap}({self.unit})" if self.unit and with_unit else ""
        return gap.join(self.lines) + where + unit

    @property
    def title(self) -> str:
        return self.titled()


@dataclass(frozen=True)
class Contrast:
    """One row of ``comparison.csv``: second minus first, in the scale of that file."""

    quantity: Quantity
    first: str
    second: str
    first_value: float
    second_value: float
    difference: float
    low: float
    high: float
    p_value: float
    numbered_as_in: str | None
    undetermined: bool


def _quantity(column: str, comparison: Comparison) -> Quantity:
    units = next(iter(comparison.conditions.values()))._findings.units
    lag = f"{comparison.settings.msd_lag:.3g} {units.time}"
    described: dict[str, tuple[tuple[str, ...], str, str]] = {
        "mean_alpha": (("mean α",), "", "plain"),
        "mean_log_D": (("mean D",), f"{units.length}²/{units.time}ᵅ", "log"),
        "mean_log_MSD": ((f"MSD at {lag}",), f"{units.length}²", "log"),
        "mean_log_D_apparent": (("mean", "apparent D"), apparent_unit(units), "log"),
        "immobile_fraction": (("share of", "tracks", "immobile"), "", "share"),
        "molecule_share_immobile": (("share of", "molecules", "immobile"), "", "share"),
        "weight": (("share of", "tracks"), "", "share"),
        "molecule_share": (("share of", "molecules"), "", "share"),
        "log_D_apparent": (("apparent D",), apparent_unit(units), "log"),
        "confinement_sd": (("well sd",), units.length, "size"),
        "speed": (("speed",), speed_unit(units), "size"),
    }
    stem, _, number = column.rpartition("_")
    if number.isdigit():
        return Quantity(column, *described.get(stem, ((stem,), "", "size")), int(number))
    return Quantity(column, *described.get(column, ((column,), "", "size")))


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


def _is_undetermined(populations: list[PopulationRow], quantity: Quantity, value: float) -> bool:
    """Return whether a condition's well, speed or D of this value is. Its number may differ."""
    if (field := _JUDGED_BY.get(quantity.column.rpartition("_")[0])) is None:
        return False
    scaled = np.log if quantity.scale == "log" else float
    numbers = [number for row in populations if (number := getattr(row, field)).value > 0]
    nearest = min(numbers, key=lambda number: abs(scaled(number.value) - value), default=None)
    return nearest is None or nearest.undetermined


def contrasts_of(comparison: Comparison) -> list[Contrast]:
    """Return the rows that are shown, the undetermined last. Molecules take the place of tracks."""
    records = comparison.differences.to_dict("records")
    if any(record["quantity"].startswith(OF_MOLECULES) for record in records):
        records = [record for record in records if not record["quantity"].startswith(OF_TRACKS)]
    hidden = {name: undetermined_means(fit) for name, fit in comparison.conditions.items()}
    populations = {name: population_rows(fit) for name, fit in comparison.conditions.items()}
    found = []
    for record in records:
        quantity = _quantity(record["quantity"], comparison)
        sides = {record[side]: record[f"{side}_value"] for side in ("first", "second")}
        unknown = any(
            quantity.column in hidden[name] or _is_undetermined(populations[name], quantity, value)
            for name, value in sides.items()
        )
        reference = record.get("numbered_as_in")
        contrast = Contrast(
            quantity=quantity,
            first=record["first"],
            second=record["second"],
            first_value=record["first_value"],
            second_value=record["second_value"],
            difference=record["difference"],
            low=record["low"],
            high=record["high"],
            p_value=record["p_value"],
            numbered_as_in=reference if isinstance(reference, str) else None,
            undetermined=unknown,
        )
        found.append(contrast)
    return sorted(found, key=lambda contrast: contrast.undetermined)


def population_in_words(comparison: Comparison, contrast: Contrast) -> str:
    """Return what tells a row's population from the others, such as "immobile" or "slowest"."""
    if contrast.numbered_as_in is None or contrast.quantity.population is None:
        return ""
    rows = population_rows(comparison.conditions[contrast.numbered_as_in])
    row = rows[contrast.quantity.population - 1]
    if row.nearly_still or not row.on_plane:
        return "nearly still" if row.nearly_still else row.kind.name
    speeds = [other.leading_D.value for other in rows]
    slow, fast = ("slow", "fast") if len(rows) == 2 else ("slowest", "fastest")
    return {min(speeds): slow, max(speeds): fast}.get(row.leading_D.value, "intermediate")


@dataclass(frozen=True, eq=False)
class Replication:
    """The units of replication, as the tests took them.

    Attributes
    ----------
    cells
        By condition, the rows of ``cells.csv`` that count, with the name of each one's ``unit``.
    by_replicate
        Whether the units are replicates, and not cells.
    """

    cells: dict[str, pd.DataFrame]
    by_replicate: bool

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Replication":
        """Read it from the table of ``cells.csv``."""
        kept = table[table["counted"].astype(bool)]
        by_replicate = bool(kept.groupby("condition")["replicate"].nunique().max() > 1)
        kept = kept.assign(unit=kept["replicate"] if by_replicate else kept.index)
        return cls(dict(iter(kept.groupby("condition", sort=False))), by_replicate)

    @property
    def unit(self) -> str:
        """The word for one unit."""
        return "replicate" if self.by_replicate else "cell"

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


def mean_and_margin(units: pd.Series) -> tuple[float, float]:
    """Return the mean of some units, and half its 95% interval by Student's t; NaN for one."""
    return units.mean(), stats.t.ppf(0.975, units.count() - 1) * units.sem()
