"""Error ellipses for planning an experiment."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ..findings import Units
from ..tamsd.error_model import ErrorModel
from .labels import RAW_ALPHA, RAW_D, D_label
from .style import Theme, add_legend, colour_of, plain_log_ticks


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
