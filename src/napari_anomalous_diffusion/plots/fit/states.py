"""The populations as a diagram: a disc for each, and an arrow for each rate between them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from ...arrays import Array
from ...presentation.fit.kinetics import limit_or_value, rates_of, stays_of
from ...presentation.fit.rows import PopulationRow, population_rows
from ...presentation.labels import apparent_unit, literal
from ...presentation.numbers import Number
from ...results import Analysis
from ..style import Theme, colour_of

# The populations lie on a circle of radius 1. This is the radius of one that has all the molecules.
_LARGEST = 0.5
# Half the gap between the two arrows of a pair, and the widths of the thinnest and the thickest.
_APART = 0.07
_WIDTHS = (0.8, 3.0)


def _places(count: int) -> Array:
    """Return the (populations, 2) centres: the first at the left, and the others clockwise."""
    first = np.pi if count == 2 else np.pi / 2 + 2 * np.pi / count
    angles = first - 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _label(row: PopulationRow, stay: Number, analysis: Analysis) -> str:
    units = analysis._findings.units
    share = row.share.range_text if row.share.undetermined else row.share.text
    lines = [f"{row.name}: {share}"]
    if row.kind.moves and not (row.nearly_still or row.leading_D.undetermined):
        lines.append(f"{row.leading_D.text} {apparent_unit(units)}")
    time = limit_or_value(stay, units.time) if stay.undetermined else f"{stay.text} {units.time}"
    return literal("\n".join([*lines, f"stays {time}"]))


def _draw_rate(axes: Axes, ends: Array, radii: Array, text: str, style: dict[str, object]) -> None:
    """Draw an arrow between the (2, 2) centres of two discs, with its words on its left."""
    along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    left = np.array([-along[1], along[0]])
    start = ends[0] + (radii[0] + _APART) * along + _APART * left
    stop = ends[1] - (radii[1] + _APART) * along + _APART * left
    axes.add_patch(FancyArrowPatch(start, stop, arrowstyle="-|>", mutation_scale=11, **style))  # type: ignore[arg-type]
    # The words stay upright, whichever way the arrow points.
    is_upright = along[0] >= 0
    angle = np.degrees(np.arctan2(*(along if is_upright else -along)[::-1]))
    x, y = (start + stop) / 2 + _APART * left
    side = "bottom" if is_upright else "top"
    axes.text(x, y, text, ha="center", va=side, rotation=angle, rotation_mode="anchor")


def draw_states(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw each population with its share as its area. A dashed arrow is only an upper limit."""
    axes = figure.add_subplot(aspect="equal", title="Shares, and rates of change")
    axes.set_axis_off()
    rows = population_rows(analysis)
    places = _places(len(rows))
    radii = _LARGEST * np.sqrt([max(row.share.value, 0.02) for row in rows])
    stays = stays_of(analysis)
    for row, place, radius in zip(rows, places, radii, strict=True):
        axes.add_patch(Circle(place, radius, color=colour_of(row.number)))
        is_above = place[1] > 0.1
        height = place[1] + (radii.max() + _APART) * (1 if is_above else -1)
        label = _label(row, stays[row.number], analysis)
        axes.text(place[0], height, label, ha="center", va="bottom" if is_above else "top")
    rates = rates_of(analysis)
    fastest = max(rate.value for rate in rates.values()) or 1.0
    unit = analysis._findings.units.time
    for (origin, target), rate in rates.items():
        text = f"{rate.text}/{unit}"
        if rate.undetermined:
            text = f"{rate.range_text}/{unit}" if rate.range_text else "?"
        elif len(rows) == 2 and rate.range_text:
            text = f"{text}\n({rate.range_text})"
        style = {
            "color": colour_of(origin),
            "linewidth": np.interp(0 if rate.undetermined else rate.value, [0, fastest], _WIDTHS),
            "linestyle": "--" if rate.undetermined else "-",
        }
        pair = [origin - 1, target - 1]
        _draw_rate(axes, places[pair], radii[pair], text, style)
    room = _LARGEST + 0.55
    top = places[:, 1].max() + (room if len(rows) > 2 else _LARGEST)
    axes.set(xlim=(-1.65, 1.65), ylim=(places[:, 1].min() - room, top))
