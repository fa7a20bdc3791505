"""The populations that a fit recovered, on the plane of alpha and the apparent D."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure

from ...presentation.fit.plane import Plane
from ...presentation.fit.rows import PopulationRow, camera_ignored, population_rows
from ...results import Analysis
from ..style import GREY, Theme, add_legend, colour_of, panels, plain_log_ticks
from .clouds import draw_contours, draw_outline
from .scatter import draw_dots
from .wells_and_speeds import draw_level, line_style

_SPREAD_REACH = 2.2  # In standard deviations: the 90% contour of a 2-D Gaussian is at 2.15.
_BAR_REACH = 1.645  # In standard deviations each way, which hold 90% of a 1-D Gaussian.
# Wider than the largest dot.
_BAR: dict[str, Any] = {"linewidth": 9, "alpha": 0.35, "solid_capstyle": "butt"}
_BEYOND = 1e30  # Stands in for the open end of a range, which a log scale cannot draw.
_MARGIN = 1.3  # A factor in D, so that no mark touches the edge.
_UNDER_LIMIT = 10  # The factor by which the view reaches below an upper limit of D.
_WIDEST = 1e4  # A range of D that spans a larger factor runs off the bottom of the view.


def _draw_map(axes: Axes, table: pd.DataFrame, plane: Plane, colour: str, *, shaded: bool) -> None:
    """Draw the contour that holds 90% of a nonparametric map, given as the table of map.csv."""
    shape = table["alpha"].nunique(), -1
    columns = "alpha", "D", "molecule_share" if "molecule_share" in table else "weight"
    alpha, D, weight = (table[name].to_numpy().reshape(shape) for name in columns)
    D = plane.height(alpha, D)
    if shaded:  # By the square root, so that a small population shows beside a large one.
        fade = LinearSegmentedColormap.from_list("fade", [to_rgba(colour, 0), to_rgba(colour, 1)])
        axes.contourf(alpha, D, np.sqrt(weight / weight.max()), np.linspace(0.05, 1, 12), cmap=fade)
    draw_contours(axes, alpha, D, weight, colour)


def _draw_ranges(axes: Axes, row: PopulationRow, colour: str, label: str) -> None:
    """Draw the box in which a population lies, and a line for any number that is determined."""
    low, high = np.clip([row.leading_D.low, row.leading_D.high], 1 / _BEYOND, _BEYOND)
    axes.fill_between(
        [row.alpha.low, row.alpha.high], low, high, facecolor=to_rgba(colour, 0.15),
        edgecolor=colour, linestyle="--", linewidth=1, label=label, zorder=0,
    )  # fmt: skip
    if not row.leading_D.undetermined:
        axes.plot([row.alpha.low, row.alpha.high], [row.leading_D.value] * 2, color=colour)
    if not row.alpha.undetermined:
        axes.plot([row.alpha.value] * 2, [low, high], color=colour)


def _has_bar(row: PopulationRow) -> bool:
    """Return whether a population is drawn as a bar: it has one alpha, and a spread of D."""
    return row.placed and row.D_spread.value > 0 and not row.alpha_sd.value > 0


def _draw_dot(axes: Axes, row: PopulationRow, colour: str, label: str) -> None:
    """Draw a dot with a line for each range, on a bar that holds 90% of any spread of D."""
    alpha = row.alpha
    D = row.leading_D
    if _has_bar(row):
        ends = D.value * np.exp(_BAR_REACH * row.D_spread.value * np.array([-1, 1]))
        axes.plot([alpha.value] * 2, ends, color=colour, **_BAR)
    size = 3 + 5 * np.sqrt(row.share.value)  # In points; the smallest still shows.
    axes.plot(alpha.value, D.value, "o", color=colour, label=label, markersize=size, clip_on=False)
    axes.plot([alpha.low, alpha.high], [D.value] * 2, color=colour)
    axes.plot([alpha.value] * 2, [D.low, D.high], color=colour)


def draw_populations(axes: Axes, analysis: Analysis, common_colour: str = "") -> None:
    """Draw the recovered p(alpha, D): a map, a cloud, a dot, or a box if it is undetermined.

    A population that moves but has no alpha is a line across the plane.
    With ``common_colour`` all populations take that colour, and none enters the legend.
    """
    plane = Plane.leading(analysis)
    table = analysis._tables.map
    for row in population_rows(analysis):
        colour, label = (common_colour, "") if common_colour else (colour_of(row.number), row.label)
        cloud = analysis._plot_data.true.get(row.number)
        if row.moves_without_alpha:
            draw_level(axes, row, analysis._findings.units, colour, label)
        elif not row.on_plane or (row.nearly_still and table is None):
            # No mark, since there is none to look for.
            axes.plot([], [], linestyle="", label=f"{label}, not drawn" if label else "")
        elif table is not None:
            _draw_map(axes, table, plane, colour, shaded=not common_colour)
            axes.plot([], [], "s", color=colour, label=label)
            if not row.placed:
                _draw_ranges(axes, row, colour, "")
        elif not row.placed:
            _draw_ranges(axes, row, colour, label)
        elif cloud is not None and row.alpha_sd.value > 0:
            draw_outline(axes, plane.cloud(cloud), colour, filled=True)
            axes.plot([], [], "s", color=colour, label=label)
        else:
            _draw_dot(axes, row, colour, label)


def _meanings(analysis: Analysis, compared: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield what each kind of mark that shows a share is a share of, and a style for its key."""
    fitted = analysis._findings.weight_is_share_of
    table = analysis._tables.map
    outline = {"marker": "o", "markersize": 8, "fillstyle": "none", "linestyle": ""}
    if table is not None:
        yield (
            f"distribution: 90% of {'molecules' if 'molecule_share' in table else fitted}",
            outline,
        )
        return
    placed = [row for row in population_rows(analysis) if row.placed]
    for row in placed:
        if row.alpha_sd.value > 0:
            yield f"outline: 90% of {fitted}", outline
            continue
        if _has_bar(row):
            yield f"bar: 90% of {fitted}", _BAR
        if len(placed) > 1 or (compared and row.share.value < 1):
            yield f"dot size: share of {row.share_of}", {"marker": "o", "linestyle": ""}


def explain_marks(axes: Axes, *analyses: Analysis) -> None:
    """Add to the legend what outlines, bars, sizes and boxes mean, if these fits have any."""
    meanings = (_meanings(analysis, len(analyses) > 1) for analysis in analyses)
    for label, style in dict(chain(*meanings)).items():
        axes.plot([], [], color=GREY, label=label, **style)
    populations = [*chain(*map(population_rows, analyses))]
    if len(analyses) > 1:  # In a single fit, each line has an entry of its own.
        drawn = (r for r in populations if r.moves_without_alpha and not r.leading_D.undetermined)
        for kind, dashes in {row.kind.name: line_style(row) for row in drawn}.items():
            axes.plot([], [], color=GREY, linestyle=dashes, label=f"{kind}, no α")
    if any(row.on_plane and not row.placed and not row.nearly_still for row in populations):
        axes.plot([], [], "--", color=GREY, linewidth=1, label="box: undetermined")


def show_all(axes: Axes, populations: list[PopulationRow], *, keep_view: bool = False) -> None:
    """Set limits that hold the populations, their spreads and ranges, and if asked the view."""
    alphas, Ds = ([*axes.get_xlim()], [*axes.get_ylim()]) if keep_view else ([], [])
    for row in (row for row in populations if row.on_plane):
        alpha = row.alpha
        D = row.leading_D
        if (alpha.verdict or alpha.has_range) and not row.nearly_still:
            alphas += [alpha.low - 0.05, alpha.high + 0.05]
            high = D.high if np.isfinite(D.high) else _UNDER_LIMIT * D.value
            Ds += [max(D.low or high / _UNDER_LIMIT, high / _WIDEST) / _MARGIN, high * _MARGIN]
        if not row.placed:
            continue
        spread = row.D_spread.value
        if np.isnan(spread):  # Results of format 1 have only the standard deviation of D.
            spread = np.sqrt(np.log1p(np.nan_to_num(row.D_sd.value / row.D.value) ** 2))
        reach = 0.1 + _SPREAD_REACH * np.nan_to_num(row.alpha_sd.value)  # 0.1 is a margin.
        factor = _MARGIN * np.exp(_SPREAD_REACH * spread)
        alphas += [max(alpha.value - reach, -0.1), min(alpha.value + reach, 2.1)]
        Ds += [D.value / factor, D.value * factor]
    for D in (row.leading_D for row in populations if row.moves_without_alpha):
        if not D.undetermined:
            Ds += [np.fmin(D.low, D.value) / _MARGIN, np.fmax(D.high, D.value) * _MARGIN]
    if Ds:
        alphas = alphas or [0, 2]
        axes.set(xlim=(min(alphas), max(alphas)), ylim=(min(Ds), max(Ds)))


def draw_recovered(figure: Figure, analysis: Analysis, theme: Theme) -> None:
    """Draw the raw scatter beside the recovered populations, on the same scale."""
    raw, true = panels(figure, 2, sharex=True, sharey=True)
    plane = Plane.leading(analysis)
    populations = population_rows(analysis)
    draw_dots(raw, analysis, plane, theme)
    show_all(raw, populations, keep_view=True)
    draw_populations(true, analysis)
    explain_marks(true, analysis)
    if (ignored := camera_ignored(analysis)) is not None:
        D = ignored.get("D_apparent", ignored["D"])
        true.plot(ignored["alpha"], D, "x", color=GREY, label="if camera ignored", zorder=1)
    plain_log_ticks(raw.yaxis)
    raw.set(title="As measured: truth plus estimation error", ylabel=plane.label)
    true.set(title="Recovered: estimation error removed", ylabel=plane.label)
    true.set_xlabel("α recovered, with estimation error removed")
    raw.set_xlabel("α as measured, with estimation error")
    for axes in (raw, true):
        axes.tick_params(labelleft=True)
    # In the dock they are stacked, and room is scarce.
    if raw.get_position().x0 == true.get_position().x0:
        raw.set(
            title="As measured, with estimation error",
            xlabel="",
            ylabel=plane.label.replace(" (", "\n("),
        )
        true.set(
            title="Recovered, with that error removed", xlabel="exponent α", ylabel=raw.get_ylabel()
        )
    add_legend(figure, true)
