"""Plots for planning an experiment: error ellipses, and the shares that a live cell would give."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy import stats

from ..findings import Units
from ..presentation.labels import RAW_ALPHA, RAW_D, D_label
from ..tamsd.error_model import ErrorModel
from .style import Theme, add_legend, colour_of, plain_log_ticks

_SHARES = {"molecule_share": "molecules", "track_share": "tracks", "time_share": "time"}


def draw_ellipses(figure: Figure, errors: dict[str, ErrorModel], theme: Theme) -> None:
    """Draw where 95% of single tracks' estimates would fall, for each named population.

    Each region is an ellipse in the paper's (alpha_hat, Y_hat), where Y_hat = ln(2 D_hat).
    """
    axes = figure.add_subplot(title="Where 95% of single tracks would fall")
    angle = np.linspace(0, 2 * np.pi, num=200)
    circle = np.sqrt(stats.chi2.ppf(0.95, df=2)) * np.array([np.cos(angle), np.sin(angle)])
    for number, (name, model) in enumerate(errors.items(), 1):
        alpha_hat, Y_hat = model.mean[:, None] + np.linalg.cholesky(model.covariance) @ circle
        axes.fill(alpha_hat, np.exp(Y_hat) / 2, color=colour_of(number), alpha=0.4, label=name)
        axes.plot(model.mean[0], np.exp(model.mean[1]) / 2, "+", color=theme.text)
    units = Units(length="µm", time="s", D="µm²/s^α")
    axes.set(yscale="log", xlabel=RAW_ALPHA, ylabel=D_label(units, RAW_D))
    plain_log_ticks(axes.yaxis)
    add_legend(figure, axes)


def draw_shares(figure: Figure, populations: pd.DataFrame, theme: Theme) -> None:
    """Draw the true shares of molecules in `Plan.populations`, over those by track and by time."""
    axes = figure.add_subplot(title="Shares of molecules, tracks and time")
    left = np.zeros(len(_SHARES))
    for number, shares in enumerate(populations[[*_SHARES]].to_numpy(), 1):
        label = f"population {number}"
        axes.barh([*_SHARES.values()], shares, left=left, color=colour_of(number), label=label)
        left = left + shares
    axes.axvline(populations["molecule_share"].iloc[0], color=theme.text, linestyle=":")
    axes.set_xlim(0, 1)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure, axes)
