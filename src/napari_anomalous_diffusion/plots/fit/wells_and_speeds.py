"""Populations that move but have no alpha: their line on the plane, their wells and speeds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...findings import Units
from ...presentation.fit.rows import PopulationRow, population_rows
from ...presentation.labels import speed_unit
from ...presentation.numbers import Number
from ...results import Comparison
from ..style import colour_of

_DODGE = 0.12  # Between the populations of one condition, where conditions are 1 apart.
_DASH_DOT = (0, (3, 1, 1, 1))  # Short enough to show in the key of a legend.
_HEADROOM = 1.15  # The view reaches this factor above the highest mark.


def line_style(row: PopulationRow) -> Any:
    """Return the style of a population's line, which tells kinds apart where colour cannot."""
    return _DASH_DOT if row.speed.exists else ":"


def _caption(row: PopulationRow, units: Units) -> str:
    """Return, say, ``well sd ~0.08 µm``. The tilde marks a rough number, as in the legends."""
    name, number, unit = row.well_or_speed(units)
    if not number.exists:
        return ""
    if number.undetermined:
        return f"{name} undetermined"
    return f"{name} {'~' if number.verdict == 'rough' else ''}{number.text} {unit}"


def draw_level(axes: Axes, row: PopulationRow, units: Units, colour: str, label: str) -> None:
    """Draw a line across all alpha at a population's apparent D, on a band for its range.

    With a ``label`` it enters the legend, and its well or speed is written on it.
    """
    D = row.leading_D
    if D.undetermined:
        axes.plot([], [], linestyle="", label=label and f"{label}, D undetermined")
        return
    axes.axhline(D.value, color=colour, linestyle=line_style(row), label=label and f"{label}, no α")
    if D.has_range:
        axes.axhspan(D.low, D.high, color=colour, alpha=0.15, linewidth=0)
    if label:
        # Neighbours in D write at opposite ends, so that their words do not meet.
        x, side = (0.99, "right") if row.number % 2 else (0.01, "left")
        axes.annotate(
            _caption(row, units), (x, D.value), (0, 2), xycoords=("axes fraction", "data"),
            textcoords="offset points", ha=side, va="bottom", in_layout=False,
        )  # fmt: skip


def wells_and_speeds(comparison: Comparison) -> dict[str, list[list[Number]]]:
    """Return, by the label of its axis, each quantity's determined numbers in each condition."""
    units = next(iter(comparison.conditions.values()))._findings.units
    labels = {
        "confinement_sd": f"well sd ({units.length})",
        "speed": f"speed ({speed_unit(units)})",
    }
    found = {}
    for name, label in labels.items():
        numbers = (
            [getattr(row, name) for row in population_rows(analysis)]
            for analysis in comparison.conditions.values()
        )
        known = [[n for n in some if n.exists and not n.undetermined] for some in numbers]
        if any(known):
            found[label] = known
    return found


def draw_by_condition(axes: Axes, label: str, by_condition: list[list[Number]]) -> None:
    """Draw each number as a dot with its range, in its condition's colour and place."""
    for place, numbers in enumerate(by_condition, 1):
        shifts = _DODGE * (np.arange(len(numbers)) - (len(numbers) - 1) / 2)
        for x, number in zip(place + shifts, numbers, strict=True):
            axes.plot(x, number.value, "o", color=colour_of(place), markersize=4)
            axes.plot([x, x], [number.low, number.high], color=colour_of(place))
    axes.set(xticks=[], xlim=(0.4, len(by_condition) + 0.6), ylabel=label)
    axes.set_ylim(0, _HEADROOM * axes.dataLim.y1)
