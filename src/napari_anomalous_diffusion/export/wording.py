"""Results in words and rounded numbers, the same in the dock, the terminal and the report."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..messages import counted
from ..results import Analysis, Comparison
from ..tamsd.hellinger import GUIDE
from ..tracks.tracks import Tracks

if TYPE_CHECKING:
    from ..tamsd.planning import Plan

_HEADINGS = {
    "weight": "share",
    "alpha": "α",
    "D": "D",
    "alpha_sd": "spread of α",
    "D_sd": "spread of D",
    "rho": "correlation ρ",
}


def population_name(row: Any) -> str:
    return f"{row.population}: {row.weight:.0%}" + (" immobile" if row.D == 0 else "")


def rounded(name: str, value: float) -> str:
    if pd.isna(value):
        return "–"
    if name == "weight":
        return f"{value:.1%}"
    return f"{value:.3g}" if name.startswith("D") else f"{value:.3f}"


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def population_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame:
    assert analysis.populations is not None
    rows = []
    for row in analysis.populations.to_dict("records"):
        cells = {"population": str(row["population"])}
        for name, heading in _HEADINGS.items():
            if name in row:
                cells[heading] = rounded(name, row[name])
                if (low := row.get(f"{name}_low")) is not None and low < row[f"{name}_high"]:
                    high, dash = row[f"{name}_high"], " to " if low < 0 else "–"
                    limits = rounded(name, low).rstrip("%") + dash + rounded(name, high)
                    cells[heading] += f"{before_interval}({limits})"
        if row["D"] == 0:
            cells["α"] = "immobile"
        rows.append(cells)
    return pd.DataFrame(rows)


def candidate_cells(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (row.model, str(row.components), f"{row.n_segments:,}", f"{row.delta_bic:.1f}")
        for row in analysis.tables["candidates"].itertuples()
    ]
    return pd.DataFrame(rows, columns=["model tried", "K", "segments", "ΔBIC"])


def _about_camera(analysis: Analysis) -> list[str]:
    summary = analysis.summary
    if "exposure" not in summary:
        return []
    length = summary["units"]["length"]
    texts = {
        "localization_error": ("localisation error", "{:.3g}", f" {length}"),
        "localization_error_z": ("in z", "{:.3g}", f" {length}"),
        "exposure": ("exposure", "{:.0%}", " of the frame"),
    }
    parts = []
    for name, (label, number, unit) in texts.items():
        limits = [
            number.format(summary[key]) for key in (f"{name}_low", f"{name}_high") if key in summary
        ]
        fitted = f" (fitted{': ' * bool(limits)}{'–'.join(limits)})" * (
            name in summary["camera_fitted"]
        )
        parts += (
            [f"{label} {number.format(summary[name])}{unit}{fitted}"] if name in summary else []
        )
    sentences = [f"Camera: {', '.join(parts)}."]
    if (ignored := analysis.tables.get("camera_ignored")) is not None and ignored["D"].any():
        mobile = ignored[ignored["D"] > 0]
        alpha, D = (", ".join(rounded(name, x) for x in mobile[name]) for name in ("alpha", "D"))
        sentences.append(f"With the camera ignored, α would be {alpha} and D {D}.")
    return sentences


def _about_changes(analysis: Analysis) -> list[str]:
    sentences, unit = [], analysis.summary["units"]["time"]
    if (changes := analysis.tables.get("changepoints")) is not None:
        tracks = len(changes.drop_duplicates(["source", "track_id"]))
        sentences.append(
            f"{counted(len(changes), 'change')} of motion found in {counted(tracks, 'track')}."
        )
    if (stays := analysis.tables.get("dwell_times")) is None:
        return sentences
    for row in stays.itertuples():
        text = f"{row.dwell_time:.3g} {unit} ({row.dwell_time_low:.3g}–{row.dwell_time_high:.3g})"
        if pd.isna(row.dwell_time):
            text = f"over {row.dwell_time_low:.3g} {unit}; none was seen to end"
        sentences.append(f"Mean stay in population {row.population}: {text}.")
    seen = analysis.tables["transitions"].query("count > 0").to_numpy()
    if len(seen):
        sentences.append(
            f"Transitions seen: {', '.join(f'{a:.0f}→{b:.0f}: {n:.0f}' for a, b, n, *_ in seen)}."
        )
    return sentences


def findings(analysis: Analysis) -> list[str]:
    """Sentences that go with the table of populations."""
    summary, sentences = analysis.summary, _about_camera(analysis)
    sentences += _about_changes(analysis)
    if (table := analysis.populations) is None:
        return sentences
    if "spread" in summary:
        sentences.insert(0, summary["spread"]["sentence"])
    if intervals := summary.get("intervals"):
        unit = counted(intervals["clusters"], intervals["resampled_by"])
        sentences.append(f"In brackets: 95% intervals, from resampling {unit}.")
    if len(table) > 1:
        shares = {
            name: ", ".join(f"{x:.0%}" for x in table[f"{name}_share"])
            for name in ("track", "time")
        }
        sentences.append(
            f"Shares are shares of {summary['weight_is_share_of']}. By track: {shares['track']}. "
            f"By observed time: {shares['time']}."
        )
    if len(still := table[table["D"] == 0]):
        jitter = " and ".join(f"{value:.2g}" for value in still["jitter"])
        sentences.append(
            f"Immobile: {still['weight'].sum():.1%} in all, jittering by {jitter} "
            f"{summary['units']['length']}."
        )
    if "map" in summary and summary["map"]["n_segments"] < analysis.segments["population"].count():
        sentences.append(f"The map was made from {summary['map']['n_segments']:,} random segments.")
    if (distance := summary["goodness_of_fit"]["hellinger"]) is not None:
        sentences.append(
            f"The corrected Hellinger distance between data and fit is {max(distance, 0):.1%}: "
            f"{'within' if distance < GUIDE else 'above'} the paper's guide of {GUIDE:.0%}."
        )
    if (p := summary["goodness_of_fit"]["p_value"]) is not None:
        verdict = (
            "no misfit was found" if p >= 0.05 else "any misfit is too slight or unsure to matter"
        )
        if any(notice.code == "model_misfit" for notice in analysis.warnings):
            verdict = "the misfit matters"
        sentences.append(f"Against data simulated from the fit, {verdict} ({p_text(p)}).")
    if (errors := analysis.tables.get("estimation_error")) is not None:
        slopes = ", ".join(f"{kappa:.2f}" for kappa in errors["kappa"])
        sentences.append(
            f"Estimation error alone makes ln D seem to change with α, at a slope κ of {slopes} "
            "(dotted in the plot of estimates)."
        )
    return sentences


def comparison_cells(comparison: Comparison, before_interval: str = " ") -> pd.DataFrame:
    units = next(iter(comparison.conditions.values())).summary["units"]
    names = {
        "mean_alpha": "mean α",
        "mean_log_D": "mean ln D",
        "mean_log_MSD": f"ln MSD at {comparison.settings.msd_lag:.3g} {units['time']}",
        "immobile_fraction": "immobile share",
    }
    rows = []
    for row in comparison.differences.itertuples():
        name = names.get(row.quantity, row.quantity.replace("weight_", "share of "))
        if len(comparison.conditions) > 2:
            name += f"{before_interval}({row.second[:12]} − {row.first[:12]})"
        difference = f"{row.difference:+.3f}{before_interval}({row.low:.3f} to {row.high:.3f})"
        rows.append((name, difference, p_text(row.p_value)[2:].removeprefix("= ")))
    return pd.DataFrame(rows, columns=["quantity", "difference", "p"])


def comparison_findings(comparison: Comparison) -> list[str]:
    first, second, *more = comparison.conditions
    sentences = [] if more else [f"Differences are {second} minus {first}."]
    for name, analysis in comparison.conditions.items():
        own = analysis.summary["intervals"]
        sentences.append(f"Replicates of {name}: {counted(own['clusters'], own['resampled_by'])}.")
    if owners := [*comparison.differences["numbered_as_in"].dropna().unique()]:
        sentences.append(f"Populations are numbered as in {' or '.join(owners)}.")
    return [
        *sentences,
        "In brackets: 95% intervals, each on its own. p is corrected for the number of rows.",
        "Means are over mobile particles. Where α differs D has other units, so go by the MSD.",
    ]


def describe_plan(plan: "Plan") -> list[str]:
    sentences = []
    for number, model in enumerate(plan.errors, 1):
        alpha_error, log_error = 1.96 * model.covariance.diagonal() ** 0.5
        sentences.append(
            f"One track of population {number} gives α to ±{alpha_error:.2f} and D to a factor "
            f"of {math.exp(log_error):.2f} (95%)."
        )
    if not all(model.gaussian_valid for model in plan.errors):
        sentences.append(
            f"Above α = {plan.errors[0].alpha_max:.2f} errors are skewed, so an ellipse is rough."
        )
    if plan.misassigned is None:
        return sentences
    mixed, separate = (
        "over 10 million tracks" if count is None else f"about {counted(count, 'track')}"
        for count in (plan.tracks_if_mixed, plan.tracks_if_separate)
    )
    check = "This was not checked by simulation."
    if plan.simulated_power is not None:
        check = f"In simulated experiments of that size, {plan.simulated_power:.0%} found both."
    return [
        f"Mixed in one sample: {mixed} to find both, 9 times in 10. {check}",
        f"In separate samples: {separate} each, if cells do not differ.",
        f"{plan.misassigned:.0%} of single tracks would be put in the wrong population.",
        *sentences,
    ]


def describe_tracks(sources: Sequence[Tracks]) -> str:
    calibration = sources[0].calibration
    left_out = sum((Counter(tracks.left_out) for tracks in sources), Counter[str]())
    if calibration.in_microns:
        length = "positions in µm"
    else:
        length = f"{calibration.pixel_size:g} µm pixels" if calibration.pixel_size else "in pixels"
    time = f"{calibration.dt:g} s per frame" if calibration.dt else "frame interval unknown"
    text = (
        f"{counted(sum(tracks.n_tracks for tracks in sources), 'track')}, "
        f"{counted(sum(tracks.n_points for tracks in sources), 'point')}, "
        f"{max(tracks.ndim for tracks in sources)}-D; {length}, {time}."
    )
    reasons = "; ".join(f"{count:,} {why}" for why, count in left_out.items())
    return f"{text} Left out: {reasons}." if reasons else text
