"""The populations of a fit, as plots and sentences read them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...findings import Units
from ...inference.populations.families import WIDEST_SPREAD
from ...inference.selection import thresholds
from ...inference.uncertainty.assumptions import Assumption
from ...motion import MOTIONS, Motion
from ...results import Analysis
from ..labels import capitalised, literal, speed_unit
from ..numbers import UNDETERMINED, Number

MOLECULES = "molecules"
# The most that half a range may be, as a factor, for a firm and for a rough size: as for D.
_FIRM_FACTOR, _ROUGH_FACTOR = thresholds.SCALE_LIMITS
# A spread of wells or speeds is none if its interval reaches this: twice the least that is fitted.
_NO_SPREAD = 0.02


@dataclass(frozen=True)
class PopulationRow:
    """One population. Its quantities have the names and units of ``populations.csv``.

    Attributes
    ----------
    number
        Counts from 1, in order of D.
    name
        The user's own for it, or else one such as Bound or Free.
    kind, motion
        Its kind of motion, and the word for it in the column ``motion``.
    share, share_of
        The share that leads, and of what: molecules or, in format 1, tracks or segments.
    leading_D
        The apparent D or, in format 1, D itself.
    nearly_still
        Whether its motion cannot be told from the localisation error.
    alpha_held
        Whether alpha is 1 by assumption, and was not fitted.
    confinement_spread, speed_spread
        NaN also where the data show no such spread.
    """

    number: int
    name: str
    kind: Motion
    motion: str
    share: Number
    share_of: str
    leading_D: Number
    nearly_still: bool
    weight: float
    track_share: float
    jitter: float
    alpha: Number
    D: Number
    D_spread: Number
    alpha_sd: Number
    D_sd: Number
    rho: Number
    alpha_held: bool
    confinement_sd: Number
    relaxation_time: Number
    confinement_spread: Number
    speed: Number
    speed_spread: Number

    @property
    def on_plane(self) -> bool:
        """Whether it has a place on the plane of alpha and ln D."""
        return pd.notna(self.alpha.value)

    @property
    def moves_without_alpha(self) -> bool:
        """Whether it has something else in place of alpha, such as a well or a speed."""
        return self.kind.moves and not self.on_plane

    def well_or_speed(self, units: Units) -> tuple[str, Number, str]:
        """Return the name, number and unit of what it has in place of alpha. NaN for neither."""
        if self.speed.exists:
            return "speed", self.speed, speed_unit(units)
        return "well sd", self.confinement_sd, units.length

    @property
    def placed(self) -> bool:
        """Whether the data fix that place."""
        return self.on_plane and not self.D.undetermined

    @property
    def label(self) -> str:
        """Its entry in a legend, such as ``Free: 60% of molecules``."""
        share = self.share.range_text if self.share.undetermined else self.share.text
        about = "~" if self.share.verdict == "rough" else ""
        return literal(f"{self.name}: {about}{share} of {self.share_of}")


def has_apparent_D(analysis: Analysis) -> bool:
    """Return whether this is a fit with the columns that results of format 1 lack."""
    return analysis.populations is not None and "D_apparent" in analysis.populations


def _read(record: dict[str, Any], name: str, scale: str, *rests_on: Number) -> Number:
    """Return a column's number. It is as rough or undetermined as any that it rests on."""
    value = record.get(name, math.nan)
    if any(other.undetermined for other in rests_on) and pd.notna(value):
        return Number(value, verdict=UNDETERMINED, scale=scale)
    if isinstance(verdict := record.get(f"{name}_verdict"), str):
        return Number(value, record[f"{name}_min"], record[f"{name}_max"], verdict, scale)
    low, high = (record.get(f"{name}_{end}", math.nan) for end in ("low", "high"))
    rough = any(other.verdict == "rough" for other in rests_on) and low < high
    return Number(value, low, high, "rough" if rough else "", scale)


def _read_derived(record: dict[str, Any], name: str, **powers: float) -> Number:
    """Return a size that has only an interval, with a range and verdict from what it rests on.

    It goes as these columns to these ``powers``. Its interval is widened as much as theirs were.
    """
    number = _read(record, name, "size", *(_read(record, other, "size") for other in powers))
    judged = [other for other in powers if isinstance(record.get(f"{other}_verdict"), str)]
    if not judged or not number.has_range:
        return number
    low, high = number.low, number.high
    for other in judged:
        ends = ("min", "low"), ("max", "high")
        factors = [
            (record[f"{other}_{a}"] / record[f"{other}_{b}"]) ** powers[other] for a, b in ends
        ]
        low, high = low * min(factors), high * max(factors)
    half = math.sqrt(high / low) if low > 0 else math.inf
    verdict = "rough" if half > _FIRM_FACTOR else number.verdict or "firm"
    return Number(
        number.value, low, high, UNDETERMINED if half > _ROUGH_FACTOR else verdict, "size"
    )


def _read_spread(record: dict[str, Any], name: str, rests_on: Number) -> Number:
    """Return the spread of a well or a speed, or NaN if it cannot be told from none."""
    lowest = record.get(f"{name}_low", record.get(name, math.nan))
    return _read(record, name, "plain", rests_on) if lowest > _NO_SPREAD else Number(math.nan)


def population_rows(analysis: Analysis) -> list[PopulationRow]:
    """Return a row for each population of a fit; none for estimates alone."""
    if analysis.populations is None:
        return []
    rows = []
    found = analysis._findings
    apparent = has_apparent_D(analysis)
    share = "weight"
    share_of = found.weight_is_share_of
    if "molecule_share" in analysis.populations:
        share = "molecule_share"
        share_of = MOLECULES
    for record in analysis.populations.to_dict("records"):
        number = record["population"]
        alpha = _read(record, "alpha", "plain")
        leading_D = _read(record, "D_apparent" if apparent else "D", "size")
        nearly_still = found.widened_by.get(f"alpha.{number}") == Assumption.LIKE_ERROR
        if nearly_still and not alpha.verdict:
            # Even an unchecked fit knows that these two are no results.
            alpha = Number(alpha.value, 0, 2, UNDETERMINED)
            leading_D = Number(leading_D.value, verdict=UNDETERMINED, scale="size")
        if number in found.held_populations:
            alpha = Number(alpha.value, verdict=UNDETERMINED)
            leading_D = Number(leading_D.value, verdict=UNDETERMINED, scale="size")
        D_spread = _read(record, "D_spread", "plain", leading_D)
        if found.model == "spread" and D_spread.value > 0.999 * WIDEST_SPREAD:
            # It stopped at the limit of the fit, and may be any larger.
            D_spread = Number(D_spread.value, verdict=UNDETERMINED)
        unfitted = [leading_D] if number in found.held_populations else []
        sd = _read(record, "confinement_sd", "size", *unfitted)
        speed = _read(record, "speed", "size", *unfitted)
        D = _read(record, "D", "size", alpha, leading_D)
        if sd.exists or speed.exists:
            # A power of 0 passes on the verdict alone.
            D = _read_derived(record, "D", D_apparent=1, confinement_sd=0, speed=0)
        row = PopulationRow(
            number=number,
            name="",
            kind=next(motion for motion in MOTIONS if pd.notna(record.get(motion.marker_column))),
            motion=record.get("motion", ""),
            share=_read(record, share, "share"),
            share_of=share_of,
            leading_D=leading_D,
            nearly_still=nearly_still,
            weight=record["weight"],
            track_share=record["track_share"],
            jitter=record.get("jitter", math.nan),
            alpha=alpha,
            D=D,
            D_spread=D_spread,
            alpha_sd=_read(record, "alpha_sd", "plain", alpha),
            D_sd=_read(record, "D_sd", "size", alpha, leading_D),
            rho=_read(record, "rho", "plain", alpha, leading_D),
            alpha_held=number in found.alpha_held
            or (alpha.value == 1 and "brownian" in analysis.settings._motions),
            confinement_sd=sd,
            relaxation_time=_read_derived(
                record, "relaxation_time", confinement_sd=2, D_apparent=-1
            ),
            confinement_spread=_read_spread(record, "confinement_spread", sd),
            speed=speed,
            speed_spread=_read_spread(record, "speed_spread", speed),
        )
        rows.append(row)
    given = found.population_names
    names = (
        given.get(str(k)) or name
        for k, name in enumerate(_usual_names(rows, found.bound_in_study), 1)
    )
    return [replace(row, name=name) for row, name in zip(rows, names, strict=True)]


def _usual_names(rows: list[PopulationRow], bound: list[int] | None) -> list[str]:
    """Return a name for each population, such as Bound and Free, or Slow and Fast.

    ``bound`` has the numbers of those that are bound in a study, whose conditions must all agree.
    """
    bound = [row.number for row in rows if row.nearly_still] if bound is None else bound
    diffusing = [row.number for row in rows if row.on_plane and row.number not in bound]
    by_speed = {
        1: ["All" if len(rows) == 1 else "Free"],
        2: ["Slow", "Fast"],
        3: ["Slow", "Middle", "Fast"],
    }.get(len(diffusing), ["Slowest", *["Middle"] * (len(diffusing) - 2), "Fastest"])
    # Rows are in order of the motion over a second. Over a frame, a low alpha may be the faster.
    apparent = [row.leading_D.value for row in rows if row.number in diffusing]
    if apparent != sorted(apparent):
        by_speed = ["Mobile"] * len(diffusing)
    names = []
    for row in rows:
        if row.number in diffusing:
            names.append(by_speed[diffusing.index(row.number)])
        elif row.moves_without_alpha:
            names.append("Transported" if row.speed.exists else capitalised(row.kind.name))
        else:
            names.append("Bound")
    # Two of one name are told apart by their numbers.
    return [f"{name} {k}" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]


def renamed(analysis: Analysis, number: int, name: str) -> Analysis:
    """Return the analysis with a name for the population of this number. "" restores the usual."""
    names = analysis._findings.population_names | {str(number): " ".join(name.split())}
    given = {key: value for key, value in names.items() if value}
    return replace(analysis, summary=analysis.summary | {"population_names": given})


def camera_ignored(analysis: Analysis) -> pd.DataFrame | None:
    """Return the moving populations as fitted with no camera, if they are fit to be shown.

    They are not if any true one is undetermined, since they would pass for its values.
    """
    table = analysis._tables.camera_ignored
    if table is None or any(row.on_plane and not row.placed for row in population_rows(analysis)):
        return None
    return table.dropna(subset="alpha") if table["alpha"].count() else None


def error_trends(analysis: Analysis) -> pd.DataFrame | None:
    """Return the rows of ``estimation_error.csv`` for populations whose alpha and D are known."""
    if (table := analysis._tables.estimation_error) is None:
        return None
    placed = [row.number for row in population_rows(analysis) if row.placed]
    table = table[table["population"].isin(placed)]
    return table if len(table) else None
