"""Zooming and moving a figure's axes, and carrying that view over to another drawing of it."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

# An axis can be made this many times narrower or wider. Far beyond, its numbers would overflow.
_MOST_ZOOM = 300.0
_MOST_WIDENING = 6.0

Limits: TypeAlias = tuple[float, float]


class Change(NamedTuple):
    """The limits of one axis: as the plot chose them, and as the user did."""

    home: Limits
    now: Limits


# By the index of some axes in their figure, and "x" or "y".
View: TypeAlias = dict[tuple[int, str], Change]


def _limits(axes: Axes, name: str) -> Limits:
    return axes.get_xlim() if name == "x" else axes.get_ylim()


def _all_limits(figure: Figure) -> dict[tuple[int, str], Limits]:
    return {(i, name): _limits(axes, name) for i, axes in enumerate(figure.axes) for name in "xy"}


def _same(first: Limits, second: Limits) -> bool:
    return bool(np.allclose(first, second, rtol=1e-9, atol=0))


def _set_limits(axes: Axes, name: str, limits: Limits) -> None:
    (axes.set_xlim if name == "x" else axes.set_ylim)(limits)
    # Marks that may overhang the edge would now be drawn far outside it.
    for line in axes.lines:
        if line.get_transform() is axes.transData:
            line.set_clip_on(True)


def apply_view(figure: Figure, view: View) -> View:
    """Show a view on a new figure. Return the part of it that fitted: other data start afresh."""
    homes = _all_limits(figure)
    fitting = {k: c for k, c in view.items() if k in homes and _same(homes[k], c.home)}
    for (index, name), change in fitting.items():
        _set_limits(figure.axes[index], name, change.now)
    return fitting


def _free_axes(axes: Axes) -> Iterator[tuple[int, str]]:
    """Yield the dimension and name of each axis that has a scale, and not names or fixed ticks."""
    for dimension, (name, axis) in enumerate((("x", axes.xaxis), ("y", axes.yaxis))):
        if not isinstance(axis.get_major_locator(), FixedLocator | NullLocator):
            yield dimension, name


def move_view(
    figure: Figure,
    view: View,
    index: int,
    *,
    factor: float = 1.0,
    about: tuple[float, float] = (0.5, 0.5),
    shift: tuple[float, float] = (0.0, 0.0),
) -> View:
    """Magnify the axes ``index`` by ``factor`` about a point, shift them, and return the new view.

    ``about`` and ``shift`` are in parts of the axes' width and height.
    """
    axes = figure.axes[index]
    before = _all_limits(figure)
    for dimension, name in _free_axes(axes):
        scale = (axes.xaxis, axes.yaxis)[dimension].get_transform()
        now = before[index, name]
        home = view[index, name].home if (index, name) in view else now
        (low, high), (first, last) = scale.transform(np.array([*now, *home])).reshape(2, 2)
        full = abs(last - first)
        span = high - low
        wanted = np.clip(abs(span) / factor, full / _MOST_ZOOM, full * _MOST_WIDENING)
        width = np.sign(span) * wanted
        start = low + about[dimension] * (span - width) - shift[dimension] * span
        reach = full * _MOST_WIDENING
        start = np.clip(start, first - reach, first + reach)
        if home[0] == 0:  # An amount cannot be negative, and bars keep their foot in view.
            stands = name == "y" and low == first and not shift[dimension]
            start = first if stands else max(start, first)
        low, high = scale.inverted().transform(np.array([start, start + width]))
        _set_limits(axes, name, (float(low), float(high)))
    # Axes that share a scale have moved too.
    return view | {
        key: Change(view[key].home if key in view else before[key], now)
        for key, now in _all_limits(figure).items()
        if now != before[key]
    }
