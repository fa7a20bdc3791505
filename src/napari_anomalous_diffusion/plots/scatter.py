"""The plane of alpha and D: the estimates, and the populations recovered from them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..arrays import Array
from ..export.wording import population_name
from ..results import Analysis
from . import clouds
from .style import (
    GREY,
    RAW_ALPHA,
    RAW_D,
    D_label,
    Theme,
    colour_of,
    extent,
    legend,
    panels,
    plain_log_ticks,
)

# The axes on which estimates are drawn, and a lasso may be.
ESTIMATES = "estimates"
_MOST_DOTS = 6000


def _estimates(analysis: Analysis) -> tuple[Array, Array]:
    known = analysis.segments[["alpha_hat", "D_hat"]].dropna().to_numpy()
    return known[:, 0], known[:, 1]


def draw_dots(axes: Axes, analysis: Analysis, theme: Theme) -> None:
    alpha, D = _estimates(analysis)
    every = -(-len(alpha) // _MOST_DOTS) or 1
    few = len(alpha) < 300
    axes.plot(
        alpha[::every], D[::every], ".", color=theme.text, markersize=5 if few else 3,
        alpha=0.6 if few else 0.3, markeredgewidth=0, rasterized=not few, zorder=1,
    )  # fmt: skip
    if every > 1:
        note = f"1 in {every} segments shown"
        axes.text(0.98, 0.02, note, transform=axes.transAxes, ha="right")
    axes.set(yscale="log", xlabel=RAW_ALPHA, gid=ESTIMATES)
    axes.set_ylabel(D_label(analysis.summary["units"], RAW_D))
    if len(alpha):
        axes.set(xlim=extent(alpha), ylim=np.exp(extent(np.log(D))))
    plain_log_ticks(axes)


def draw_selected(axes: Axes, analysis: Analysis, selected: Array) -> None:
    rows = analysis.segments[selected].iloc[:: selected.sum() // _MOST_DOTS + 1]
    axes.plot(
        rows["alpha_hat"],
        rows["D_hat"],
        ".",
        color=colour_of(5),
        markersize=4,
        scalex=False,
        scaley=False,
    )


def _artefact_curves(axes: Axes, analysis: Analysis, theme: Theme) -> None:
    """The trend of D_hat with alpha_hat that estimation error alone gives each population."""
    if (errors := analysis.tables.get("estimation_error")) is None:
        return
    for row in errors.itertuples():
        shift = np.array([-2.5, 2.5]) * row.sd_alpha_hat
        median = np.exp(row.mean_Y_hat + row.kappa * shift) / 2
        axes.plot(row.mean_alpha_hat + shift, median, ":", color=colour_of(row.population))
    axes.plot([], [], ":", color=theme.text, label="error trend")


def draw_estimates(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """The estimates with their histograms, and what each population predicts for them."""
    grid = figure.add_gridspec(2, 2, width_ratios=(5, 1), height_ratios=(1, 4.5))
    main = figure.add_subplot(grid[1, 0])
    top, side = (
        figure.add_subplot(grid[0, 0], sharex=main),
        figure.add_subplot(grid[1, 1], sharey=main),
    )
    draw_dots(main, analysis, theme)
    alpha, D = _estimates(analysis)
    bins = int(np.clip(2 * len(alpha) ** 0.4, 8, 60))
    edges = [np.linspace(a, b, bins) for a, b in (main.get_xlim(), np.log(main.get_ylim()))]
    bars: dict[str, Any] = {"fill": True, "color": GREY, "alpha": 0.5}
    top.stairs(np.histogram(alpha, edges[0])[0], edges[0], **bars)
    side.stairs(
        np.histogram(np.log(D), edges[1])[0], np.exp(edges[1]), orientation="horizontal", **bars
    )
    if analysis.populations is not None:
        totals: list[Array] = []
        for row in analysis.populations.itertuples():
            cloud, colour = (
                analysis._plot_data.estimated[row.population],
                colour_of(row.population),
            )
            clouds.outline(main, cloud, colour)
            (x, across), (y, up) = (clouds.marginal(cloud[:, i], edges[i]) for i in (0, 1))
            totals.append(row.weight * len(alpha) * np.array([across, up]))
            top.plot(x, totals[-1][0], color=colour)
            side.plot(totals[-1][1], np.exp(y), color=colour)
            main.plot([], [], color=colour, label=population_name(row))
        if len(totals) > 1:
            top.plot(x, np.sum(totals, axis=0)[0], "--", color=theme.text, linewidth=0.8)
            side.plot(np.sum(totals, axis=0)[1], np.exp(y), "--", color=theme.text, linewidth=0.8)
        _artefact_curves(main, analysis, theme)
        legend(main)
    top.set_title(
        "One dot per segment" + ("" if analysis.populations is None else "; outlines hold 90%")
    )
    top.tick_params(labelbottom=False)
    side.tick_params(which="both", labelleft=False)
    top.yaxis.set_major_locator(NullLocator())
    side.xaxis.set_major_locator(NullLocator())


def _map(axes: Axes, table: pd.DataFrame, colour: str, *, shaded: bool) -> None:
    shape = table["alpha"].nunique(), -1
    alpha, D, weight = (table[name].to_numpy().reshape(shape) for name in ("alpha", "D", "weight"))
    if shaded:
        fade = LinearSegmentedColormap.from_list("fade", [to_rgba(colour, 0), to_rgba(colour, 1)])
        axes.contourf(alpha, D, np.sqrt(weight / weight.max()), np.linspace(0.05, 1, 12), cmap=fade)
    clouds.contours(axes, alpha, D, weight, colour, filled=False)


def draw_populations(axes: Axes, analysis: Analysis, theme: Theme, colour: str = "") -> None:
    """The recovered p(alpha, D), in the populations' own colours or all in one."""
    assert analysis.populations is not None
    for row in analysis.populations.itertuples():
        own = colour or colour_of(row.population)
        label = None if colour else population_name(row)
        if row.D == 0:
            axes.plot([], [], "v", color=own, label=label and f"{label}, not drawn")
            continue
        if "map" in analysis.tables:
            _map(axes, analysis.tables["map"], own, shaded=not colour)
            axes.plot([], [], "s", color=own, label=label)
            continue
        if (cloud := analysis._plot_data.true.get(row.population)) is not None:
            clouds.outline(axes, cloud, own, filled=True)
            axes.plot([], [], "s", color=own, label=label)
            continue
        axes.plot(
            row.alpha, row.D, "o", color=own, label=label, markersize=3 + 6 * np.sqrt(row.weight)
        )
        if hasattr(row, "alpha_low"):
            axes.plot([row.alpha_low, row.alpha_high], [row.D] * 2, color=own)
            axes.plot([row.alpha] * 2, [row.D_low, row.D_high], color=own)


def population_limits(analysis: Analysis) -> tuple[list[float], list[float]]:
    """Values of alpha and of D that a plot of the populations should include."""
    assert analysis.populations is not None
    mobile = analysis.populations[analysis.populations["D"] > 0]
    spread = 2.2 * mobile.get("alpha_sd", 0)
    factor = 1.3 * np.exp(2.2 * np.sqrt(np.log1p((mobile.get("D_sd", 0) / mobile["D"]) ** 2)))
    alphas = [
        *(mobile["alpha"] - 0.1 - spread).clip(-0.1),
        *(mobile["alpha"] + 0.1 + spread).clip(upper=2.1),
    ]
    return alphas, [*(mobile["D"] / factor), *(mobile["D"] * factor)]


def draw_recovered(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """The raw scatter and the recovered populations, on the same scale."""
    assert analysis.populations is not None
    raw, true = panels(figure, 2, sharex=True, sharey=True)
    draw_dots(raw, analysis, theme)
    alphas, Ds = population_limits(analysis)
    alphas, Ds = [*alphas, *raw.get_xlim()], [*Ds, *raw.get_ylim()]
    draw_populations(true, analysis, theme)
    if (ignored := analysis.tables.get("camera_ignored")) is not None:
        ignored = ignored[ignored["D"] > 0]
        true.plot(
            ignored["alpha"], ignored["D"], "x", color=GREY, label="if camera ignored", zorder=1
        )
    raw.set(xlim=(min(alphas), max(alphas)), ylim=(min(Ds), max(Ds)))
    plain_log_ticks(raw)
    raw.set_title("As measured: truth plus estimation error")
    true.set(title="Recovered: estimation error removed", xlabel="exponent α")
    true.set_ylabel(D_label(analysis.summary["units"]))
    for axes in (raw, true):
        axes.tick_params(labelbottom=True, labelleft=True)
    legend(true)
