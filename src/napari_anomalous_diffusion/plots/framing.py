"""Framing the bulk of the data, and saying how much lies outside the frame."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from ..arrays import Array
from .style import Theme

# The core of some values leaves out this share at each end. A smaller group is not a population.
_TAIL = 0.01
# The frame takes in values up to this part of the core's width beyond it.
_REACH = 0.15
# Under this many values, a quantile is just the wildest of them, so more of each end is set aside,
# and the frame reaches farther to make up for it.
_FEW = 100
_FEW_TAIL = 0.04
_FEW_REACH = 1.0
# The part of its width that is left empty at each end, so that no dot touches the edge.
_MARGIN = 0.06


def bulk_limits(values: Array) -> tuple[float, float]:
    """Return limits for an axis that leave out the wildest values. Some must be finite."""
    values = values[np.isfinite(values)]
    tail, reach = (_TAIL, _REACH) if len(values) >= _FEW else (_FEW_TAIL, _FEW_REACH)
    low, high = np.quantile(values, [tail, 1 - tail], method="nearest")
    near = values[np.abs(values - (low + high) / 2) <= (0.5 + reach) * (high - low)]
    margin = _MARGIN * np.ptp(near) or 0.5
    return near.min() - margin, near.max() + margin


def bulk_log_limits(values: Array) -> tuple[float, float]:
    """Return `bulk_limits` for a log axis. Some values must be positive."""
    low, high = np.exp(bulk_limits(np.log(values[values > 0])))
    return low, high


def outside(limits: tuple[float, float], values: Array) -> Array:
    """Return a mask of the values that lie beyond an axis' limits. NaN does not."""
    return (values < min(limits)) | (values > max(limits))


def note_off_scale(
    axes: Axes,
    count: Callable[[], int],
    theme: Theme,
    what: str = "",
    *,
    others: Sequence[str] = (),
    top: bool = False,
    between: str = "; ",
) -> Text:
    """Write ``120 off scale`` in a corner, after any ``others``, and keep it true on zooming.

    ``count`` returns the number outside the present view, and ``what`` is their singular noun.
    """
    backing = {"facecolor": theme.background, "alpha": 0.85, "linewidth": 0, "pad": 1}
    note = axes.text(
        0.99, 0.99 if top else 0.02, "", transform=axes.transAxes, ha="right",
        va="top" if top else "bottom", bbox=backing, in_layout=False, gid="off scale",
    )  # fmt: skip

    def update(_: Axes) -> None:
        number = count()
        noun = f" {what}{'s' if number > 1 else ''}" if what else ""
        note.set_text(between.join([*others, f"{number:,}{noun} off scale"] if number else others))

    update(axes)
    axes.callbacks.connect("xlim_changed", update)
    axes.callbacks.connect("ylim_changed", update)
    return note
