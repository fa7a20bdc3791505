"""The stages that add to a result: estimates, populations, intervals and checks."""

import numpy as np

from ..arrays import Array
from ..inference.checks import cautions, losses, ties
from ..inference.checks.estimates import predict_estimates
from ..inference.checks.goodness import Goodness, check_fit
from ..inference.checks.jumps import jump_histograms
from ..inference.checks.kinetics import about_balance, about_long_stays
from ..inference.checks.msd_curves import msd_curves
from ..inference.checks.recording import about_own_errors, about_recording
from ..inference.checks.twin import twin_predictions
from ..inference.models.base import Model
from ..inference.models.switching.model import SwitchingModel
from ..inference.selection.errors import search_with_best_errors
from ..inference.selection.fitted import Fitted, fit_recording
from ..inference.selection.log import last, spread_verdict
from ..inference.selection.spread import examine_spread
from ..inference.tables import dwell_times
from ..inference.tables.facts import fit_facts, interval_facts, range_facts, recording_facts
from ..inference.tables.populations import (
    camera_ignored_table,
    estimation_error_table,
    populations_table,
    with_intervals,
    with_ranges,
)
from ..inference.tables.segments import (
    broad_posterior_columns,
    membership_columns,
    motion_columns,
    posterior_columns,
)
from ..inference.uncertainty.artefacts import about_artefacts
from ..inference.uncertainty.assumptions import Alternative, Assumption
from ..inference.uncertainty.intervals import Uncertainty
from ..inference.uncertainty.ranges import judge_populations, range_of_rates, rate_margin
from ..inference.uncertainty.resampling import resample_fit
from ..inference.uncertainty.sensitivity import sensitivity_analysis
from ..notices import Notice, has_code
from ..progress import Progress
from .preparation import Prepared
from .result import GrowingAnalysis


def add_broad_posteriors(result: GrowingAnalysis, prepared: Prepared, progress: Progress) -> None:
    """Add each segment's alpha and D, allowing for the recording but assuming no populations."""
    segments = prepared.segments.take(result.moving)
    alpha_hat = prepared.measured.estimates[result.moving, 0]
    search = search_with_best_errors(segments, alpha_hat, result.settings, progress.part(0, 0))
    result.warnings += cautions.about_error_column(search.log)
    recording = search.template.recording
    if search.template.free:
        search, optimum = fit_recording(search, segments, progress.part(0, 0.7))
        recording = optimum.fit.recording
        result.warnings += about_recording(optimum, numbered=False)
    step = progress.part(0.7, 1, "Estimating each segment")
    result.add_segment_columns(
        broad_posterior_columns(search.full.likelihood, recording, prepared.pool.dt, step)
    )
    result.add_findings(recording_facts(recording, search.template.free, prepared.pool))
    result.add_log(search.log)


def _warnings_of_fit(result: GrowingAnalysis, fitted: Fitted, progress: Progress) -> list[Notice]:
    model = fitted.model
    units = result.findings.units
    motions = result.populations["motion"].tolist()
    return [
        *losses.about_search_range(model, units.length),
        *([] if result.settings._stays_in_focus else losses.about_focus(model)),
        *ties.about_ties(model, fitted.choice.ties, motions, units.time),
        *ties.about_shared_flow(fitted.choice, result.warnings),
        *cautions.about_error_column(fitted.log),
        *cautions.about_method(fitted, result.settings),
        *cautions.about_convergence(model.fit),
        *cautions.about_count(fitted, result.settings, progress),
        *cautions.about_bounds(model.fit),
        *cautions.about_outliers(model.outlier),
        *(
            about_balance(model)
            if isinstance(model, SwitchingModel)
            else about_recording(model.optimum, numbered=model.has_populations)
        ),
        *about_own_errors(model.fit),
        *cautions.about_time_unit(model.fit, units.time),
    ]


def add_populations(result: GrowingAnalysis, fitted: Fitted, progress: Progress) -> None:
    """Add the populations, each segment's place among them, and the warnings about the fit."""
    model = fitted.model
    settings = result.settings
    model.objectives.report_to(progress)
    also = fitted.columns_alone if last(fitted.log, "study") else []
    result.populations = populations_table(model, settings, progress, also)
    if model.fits_steps:
        result.add_segment_columns(posterior_columns(model, result.populations, progress))
    result.add_segment_columns(
        membership_columns(model) | motion_columns(model, result.populations)
    )
    result.add_findings(fit_facts(model))
    result.findings.left_out["outlier segments"] = int(model.outlier.sum())
    result.warnings += _warnings_of_fit(result, fitted, progress)
    result.add_log(fitted.log)
    result.add_tables(model.tables())
    result.tables.estimation_error = estimation_error_table(model, settings.max_lag)
    result.tables.camera_ignored = camera_ignored_table(model, also)


def add_predictions(
    result: GrowingAnalysis, model: Model, estimates: Array, progress: Progress
) -> None:
    """Add what the fit predicts, for plots. ``estimates`` is as in `predict_estimates`."""
    settings = result.settings
    result.findings.goodness_of_fit, arrays = predict_estimates(
        model, estimates, settings, progress
    )
    result.add_plot_data(arrays)
    if isinstance(model, SwitchingModel):
        shares = model.shares_of_steps
        result.plot_data.step_probabilities = shares.max(axis=1).astype(np.float32)
        numbers = (shares.argmax(axis=1) + 1) * shares.any(axis=1)
        result.plot_data.step_populations = numbers.astype(np.int8)
        simulating = progress.part(1, 1)
        result.add_plot_data(twin_predictions(model, settings.max_lag, settings.seed, simulating))
        return
    result.add_plot_data(jump_histograms(model, settings.seed, progress.part(1, 1)))
    result.add_plot_data(msd_curves(model, settings.max_lag, settings.seed, progress.part(1, 1)))


def add_dwell_times(result: GrowingAnalysis, model: Model, progress: Progress) -> None:
    """Add the stays in each population, if molecules switch or tracks were cut."""
    is_cut = result.settings.changepoints or len(result.plot_data.cuts)
    if (
        (is_cut or model.switches)
        and model.shape in ("discrete", "spread")
        and len(model.fit.mixture) > 1
    ):
        timing = progress.part(0, 1, "Timing the stays")
        tables, arrays = dwell_times.dwell_times(model, result.plot_data.cuts, timing)
        result.add_tables(tables)
        result.add_plot_data(arrays)
        if isinstance(model, SwitchingModel):
            unit = result.findings.units.time
            result.warnings += about_long_stays(model, tables["dwell_times"], unit)


def _kinetics(result: GrowingAnalysis) -> dwell_times.Tables:
    """Return the tables of stays and of rates by their names, or none."""
    tables = {"dwell_times": result.tables.dwell_times, "transitions": result.tables.transitions}
    return {name: table for name, table in tables.items() if table is not None}


def add_intervals(result: GrowingAnalysis, model: Model, progress: Progress) -> Uncertainty:
    """Add an interval for every fitted number, and return the resamples behind them."""
    progress = progress.part(0, 1, "Finding intervals")
    uncertainty = resample_fit(model, result.settings.seed, progress)
    result.populations = with_intervals(result.populations, uncertainty)
    result.add_findings(interval_facts(model, uncertainty))
    if isinstance(model, SwitchingModel):
        low, high = dwell_times.resampled_rates(uncertainty, len(model.fit.mixture))
        low *= model.rates_are_known
        result.add_tables(dwell_times.with_intervals(_kinetics(result), low, high))
    if model.fits_steps and not model.fit.mixture.continuous:
        # A discrete prior is only as sharp as its populations are known.
        result.add_segment_columns(posterior_columns(model, result.populations, progress))
    result.warnings += cautions.about_resampling(uncertainty.levels[-1])
    return uncertainty


def _add_goodness(result: GrowingAnalysis, model: Model, progress: Progress) -> Goodness:
    found = result.findings.goodness_of_fit
    assert found is not None
    null = result.plot_data.hellinger_null
    goodness = check_fit(model, found.hellinger, null, result.settings.seed, progress)
    found.checks = goodness.checks
    found.p_value = goodness.p_value
    if goodness.curves:
        result.plot_data.check_autocorrelation = goodness.curves["autocorrelation"].band
        result.plot_data.check_step_sizes = goodness.curves["step_sizes"].band
    result.warnings[:0] = goodness.notices()
    return goodness


def alternatives_to(
    result: GrowingAnalysis, fitted: Fitted, progress: Progress, *, misfits: bool
) -> list[Alternative]:
    """Return the sensitivity analysis of a fit. ``misfits`` says that a check of it failed."""
    drifts = has_code(result.warnings, "drift") and not result.settings.drift
    found = sensitivity_analysis(fitted, result.settings, progress, misfits=misfits, drifts=drifts)
    if result.settings._stays_in_focus:
        return [each for each in found if each.assumed != Assumption.LEAVING_FOCUS]
    return found


def _add_ranges(
    result: GrowingAnalysis, fitted: Fitted, goodness: Goodness, progress: Progress
) -> list[Alternative]:
    model = fitted.model
    alternatives = alternatives_to(result, fitted, progress, misfits=bool(goodness.misfits))
    result.warnings += about_artefacts(alternatives)
    length_biased = has_code(result.warnings, "length_bias")
    judged = judge_populations(
        model,
        result.populations,
        alternatives,
        goodness.misfits,
        length_biased=length_biased,
        step_ratio=result.findings.step_ratio,
    )
    result.populations = with_ranges(result.populations, model, judged)
    result.add_findings(range_facts(alternatives, judged))
    if kinetics := _kinetics(result):
        margin = rate_margin(goodness.misfits, result.findings.step_ratio)
        intervals = dwell_times.intervals_of(kinetics)
        limits = range_of_rates(dwell_times.rates_in(kinetics), intervals, alternatives, margin)
        result.add_tables(dwell_times.with_ranges(kinetics, *limits))
    result.add_segment_columns(motion_columns(model, result.populations))
    # A population whose motion turns out to be lost in the error has no kind to be unsure of.
    result.warnings = [notice for notice in result.warnings if notice.code != "kind_undecided"]
    motions = result.populations["motion"].tolist()
    result.warnings += ties.about_ties(
        model, fitted.choice.ties, motions, result.findings.units.time
    )
    return alternatives


def add_checks(result: GrowingAnalysis, fitted: Fitted, progress: Progress) -> list[Alternative]:
    """Add the goodness of fit, a range for each number, and the verdict on the spread.

    The result must have its intervals already. Returns the alternatives that the ranges span.
    """
    goodness = _add_goodness(result, fitted.model, progress.part(0, 0.3, "Checking the fit"))
    trying = progress.part(0.3, 0.7, "Trying other models")
    alternatives = _add_ranges(result, fitted, goodness, trying)
    examine_spread(fitted, result.settings, progress.part(0.7, 1, "Testing for a spread"))
    result.add_log(fitted.log)
    spread = result.findings.spread = spread_verdict(fitted.log)
    result.warnings += cautions.about_spread(
        spread.verdict, result.settings.model, fitted.model.fit
    )
    return alternatives
