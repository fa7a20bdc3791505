"""The data against what the fit predicts, and the evidence for each candidate model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from ..export.wording import p_text
from ..inference.checks.goodness import STEP_EDGES
from ..results import Analysis
from ..tamsd.hellinger import GUIDE
from .style import GREY, Theme, colour_of, legend, panels


def _against_band(axes: Axes, x: Array, band: Array, theme: Theme) -> None:
    seen, low, expected, high = band
    axes.fill_between(
        x, low, high, color=colour_of(1), alpha=0.5, linewidth=0, label="fit, 95% band"
    )
    axes.plot(x, expected, color=colour_of(1), linewidth=0.8)
    axes.plot(x, seen, "o", color=theme.text, markersize=3, label="data")


def draw_steps(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    checks = analysis.summary["goodness_of_fit"]["checks"]
    memory, sizes = panels(figure, 2)
    band, own = analysis._plot_data.check_autocorrelation, checks["autocorrelation"]
    _against_band(memory, np.arange(1, band.shape[1] + 1), band, theme)
    memory.set(xlabel="frames between steps", ylabel="step correlation")
    memory.set_title(f"MSD slope off by {own['size']:.2f}, {p_text(own['p_value'])}")
    memory.xaxis.set_major_locator(MaxNLocator(integer=True))
    band, own = analysis._plot_data.check_step_sizes, checks["step_sizes"]
    _against_band(sizes, (STEP_EDGES[1:] + STEP_EDGES[:-1]) / 2, band, theme)
    sizes.set(xlabel="step over its segment's typical step", ylabel="share of steps")
    sizes.set_yscale("symlog", linthresh=1e-4, linscale=0.3)
    sizes.yaxis.set_major_formatter("{x:g}")
    sizes.set(ylim=(0, 1), title=f"Step sizes off by {own['size']:.1%}, {p_text(own['p_value'])}")
    legend(memory)


def draw_hellinger(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    axes, null = figure.add_subplot(), analysis._plot_data.hellinger_null
    own = analysis.summary["goodness_of_fit"]["checks"]["hellinger"]
    low, high = np.quantile(null, [0.025, 0.975])
    axes.axvspan(low, high, color=colour_of(1), alpha=0.3, label="fit, 95% band")
    axes.stairs(*np.histogram(null, 20), fill=True, color=colour_of(1))
    axes.axvline(own["size"], color=theme.text, label="data")
    axes.axvline(GUIDE, color=GREY, linestyle="--", label="the paper's guide")
    axes.set(xlabel="corrected Hellinger distance", ylabel="simulated data sets")
    axes.set_title(f"Distance {own['size']:.1%}, {p_text(own['p_value'])}")
    legend(axes)


def draw_candidates(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    axes, table = figure.add_subplot(), analysis.tables["candidates"]
    several = table["n_segments"].nunique() > 1
    for number, ((count, model), own) in enumerate(
        table.groupby(["n_segments", "model"], sort=False), 1
    ):
        label = f"{model}, {count:,} segments" if several else model
        axes.plot(
            own["components"],
            own["delta_bic"].clip(0),
            "o-",
            color=colour_of(number),
            label=label,
            clip_on=False,
        )
    axes.set_yscale("symlog", linthresh=10)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="populations (K)", ylabel="behind the best (ΔBIC)", ylim=0)
    axes.set_title("Lower is better; over 6 is clearly worse")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes)
