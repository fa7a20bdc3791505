"""The data against what the fit predicts, and the evidence for each candidate model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...arrays import Array
from ...findings import FitCheck
from ...inference.checks.goodness import STEP_EDGES
from ...presentation.fit.misfit import misfit_of
from ...presentation.labels import p_text
from ...results import Analysis
from ...tamsd.hellinger import GUIDE
from ..style import GREY, Theme, add_legend, colour_of, panels


def _check(analysis: Analysis, name: str) -> FitCheck:
    goodness = analysis._findings.goodness_of_fit
    assert goodness is not None
    return goodness.checks[name]


def _judge(axes: Axes, analysis: Analysis, name: str, size: str) -> None:
    """Head a panel with a check's size and p-value, and never without the verdict on them."""
    misfit = misfit_of(analysis)
    p = p_text(misfit.checks[name].p_value)
    axes.set_title(f"{size}, {p}\n{misfit.in_brief(name)}")


def _against_band(axes: Axes, x: Array, band: Array, theme: Theme) -> None:
    """Draw the data as dots over the fit's 95% band. ``band`` is (4, len(x)), as in `PlotData`."""
    seen, low, expected, high = band
    axes.fill_between(x, low, high, color=colour_of(1), alpha=0.5, lw=0, label="fit, 95% band")
    axes.plot(x, expected, color=colour_of(1), linewidth=0.8)
    axes.plot(x, seen, "o", color=theme.text, markersize=3, label="data")


def draw_steps(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw the correlation of steps and the distribution of their sizes, against the fit's."""
    memory, sizes = panels(figure, 2)
    band = analysis._plot_data.check_autocorrelation
    check = _check(analysis, "autocorrelation")
    _against_band(memory, np.arange(1, band.shape[1] + 1), band, theme)
    memory.set(xlabel="frames between steps", ylabel="step correlation")
    _judge(memory, analysis, "autocorrelation", f"MSD slope off by {check.size:.2f}")
    memory.xaxis.set_major_locator(MaxNLocator(integer=True))

    band = analysis._plot_data.check_step_sizes
    check = _check(analysis, "step_sizes")
    _against_band(sizes, (STEP_EDGES[1:] + STEP_EDGES[:-1]) / 2, band, theme)
    sizes.set(xlabel="step over its segment's typical step", ylabel="share of steps")
    sizes.set_yscale("symlog", linthresh=1e-4, linscale=0.3)  # Shows rare steps and empty bins.
    sizes.yaxis.set_major_formatter("{x:g}")
    sizes.set_ylim(0, 1)
    _judge(sizes, analysis, "step_sizes", f"Step sizes off by {check.size:.1%}")
    add_legend(figure, memory)


def draw_hellinger(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw the data's Hellinger distance from the fit, among those of simulated data sets."""
    axes = figure.add_subplot(xlabel="corrected Hellinger distance", ylabel="simulated data sets")
    null = analysis._plot_data.hellinger_null
    check = _check(analysis, "hellinger")
    low, high = np.quantile(null, [0.025, 0.975])
    axes.axvspan(low, high, color=colour_of(1), alpha=0.3, label="fit, 95% band")
    axes.stairs(*np.histogram(null, bins=20), fill=True, color=colour_of(1))
    axes.axvline(check.size, color=theme.text, label="data")
    axes.axvline(GUIDE, color=GREY, linestyle="--", label="the paper's guide")
    _judge(axes, analysis, "hellinger", f"Distance {max(check.size, 0):.1%}")
    add_legend(figure, axes)


def draw_candidates(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw each model's BIC against its number of populations, counting from the best."""
    axes = figure.add_subplot()
    table = analysis._tables.candidates
    assert table is not None
    curves = table.groupby(["n_segments", "model"], sort=False)
    for number, ((count, model), fits) in enumerate(curves, 1):
        label = f"{model}, {count:,} segments" if table["n_segments"].nunique() > 1 else model
        K = fits["components"]
        behind = fits["delta_bic"].clip(0)
        axes.plot(K, behind, "o-", color=colour_of(number), label=label, clip_on=False)
    axes.set_yscale("symlog", linthresh=10)  # Linear over the range in which the choice is close.
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="populations (K)", ylabel="behind the best (ΔBIC)", ylim=0)
    axes.set_title("Lower is better; over 6 is clearly worse")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, axes)
