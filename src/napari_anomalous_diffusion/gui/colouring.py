"""What the tracks can be coloured by, and the colour of each segment."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array

from ..arrays import Array
from ..plots.style import colour_of
from ..results import Analysis

# Column of the segments table: its name in the dock, and what it is.
QUANTITIES = {
    "population": ("population", ""),
    "alpha": ("best α", "The posterior α, which allows for the camera and any populations."),
    "D": ("best D", "The posterior D in {unit}, on a log scale."),
    "alpha_hat": ("raw α", "The slope of each segment's own MSD."),
    "D_hat": ("raw D", "From each segment's own MSD, in {unit}, on a log scale."),
}


@dataclass(frozen=True, eq=False)
class Colouring:
    """``shade`` is each segment's place along ``colours``, from 0 to 1; NaN where it has none."""

    shade: Array
    colours: Array
    labels: list[str]
    limits: tuple[float, float] | None = None


def available(analysis: Analysis | None) -> list[str]:
    return [] if analysis is None else [name for name in QUANTITIES if name in analysis.segments]


def populations_of(analysis: Analysis) -> Array:
    """Each segment's population; NaN for one that has none."""
    table = analysis.segments
    return table["population"].mask(table["outlier"].fillna(True)).to_numpy(float, na_value=np.nan)


def colour_by(analysis: Analysis, quantity: str, limits: tuple[float, float] | None) -> Colouring:
    if quantity == "population":
        assert analysis.populations is not None
        numbers = analysis.populations["population"].tolist()
        colours = to_rgba_array([colour_of(number) for number in numbers])
        return Colouring(
            (populations_of(analysis) - 0.5) / len(numbers), colours, [*map(str, numbers)]
        )
    values = analysis.segments[quantity].to_numpy(float)
    logarithmic = quantity.startswith("D")
    if logarithmic:
        values = np.log10(np.where(values > 0, values, np.nan))
    if limits is not None:
        low, high = np.log10(limits) if logarithmic else limits
    else:
        known = values[np.isfinite(values)]
        low, high = np.quantile(known, [0.02, 0.98]) if len(known) else (0.0, 1.0)
        low, high = (low, high) if high - low > 1e-3 else (low - 0.1, high + 0.1)
    ticks = np.linspace(low, high, 3)
    ticks = 10**ticks if logarithmic else ticks
    # The darkest end is cut off: it would vanish on a dark movie.
    colours = colormaps["plasma" if logarithmic else "viridis"](np.linspace(0.15, 1, 64))
    shade = np.clip((values - low) / (high - low), 1e-4, 1 - 1e-4)
    return Colouring(shade, colours, [f"{tick:.3g}" for tick in ticks], (ticks[0], ticks[-1]))
