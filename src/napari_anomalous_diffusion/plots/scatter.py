"""The plane of alpha and D: the estimates, and the populations recovered from them."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure

from ..arrays import Array
from ..results import Analysis
from .clouds import draw_contours, draw_outline, marginal
from .labels import RAW_ALPHA, RAW_D, D_label
from .population_rows import PopulationRow, population_rows
from .style import GREY, HIGHLIGHT, Theme, add_legend, colour_of, panels, plain_log_ticks

ESTIMATES = "estimates"  # The id of axes that show estimates, where the dock allows a lasso.
_MOST_DOTS = 6000  # More would slow the drawing and hide each other.
_FEW_DOTS = 300  # Under this, dots hardly overlap and can be larger and darker.
_TREND_REACH = 2.5  # In standard deviations of alpha_hat: a little beyond the 90% outline.
_SPREAD_REACH = 2.2  # In standard deviations: the 90% contour of a 2-D Gaussian is at 2.15.


def _estimates(analysis: Analysis) -> Array:
    """Return alpha_hat and D_hat, shaped (2, segments), of the segments that have both."""
    return analysis.segments[["alpha_hat", "D_hat"]].dropna().to_numpy().T


def _bulk_limits(values: Array) -> tuple[float, float]:
    """Return limits for an axis that leave out the wildest values and add a margin."""
    low, high = np.nanquantile(values, [0.002, 0.998])
    margin = 0.08 * (high - low) or 0.5
    return low - margin, high + margin


def draw_dots(axes: Axes, analysis: Analysis, theme: Theme) -> None:
    """Draw a dot at each segment's estimates, and set the axes' scales, labels and limits."""
    alpha, D = _estimates(analysis)
    every, few = math.ceil(len(alpha) / _MOST_DOTS) or 1, len(alpha) < _FEW_DOTS
    axes.plot(
        alpha[::every], D[::every], ".", color=theme.text, markersize=5 if few else 3,
        alpha=0.6 if few else 0.3, markeredgewidth=0, rasterized=not few, zorder=1,
    )  # fmt: skip
    if every > 1:
        axes.text(0.98, 0.02, f"1 in {every} segments shown", transform=axes.transAxes, ha="right")
    axes.set(yscale="log", xlabel=RAW_ALPHA, gid=ESTIMATES)
    axes.set_ylabel(D_label(analysis._findings.units, RAW_D))
    if len(alpha):
        axes.set(xlim=_bulk_limits(alpha), ylim=np.exp(_bulk_limits(np.log(D))))
    plain_log_ticks(axes.yaxis)


def draw_selected(axes: Axes, analysis: Analysis, selected: Array) -> None:
    """Highlight some dots without moving the limits. ``selected`` is a (segments,) mask."""
    rows = analysis.segments[selected].iloc[:: selected.sum() // _MOST_DOTS + 1]
    alpha, D = rows["alpha_hat"], rows["D_hat"]
    axes.plot(alpha, D, ".", color=HIGHLIGHT, markersize=4, scalex=False, scaley=False)


def _draw_error_trends(axes: Axes, errors: pd.DataFrame, theme: Theme) -> None:
    """Draw the trend of D_hat with alpha_hat that estimation error alone gives each population."""
    for row in errors.itertuples():
        shift = np.array([-_TREND_REACH, _TREND_REACH]) * row.sd_alpha_hat
        median = np.exp(row.mean_Y_hat + row.kappa * shift) / 2
        axes.plot(row.mean_alpha_hat + shift, median, ":", color=colour_of(row.population))
    axes.plot([], [], ":", color=theme.text, label="error trend")


def draw_estimates(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw the estimates with their histograms, and what each population predicts for them."""
    grid = figure.add_gridspec(2, 2, width_ratios=(5, 1), height_ratios=(1, 4.5))
    main = figure.add_subplot(grid[1, 0])
    top = figure.add_subplot(grid[0, 0], sharex=main, yticks=[])
    side = figure.add_subplot(grid[1, 1], sharey=main, xticks=[])
    draw_dots(main, analysis, theme)

    alpha, D = _estimates(analysis)
    n_edges = int(np.clip(2 * len(alpha) ** 0.4, 8, 60))  # Finer bins for more segments.
    alpha_edges = np.linspace(*main.get_xlim(), n_edges)
    low, high = np.log(main.get_ylim())
    log_D_edges = np.linspace(low, high, n_edges)
    top.stairs(np.histogram(alpha, alpha_edges)[0], alpha_edges, fill=True, color=GREY, alpha=0.5)
    D_counts, D_edges = np.histogram(np.log(D), log_D_edges)[0], np.exp(log_D_edges)
    side.stairs(D_counts, D_edges, orientation="horizontal", fill=True, color=GREY, alpha=0.5)

    populations, alpha_curves, D_curves = population_rows(analysis.populations), [], []
    for row in populations:
        cloud, colour = analysis._plot_data.estimated[row.number], colour_of(row.number)
        draw_outline(main, cloud, colour)
        main.plot([], [], color=colour, label=row.label)
        alphas, alpha_shares = marginal(cloud[:, 0], alpha_edges)
        log_Ds, D_shares = marginal(cloud[:, 1], log_D_edges)
        alpha_curves.append(row.weight * len(alpha) * alpha_shares)
        D_curves.append(row.weight * len(alpha) * D_shares)
        top.plot(alphas, alpha_curves[-1], color=colour)
        side.plot(D_curves[-1], np.exp(log_Ds), color=colour)
    if len(populations) > 1:
        top.plot(alphas, sum(alpha_curves), "--", color=theme.text, linewidth=0.8)
        side.plot(sum(D_curves), np.exp(log_Ds), "--", color=theme.text, linewidth=0.8)
    if (errors := analysis._tables.estimation_error) is not None:
        _draw_error_trends(main, errors, theme)
    add_legend(figure, main)
    top.set_title("One dot per segment" + ("; outlines hold 90%" if populations else ""))
    top.tick_params(labelbottom=False)
    side.tick_params(which="both", labelleft=False)


def _draw_map(axes: Axes, table: pd.DataFrame, colour: str, *, shaded: bool) -> None:
    """Draw the contour that holds 90% of a nonparametric map, given as the table of map.csv."""
    shape = table["alpha"].nunique(), -1
    alpha, D, weight = (table[name].to_numpy().reshape(shape) for name in ("alpha", "D", "weight"))
    if shaded:  # By the square root, so that a small population shows beside a large one.
        fade = LinearSegmentedColormap.from_list("fade", [to_rgba(colour, 0), to_rgba(colour, 1)])
        axes.contourf(alpha, D, np.sqrt(weight / weight.max()), np.linspace(0.05, 1, 12), cmap=fade)
    draw_contours(axes, alpha, D, weight, colour)


def draw_populations(axes: Axes, analysis: Analysis, common_colour: str = "") -> None:
    """Draw the recovered p(alpha, D): a map, a cloud, or a dot with its intervals.

    With ``common_colour`` all populations take that colour, and none enters the legend.
    """
    for row in population_rows(analysis.populations):
        colour, label = (common_colour, "") if common_colour else (colour_of(row.number), row.label)
        if not row.on_plane:
            axes.plot([], [], "v", color=colour, label=f"{label}, not drawn" if label else "")
        elif (table := analysis._tables.map) is not None:
            _draw_map(axes, table, colour, shaded=not common_colour)
            axes.plot([], [], "s", color=colour, label=label)
        elif (cloud := analysis._plot_data.true.get(row.number)) is not None:
            draw_outline(axes, cloud, colour, filled=True)
            axes.plot([], [], "s", color=colour, label=label)
        else:
            size = 3 + 6 * np.sqrt(row.weight)  # In points; the smallest still shows.
            axes.plot(row.alpha, row.D, "o", color=colour, label=label, markersize=size)
            if row.intervals:
                axes.plot(row.intervals["alpha"], [row.D] * 2, color=colour)
                axes.plot([row.alpha] * 2, row.intervals["D"], color=colour)


def show_all(axes: Axes, populations: list[PopulationRow], *, keep_view: bool = False) -> None:
    """Set limits that hold the populations and their spreads, and the present view if asked."""
    alphas, Ds = ([*axes.get_xlim()], [*axes.get_ylim()]) if keep_view else ([], [])
    for row in (row for row in populations if row.on_plane):
        # Even with no spread there is a margin: 0.1 in alpha and a factor of 1.3 in D.
        reach = 0.1 + _SPREAD_REACH * row.alpha_sd
        factor = 1.3 * np.exp(_SPREAD_REACH * np.sqrt(np.log1p((row.D_sd / row.D) ** 2)))
        alphas += [max(row.alpha - reach, -0.1), min(row.alpha + reach, 2.1)]
        Ds += [row.D / factor, row.D * factor]
    if alphas:
        axes.set(xlim=(min(alphas), max(alphas)), ylim=(min(Ds), max(Ds)))


def draw_recovered(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw the raw scatter beside the recovered populations, on the same scale."""
    raw, true = panels(figure, 2, sharex=True, sharey=True)
    draw_dots(raw, analysis, theme)
    show_all(raw, population_rows(analysis.populations), keep_view=True)
    draw_populations(true, analysis)
    if (table := analysis._tables.camera_ignored) is not None:
        ignored = table[[row.on_plane for row in population_rows(table)]]
        true.plot("alpha", "D", "x", data=ignored, color=GREY, label="if camera ignored", zorder=1)
    plain_log_ticks(raw.yaxis)
    raw.set_title("As measured: truth plus estimation error")
    true.set(title="Recovered: estimation error removed", xlabel="exponent α")
    true.set_ylabel(D_label(analysis._findings.units))
    for axes in (raw, true):
        axes.tick_params(labelbottom=True, labelleft=True)
    add_legend(figure, true)
