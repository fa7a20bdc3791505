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
        table = analysis.segments
        member = table["population"].mask(table["outlier"].fillna(True)).fillna(0).to_numpy(int)
        expected = analysis._plot_data.expected_tamsd * analysis._findings.ndim
        for row, curve in zip(population_rows(analysis), expected, strict=True):
            colour = colour_of(row.number)
            axes.plot(lags, pd.DataFrame(msd[member == row.number]).mean(), "o", color=colour)
            axes.plot(lags, curve, color=colour, label=row.label)
    axes.autoscale_view()
    plain_log_ticks(axes.xaxis, axes.yaxis)
    add_legend(figure, axes)
