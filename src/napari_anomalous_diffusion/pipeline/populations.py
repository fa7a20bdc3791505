"""A fitted mixture in the result: its tables, findings, warnings and the arrays for plots."""

import numpy as np
import pandas as pd

from ..arrays import Array, count_distinct
from ..findings import GoodnessOfFit, MapSize
from ..inference.checks import cautions, losses
from ..inference.checks import ties as kinds
from ..inference.checks.recording import about_recording, alpha_errors, as_if_perfect
from ..inference.models.mixture.exposure import PLAUSIBLE
from ..inference.populations import prediction
from ..inference.populations.mixture import Fit
from ..inference.selection.count import CANDIDATE_COLUMNS, candidates_table
from ..inference.selection.distinct import hardly_travel
from ..inference.selection.fitted import Fitted
from ..inference.selection.spread import resolves_correlation
from ..inference.uncertainty import posterior
from ..inference.uncertainty.intervals import Z_95
from ..inference.uncertainty.ranges import LIKE_ERROR
from ..progress import Progress
from ..recording import Recording
from ..settings import Settings
from ..tamsd.error_model import fbm_error_model, summarise
from ..tamsd.estimators import in_time_unit
from ..tamsd.hellinger import GUIDE, corrected_hellinger
from ..tamsd.transfer import Design
from .draft import Draft

# Points of a cloud that are kept for plots: enough for a smooth outline, and small when saved.
_CLOUD = 8000
# Steps with an alpha below this look so like a fitted error that a standard error cannot tell.
_LOW_ALPHA = 0.3
# The columns that every table of populations has, then those that keep their order where present.
_ALWAYS = ["weight", "alpha", "D"]
_ORDERED = ["alpha_sd", "D_sd", "rho"]


def populations_table(fit: Fit) -> pd.DataFrame:
    """Return a row for each population, with every column that its family and motion name."""
    rows = pd.DataFrame(fit.describe()).drop(columns="log_D", errors="ignore")
    columns = dict.fromkeys(
        [
            *_ALWAYS,
            *(name for name in _ORDERED if name in rows),
            *sorted(rows, key=lambda name: name.startswith("D_")),
        ]
    )
    table = rows.reindex(columns=[*columns])
    table.insert(0, "population", np.arange(1, len(rows) + 1))
    return table


def _track_shares(fitted: Fitted) -> Array:
    """Return each population's share with every track counting once."""
    track = fitted.segments.track
    total = 1 / np.bincount(track)[track] @ fitted.membership
    return total / max(total.sum(), 1e-300)


def _name_motions(fitted: Fitted, like_error: Array, settings: Settings) -> list[str]:
    """Name each population's motion from the standard error of alpha, until ranges are known."""
    fit, with_alpha = fitted.fit, fitted.anchor.mixture.having("alpha")
    alpha = np.array([row.get("alpha", np.nan) for row in fit.describe()])
    # A map has no standard error, and its mean is drawn towards 1 by about this much.
    reach = np.full(len(alpha), 0.1)
    if fitted.mapped is None and with_alpha:
        reach[with_alpha] = Z_95 * alpha_errors(fitted.search.simplified, fitted.anchor)[0]
        best = max((other.value for other in fitted.profile), default=0)
        for other in (other for other in fitted.profile if other.value > best - PLAUSIBLE):
            there = np.array([row.get("alpha", np.nan) for row in other.describe()])
            reach = np.fmax(reach, abs(there - alpha))
    if settings.method != "exact" and "auto" in (settings.exposure, settings.localization_error):
        # Ignoring blur or error commonly shifts alpha this far.
        reach += 0.2
    reach[like_error] = np.inf
    motions = (family.motion for family in fit.mixture.families)
    return [kind.word(a - r, a + r) for kind, a, r in zip(motions, alpha, reach, strict=True)]


def add_segment_kinds(draft: Draft, fitted: Fitted) -> None:
    """Add each segment's likeliest kind of motion, in the words of the table of populations."""
    words, of_population = np.unique(draft.populations["motion"].tolist(), return_inverse=True)
    chances = fitted.membership @ np.eye(len(words))[of_population]
    likeliest = words.astype(object)[chances.argmax(axis=1)]
    likeliest[fitted.outlier] = np.nan
    draft.add_segment_columns({"motion": likeliest, "motion_probability": chances.max(axis=1)})


def add_posteriors(draft: Draft, fitted: Fitted, progress: Progress) -> None:
    """Add each segment's alpha and D, with the table of populations as the prior."""
    table = draft.populations
    # Before there are intervals, a population's limits are its values.
    rows = np.column_stack(
        [table.get(name, table[name.split("_")[0]]) for name in posterior.COLUMNS]
    )
    values = posterior.under_fit(fitted.search.full, fitted.fit, rows, progress)
    draft.add_segment_columns(dict(zip(posterior.COLUMNS, values.T, strict=True)))


def _add_predictions(draft: Draft, fitted: Fitted, estimates: Array, progress: Progress) -> None:
    """Add the estimates that the fit predicts, for plots, and their distance from those seen."""
    fit, settings, plot_data = fitted.fit, draft.settings, draft.plot_data
    predicting, testing, drawing = (np.random.default_rng(settings.seed) for _ in range(3))
    if fitted.transfer is not None:
        clouds = prediction.drawn_estimates(fit, fitted.transfer, predicting)
    else:
        clouds = prediction.simulated_estimates(
            fit, fitted.segments, fitted.membership, settings.max_lag, predicting, progress
        )
    seen, model = (
        estimates[np.isfinite(estimates[:, 0])],
        prediction.mix_clouds(clouds, fit.weights),
    )
    goodness = GoodnessOfFit(hellinger=None, hellinger_guide=GUIDE, p_value=None)
    if len(seen) > 1 and len(model) > 1:
        goodness.hellinger, plot_data.hellinger_null = corrected_hellinger(seen, model, testing)
    draft.findings.goodness_of_fit = goodness
    plot_data.expected_tamsd = prediction.expected_tamsd(fit, settings.max_lag, draft.findings.ndim)
    for number, (cloud, nodes) in enumerate(zip(clouds, fit.populations, strict=True), 1):
        estimated = in_time_unit(cloud[:_CLOUD], fit.mixture.dt) - [0, np.log(2)]
        plot_data.estimated[number] = estimated.astype(np.float32)
        if len(nodes) > 1 and "alpha" in fit.describe()[number - 1] and fitted.mapped is None:
            drawn = nodes.draw(_CLOUD, drawing)
            log_D = drawn.log_D(fit.recording.exposure, fit.mixture.dt)
            plot_data.true[number] = np.column_stack([drawn.alpha, log_D]).astype(np.float32)


def _error_table(fitted: Fitted, design: Design) -> pd.DataFrame | None:
    """Return the error of a single segment at the centre of each population that has an alpha."""
    fit, rows = fitted.fit, []
    for k in (k for k, row in enumerate(fit.describe()) if "alpha" in row):
        alpha, log_step = fit.nodes(k).centre
        model = fbm_error_model(design, alpha, log_step, fit.mixture.dt, fitted.transfer)
        rows.append({"population": k + 1, "n_points": design.n_points, **summarise(model)})
    return pd.DataFrame(rows) if rows else None


def _add_tables(draft: Draft, fitted: Fitted) -> None:
    fit, segments, settings, tables = fitted.fit, fitted.segments, draft.settings, draft.tables
    if (choice := fitted.choice) and (settings.components == "auto" or len(choice.ladders) > 1):
        tables.candidates = candidates_table(choice.search, choice.track, choice.ladders)
    if len(fitted.kinetic_ladder) > 1:
        best = min(kinetic.bic for kinetic in fitted.kinetic_ladder)
        rows = [
            ("switching", len(k.fit.mixture), len(k.theta), len(segments), k.value, k.bic - best)
            for k in fitted.kinetic_ladder
        ]
        tables.candidates = pd.DataFrame(rows, columns=CANDIDATE_COLUMNS)
    if fitted.mapped is not None:
        nodes = fit.populations[-1]
        D = np.exp(nodes.log_D(fit.recording.exposure, fit.mixture.dt))
        weight = np.where(nodes.weight > 1e-12, nodes.weight, 0)
        sightings = fitted.census.tallies[0].sightings_by_cell(fit) * (weight > 0)
        columns = {"weight": weight, "molecule_share": sightings / sightings.sum()}
        tables.map = pd.DataFrame({"alpha": nodes.alpha, "D": D} | columns)
        draft.findings.map = MapSize(
            rounds=fitted.mapped.rounds, n_segments=len(fitted.mapped.used)
        )
    elif (n_points := int(np.median(segments.lengths))) >= settings.max_lag + 2:
        design = Design(n_points, settings.max_lag, segments.ndim, fit.recording)
        tables.estimation_error = _error_table(fitted, design)
    if settings.method == "exact" and fit.recording.quantities() != Recording().quantities():
        tables.camera_ignored = populations_table(as_if_perfect(fitted))


def add_populations(draft: Draft, fitted: Fitted, estimates: Array, progress: Progress) -> None:
    """Add a fit. ``estimates`` is the fitted segments' (alpha_hat, Y_hat), with time in frames."""
    fit, search, findings = fitted.fit, fitted.search, draft.findings
    search.report_to(progress)
    table = populations_table(fit).assign(
        track_share=_track_shares(fitted),
        time_share=fitted.time_shares,
        molecule_share=fitted.census.shares,
    )
    if fitted.mapped is not None and not resolves_correlation(fitted, progress):
        table["rho"] = np.nan
    error_fitted = "localization_error" in search.template.free
    like_error = (table["alpha"].to_numpy() < _LOW_ALPHA) & hardly_travel(fit) & error_fitted
    draft.populations = table.assign(motion=_name_motions(fitted, like_error, draft.settings))
    if like_error.any():
        findings.widened_by = {f"alpha.{k + 1}": LIKE_ERROR for k in np.flatnonzero(like_error)}
    if draft.settings.method == "exact":
        add_posteriors(draft, fitted, progress)
    columns = {
        "population": np.argmax(search.full.log_joint(fit), axis=1) + 1,
        "probability": fitted.membership.max(axis=1),
        "outlier": fitted.outlier,
    }
    draft.add_segment_columns(columns)
    add_segment_kinds(draft, fitted)
    draft.add_recording(fit.recording, search.template.free)
    findings.left_out["outlier segments"] = int(fitted.outlier.sum())
    findings.n_components, findings.converged = len(fit.mixture), bool(fit.converged)
    one_each = count_distinct(fitted.segments.track) == len(fitted.segments)
    findings.weight_is_share_of = "tracks" if one_each else "segments"
    findings.model = fitted.model
    findings.switching_model = fitted.kinetic is not None
    findings.log_likelihood = float(search.full.terms(fit).sum())
    findings.transfer = fitted.transfer.name if fitted.transfer else None
    if fit.recording.max_step:
        findings.lost_to_range = losses.lost_to_range(fit)
    if fit.recording.focal_depth:
        findings.lost_to_focus = losses.lost_to_focus(fit)
    if fitted.census.unfitted:
        findings.unfitted_steps_counted = fitted.census.unfitted
    draft.warnings += [
        *losses.about_search_range(fitted, findings.units.length),
        *losses.about_focus(fitted),
        *kinds.about_ties(fitted, draft.populations["motion"].tolist(), findings.units.time),
        *kinds.about_shared_flow(fitted, draft.warnings),
        *fitted.notices,
        *cautions.about_convergence(fit),
        *cautions.about_count(fitted, draft.settings, progress),
        *cautions.about_bounds(fit),
        *cautions.about_outliers(fitted.outlier),
        *about_recording(
            fitted.objective, fitted.anchor, fitted.profile, numbered=not fitted.mapped
        ),
        *cautions.about_time_unit(fit, findings.units.time),
    ]
    _add_predictions(draft, fitted, estimates, progress)
    _add_tables(draft, fitted)
