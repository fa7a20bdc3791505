"""A fitted mixture as tables, findings and the arrays behind its plots."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference import posterior, predictive
from ..inference.grid import Grid, GridLikelihood
from ..inference.mixture import Fit
from ..motion.fbm import Camera
from ..progress import Progress
from ..results import Analysis, PlotData
from ..settings import Settings
from ..tamsd.estimators import in_time_unit
from ..tamsd.hellinger import GUIDE, corrected_hellinger
from ..tamsd.transfer import Design
from ..tracks.segments import Segments
from . import cautions
from .camera_checks import about_camera, without_camera
from .fitting import Fitted
from .heterogeneity import candidates_table, switching_candidates
from .mapping import as_fit, evidence_for, map_table
from .paper_checks import error_table
from .prediction import CLOUD, mixed, predicted_estimates

CAMERA_NAMES = {
    "sigma": "localization_error",
    "sigma_z": "localization_error_z",
    "exposure": "exposure",
}
COLUMNS = ["weight", "alpha", "D", "alpha_sd", "D_sd", "rho"]


def populations_table(fit: Fit) -> pd.DataFrame:
    rows = pd.DataFrame(fit.mixture.describe(fit.theta))
    columns = COLUMNS if fit.mixture.continuous else COLUMNS[:3]
    table = rows.reindex(columns=columns + ["jitter"] * ("jitter" in rows))
    table.insert(0, "population", np.arange(1, len(rows) + 1))
    return table


def on_all_segments(moving: Array, columns: dict[str, Array]) -> dict[str, pd.Series]:
    """Columns of the fitted segments, with blanks for the motionless ones."""
    rows, filled = np.flatnonzero(moving), {}
    for name, values in columns.items():
        blankable = {"i": "Int64", "b": "boolean"}.get(values.dtype.kind)
        filled[name] = pd.Series(values, rows, blankable).reindex(range(len(moving)))
    return filled


def _shares(membership: Array, segments: Segments) -> dict[str, Array]:
    """Each population's share with every track counting once, and with every frame."""
    per_track = 1 / np.bincount(segments.track)[segments.track]
    counts = {"track_share": per_track @ membership, "time_share": segments.durations @ membership}
    return {name: own / max(own.sum(), 1e-300) for name, own in counts.items()}


def _plot_arrays(fitted: Fitted, clouds: list[Array], settings: Settings) -> dict[str, Array]:
    """For each population, samples of (alpha, ln D): as estimated, and as they truly are."""
    fit, rng = fitted.fit, np.random.default_rng(settings.seed)
    arrays = {
        "expected_tamsd": predictive.expected_tamsd(fit, settings.max_lag, fitted.segments.ndim)
    }
    for k, cloud in enumerate(clouds):
        estimated = in_time_unit(cloud[:CLOUD], fit.mixture.dt) - [0, np.log(2)]
        arrays[f"estimated_{k + 1}"] = estimated.astype(np.float32)
        if fit.mixture.families[k].continuous and fitted.mapped is None:
            arrays[f"true_{k + 1}"] = predictive.true_values(fit, k, CLOUD, rng).astype(np.float32)
    return arrays


def _tables(fitted: Fitted, settings: Settings) -> dict[str, pd.DataFrame]:
    fit, segments, tables = fitted.fit, fitted.segments, {}
    design = Design(int(np.median(segments.lengths)), settings.max_lag, segments.ndim, fit.camera)
    if fitted.ladder:
        tables["candidates"] = candidates_table(
            fitted.search, segments.track, {settings.model: fitted.ladder}
        )
    if len(fitted.kinetic_ladder) > 1:
        tables["candidates"] = switching_candidates(fitted.kinetic_ladder, len(segments))
    if fitted.mapped is not None:
        tables["map"] = map_table(fit)
    elif design.n_points >= design.max_lag + 2:
        tables["estimation_error"] = error_table(fit, design, fitted.transfer)
    if settings.method == "exact" and (fit.camera.variances(3).any() or fit.camera.exposure):
        tables["camera_ignored"] = populations_table(_ignoring_camera(fitted))
    return {name: table for name, table in tables.items() if len(table)}


def _ignoring_camera(fitted: Fitted) -> Fit:
    if (mapped := fitted.mapped) is None:
        return without_camera(fitted.objective, fitted.anchor)
    perfect, tick = fitted.fit.with_camera(Camera(), ()), fitted.objective.tick
    # Only its means are shown, so a coarse grid on some of the segments will do.
    likelihood = fitted.search.sample.likelihood
    grid = Grid.covering(likelihood, 0.5)
    evidence = evidence_for(GridLikelihood(likelihood, grid, tick, cache=False), perfect)
    weights = evidence.after(mapped.rounds, np.ones((len(evidence.table), 1)), tick)
    return as_fit(grid, weights[:, 0], perfect)


def camera_facts(camera: Camera, ndim: int, free: tuple[str, ...]) -> dict[str, Any]:
    facts: dict[str, Any] = {"localization_error": camera.sigma, "exposure": camera.exposure}
    if ndim == 3:
        facts["localization_error_z"] = np.sqrt(camera.variances(3)[0])
    return facts | {"camera_fitted": [CAMERA_NAMES[name] for name in free]}


def posterior_columns(fitted: Fitted, table: pd.DataFrame, progress: Progress) -> dict[str, Array]:
    rows = np.column_stack(
        [table.get(name, table[name.split("_")[0]]) for name in posterior.COLUMNS]
    )
    values = posterior.under_fit(fitted.search.full, fitted.fit, rows, progress)
    return dict(zip(posterior.COLUMNS, values.T, strict=True))


def with_fit(base: Analysis, fitted: Fitted, moving: Array, progress: Progress) -> Analysis:
    fit, settings = fitted.fit, base.settings
    fitted.search.report_to(progress)
    terms, membership = fitted.membership
    outlier = membership.sum(axis=1) < 0.5
    populations = populations_table(fit).assign(**_shares(membership, fitted.segments))
    columns = posterior_columns(fitted, populations, progress) if settings.method == "exact" else {}
    columns |= {
        "population": np.argmax(fitted.search.full.log_joint(fit), axis=1) + 1,
        "probability": membership.max(axis=1),
        "outlier": outlier,
    }
    notices = [
        *fitted.notices,
        *cautions.about_convergence(fit),
        *cautions.about_count(fitted, settings, progress),
        *cautions.about_bounds(fit),
        *cautions.about_outliers(outlier),
        *about_camera(fitted.objective, fitted.anchor, fitted.profile, numbered=not fitted.mapped),
        *cautions.about_time_unit(fit, base.summary["units"]["time"]),
    ]
    clouds = predicted_estimates(fitted, settings.max_lag, settings.seed, progress)
    seen, model = fitted.estimates[np.isfinite(fitted.estimates[:, 0])], mixed(clouds, fit.weights)
    rng = np.random.default_rng(settings.seed)
    distance, null = None, np.zeros(0)
    if len(seen) > 1 and len(model) > 1:
        distance, null = corrected_hellinger(seen, model, rng)
    summary = {
        "left_out": {**base.summary["left_out"], "outlier segments": int(outlier.sum())},
        "n_components": len(fit.mixture),
        "weight_is_share_of": "tracks"
        if len(np.unique(fitted.segments.track)) == len(terms)
        else "segments",
        "switching_model": fitted.kinetic is not None,
        "converged": bool(fit.converged),
        "log_likelihood": float(terms.sum()),
        **camera_facts(fit.camera, fitted.segments.ndim, fitted.search.template.free),
        "transfer": fitted.transfer and fitted.transfer.name,
        "goodness_of_fit": {"hellinger": distance, "hellinger_guide": GUIDE, "p_value": None},
    }
    if fitted.mapped is not None:
        summary["map"] = {"rounds": fitted.mapped.rounds, "n_segments": len(fitted.mapped.used)}
    return replace(
        base,
        segments=base.segments.assign(**on_all_segments(moving, columns)),
        populations=populations,
        tables=base.tables | _tables(fitted, settings),
        summary=base.summary | summary,
        warnings=(*base.warnings, *notices),
        _plot_data=PlotData.from_flattened(
            base._plot_data.flattened()
            | _plot_arrays(fitted, clouds, settings)
            | {"hellinger_null": null}
        ),
    )
