"""The names and units of what is compared, and of the conditions."""

from dataclasses import dataclass

from ...comparison.quantities import population_of
from ...results import Comparison
from ..fit.rows import population_rows
from ..labels import apparent_unit, speed_unit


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
    owner
        The name of the population that it belongs to. Empty if it is of several, or of all.
    """

    column: str
    lines: tuple[str, ...]
    unit: str = ""
    scale: str = "plain"
    owner: str = ""

    @property
    def population(self) -> int | None:
        """The number of the population that it belongs to, if it belongs to one."""
        return population_of(self.column)

    @property
    def name(self) -> str:
        """What a reader sees. For a logarithm, it is the name of the number itself."""
        return self.titled(with_unit=False)

    def titled(self, gap: str = " ", *, with_unit: bool = True) -> str:
        """Return its name in full, such as ``Free apparent D (µm²/s)``. ``gap`` may be a break."""
        unit = f"({self.unit})" if self.unit and with_unit else ""
        return gap.join(filter(None, [self.owner, *self.lines, unit]))

    @property
    def title(self) -> str:
        return self.titled()


def is_of_one_model(comparison: Comparison) -> bool:
    """Return whether it has verdicts. Up to version 0.2.0, each condition had its own model."""
    return "verdict" in comparison.differences


def label_of(comparison: Comparison, condition: str) -> str:
    """Return what the user has chosen to call a condition."""
    return comparison._study.labels.get(condition) or condition


def in_shown_order(comparison: Comparison) -> list[str]:
    """Return the names of the conditions, in the order that the user has chosen."""
    return [*dict.fromkeys([*comparison._study.order, *comparison.conditions])]


def _owner(comparison: Comparison, column: str, numbered_as_in: str | None) -> str:
    """Return the name of a quantity's population, unless that is the only one."""
    fits = comparison.conditions
    analysis = fits[numbered_as_in or next(iter(fits))]
    rows = population_rows(analysis)
    if len(rows) < 2:
        return ""
    if number := population_of(column):
        return rows[number - 1].name
    # Where only one population is mobile, a mean is that population's own number.
    bound = analysis._findings.bound_in_study
    mobile = [row for row in rows if bound is not None and row.number not in bound]
    return mobile[0].name if len(mobile) == 1 and column.startswith("mean") else ""


def quantity_of(comparison: Comparison, column: str, numbered_as_in: str | None = None) -> Quantity:
    """Return the quantity of a column. Its population is that of the control, or of another."""
    first = next(iter(comparison.conditions.values()))
    units = first._findings.units
    lag = f"{comparison.settings.msd_lag:.3g} {units.time}"
    owner = _owner(comparison, column, numbered_as_in)
    is_of_one = owner or (len(population_rows(first)) == 1 and first._tables.map is None)
    mean = "" if is_of_one and is_of_one_model(comparison) else "mean "
    described: dict[str, tuple[tuple[str, ...], str, str]] = {
        "mean_alpha": ((f"{mean}α",), "", "plain"),
        "mean_log_D": ((f"{mean}D",), f"{units.length}²/{units.time}ᵅ", "log"),
        "mean_log_MSD": ((f"MSD at {lag}",), f"{units.length}²", "log"),
        "mean_log_D_apparent": ((f"{mean}apparent D",), apparent_unit(units), "log"),
        "immobile_fraction": (("share of", "tracks", "immobile"), "", "share"),
        "molecule_share_immobile": (("immobile", "share"), "", "share"),
        "weight": (("share of", "tracks"), "", "share"),
        "molecule_share": (("share",), "", "share"),
        "log_D_apparent": (("apparent D",), apparent_unit(units), "log"),
        "confinement_sd": (("well sd",), units.length, "size"),
        "speed": (("speed",), speed_unit(units), "size"),
        "log_dwell_time": (("stay",), units.time, "log"),
        "run_share": (("time", "in runs"), "", "share"),
        "log_run_speed": (("speed",), speed_unit(units), "log"),
        "log_run_length": (("run", "length"), units.length, "log"),
        "log_run_duration": (("run", "duration"), units.time, "log"),
        "log_pause_duration": (("pause", "duration"), units.time, "log"),
        "log_D_eff": (("measured", "D_eff"), apparent_unit(units), "log"),
        "alpha_msd": (("measured α",), "", "plain"),
    }
    if target := column.partition("_to_")[2]:
        name = population_rows(first)[int(target) - 1].name
        return Quantity(column, (f"to {name}", "rate"), f"per {units.time}", "log", owner)
    stem = column.rpartition("_")[0] if population_of(column) else column
    return Quantity(column, *described.get(stem, ((stem,), "", "size")), owner)
