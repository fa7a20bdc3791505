"""Wells and speeds in words: in the answer, and under the tables."""

import math
from collections.abc import Iterator

from ...findings import Findings
from ...inference.uncertainty.assumptions import Assumption
from ...messages import FrontEnd
from ...results import Analysis
from ..labels import apparent_unit, speed_unit
from ..notices.fit import undecided_kind
from ..notices.templates import fill
from ..numbers import Number
from .rows import PopulationRow, population_rows


def _variation(what: str, spread: Number) -> str:
    """Return a sentence on a spread, which is the sd of a logarithm; nothing if none is known."""
    if math.isnan(spread.value) or spread.undetermined:
        return ""
    sd_over_mean = math.sqrt(math.expm1(spread.value**2))
    return f" {what} vary by about {sd_over_mean:.0%} between tracks."


def _about_well(row: PopulationRow, found: Findings) -> str:
    sd = row.confinement_sd
    tau = row.relaxation_time
    unit = found.units.length
    # Evenly filled, a ball of radius R in d dimensions has a variance of R² / (d + 2) per axis.
    radius = Number(sd.value * math.sqrt(found.ndim + 2), scale="size")
    corral = f"{'half-width' if found.ndim == 1 else 'radius'} {radius.text} {unit}"
    size = sd.quoted(unit, f"sd along one axis, like a corral of {corral}")
    relaxing = f"relaxing in {tau.quoted(found.units.time)}"
    if tau.undetermined:
        relaxing = "with an undetermined relaxation time"
    return f"confined within {size}, {relaxing}.{_variation('Wells', row.confinement_spread)}"


def describe_kind(row: PopulationRow, found: Findings) -> str:
    """Return what the particles of a population that moves but has no alpha do."""
    unit = apparent_unit(found.units)
    D = row.leading_D.named("apparent D", unit)
    for column, name, number, its_unit in (
        ("confinement_sd", "well size", row.confinement_sd, found.units.length),
        ("speed", "speed", row.speed, speed_unit(found.units)),
    ):
        if number.undetermined:
            fbm_fits = found.widened_by.get(f"{column}.{row.number}") == Assumption.OTHER_KIND
            doubt = " Diffusion with an α fits about as well." if fbm_fits else ""
            return f"fitted as {row.kind.name}, with {number.named(name, its_unit)} and {D}.{doubt}"
    if row.confinement_sd.exists:
        return _about_well(row, found)
    if row.speed.exists:
        speed = row.speed.quoted(speed_unit(found.units))
        return f"transported at {speed}.{_variation('Speeds', row.speed_spread)}"
    return f"{row.kind.name}, with {D}."


def doubt_about_kind(analysis: Analysis, number: int, front_end: FrontEnd) -> str:
    """Return a space and what is undecided about the kind of a population; else nothing."""
    for notice in analysis.warnings:
        if notice.cause == "kind_undecided" and notice.facts["population"] == number:
            return f" These data cannot tell {fill(undecided_kind, notice, front_end)}"
    return ""


def about_kinds(analysis: Analysis) -> Iterator[str]:
    """Yield what the table's wells and speeds mean."""
    rows = population_rows(analysis)
    units = analysis._findings.units
    if any(row.confinement_sd.exists for row in rows):
        median = (
            " Where wells vary, it is their median."
            if any(r.confinement_spread.exists for r in rows)
            else ""
        )
        yield f"A well's sd is the standard deviation of the position along one axis.{median}"
    if any(row.speed.exists for row in rows):
        yield "A speed is the mean over tracks, each of which keeps a direction of its own."
    if any(row.moves_without_alpha for row in rows):
        yield (
            f"A population with a well or a speed has no α. Its D, in {apparent_unit(units)}, is "
            "that of the diffusion alone, while its apparent D includes the well or the speed."
        )
