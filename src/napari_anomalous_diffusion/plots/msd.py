"""Time-averaged mean squared displacements."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..arrays import Array
from ..export.wording import population_name
from ..results import Analysis
from .style import GREY, Theme, colour_of, legend, plain_log_ticks

_MOST_CURVES = 150


def msd_axes(axes: Axes, analysis: Analysis, rows: slice = slice(None)) -> tuple[Array, Array]:
    """Label the axes; give the lag times and segments' MSDs, summed over the axes."""
    units = analysis.summary["units"]
    axes.set(xscale="log", yscale="log")
    axes.set(xlabel=f"lag time ({units['time']})", ylabel=f"MSD ({units['length']}²)")
    tamsd = analysis._plot_data.tamsd[rows] * analysis.summary["ndim"]
    lags = np.arange(1, tamsd.shape[1] + 1) * (analysis.summary["dt"] or 1)
    return lags, np.where(tamsd > 0, tamsd, np.nan)


def draw_tamsd(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    axes = figure.add_subplot()
    lags, msd = msd_axes(axes, analysis)
    shown = msd[:: -(-len(msd) // _MOST_CURVES)]
    curves = np.dstack([np.broadcast_to(lags, shown.shape), shown])
    axes.add_collection(LineCollection(list(curves), colors=GREY, linewidths=0.5, alpha=0.35))
    axes.plot([], [], color=GREY, linewidth=0.5, label=f"{len(shown)} single segments")
    if analysis.populations is None:
        axes.plot(lags, pd.DataFrame(msd).mean(), "o-", color=colour_of(1), label="mean of all")
        axes.set_title("Time-averaged MSD")
    else:
        axes.set_title("Dots: mean of a population's segments\nLines: the fit")
        table = analysis.segments
        member = table["population"].mask(table["outlier"].fillna(True)).fillna(0).to_numpy(int)
        expected = analysis._plot_data.expected_tamsd * analysis.summary["ndim"]
        for row, curve in zip(analysis.populations.itertuples(), expected, strict=True):
            colour = colour_of(row.population)
            axes.plot(lags, pd.DataFrame(msd[member == row.population]).mean(), "o", color=colour)
            axes.plot(lags, curve, color=colour, label=population_name(row))
    axes.autoscale_view()
    plain_log_ticks(axes, "x")
    plain_log_ticks(axes)
    legend(axes)
