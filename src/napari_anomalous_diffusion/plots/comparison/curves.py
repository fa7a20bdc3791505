"""The conditions' MSD curves over each other, and their distributions of D."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...arrays import Array
from ...presentation.comparison.quantities import label_of
from ...presentation.comparison.rows import Replication
from ...presentation.fit.distribution import curve_of, stands_apart
from ...presentation.fit.plane import Plane
from ...presentation.fit.rows import PopulationRow, population_rows
from ...presentation.labels import literal, shortened
from ...presentation.msd_values import condition_curve
from ...results import Analysis, Comparison
from ..fit.msd import prepare_msd
from ..framing import note_off_scale, outside
from ..style import GREY, Theme, add_legend, colour_of, marker_of, plain_log_ticks

_LONGEST_NAME = 30  # Characters; more would not fit the legend.
# The view of D leaves out this share of single tracks at each end: one step may give any value.
_TAIL = 0.01
# Points of a curve: enough for a narrow peak among several decades.
_POINTS = 600
# A factor in D, so that no mark touches the edge.
_MARGIN = 1.6


def _key(axes: Axes, index: int, name: str) -> None:
    """Put the condition with this index in the legend."""
    label = literal(shortened(name, _LONGEST_NAME))
    marker = marker_of(index + 1)
    axes.plot([], [], marker=marker, markersize=4, color=colour_of(index + 1), label=label)


def draw_msd_curves(figure: Figure, comparison: Comparison, theme: Theme) -> None:
    """Draw each condition's measured MSD: the geometric mean over the units of its tests."""
    axes = figure.add_subplot(title="MSD of all tracks, as measured")
    design = None if comparison.cells is None else Replication.of(comparison)
    for index, (name, analysis) in enumerate(comparison.conditions.items()):
        colour = colour_of(index + 1)
        lags, _ = prepare_msd(axes, analysis)
        curve = condition_curve(comparison, name)
        marker = marker_of(index + 1)
        low, mean, high = curve[["msd_low", "msd", "msd_high"]].to_numpy().T
        axes.fill_between(lags, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(lags, mean, marker=marker, markersize=4, color=colour, gid="mean")
        _key(axes, index, label_of(comparison, name))
    if any(len(fit.tracks) > 1 for fit in comparison.conditions.values()):
        label = f"95% CI over {design.unit if design else 'cell'}s"
        axes.fill_between([], [], color=GREY, alpha=0.3, linewidth=0, label=label)
    plain_log_ticks(axes.xaxis, axes.yaxis)
    add_legend(figure, axes)


def _draw_measured(axes: Axes, fits: list[Analysis], theme: Theme) -> list[float]:
    """Draw histograms of each segment's MSD at one frame over 2 dt. Return the Ds at their ends."""
    raw = [fit._plot_data.tamsd[:, 0] / (2 * (fit._findings.dt or 1)) for fit in fits]
    samples = [np.log10(D[D > 0]) for D in raw]
    ends = np.array([np.quantile(sample, [_TAIL, 1 - _TAIL]) for sample in samples])
    typical = np.median([len(sample) for sample in samples])
    n_bins = int(np.clip(2 * typical**0.4, 12, 50))  # Finer bins for more segments.
    width = np.ptp(ends) / n_bins or 0.1
    edges = ends.min() + width * np.arange(-n_bins, 2 * n_bins)
    for number, sample in enumerate(samples, 1):
        shares = np.histogram(sample, edges)[0] / len(sample)
        axes.stairs(shares, 10**edges, color=colour_of(number), linewidth=1.4)
    counted = fits[0]._findings.weight_is_share_of
    axes.set_ylabel(f"share of {counted}")
    axes.margins(y=0.15)  # Room for the note.
    pooled = 10 ** np.concatenate(samples)
    note_off_scale(
        axes, lambda: outside(axes.get_xlim(), pooled).sum(), theme, counted[:-1], top=True
    )
    return [10 ** ends.min(), 10 ** ends.max()]


def _draw_recovered(axes: Axes, analysis: Analysis, index: int) -> list[float]:
    """Draw stems, and one curve for all that have a spread. Return the Ds to keep in view."""
    colour = colour_of(index + 1)
    ends = []
    curves: list[tuple[Array, Array]] = []
    for row in (row for row in population_rows(analysis) if not stands_apart(analysis, row)):
        D = row.leading_D
        share = row.share.value
        if (curve := curve_of(analysis, row)) is not None:
            log_D, density = curve
            curves.append((log_D, share * np.log(10) * density))
            below = density.cumsum() / density.sum()
            ends += [*np.exp(np.interp([_TAIL, 1 - _TAIL], below, log_D))]
            continue
        marker = marker_of(index + 1)
        axes.plot(
            [D.value] * 2, [0, share], color=colour, marker=marker, markevery=[1], markersize=5
        )
        ends.append(D.value)
        if D.has_range and D.low > 0 and np.isfinite(D.high):
            axes.plot([D.low, D.high], [share] * 2, "|-", color=colour, linewidth=1)
    if curves:
        grid = np.linspace(min(x[0] for x, _ in curves), max(x[-1] for x, _ in curves), _POINTS)
        height = np.sum([np.interp(grid, x, y, left=0, right=0) for x, y in curves], axis=0)
        axes.fill_between(np.exp(grid), height, color=colour, alpha=0.15, linewidth=0)
        axes.plot(np.exp(grid), height, color=colour)
    return ends


def _draw_apart(axes: Axes, apart: list[list[PopulationRow]], theme: Theme) -> None:
    """Draw a bar for each condition's share that has no D. An undetermined one has only a range."""
    for index, rows in enumerate(apart):
        shares = [row.share for row in rows]
        if not any(share.undetermined for share in shares):
            axes.bar(index, sum(share.value for share in shares), color=colour_of(index + 1))
        if len(shares) == 1 or any(share.undetermined for share in shares):
            limits = np.sum([(share.low, share.high) for share in shares], axis=0).clip(0, 1)
            colour = colour_of(index + 1) if shares[0].undetermined else theme.text
            axes.plot([index] * 2, limits, "_-", color=colour, linewidth=1, markersize=4)
    everyone = [row for rows in apart for row in rows]
    name = "nearly\nstill" if any(row.kind.moves for row in everyone) else "immobile"
    if any(row.kind.moves and not row.nearly_still for row in everyone):
        name = "D not\nknown"
    axes.set_xticks([(len(apart) - 1) / 2], [name])
    axes.set_xlim(-0.8, len(apart) - 0.2)


def draw_distributions(figure: Figure, comparison: Comparison, theme: Theme) -> None:
    """Draw the conditions' distributions of the apparent D, as measured and as recovered."""
    fits = [*comparison.conditions.values()]
    width, height = figure.get_size_inches()
    grid = figure.add_gridspec(*((1, 2) if width > 1.25 * height else (2, 1)))
    measured = figure.add_subplot(grid[0])
    ends = _draw_measured(measured, fits, theme)
    apart = [[row for row in population_rows(fit) if stands_apart(fit, row)] for fit in fits]
    if any(apart):
        parts = grid[1].subgridspec(1, 2, width_ratios=(1, 4))
        leftmost = figure.add_subplot(parts[0])
        _draw_apart(leftmost, apart, theme)
        recovered = figure.add_subplot(parts[1], sharey=leftmost)
        recovered.spines["left"].set_visible(False)
        recovered.yaxis.set_visible(False)
    else:
        leftmost = recovered = figure.add_subplot(grid[1])
    for index, (name, fit) in enumerate(comparison.conditions.items()):
        ends += _draw_recovered(recovered, fit, index)
        _key(measured, index, label_of(comparison, name))
    per_decade = "\n(curves: per tenfold D)" if recovered.collections else ""
    leftmost.set_ylabel(f"share of {population_rows(fits[0])[0].share_of}{per_decade}")
    for axes, how in ((measured, "as measured"), (recovered, "recovered")):
        axes.set(xscale="log", xlabel=f"{Plane.leading(fits[0]).label}, {how}")
        axes.set_xlim(min(ends) / _MARGIN, max(ends) * _MARGIN)
        plain_log_ticks(axes.xaxis)
    for axes in (measured, leftmost):
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    add_legend(figure, measured)
