"""The plane of alpha and D: the estimates, and what the populations predict for them."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...arrays import Array
from ...presentation.fit.plane import Plane
from ...presentation.fit.rows import error_trends, population_rows
from ...presentation.labels import RAW_ALPHA
from ...results import Analysis
from ..framing import bulk_limits, bulk_log_limits, note_off_scale, outside
from ..style import GREY, HIGHLIGHT, Theme, add_legend, colour_of, plain_log_ticks
from .clouds import draw_outline, marginal

# The ids of axes that show estimates, where the dock allows a lasso: on the plane of D, and on that
# of the apparent D.
_OF_D = "estimates"
_OF_APPARENT_D = "apparent estimates"
_MOST_DOTS = 6000  # More would slow the drawing and hide each other.
# Up to so many dots: their diameter in points, and their opacity. More of them overlap more.
_DOT_STYLES = ((300, 3.2, 0.7), (1500, 2.4, 0.55), (_MOST_DOTS, 2.0, 0.45))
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


def draw_dots(axes: Axes, analysis: Analysis, plane: Plane, theme: Theme) -> None:
    """Draw a dot at each segment's estimates, and set the axes' scales, labels and limits."""
    alpha, D = _estimates(analysis, plane)
    every = math.ceil(len(alpha) / _MOST_DOTS) or 1
    size, opacity = next(style for most, *style in _DOT_STYLES if len(alpha[::every]) <= most)
    axes.plot(
        alpha[::every], D[::every], "o", color=theme.text, markersize=size, alpha=opacity,
        markeredgewidth=0, zorder=1,
    )  # fmt: skip
    gid = _OF_D if plane == Plane.of_D(analysis) else _OF_APPARENT_D
    axes.set(yscale="log", xlabel=RAW_ALPHA, ylabel=f"estimated {plane.label}", gid=gid)
    in_view = alpha == np.clip(alpha, *_ALPHA_VIEW)
    if in_view.any():
        axes.set(xlim=bulk_limits(alpha[in_view]), ylim=bulk_log_limits(D[in_view]))
    notes = [f"1 in {every} shown"] if every > 1 else []
    if missing := len(analysis.segments) - len(alpha):
        notes.append(f"{missing:,} have no raw α")

    def off_scale() -> int:
        return int((outside(axes.get_xlim(), alpha) | outside(axes.get_ylim(), D)).sum())

    # On the plane of D the dots run along a diagonal, which leaves only the corner free.
    note_off_scale(axes, off_scale, theme, others=notes, between="\n" if gid == _OF_D else "; ")
    plain_log_ticks(axes.yaxis)


def draw_selected(axes: Axes, analysis: Analysis, plane: Plane, selected: Array) -> None:
    """Highlight some dots without moving the limits. ``selected`` is a (segments,) mask."""
    alpha, D = plane.dots(analysis)[selected][:: selected.sum() // _MOST_DOTS + 1].T
    axes.plot(alpha, D, "o", color=HIGHLIGHT, markersize=2.4, scalex=False, scaley=False)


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
    D_counts = np.histogram(np.log(D), log_D_edges)[0]
    D_edges = np.exp(log_D_edges)
    side.stairs(D_counts, D_edges, orientation="horizontal", fill=True, color=GREY, alpha=0.5)

    populations = population_rows(analysis)
    alpha_curves = []
    D_curves = []
    for row in populations:
        cloud = analysis._plot_data.estimated[row.number]
        colour = colour_of(row.number)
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
    if populations:
        main.plot([], [], color=GREY, label="outline: 90% expected")
    if (errors := error_trends(analysis)) is not None:
        _draw_error_trends(main, errors, theme)
    add_legend(figure, main)
    top.set_title("One dot per segment" + ("; outlines hold 90% of them" if populations else ""))
    top.tick_params(labelbottom=False)
    side.tick_params(which="both", labelleft=False)
