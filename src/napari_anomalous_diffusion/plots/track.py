"""One track, and one of its segments."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..export.wording import rounded
from ..motion import FBM, Nodes
from ..recording import Recording
from ..results import Analysis
from .msd import msd_axes
from .scatter import draw_dots
from .style import GREY, D_label, Theme, colour_of, legend, panels, plain_log_ticks


def same_track(analysis: Analysis, segment: int) -> pd.Series:
    table = analysis.segments
    row = table.iloc[segment]
    return (table["track_id"] == row["track_id"]) & (table["source"] == row["source"])


def describe_segment(analysis: Analysis, segment: int) -> str:
    row = analysis.segments.iloc[segment]
    parts = [f"Track {row['track_id']}, {row['n_points']} points from frame {row['first_frame']}"]
    for label, alpha, D in (("raw", "alpha_hat", "D_hat"), ("best", "alpha", "D")):
        if D in row:
            parts.append(f"{label} α {rounded(alpha, row[alpha])}, D {rounded(D, row[D])}")
    if pd.notna(row.get("population")):
        where = (
            "no population"
            if row["outlier"]
            else f"population {row['population']} ({row['probability']:.0%})"
        )
        parts.append(where)
    return "; ".join(parts) + "."


def draw_segment(figure: Figure, analysis: Analysis, segment: int, theme: Theme) -> None:
    """Its place among all estimates, and its TAMSD with the curves fitted to it."""
    place, curves = panels(figure, 2)
    row, summary = analysis.segments.iloc[segment], analysis.summary
    draw_dots(place, analysis, theme)
    place.plot(
        row["alpha_hat"],
        row["D_hat"],
        "o",
        color=colour_of(5),
        markeredgecolor=theme.text,
        clip_on=False,
    )
    lags, msd = msd_axes(curves, analysis, slice(segment, segment + 1))
    curves.plot(lags, msd[0], "o", color=colour_of(5), label="measured")
    curves.plot(
        lags,
        2 * summary["ndim"] * row["D_hat"] * lags ** row["alpha_hat"],
        "--",
        color=GREY,
        label="raw fit",
    )
    if row.get("D", 0) > 0:
        camera = Recording(
            summary["localization_error"], summary["exposure"], summary.get("localization_error_z")
        )
        offset = FBM.step_offset({"alpha": row["alpha"]}, camera.exposure, summary["dt"] or 1)
        node = Nodes.of(FBM, np.log(row["D"]) + offset, alpha=row["alpha"])
        best = summary["ndim"] * camera.msd(node, np.arange(1, len(lags) + 1), summary["ndim"])[0]
        curves.plot(lags, best, color=theme.text, label="best fit")
    if not np.isfinite(msd).any():
        curves.set(xlim=lags[[0, -1]], ylim=(0.1, 10))
    plain_log_ticks(curves, "x")
    plain_log_ticks(curves)
    legend(curves)


def draw_along_time(figure: Figure, analysis: Analysis, segment: int, theme: Theme) -> None:
    rows, summary = analysis.segments[same_track(analysis, segment)], analysis.summary
    dt, lengths = summary["dt"] or 1, rows["n_points"].to_numpy()
    frames = np.concatenate([own.frames for own in analysis.tracks])
    start = rows["first_frame"] * dt
    stop = frames[analysis._plot_data.starts[rows.index] + lengths - 1] * dt
    colours = [
        colour_of(k) if k else GREY for k in rows.get("population", rows["n_points"] * 0).fillna(0)
    ]
    top, bottom = figure.subplots(2, 1, sharex=True)
    for axes, name in ((top, "alpha"), (bottom, "D")):
        values = rows.get(name, rows[f"{name}_hat"])
        axes.hlines(values.where(values != 0), start, stop, colors=colours, linewidth=2.5)
        if name in rows:
            low, high = rows[f"{name}_low"], rows[f"{name}_high"]
            axes.bar(
                start,
                high - low,
                stop - start,
                low.where(low > 0),
                align="edge",
                color=colours,
                alpha=0.25,
            )
    top.set(
        ylabel="α",
        title="Best values, with 95% intervals" if "alpha" in rows else "Raw estimates",
    )
    top.use_sticky_edges = bottom.use_sticky_edges = False
    bottom.set(xlabel=f"time ({summary['units']['time']})", ylabel=D_label(summary["units"]))
    if (values > 0).any():
        bottom.set_yscale("log")
        plain_log_ticks(bottom)
