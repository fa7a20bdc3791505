"""The numbers behind the plots of MSD, and their table, ``msd.csv``.

Every MSD here is in length², summed over the coordinates.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array
from ..comparison.differences import mean_and_margin
from ..results import Analysis, Comparison
from .comparison.rows import Replication


class Curves(NamedTuple):
    """Each population's mean MSD. All but ``lags``, in frames, are shaped (populations, lags)."""

    lags: Array
    measured: Array
    fitted: Array
    n_displacements: Array


def segment_curves(analysis: Analysis, rows: slice = slice(None)) -> tuple[Array, Array]:
    """Return (lags,) in frames, and the (segments, lags) MSD of the segments in ``rows``."""
    msd = analysis._plot_data.tamsd[rows] * analysis._findings.ndim
    return np.arange(1, msd.shape[1] + 1), msd


def population_curves(analysis: Analysis) -> Curves:
    """Return a fit's curves. Older results have no counts, and the oldest only the first lags."""
    data = analysis._plot_data
    ndim = analysis._findings.ndim
    if len(data.msd_lags):
        measured = data.msd_measured * ndim
        counts = data.msd_counts if len(data.msd_counts) else np.full(measured.shape, np.nan)
        return Curves(data.msd_lags, measured, data.msd_expected * ndim, counts)
    lags, msd = segment_curves(analysis)
    table = analysis.segments
    member = table["population"].mask(table["outlier"].fillna(True)).fillna(0).to_numpy(int)
    numbers = range(1, len(data.expected_tamsd) + 1)
    means = np.array([pd.DataFrame(msd[member == number]).mean() for number in numbers])
    return Curves(lags, means, data.expected_tamsd * ndim, np.full(means.shape, np.nan))


def _lag_columns(analysis: Analysis, lags: Array) -> dict[str, Array]:
    return {"lag": lags, "lag_time": lags * (analysis._findings.dt or 1)}


def condition_curve(comparison: Comparison, name: str) -> pd.DataFrame:
    """Return a condition's geometric mean MSD over the units of its tests, a row for each lag."""
    analysis = comparison.conditions[name]
    lags, msd = segment_curves(analysis)
    cells = pd.DataFrame(msd).groupby(analysis.segments["source"].to_numpy()).mean()
    units = np.log(cells.where(cells > 0))
    if comparison.cells is not None:
        unit_of = Replication.of(comparison).cells[name].set_index("source")["unit"]
        units = units.groupby(unit_of.to_dict()).mean()
    mean, margin = np.transpose([mean_and_margin(units[lag]) for lag in units])
    values = {"msd": mean, "msd_low": mean - margin, "msd_high": mean + margin}
    return pd.DataFrame(
        {"condition": name, **_lag_columns(analysis, lags)}
        | {column: np.exp(logs) for column, logs in values.items()}
        | {"n_units": units.count().to_numpy()}
    )


def msd_table(result: Analysis | Comparison) -> pd.DataFrame:
    """Return the table of ``msd.csv``: a row for each curve and lag that has a value."""
    if isinstance(result, Comparison):
        parts = [condition_curve(result, name) for name in result.conditions]
        return pd.concat(parts, ignore_index=True).dropna(subset="msd")
    lags, msd = segment_curves(result)
    segments = pd.DataFrame(msd)
    everything = {"msd": segments.mean(), "msd_fitted": np.nan, "n_segments": segments.count()}
    rows = [
        {"population": "all", **_lag_columns(result, lags), **everything, "n_displacements": np.nan}
    ]
    if result.populations is not None:
        lags, *curves = population_curves(result)
        rows += [
            {"population": str(number), **_lag_columns(result, lags)}
            | {"msd": measured, "msd_fitted": fitted, "n_displacements": counts.round()}
            for number, (measured, fitted, counts) in enumerate(zip(*curves, strict=True), 1)
        ]
    table = pd.concat(map(pd.DataFrame, rows), ignore_index=True)
    table = table.dropna(subset=["msd", "msd_fitted"], how="all")
    return table.astype({"n_segments": "Int64", "n_displacements": "Int64"})
