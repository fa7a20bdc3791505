"""Time-averaged mean squared displacements."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..arrays import Array
from ..results import Analysis
from .population_rows import population_rows
from .style import GREY, Theme, add_legend, colour_of, plain_log_ticks

_MOST_CURVES = 150  # More would merge into a grey band.


def prepare_msd(axes: Axes, analysis: Analysis, rows: slice = slice(None)) -> tuple[Array, Array]:
    """Set up log-log axes of MSD against lag, and return what to draw on them.

    Returns
    -------
    lags
        (lags,) In the unit of time.
    msd
        (segments, lags) For the segments in ``rows``, in length², summed over the coordinates.
        NaN in place of 0, which a log scale cannot show.
    """
    findings = analysis._findings
    axes.set(xscale="log", xlabel=f"lag time ({findings.units.time})")
    axes.set(yscale="log", ylabel=f"MSD ({findings.units.length}²)")
    tamsd = analysis._plot_data.tamsd[rows] * findings.ndim
    lags = np.arange(1, tamsd.shape[1] + 1) * (findings.dt or 1)
    return lags, np.where(tamsd > 0, tamsd, np.nan)


def _population_curves(analysis: Analysis, lags: Array, msd: Array) -> tuple[Array, Array, Array]:
    """Return lags, and the (populations, lags) measured and fitted MSD, in `prepare_msd`'s units.

    Older results have no long curves, and get those at the ``lags`` of each segment's ``msd``.
    """
    data, ndim = analysis._plot_data, analysis._findings.ndim
    if len(data.msd_lags):
        measured = np.where(data.msd_measured > 0, data.msd_measured, np.nan)
        return data.msd_lags * lags[0], measured * ndim, data.msd_expected * ndim
    table, numbers = analysis.segments, range(1, len(data.expected_tamsd) + 1)
    member = table["population"].mask(table["outlier"].fillna(True)).fillna(0).to_numpy(int)
    means = [pd.DataFrame(msd[member == number]).mean() for number in numbers]
    return lags, np.array(means), data.expected_tamsd * ndim


def draw_tamsd(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw some segments' MSD curves, under each population's mean and the fit's prediction."""
    axes = figure.add_subplot(title="Time-averaged MSD")
    lags, msd = prepare_msd(axes, analysis)
    shown = msd[:: math.ceil(len(msd) / _MOST_CURVES)]
    curves = np.dstack([np.broadcast_to(lags, shown.shape), shown])
    axes.add_collection(LineCollection(list(curves), colors=GREY, linewidths=0.5, alpha=0.35))
    axes.plot([], [], color=GREY, linewidth=0.5, label=f"{len(shown)} single segments")
    if analysis.populations is None:
        axes.plot(lags, pd.DataFrame(msd).mean(), "o-", color=colour_of(1), label="mean of all")
    else:
        axes.set_title("Dots: mean of a population's segments\nLines: the fit")
        lags, measured, expected = _population_curves(analysis, lags, msd)
        for row, dots, curve in zip(population_rows(analysis), measured, expected, strict=True):
            colour = colour_of(row.number)
            axes.plot(lags, dots, "o", color=colour, markersize=4)
            axes.plot(lags, curve, color=colour, label=row.label)
    axes.autoscale_view()
    plain_log_ticks(axes.xaxis, axes.yaxis)
    add_legend(figure, axes)
