"""Results in words and rounded numbers, the same in the dock, the terminal and the report.

Functions named ``*_cells`` return tables of text. Their ``before_interval`` goes between a value
and its interval: a space, or a line break where the table is narrow.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ..messages import counted
from ..plots.labels import p_text, rounded
from ..plots.population_rows import population_rows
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
_LONGEST_NAME = 12  # Characters of a condition's name: two must fit in one cell.
_Z_95 = 1.96  # Standard deviations each way that hold 95% of a Gaussian.


def population_cells(analysis: Analysis, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each population of a fit: its number, share, alpha, D and any spreads."""
    assert analysis.populations is not None
    table = []
    for row in population_rows(analysis.populations):
        cells = {"population": str(row.number)}
        for name in (name for name in _HEADINGS if name in analysis.populations):
            text, (low, high) = rounded(name, getattr(row, name)), row.intervals.get(name, (0, 0))
            if low < high:
                dash = " to " if low < 0 else "–"  # A dash would look like another minus sign.
                limits = rounded(name, low).rstrip("%") + dash + rounded(name, high)
                text += f"{before_interval}({limits})"
            cells[_HEADINGS[name]] = text
        table.append(cells if row.on_plane else cells | {"α": row.motion_name})
    return pd.DataFrame(table)


def candidate_cells(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each model that was tried, with how far its BIC is behind the best."""
    assert analysis._tables.candidates is not None
    rows = [
        (row.model, str(row.components), f"{row.n_segments:,}", f"{row.delta_bic:.1f}")
        for row in analysis._tables.candidates.itertuples()
    ]
    return pd.DataFrame(rows, columns=["model tried", "K", "segments", "ΔBIC"])


def _about_camera(analysis: Analysis) -> Iterator[str]:
    """Yield the camera's values, and what the fit would have been without allowing for it."""
    found, parts = analysis._findings, []
    for name, label, style, unit in (
        ("localization_error", "localisation error", ".3g", found.units.length),
        ("localization_error_z", "in z", ".3g", found.units.length),
        ("exposure", "exposure", ".0%", "of the frame"),
    ):
        value, low, high = (getattr(found, name + end) for end in ("", "_low", "_high"))
        if value is not None:
            fitted = " (fitted)" if low is None else f" (fitted: {low:{style}}–{high:{style}})"
            origin = fitted if name in found.camera_fitted else ""
            parts.append(f"{label} {value:{style}} {unit}{origin}")
    if parts:
        yield f"Camera: {', '.join(parts)}."
    if ignored := [row for row in population_rows(analysis._tables.camera_ignored) if row.on_plane]:
        alpha = ", ".join(rounded("alpha", row.alpha) for row in ignored)
        D = ", ".join(rounded("D", row.D) for row in ignored)
        yield f"With the camera ignored, α would be {alpha} and D {D}."


def _about_changes(analysis: Analysis) -> Iterator[str]:
    """Yield the number of change points, the mean stay in each population, and the transitions."""
    tables, unit = analysis._tables, analysis._findings.units.time
    if (changes := tables.changepoints) is not None:
        tracks = len(changes.drop_duplicates(["source", "track_id"]))
        yield f"{counted(len(changes), 'change')} of motion found in {counted(tracks, 'track')}."
    if tables.dwell_times is None or tables.transitions is None:
        return
    for row in tables.dwell_times.itertuples():
        text = f"{row.dwell_time:.3g} {unit} ({row.dwell_time_low:.3g}–{row.dwell_time_high:.3g})"
        if pd.isna(row.dwell_time):
            text = f"over {row.dwell_time_low:.3g} {unit}; none was seen to end"
        yield f"Mean stay in population {row.population}: {text}."
    seen = tables.transitions.query("count > 0").to_numpy()
    if moves := [f"{start:.0f}→{end:.0f}: {count:.0f}" for start, end, count, *_ in seen]:
        yield f"Transitions seen: {', '.join(moves)}."


def _about_populations(analysis: Analysis) -> Iterator[str]:
    """Yield what the table's intervals and shares mean, and what the table leaves out."""
    found, table = analysis._findings, analysis.populations
    if found.intervals:
        replicates = counted(found.intervals.clusters, found.intervals.resampled_by)
        yield f"In brackets: 95% intervals, from resampling {replicates}."
    if table is not None and len(table) > 1:
        by_track = ", ".join(f"{share:.0%}" for share in table["track_share"])
        by_time = ", ".join(f"{share:.0%}" for share in table["time_share"])
        shares = f"By track: {by_track}. By observed time: {by_time}."
        yield f"Shares are shares of {found.weight_is_share_of}. {shares}"
    if immobile := [row for row in population_rows(table) if not row.kind.moves]:
        share = sum(row.weight for row in immobile)
        jitter = " and ".join(f"{row.jitter:.2g}" for row in immobile)
        yield f"Immobile: {share:.1%} in all, jittering by {jitter} {found.units.length}."
    if found.map and found.map.n_segments < analysis.segments["population"].count():
        yield f"The map was made from {found.map.n_segments:,} random segments."


def _about_checks(analysis: Analysis) -> Iterator[str]:
    """Yield how well the fit describes the data, and the trend that estimation error adds."""
    goodness = analysis._findings.goodness_of_fit
    if goodness and (distance := goodness.hellinger) is not None:
        yield (
            f"The corrected Hellinger distance between data and fit is {max(distance, 0):.1%}: "
            f"{'within' if distance < GUIDE else 'above'} the paper's guide of {GUIDE:.0%}."
        )
    if goodness and (p := goodness.p_value) is not None:
        verdict = "any misfit is too slight or unsure to matter"
        if any(notice.code == "model_misfit" for notice in analysis.warnings):
            verdict = "the misfit matters"
        elif p >= 0.05:
            verdict = "no misfit was found"
        yield f"Against data simulated from the fit, {verdict} ({p_text(p)})."
    if (errors := analysis._tables.estimation_error) is not None:
        slopes = ", ".join(f"{kappa:.2f}" for kappa in errors["kappa"])
        yield (
            f"Estimation error alone makes ln D seem to change with α, at a slope κ of {slopes} "
            "(dotted in the plot of estimates)."
        )


def findings(analysis: Analysis) -> list[str]:
    """Return the sentences that go with the table of populations, or with the estimates alone."""
    sentences = [spread.sentence] if (spread := analysis._findings.spread) else []
    for topic in (_about_camera, _about_changes, _about_populations, _about_checks):
        sentences += topic(analysis)
    return sentences


def comparison_cells(comparison: Comparison, before_interval: str = " ") -> pd.DataFrame:
    """Return a row for each difference: the quantity, its size and interval, and corrected p."""
    units = next(iter(comparison.conditions.values()))._findings.units
    names = {
        "mean_alpha": "mean α",
        "mean_log_D": "mean ln D",
        "mean_log_MSD": f"ln MSD at {comparison.settings.msd_lag:.3g} {units.time}",
        "immobile_fraction": "immobile share",
    }
    rows = []
    for row in comparison.differences.itertuples():
        name = names.get(row.quantity, row.quantity.replace("weight_", "share of "))
        if len(comparison.conditions) > 2:
            name += f"{before_interval}({row.second[:_LONGEST_NAME]} − {row.first[:_LONGEST_NAME]})"
        difference = f"{row.difference:+.3f}{before_interval}({row.low:.3f} to {row.high:.3f})"
        rows.append((name, difference, p_text(row.p_value).removeprefix("p ").removeprefix("= ")))
    return pd.DataFrame(rows, columns=["quantity", "difference", "p"])


def comparison_findings(comparison: Comparison) -> list[str]:
    """Return the sentences that say how to read the table of differences."""
    first, second, *more = comparison.conditions
    sentences = [] if more else [f"Differences are {second} minus {first}."]
    for name, analysis in comparison.conditions.items():
        if level := analysis._findings.intervals:
            sentences += [f"Replicates of {name}: {counted(level.clusters, level.resampled_by)}."]
    if references := [*comparison.differences["numbered_as_in"].dropna().unique()]:
        sentences.append(f"Populations are numbered as in {' or '.join(references)}.")
    return sentences + [
        "In brackets: 95% intervals, each on its own. p is corrected for the number of rows.",
        "Means are over mobile particles. Where α differs D has other units, so go by the MSD.",
    ]


def describe_plan(plan: "Plan") -> list[str]:
    """Return sentences on how many tracks two populations need, then on one track's errors."""
    sentences = []
    for number, model in enumerate(plan.errors, 1):
        alpha_error, log_error = _Z_95 * model.covariance.diagonal() ** 0.5
        sentences.append(
            f"One track of population {number} gives α to ±{alpha_error:.2f} and D to a factor "
            f"of {math.exp(log_error):.2f} (95%)."
        )
    if not all(model.gaussian_valid for model in plan.errors):
        alpha_max = plan.errors[0].alpha_max
        sentences.append(f"Above α = {alpha_max:.2f} errors are skewed, so an ellipse is rough.")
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
    """Return a line with the sources' total size, the first's calibration and what was left out."""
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
