"""Time-averaged mean squared displacements."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ...arrays import Array
from ...presentation.fit.rows import population_rows
from ...presentation.msd_values import population_curves, segment_curves
from ...results import Analysis
from ..framing import bulk_log_limits, note_off_scale, outside
from ..style import GREY, Theme, add_legend, colour_of, plain_log_ticks

_MOST_CURVES = 150  # More would merge into a grey band.
_MARGIN = 1.3  # A factor in MSD, so that no mean touches the edge.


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
    lags, msd = segment_curves(analysis, rows)
    return lags * (findings.dt or 1), np.where(msd > 0, msd, np.nan)


def _draw_populations(axes: Axes, analysis: Analysis) -> Array:
    """Draw each population's measured and fitted MSD, and return all the values drawn."""
    curves = population_curves(analysis)
    lags = curves.lags * (analysis._findings.dt or 1)
    measured = np.where(curves.measured > 0, curves.measured, np.nan)
    for row, dots, curve in zip(population_rows(analysis), measured, curves.fitted, strict=True):
        colour = colour_of(row.number)
        axes.plot(lags, dots, "o", color=colour, markersize=4)
        axes.plot(lags, curve, color=colour, label=row.label)
    axes.plot([], [], "o-", color=GREY, markersize=4, label="dots: mean; line: fit")
    return np.append(measured, curves.fitted)


def _draw_all_tracks(axes: Axes, analysis: Analysis, theme: Theme) -> Array:
    """Draw the MSD of all tracks with its interval, and return its values."""
    if (curve := analysis._tables.measured_msd) is None:
        # Results of formats 1 and 2 have only the segments' first lags.
        lags, msd = segment_curves(analysis)
        means = pd.DataFrame(msd).mean().to_numpy()
        axes.plot(lags * (analysis._findings.dt or 1), means, color=theme.text, label="mean of all")
        return means
    times = curve["lag_time"]
    axes.fill_between(times, curve["msd_low"], curve["msd_high"], color=theme.text, alpha=0.2, lw=0)
    axes.plot(times, curve["msd"], color=theme.text, linewidth=1, label="all tracks, 95% interval")
    return curve["msd"].to_numpy()


def draw_tamsd(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw some segments' MSD curves, under each population's mean and the fit's prediction."""
    axes = figure.add_subplot(title="Time-averaged MSD")
    lags, msd = prepare_msd(axes, analysis)
    shown = msd[:: math.ceil(len(msd) / _MOST_CURVES)]
    curves = np.dstack([np.broadcast_to(lags, shown.shape), shown])
    axes.add_collection(LineCollection(list(curves), colors=GREY, linewidths=0.5, alpha=0.35))
    axes.plot([], [], color=GREY, linewidth=0.5, label=f"{len(shown)} single segments")
    means = _draw_all_tracks(axes, analysis, theme)
    if analysis.populations is not None:
        means = np.append(means, _draw_populations(axes, analysis))
    axes.autoscale_view()
    if (shown > 0).any():
        low, high = bulk_log_limits(shown)
        means = means[means > 0]
        axes.set_ylim(np.min(means / _MARGIN, initial=low), np.max(means * _MARGIN, initial=high))

    def off_scale() -> int:
        beyond = outside(axes.get_ylim(), shown) | outside(axes.get_xlim(), lags)
        return int((beyond & np.isfinite(shown)).sum())

    note_off_scale(axes, off_scale, theme, "point")
    plain_log_ticks(axes.xaxis, axes.yaxis)
    add_legend(figure, axes)
