"""The rows of a table of populations, as plots and sentences read them."""

from dataclasses import dataclass, fields

import pandas as pd

from ..motion import MOTIONS, Motion


@dataclass(frozen=True)
class PopulationRow:
    """One population. Its quantities have the names and units of ``populations.csv``.

    Attributes
    ----------
    number
        Counts from 1, in order of D.
    kind
        Its kind of motion.
    intervals
        The 95% interval of each quantity, by name. Empty after a quick fit.
    """

    number: int
    kind: Motion
    intervals: dict[str, tuple[float, float]]
    weight: float
    alpha: float
    D: float
    alpha_sd: float = 0.0
    D_sd: float = 0.0
    rho: float = 0.0
    jitter: float = 0.0

    @property
    def on_plane(self) -> bool:
        """Whether it has a place on the plane of alpha and ln D."""
        return pd.notna(self.alpha)

    @property
    def motion_name(self) -> str:
        """The word that stands in for alpha and D off the plane. Empty on it."""
        return "" if self.on_plane else self.kind.name

    @property
    def label(self) -> str:
        """Its entry in a legend, such as ``2: 60%`` or ``1: 40% immobile``."""
        return f"{self.number}: {self.weight:.0%} {self.motion_name}".rstrip()


def population_rows(table: pd.DataFrame | None) -> list[PopulationRow]:
    """Return the rows of a table laid out like ``populations.csv``; none if there is no table."""
    rows = []
    for record in [] if table is None else table.to_dict("records"):
        values = {f.name: record[f.name] for f in fields(PopulationRow) if f.name in record}
        bounded = [name for name in values if f"{name}_low" in record]
        intervals = {name: (record[f"{name}_low"], record[f"{name}_high"]) for name in bounded}
        kind = next(motion for motion in MOTIONS if pd.notna(record.get(motion.marker_column)))
        rows.append(PopulationRow(record["population"], kind, intervals, **values))
    return rows
