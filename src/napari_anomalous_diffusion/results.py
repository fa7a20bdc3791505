"""The outcome of an analysis, as plain data: all that plots, overlays and exports need.

Users read ``Analysis.summary`` and ``Analysis.tables``, which are dictionaries. The package itself
writes and reads the same content through the named fields of `Findings` and `Tables`.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from . import __version__
from .arrays import Array
from .findings import Findings, Study, Summary
from .notices import Notice
from .settings import Settings
from .tracks.tracks import Tracks

_no_values = partial(np.zeros, 0)


@dataclass(eq=False)
class Tables:
    """The tables that only some analyses have. Each is saved as a CSV file of its name."""

    measured: pd.DataFrame | None = None
    measured_msd: pd.DataFrame | None = None
    drift: pd.DataFrame | None = None
    changepoints: pd.DataFrame | None = None
    candidates: pd.DataFrame | None = None
    map: pd.DataFrame | None = None
    estimation_error: pd.DataFrame | None = None
    camera_ignored: pd.DataFrame | None = None
    dwell_times: pd.DataFrame | None = None
    transitions: pd.DataFrame | None = None
    steps: pd.DataFrame | None = None
    runs: pd.DataFrame | None = None
    transport: pd.DataFrame | None = None
    spatial_map: pd.DataFrame | None = None
    spatial_regions: pd.DataFrame | None = None


@dataclass(eq=False)
class PlotData:
    """Arrays that only plots and overlays need. Those of a step that was not run are empty.

    Attributes
    ----------
    starts
        (segments,) The first row of each segment, in all sources' points laid end to end.
    tamsd
        (segments, lags) Each segment's time-averaged MSD along one axis, in length².
    cuts
        (changes,) The rows at which a track's motion or given state changes.
    expected_tamsd
        (populations, lags) The mean of ``tamsd`` that the fit predicts.
    msd_lags
        (lags,) The lags in frames of the longer curves below.
    msd_measured, msd_expected
        (populations, lags) Each one's mean MSD along one axis in length², and the fit's. NaN
        beyond the lags that its tracks support.
    msd_counts
        (populations, lags) The displacements behind ``msd_measured``, each counted by its
        probability of belonging to the population.
    stay_populations, stay_times, stay_ended
        (stays,) The population number of each stay that is seen, how long it was seen in the unit
        of time, and whether it was seen to end.
    stay_expected
        (populations, frames) In tracks simulated from a switching fit, and read as the data are,
        the share of stays that last longer than 0, 1, 2... frames.
    step_populations, step_probabilities
        (points,) Under a switching fit, the number of the likeliest population of the step from
        each point, or 0 for none; and that one's expected share of the step.
    hellinger_null
        (data sets,) The corrected Hellinger distance of data drawn from the fit.
    check_autocorrelation, check_step_sizes
        (4, lags or bins) Rows of the data, then the low end, middle and high end of the fit's band.
    jump_lags, jump_totals
        (lags,) The lags in frames whose jumps were measured, and the number of jumps at each.
    jump_edges, jump_counts
        (bins + 1,) and (lags, bins) The histograms of their lengths, in even bins from 0.
    jump_expected
        (lags, populations, parts) The counts that the fit predicts, in equal parts of those bins.
    jump_limit
        (1,) The search range that the fit allowed for, in length. Empty if there was none.
    run_rows
        (runs, 2) The rows at which each run of ``runs.csv`` begins and ends.
    view_source, view_edges, view_image
        For the figure of the cell: (1,) the index of its source; (4,) its left, right, top and
        bottom edge in length; and the (rows, columns) movie between those edges.
    view_quantity, view_limits
        (1,) What its tracks are coloured by, and (2,) any fixed limits of that.
    estimated, true
        By population number, (draws, 2) samples of (alpha, ln D): as they would be estimated,
        and for a population with a spread as they truly are.
    places
        By index of source, the scale, translation and so on of the layer that it came from.
    """

    starts: Array = field(default_factory=_no_values)
    tamsd: Array = field(default_factory=_no_values)
    cuts: Array = field(default_factory=_no_values)
    expected_tamsd: Array = field(default_factory=_no_values)
    msd_lags: Array = field(default_factory=_no_values)
    msd_measured: Array = field(default_factory=_no_values)
    msd_expected: Array = field(default_factory=_no_values)
    msd_counts: Array = field(default_factory=_no_values)
    stay_populations: Array = field(default_factory=_no_values)
    stay_times: Array = field(default_factory=_no_values)
    stay_ended: Array = field(default_factory=_no_values)
    stay_expected: Array = field(default_factory=_no_values)
    step_populations: Array = field(default_factory=_no_values)
    step_probabilities: Array = field(default_factory=_no_values)
    hellinger_null: Array = field(default_factory=_no_values)
    check_autocorrelation: Array = field(default_factory=_no_values)
    check_step_sizes: Array = field(default_factory=_no_values)
    jump_lags: Array = field(default_factory=_no_values)
    jump_totals: Array = field(default_factory=_no_values)
    jump_edges: Array = field(default_factory=_no_values)
    jump_counts: Array = field(default_factory=_no_values)
    jump_expected: Array = field(default_factory=_no_values)
    jump_limit: Array = field(default_factory=_no_values)
    run_rows: Array = field(default_factory=_no_values)
    view_source: Array = field(default_factory=_no_values)
    view_edges: Array = field(default_factory=_no_values)
    view_image: Array = field(default_factory=_no_values)
    view_quantity: Array = field(default_factory=_no_values)
    view_limits: Array = field(default_factory=_no_values)
    estimated: dict[int, Array] = field(default_factory=dict)
    true: dict[int, Array] = field(default_factory=dict)
    places: dict[int, dict[str, Array]] = field(default_factory=dict)

    def flattened(self) -> dict[str, Array]:
        """Return every array under the name that it has in ``data.npz``."""
        arrays = {name: value for name, value in vars(self).items() if not isinstance(value, dict)}
        for kind, clouds in (("estimated", self.estimated), ("true", self.true)):
            arrays |= {f"{kind}_{number}": cloud for number, cloud in clouds.items()}
        for index, place in self.places.items():
            arrays |= {f"place_{index}_{name}": value for name, value in place.items()}
        return arrays

    @classmethod
    def from_flattened(cls, arrays: dict[str, Array]) -> "PlotData":
        """Undo `flattened`."""
        data = cls()
        for name, values in arrays.items():
            match name.split("_", 2):
                case ["estimated" | "true" as kind, number]:
                    getattr(data, kind)[int(number)] = values
                case ["place", index, attribute]:
                    data.places.setdefault(int(index), {})[attribute] = values
                case _:
                    setattr(data, name, values)
        return data


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `estimate` and `fit` return.

    Attributes
    ----------
    settings : Settings
        The settings used, with a suggested N filled in.
    tracks : tuple of Tracks
        The tracks of each source, with the calibration used.
    segments : pandas.DataFrame
        The table of ``segments.csv``: a row for each segment.
    populations : pandas.DataFrame or None
        The table of ``populations.csv``, ordered by D. None before a fit.
    tables : dict of pandas.DataFrame
        Further tables, by the name of their file.
    summary : dict
        The findings in ``result.json``.
    warnings : tuple
        What limits the result, each with a ``code`` and a ``message``.
    """

    settings: Settings
    tracks: tuple[Tracks, ...]
    segments: pd.DataFrame
    populations: pd.DataFrame | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: Summary = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    # Names with an underscore are for the rest of the package; they are not public.
    _plot_data: PlotData = field(default_factory=PlotData)
    # The version that computed it, which it keeps when it is reopened and saved again.
    _version: str = __version__

    @property
    def _findings(self) -> Findings:
        return Findings.model_validate(self.summary)

    @property
    def _tables(self) -> Tables:
        return Tables(**{name: self.tables.get(name) for name in vars(Tables())})

    def __repr__(self) -> str:
        fitted = "" if self.populations is None else f", {len(self.populations)} populations"
        return f"<Analysis: {len(self.segments)} segments{fitted}, {len(self.warnings)} warnings>"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns.

    Attributes
    ----------
    settings : Settings
        The settings used, with the lag of the MSD filled in.
    conditions : dict of Analysis
        Each condition's fit within the study's model, by name. The control comes first.
    differences : pandas.DataFrame
        The table of ``comparison.csv``: second minus first, for every pair of conditions.
    warnings : tuple
        Those of the comparison, then those of each fit.
    cells : pandas.DataFrame or None
        The table of ``cells.csv``: a row for each recording. None in a result of version 0.1.0.
    by_condition : pandas.DataFrame or None
        The table of ``conditions.csv``: a row for each condition. None in a result of version
        0.2.0 or earlier.
    """

    settings: Settings
    conditions: dict[str, Analysis]
    differences: pd.DataFrame
    warnings: tuple[Notice, ...] = ()
    cells: pd.DataFrame | None = None
    _version: str = __version__
    by_condition: pd.DataFrame | None = field(default=None, kw_only=True)
    _study: Study = field(default_factory=Study, kw_only=True)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.conditions)}>"
