"""One track, and one of its segments. ``segment`` is always a row of ``analysis.segments``."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...motion import FBM, QuadraturePoints
from ...presentation.fit.plane import Plane
from ...presentation.fit.rows import population_rows
from ...presentation.fit.segments import population_without_alpha, same_track, shown_segments
from ...presentation.labels import D_label, literal
from ...recording import Recording
from ...results import Analysis
from ..style import GREY, HIGHLIGHT, Theme, add_legend, colour_of, panels, plain_log_ticks
from .msd import prepare_msd
from .scatter import draw_dots


def _mark_segment(axes: Axes, alpha: float, D: float, theme: Theme) -> None:
    """Mark a segment among the dots. One that is off scale gets a cross at the nearest edge."""
    x, y = np.clip(alpha, *axes.get_xlim()), np.clip(D, *axes.get_ylim())
    is_off = np.isfinite([alpha, D]).all() and (x, y) != (alpha, D)
    axes.plot(
        x, y, "X" if is_off else "o", color=HIGHLIGHT, markeredgecolor=theme.text, clip_on=False,
        label="this segment, off scale" if is_off else "",
    )  # fmt: skip


def draw_segment(figure: Figure, analysis: Analysis, segment: int, theme: Theme) -> None:
    """Draw a segment's place among all estimates, and its MSD with the curves fitted to it."""
    place, curves = panels(figure, 2)
    row = shown_segments(analysis).iloc[segment]
    found = analysis._findings
    alpha_hat = row["alpha_hat"]
    D_hat = row["D_hat"]
    draw_dots(place, analysis, Plane.of_D(analysis), theme)
    _mark_segment(place, alpha_hat, D_hat, theme)
    lags, msd = prepare_msd(curves, analysis, slice(segment, segment + 1))
    curves.plot(lags, msd[0], "o", color=HIGHLIGHT, label="measured")
    power_law = 2 * found.ndim * D_hat * lags**alpha_hat
    curves.plot(lags, power_law, "--", color=GREY, label="raw fit")
    if pd.notna(row.get("alpha")) and pd.notna(row["D"]):
        error = found.localization_error or 0.0
        exposure = found.exposure or 0.0
        recording = Recording(error, exposure, found.localization_error_z)
        offset = FBM.step_offset({"alpha": row["alpha"]}, exposure, found.dt or 1)
        node = QuadraturePoints.of(FBM, np.log(row["D"]) + offset, alpha=row["alpha"])
        best = found.ndim * recording.msd(node, np.arange(1, len(lags) + 1), found.ndim)[0]
        curves.plot(lags, best, color=theme.text, label="best fit")
    elif population := population_without_alpha(analysis, row):
        fit = found.ndim * analysis._plot_data.expected_tamsd[population.number - 1]
        label = literal(f"fit: {population.name}")
        curves.plot(lags, fit, color=colour_of(population.number), label=label)
    if not np.isfinite(msd).any():  # A motionless segment gives a log scale nothing to go by.
        curves.set(xlim=lags[[0, -1]], ylim=(0.1, 10))
    plain_log_ticks(curves.xaxis, curves.yaxis)
    add_legend(figure, curves, place)


def draw_along_time(figure: Figure, analysis: Analysis, segment: int, theme: Theme) -> None:
    """Draw alpha and D against time, for every segment of this segment's track."""
    rows = shown_segments(analysis)[same_track(analysis, segment)]
    findings = analysis._findings
    frames = np.concatenate([tracks.frames for tracks in analysis.tracks])
    dt = (findings.dt or 1) / findings.frame_step
    start = rows["first_frame"] * dt
    stop = frames[analysis._plot_data.starts[rows.index] + rows["n_points"].to_numpy() - 1] * dt
    numbers = rows["population"].fillna(0) if "population" in rows else [0] * len(rows)
    colours = [colour_of(number) if number else GREY for number in numbers]
    top, bottom = figure.subplots(2, 1, sharex=True)
    for axes, name in ((top, "alpha"), (bottom, "D")):
        values = rows.get(name, rows[f"{name}_hat"])
        axes.hlines(values.where(values != 0), start, stop, colors=colours, linewidth=2.5)
        if name in rows:
            low, high = rows[f"{name}_low"], rows[f"{name}_high"]
            base = low.where(low > 0)  # A log scale cannot show 0.
            axes.bar(start, high - low, stop - start, base, align="edge", color=colours, alpha=0.25)
    for population in population_rows(analysis):
        if population.on_plane:
            continue
        inside = ((rows["population"] == population.number) & ~rows["outlier"]).fillna(False)
        if inside.any():
            top.broken_barh(
                list(zip(start[inside], (stop - start)[inside], strict=True)), (0, 1),
                transform=top.get_xaxis_transform(), color=colour_of(population.number), alpha=0.3,
                linewidth=0, label=f"{population.number}: {population.kind.name}, no α",
            )  # fmt: skip
    if rows.get("alpha", rows["alpha_hat"]).isna().all():
        top.set_yticks([])
    key = "best values, with 95% intervals" if "alpha" in rows else "raw estimates"
    if "alpha" in rows and rows["D"].isna().all():
        bottom.set(yticks=[], xlim=(start.min(), max(stop.max(), start.min() + dt)))
        where = bottom.transAxes
        bottom.text(0.5, 0.5, "Best values are undetermined", transform=where, ha="center")
    else:
        top.plot([], [], color=GREY, linewidth=2.5, label=key)
    add_legend(figure, top)
    top.set_ylabel("α")
    bottom.ticklabel_format(axis="x", useOffset=False)
    top.use_sticky_edges = bottom.use_sticky_edges = False
    bottom.set(xlabel=f"time ({findings.units.time})", ylabel=D_label(findings.units))
    if (rows.get("D", rows["D_hat"]) > 0).any():
        bottom.set_yscale("log")
        plain_log_ticks(bottom.yaxis)
