"""What the tracks can be coloured by, and the colour of each segment."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array

from ...arrays import Array, owner_of, ranges, rank_within
from ...findings import Units
from ...notices import has_code
from ...presentation.fit.rows import population_rows
from ...presentation.fit.segments import shown_segments
from ...presentation.labels import apparent_unit, shortened, speed_unit
from ...results import Analysis
from ..style import colour_of

_AUTOMATIC_LIMITS = (0.02, 0.98)  # quantiles, so that a few outliers do not use up the colours
_SHADES = np.linspace(0.15, 1, 64)  # without the darkest end, which would vanish on a dark movie
_INSET = 1e-4  # napari gives a shade of exactly 0 the colour meant for hidden tracks
_LONGEST_NAME = 14  # characters that fit beside a key of the colour bar
# By the words of the column ``motion``, from still to fast. This is Paul Tol's bright scheme: safe
# for colour-blind readers, and not that of the populations.
_MOTION_COLOURS = {
    "immobile": "#4477aa",
    "confined": "#ee6677",
    "subdiffusive": "#aa3377",
    "brownian": "#66ccee",
    "superdiffusive": "#228833",
    "directed": "#ccbb44",
    "undetermined": "#dddddd",
}


def _unit_names(units: Units) -> dict[str, str]:
    return {"unit": units.D, "apparent_unit": apparent_unit(units), "speed_unit": speed_unit(units)}


@dataclass(frozen=True)
class Quantity:
    """How a column of the segments table is offered: its name in the dock, and what it is."""

    label: str
    meaning: str = ""
    logarithmic: bool = False

    def explained(self, units: Units) -> str:
        """Return its ``meaning``, with the unit filled in."""
        return self.meaning.format(**_unit_names(units))

    def titled(self, units: Units) -> str:
        """Return its label with any unit, for a colour bar."""
        own = [unit for name, unit in _unit_names(units).items() if f"{{{name}}}" in self.meaning]
        return f"{self.label} ({own[0]})" if own else self.label


QUANTITIES = {
    "run_speed": Quantity("speed of runs", "In {speed_unit}. Pauses are grey."),
    "population": Quantity("population"),
    "motion": Quantity("kind of motion", "The likeliest kind of each segment."),
    "D_apparent": Quantity(
        "apparent D",
        "The posterior D over one frame, in {apparent_unit}, on a log scale.",
        logarithmic=True,
    ),
    "alpha": Quantity(
        "best α", "The posterior α, which allows for the camera and any populations."
    ),
    "D": Quantity("best D", "The posterior D in {unit}, on a log scale.", logarithmic=True),
    "alpha_hat": Quantity("raw α", "The slope of each segment's own MSD."),
    "D_apparent_hat": Quantity(
        "raw apparent D",
        "From each segment's own MSD, in {apparent_unit}, on a log scale.",
        logarithmic=True,
    ),
    "D_hat": Quantity(
        "raw D", "From each segment's own MSD, in {unit}, on a log scale.", logarithmic=True
    ),
}


@dataclass(frozen=True, eq=False)
class Colouring:
    """The colours of the segments, and the labels and limits of their colour bar.

    ``shade`` (segments,) is a place from 0 to 1 along ``colours`` (shades, RGBA), or NaN for none.
    ``named`` says that the labels are words, one for each colour. ``is_raw`` says that raw values
    stand in for best ones, of which no population has any. Where molecules switch, ``of_points``
    has a shade for each point of all sources, which takes the place of its segment's.
    """

    shade: Array
    colours: Array
    labels: list[str]
    limits: tuple[float, float] | None = None
    named: bool = False
    is_raw: bool = False
    of_points: Array | None = None
    grey_is: str = "none"

    def shade_of_points(self, segment: Array, first_point: int) -> Array:
        """Return the shades of a run of points, given the (points,) segment of each or -1."""
        if self.of_points is not None:
            return self.of_points[first_point:][: len(segment)]
        return np.append(self.shade, np.nan)[segment]


def available(analysis: Analysis | None) -> list[str]:
    """Return the names of the quantities that this result can be coloured by."""
    columns = [] if analysis is None else [*analysis.segments.columns]
    if analysis is not None and len(analysis._plot_data.run_rows):
        columns.append("run_speed")
    # An apparent D is worked out from the D of the same name.
    return [name for name in QUANTITIES if name.replace("_apparent", "") in columns]


def usual_quantity(analysis: Analysis) -> str:
    """Return what a result's tracks are coloured by, until the user chooses."""
    if (transport := analysis._findings.transport) and transport.has_runs:
        return "run_speed"
    if has_code(analysis.warnings, "fit_failed"):
        return "D_apparent_hat"
    return "alpha_hat" if analysis.populations is None else "population"


def segment_of_points(analysis: Analysis) -> Array:
    """Return the (points,) index of the segment of each point of all sources; -1 for none."""
    lengths = analysis.segments["n_points"].to_numpy()
    segment = np.full(sum(tracks.n_points for tracks in analysis.tracks), -1)
    segment[ranges(analysis._plot_data.starts, lengths)] = owner_of(lengths)
    return segment


def populations_of(analysis: Analysis) -> Array:
    """Return each segment's population number; NaN for one that has none."""
    table = analysis.segments
    return table["population"].mask(table["outlier"].fillna(True)).to_numpy(float, na_value=np.nan)


def _ends_a_step(analysis: Analysis) -> Array:
    """Return (points,) whether each point of all sources follows another of its track."""
    return np.concatenate([rank_within(np.diff(each.offsets)) > 0 for each in analysis.tracks])


def _by_motion(words: pd.Series) -> Colouring:
    """Return a colour for each kind of motion that some segment has."""
    found = set(words.dropna())
    kinds = [word for word in dict.fromkeys([*_MOTION_COLOURS, *sorted(found)]) if word in found]
    colours = [_MOTION_COLOURS.get(word, colour_of(k)) for k, word in enumerate(kinds, 1)]
    shade = words.map({word: (k + 0.5) / len(kinds) for k, word in enumerate(kinds)})
    labels = [word.replace("brownian", "Brownian") for word in kinds]
    return Colouring(shade.to_numpy(float), to_rgba_array(colours), labels, named=True)


def colour_by(analysis: Analysis, quantity: str, limits: tuple[float, float] | None) -> Colouring:
    """Return the colouring for a column of the segments table. Limits of None are automatic."""
    if quantity == "population":
        rows = population_rows(analysis)
        colours = to_rgba_array([colour_of(row.number) for row in rows])
        shade = (populations_of(analysis) - 0.5) / len(rows)
        names = [shortened(row.name, _LONGEST_NAME) for row in rows]
        of_points = None
        if len(steps := analysis._plot_data.step_populations):
            # A track's last point has no step of its own, and ends the one before.
            numbers = np.where(steps > 0, steps, np.roll(steps, 1) * _ends_a_step(analysis))
            of_points = np.where(numbers > 0, (numbers - 0.5) / len(rows), np.nan)
        return Colouring(shade, colours, names, named=True, of_points=of_points)
    if quantity == "motion":
        return _by_motion(analysis.segments["motion"])
    if quantity == "run_speed":
        return _by_speed_of_runs(analysis, limits)
    table = shown_segments(analysis)
    # An overlay that is grey all over shows nothing, while the raw values still show where it is.
    is_raw = table[quantity].isna().all() and f"{quantity}_hat" in table
    values = table[f"{quantity}_hat" if is_raw else quantity].to_numpy(float)
    return replace(_along_bar(values, limits, QUANTITIES[quantity].logarithmic), is_raw=is_raw)


def _by_speed_of_runs(analysis: Analysis, limits: tuple[float, float] | None) -> Colouring:
    """Return each run's points in the colour of its speed, and all others with none."""
    of_runs = _along_bar(analysis.tables["runs"]["speed"].to_numpy(), limits, False)
    first, last = analysis._plot_data.run_rows.T
    of_points = np.full(sum(tracks.n_points for tracks in analysis.tracks), np.nan)
    of_points[ranges(first, last - first + 1)] = np.repeat(of_runs.shade, last - first + 1)
    none = np.full(len(analysis.segments), np.nan)
    return replace(of_runs, shade=none, of_points=of_points, grey_is="pause")


def _along_bar(values: Array, limits: tuple[float, float] | None, logarithmic: bool) -> Colouring:
    """Return the colouring of some values on a colour bar."""
    if logarithmic:
        values = np.log10(np.where(values > 0, values, np.nan))
    if limits is not None:
        low, high = np.log10(limits) if logarithmic else limits
    else:
        known = values[np.isfinite(values)]
        low, high = np.quantile(known, _AUTOMATIC_LIMITS) if len(known) else (0.0, 1.0)
        if high - low <= 1e-3:  # all alike, but the colour bar needs a range
            low, high = low - 0.1, high + 0.1
    ticks = np.linspace(low, high, 3)
    ticks = 10**ticks if logarithmic else ticks
    colours = colormaps["plasma" if logarithmic else "viridis"](_SHADES)
    shade = np.clip((values - low) / (high - low), _INSET, 1 - _INSET)
    return Colouring(shade, colours, [f"{tick:.3g}" for tick in ticks], (ticks[0], ticks[-1]))
