"""Wells and speeds in words: in the answer, under the tables, and in the methods paragraph."""

import math
from collections.abc import Iterator

from ...findings import Findings
from ...inference.selection.motion import CLEAR, DOUBT_PER_STEP
from ...inference.selection.search import motions_of
from ...inference.uncertainty.sensitivity import OTHER_KIND
from ...results import Analysis
from ..labels import apparent_unit, speed_unit
from ..numbers import Number
from .rows import PopulationRow, population_rows

# What a methods section calls each kind, and its definition. One not listed goes by its name.
_KINDS = {
    "fbm": ("fractional Brownian motion", ""),
    "brownian": ("Brownian motion", "α held at 1"),
    "confined": ("confined motion", "diffusion in a harmonic well, an Ornstein-Uhlenbeck process"),
    "directed": (
        "directed motion",
        "Brownian motion plus a steady speed, log-normal between tracks, in a direction of each "
        "track's own",
    ),
}


def _variation(what: str, spread: Number) -> str:
    """Return a sentence on a spread, which is the sd of a logarithm; nothing if none is known."""
    if math.isnan(spread.value) or spread.undetermined:
        return ""
    sd_over_mean = math.sqrt(math.expm1(spread.value**2))
    return f" {what} vary by about {sd_over_mean:.0%} between tracks."


def _about_well(row: PopulationRow, found: Findings) -> str:
    sd, tau, unit = row.confinement_sd, row.relaxation_time, found.units.length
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
            rival = found.widened_by.get(f"{column}.{row.number}") == OTHER_KIND
            doubt = " Diffusion with an α fits about as well." if rival else ""
            return f"fitted as {row.kind.name}, with {number.named(name, its_unit)} and {D}.{doubt}"
    if row.confinement_sd.exists:
        return _about_well(row, found)
    if row.speed.exists:
        speed = row.speed.quoted(speed_unit(found.units))
        return f"transported at {speed}.{_variation('Speeds', row.speed_spread)}"
    return f"{row.kind.name}, with {D}."


def doubt_about_kind(analysis: Analysis, number: int) -> str:
    """Return a space and a population's ``kind_undecided`` warning, or nothing if it has none."""
    opening = f"In population {number}, "
    for notice in analysis.warnings:
        if notice.code == "kind_undecided" and notice.message.startswith(opening):
            doubt = notice.message.removeprefix(opening)
            return f" {doubt[0].upper()}{doubt[1:]}"
    return ""


def about_kinds(analysis: Analysis) -> Iterator[str]:
    """Yield what the table's wells and speeds mean."""
    rows, units = population_rows(analysis), analysis._findings.units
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


def _defined(name: str) -> str:
    title, definition = _KINDS.get(name, (name, ""))
    return f"{title} ({definition})" if definition else title


def first_kind(analysis: Analysis) -> str:
    """Return the kind of motion that every population was first fitted as, with its definition."""
    return _defined(motions_of(analysis.settings)[0].name)


def methods_of_kinds(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences on which other kinds were allowed, and how one was chosen."""
    settings, (first, *others) = analysis.settings, motions_of(analysis.settings)
    if others and settings.method == "exact" and settings.model != "nonparametric":
        listed = " or ".join(_defined(motion.name) for motion in others)
        yield f"Each moving component could instead have {listed}."
        if shaped := [motion.name for motion in others if motion.shape_parameters]:
            yield (
                f"{' or '.join(shaped).capitalize()} motion replaced "
                f"{_KINDS.get(first.name, (first.name,))[0]} only if twice the log-likelihood, "
                "less the charge of the Bayesian information criterion (BIC) for added parameters, "
                f"rose by {CLEAR:g} plus {DOUBT_PER_STEP:g} for each of the component's steps."
            )
            if "localization_error" not in analysis._findings.camera_fitted:
                yield "Where the given localisation error did not suit, both fitted it for this."
        if len(shaped) < len(others):
            yield "α was held at 1 where that lowered the Bayesian information criterion."
    rows = population_rows(analysis)
    if any(row.confinement_sd.exists for row in rows):
        yield (
            "A well's size is the standard deviation of the position along one axis, sd, and its "
            "relaxation time is sd²/D. A reflecting corral with that sd has a radius of "
            "sd √(d + 2) in d dimensions."
        )
    if any(row.confinement_spread.exists for row in rows):
        yield "Where wells varied between tracks, sd was log-normal and its median is given."
