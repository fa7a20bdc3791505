"""The plane of alpha and D: the estimates, and what the populations predict for them."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array
from ..results import Analysis
from .clouds import draw_outline, marginal
from .labels import RAW_ALPHA
from .plane import Plane
from .population_rows import error_trends, population_rows
from .style import GREY, HIGHLIGHT, Theme, add_legend, colour_of, plain_log_ticks

# The ids of axes that show estimates, where the dock allows a lasso: on the plane of D, and on that
# of the apparent D.
_OF_D, _OF_APPARENT_D = "estimates", "apparent estimates"
_MOST_DOTS = 6000  # More would slow the drawing and hide each other.
_FEW_DOTS = 300  # Under this, dots hardly overlap and can be larger and darker.
# Tracks of three or four points give any alpha_hat at all, and would squeeze the rest aside.
_ALPHA_VIEW = (-1.0, 2.5)
_TREND_REACH = 2.5  # In standard deviations of alpha_hat: a little beyond the 90% outline.


def _estimates(analysis: Analysis, plane: Plane) -> Array:
    """Return alpha_hat and the height of D_hat, shaped (2, segments), of those that have both."""
    dots = plane.dots(analysis)
    return dots[np.isfinite(dots).all(axis=1)].T


def plane_of(axes: Axes, analysis: Analysis) -> Plane | None:
    """Return the plane on which `draw_dots` drew on these axes, or None if it did not."""
    planes = {_OF_D: Plane.of_D(analysis), _OF_APPARENT_D: Plane.leading(analysis)}
    return planes.get(axes.get_gid() or "")


def _bulk_limits(values: Array) -> tuple[float, float]:
    """Return limits for an axis that leave out the wildest values and add a margin."""
    low, high = np.nanquantile(values, [0.002, 0.998])
    margin = 0.08 * (high - low) or 0.5
    return low - margin, high + margin


def draw_dots(axes: Axes, analysis: Analysis, plane: Plane, theme: Theme) -> None:
    """Draw a dot at each segment's estimates, and set the axes' scales, labels and limits."""
    alpha, D = _estimates(analysis, plane)
    every, few = math.ceil(len(alpha) / _MOST_DOTS) or 1, len(alpha) < _FEW_DOTS
    axes.plot(
        alpha[::every], D[::every], ".", color=theme.text, markersize=5 if few else 3,
        alpha=0.6 if few else 0.3, markeredgewidth=0, rasterized=not few, zorder=1,
    )  # fmt: skip
    gid = _OF_D if plane == Plane.of_D(analysis) else _OF_APPARENT_D
    axes.set(yscale="log", xlabel=RAW_ALPHA, ylabel=f"estimated {plane.label}", gid=gid)
    in_view = alpha == np.clip(alpha, *_ALPHA_VIEW)
    if in_view.any():
        axes.set(xlim=_bulk_limits(alpha[in_view]), ylim=np.exp(_bulk_limits(np.log(D[in_view]))))
    notes = [f"1 in {every} shown"] if every > 1 else []
    if missing := len(analysis.segments) - len(alpha):
        notes.append(f"{missing:,} have no raw α")
    if off_scale := int((alpha != np.clip(alpha, *axes.get_xlim()))[~in_view].sum()):
        notes.append(f"{off_scale:,} off scale")
    backing = {"facecolor": theme.background, "alpha": 0.7, "linewidth": 0, "pad": 1}
    axes.text(
        0.99, 0.02, "; ".join(notes), transform=axes.transAxes, ha="right", va="bottom",
        bbox=backing, in_layout=False,
    )  # fmt: skip
    plain_log_ticks(axes.yaxis)


def draw_selected(axes: Axes, analysis: Analysis, plane: Plane, selected: Array) -> None:
    """Highlight some dots without moving the limits. ``selected`` is a (segments,) mask."""
    alpha, D = plane.dots(analysis)[selected][:: selected.sum() // _MOST_DOTS + 1].T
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
    plane = Plane.of_D(analysis)
    draw_dots(main, analysis, plane, theme)

    alpha, D = _estimates(analysis, plane)
    n_edges = int(np.clip(2 * len(alpha) ** 0.4, 8, 60))  # Finer bins for more segments.
    alpha_edges = np.linspace(*main.get_xlim(), n_edges)
    low, high = np.log(main.get_ylim())
    log_D_edges = np.linspace(low, high, n_edges)
    top.stairs(np.histogram(alpha, alpha_edges)[0], alpha_edges, fill=True, color=GREY, alpha=0.5)
    D_counts, D_edges = np.histogram(np.log(D), log_D_edges)[0], np.exp(log_D_edges)
    side.stairs(D_counts, D_edges, orientation="horizontal", fill=True, color=GREY, alpha=0.5)

    populations, alpha_curves, D_curves = population_rows(analysis), [], []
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
    if (errors := error_trends(analysis)) is not None:
        _draw_error_trends(main, errors, theme)
    add_legend(figure, main)
    top.set_title("One dot per segment" + ("; outlines hold 90% of them" if populations else ""))
    top.tick_params(labelbottom=False)
    side.tick_params(which="both", labelleft=False)
