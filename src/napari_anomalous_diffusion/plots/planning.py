"""Error ellipses for planning an experiment."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ..tamsd.error_model import ErrorModel
from .style import RAW_ALPHA, RAW_D, D_label, Theme, colour_of, legend, plain_log_ticks


def draw_ellipses(figure: Figure, errors: dict[str, ErrorModel], theme: Theme) -> None:
    axes = figure.add_subplot()
    angle = np.linspace(0, 2 * np.pi, 200)
    circle = np.sqrt(stats.chi2.ppf(0.95, 2)) * np.array([np.cos(angle), np.sin(angle)])
    for number, (name, model) in enumerate(errors.items(), 1):
        alpha_hat, Y_hat = model.mean[:, None] + np.linalg.cholesky(model.covariance) @ circle
        axes.fill(alpha_hat, np.exp(Y_hat) / 2, color=colour_of(number), alpha=0.4, label=name)
        axes.plot(model.mean[0], np.exp(model.mean[1]) / 2, "+", color=theme.text)
    axes.set(yscale="log", xlabel=RAW_ALPHA)
    axes.set_ylabel(D_label({"length": "µm", "time": "s"}, RAW_D))
    axes.set_title("Where 95% of single tracks would fall")
    plain_log_ticks(axes)
    legend(axes)
