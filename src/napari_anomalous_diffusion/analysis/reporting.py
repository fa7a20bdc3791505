"""A fitted mixture as tables, findings and the arrays behind its plots."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference import predictive
from ..inference.mixture import Fit
from ..progress import Progress
from ..results import Analysis
from ..theory.copula import CopulaTransfer
from ..theory.estimators import in_time_unit
from ..theory.hellinger import GUIDE, corrected_hellinger
from . import cautions
from .fitting import Fitted
from .paper_checks import error_table

_CLOUD = 12_000
COLUMNS = ["weight", "alpha", "D", "alpha_sd", "D_sd", "rho"]


def populations_table(fit: Fit) -> pd.DataFrame:
    rows = pd.DataFrame(fit.mixture.describe(fit.theta))
    continuous = any(family.continuous for family in fit.mixture.families)
    table = rows.reindex(columns=COLUMNS if continuous else COLUMNS[:3])
    table.insert(0, "population", np.arange(1, len(rows) + 1))
    return table


def on_all_segments(moving: Array, columns: dict[str, Array]) -> dict[str, pd.Series]:
    """Columns of the fitted segments, with blanks for the motionless ones."""
    rows, filled = np.flatnonzero(moving), {}
    for name, values in columns.items():
        blankable = {"i": "Int64", "b": "boolean"}.get(values.dtype.kind)
        filled[name] = pd.Series(values, rows, blankable).reindex(range(len(moving)))
    return filled


def _clouds(fitted: Fitted, analysis: Analysis) -> dict[str, Array]:
    """For each population, samples of (alpha, ln D): as estimated, and as they truly are."""
    fit, rng = fitted.fit, np.random.default_rng(analysis.settings.seed)
    arrays = {
        "expected_tamsd": predictive.expected_tamsd(
            fit, analysis.settings.max_lag, fitted.segments.ndim
        )
    }
    for k, nodes in enumerate(fit.populations):
        assert fitted.transfer is not None
        estimates = predictive.transferred(fitted.transfer, nodes, _CLOUD, rng)
        cloud = in_time_unit(estimates, fit.mixture.dt) - [0, np.log(2)]
        arrays[f"estimated_{k + 1}"] = cloud.astype(np.float32)
        if fit.mixture.families[k].continuous:
            arrays[f"true_{k + 1}"] = predictive.true_values(fit, k, _CLOUD, rng).astype(np.float32)
    return arrays


def _paper_checks(fitted: Fitted, seed: int) -> tuple[dict[str, Any], pd.DataFrame]:
    fit, transfer, rng = fitted.fit, fitted.transfer, np.random.default_rng(seed)
    assert transfer is not None
    counts = rng.multinomial(200_000, fit.weights)
    model = np.concatenate(
        [
            predictive.transferred(transfer, nodes, count, rng)
            for nodes, count in zip(fit.populations, counts, strict=True)
        ]
    )
    facts = {
        "transfer": "copula" if isinstance(transfer, CopulaTransfer) else "gaussian",
        "goodness_of_fit": {
            "hellinger": corrected_hellinger(fitted.estimates, model, rng)[0],
            "hellinger_guide": GUIDE,
        },
    }
    return facts, error_table(fit, transfer.design, transfer)


def with_fit(base: Analysis, fitted: Fitted, moving: Array, progress: Progress) -> Analysis:
    fit, objective = fitted.fit, fitted.search.full
    fitted.search.report_to(progress)
    densities = objective.log_densities(fit.populations, fit.camera)
    terms, membership = objective.combine(densities, fit.weights)
    outlier = membership.sum(axis=1) < 0.5
    columns = {
        "population": np.argmax(densities + np.log(fit.weights), axis=1) + 1,
        "probability": membership.max(axis=1),
        "outlier": outlier,
    }
    notices = [
        *fitted.notices,
        *cautions.about_convergence(fit),
        *cautions.about_count(fitted, base.settings, progress),
        *cautions.about_bounds(fit),
        *cautions.about_outliers(outlier),
        *cautions.about_time_unit(fit, base.summary["units"]["time"]),
    ]
    summary = {
        "left_out": {**base.summary["left_out"], "outlier segments": int(outlier.sum())},
        "n_components": len(fit.mixture),
        "converged": bool(fit.converged),
        "log_likelihood": float(terms.sum()),
        "localization_error": fit.camera.sigma,
        "exposure": fit.camera.exposure,
    }
    facts, errors = _paper_checks(fitted, base.settings.seed)
    return replace(
        base,
        tables=base.tables | ({"estimation_error": errors} if len(errors) else {}),
        segments=base.segments.assign(**on_all_segments(moving, columns)),
        populations=populations_table(fit),
        summary=base.summary | summary | facts,
        warnings=(*base.warnings, *notices),
        _arrays=base._arrays | _clouds(fitted, base),
    )
