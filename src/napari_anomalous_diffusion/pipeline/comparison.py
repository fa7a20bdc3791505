"""The steps of a comparison: one model for the study, each cell's values, and the tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..comparison.cautions import about_disagreement, about_populations, about_undetermined
from ..comparison.condition import Condition, values_by_cell
from ..comparison.doubts import Doubted, shifts_between
from ..comparison.overlap import like_cells
from ..comparison.quantities import Recipe, bound_populations, leading_quantities
from ..comparison.replicates import (
    Labels,
    about_units,
    cells_table,
    conditions_table,
    require_labels,
    units_of,
)
from ..comparison.requirements import common_lag, require_comparable
from ..comparison.table import Design, differences_table, released_quantities
from ..findings import Study
from ..notices import Notice, has_code
from ..progress import Progress
from ..results import Comparison
from ..settings import Settings
from ..threads import one_thread
from ..tracks.tracks import Tracks
from .study import FittedCondition, fit_study, with_common_z_range


def _conditions(
    fits: Mapping[str, FittedCondition], lag: float, replicates: Labels | None, progress: Progress
) -> tuple[list[Condition], bool]:
    """Return the conditions with their cells' values, and whether replicates are the units."""
    models = {name: each.fitted.model for name, each in fits.items()}
    n_tracks, units, by_replicate = units_of(models, replicates)
    numbered = all(model.has_populations for model in models.values())
    transports = (each.result.findings.transport for each in fits.values())
    has_runs = any(transport and transport.has_runs for transport in transports)
    conditions = []
    for index, (name, each) in enumerate(fits.items()):
        model = models[name]
        mixture = model.fit.mixture
        # A map's populations are not numbered, so each has its own immobile ones.
        bound = [k for k, family in enumerate(mixture.families) if not family.motion.moves]
        if numbered:
            bound = sorted({*bound, *bound_populations([*models.values()])})
            each.result.findings.bound_in_study = [k + 1 for k in bound]
        recipe = Recipe(len(mixture), bound, numbered, lag, mixture.dt, mixture.ndim)
        measured = each.result.tables.measured
        together = each.result.findings.measured
        assert measured is not None and together is not None
        pooled = together.model_dump()
        if (transport := each.result.findings.transport) and has_runs:
            measured = pd.concat([measured, each.result.tables.transport], axis=1)
            pooled |= transport.model_dump()
        values = values_by_cell(model, each.uncertainty, measured, progress.step(index, len(fits)))
        condition = Condition(
            name=name,
            model=model,
            uncertainty=each.uncertainty,
            recipe=recipe,
            measured=pd.DataFrame([pooled]),
            n_tracks=n_tracks[name],
            cells=recipe.of(values.reindex(n_tracks[name].index)),
            units=units[name],
        )
        conditions.append(condition)
    return conditions, by_replicate


def _design(
    conditions: list[Condition],
    fits: Mapping[str, FittedCondition],
    settings: Settings,
    *,
    by_replicate: bool,
) -> Design:
    """Return what is tested: every quantity that all the conditions have."""
    control = conditions[0]
    quantities = [name for name in control.cells if all(name in each.cells for each in conditions)]
    models = [*(each.model for each in conditions), *(each.alone for each in fits.values())]
    has_immobile = any(not f.motion.moves for m in models for f in m.fit.mixture.families)
    if not (has_immobile or any(each.recipe.bound for each in conditions)):
        quantities = [name for name in quantities if "immobile" not in name]
    with_alpha = (set(each.model.fit.mixture.having("alpha")) for each in conditions)
    has_fitted_alpha = any(found & set(control.recipe.mobile) for found in with_alpha)
    has_alpha = any(f"alpha.{k}" in control.estimate for k in control.recipe.mobile)
    alpha_is_held = has_alpha and not has_fitted_alpha and control.model.has_populations
    overlapping = like_cells(conditions)
    leading = leading_quantities(
        control.recipe,
        [name for name in quantities if all(c.cells[name].notna().any() for c in conditions)],
        like_cells=overlapping,
        alpha_is_held=alpha_is_held or not has_alpha,
        by_msd=not np.allclose([each.recipe.dt for each in conditions], control.recipe.dt, 1e-3),
        with_msd=settings.msd_lag is not None,
    )
    return Design(
        quantities=quantities,
        leading=leading,
        released=released_quantities(quantities, control),
        by_replicate=by_replicate,
        like_cells=overlapping,
        alpha_is_held=alpha_is_held,
        failed={
            name for name, each in fits.items() if has_code(each.result.warnings, "fit_failed")
        },
    )


def _doubted(condition: Condition, fit: FittedCondition, progress: Progress) -> Doubted:
    result = fit.result
    return Doubted(
        condition=condition,
        settings=result.settings,
        find_alternatives=partial(fit.alternatives, progress),
        drifts=has_code(result.warnings, "drift") and not result.settings.drift,
        max_step=result.findings.max_step,
        progress=progress,
    )


def _measured_log_msd(fit: FittedCondition, lag: float) -> float:
    """Return ln of the MSD of all tracks at a lag in the unit of time; NaN beyond their curve."""
    curve = fit.result.tables.measured_msd
    if curve is None or not len(curve):
        return np.nan
    times, msd = np.log(curve[["lag_time", "msd"]].to_numpy().T)
    # A lag that was rounded when it was typed still counts as that of the first or the last point.
    within = times[0] - 0.01 < np.log(lag) < times[-1] + 0.01
    return float(np.interp(np.log(lag), times, msd)) if within else np.nan


def compare_conditions(
    conditions: Mapping[str, Sequence[Tracks]],
    settings: Settings,
    progress: Progress,
    replicates: Labels | None = None,
    left_out: Sequence[tuple[str, str]] = (),
) -> Comparison:
    """Fit the conditions with one model, and test every pair of them.

    ``replicates`` names, for each condition, the day or dish of each of its recordings.
    ``left_out`` has the condition and the name of each that the user left out, for the record.
    """
    require_comparable(conditions, settings)
    require_labels(conditions, replicates)
    names = sorted(conditions, key=lambda name: name != settings.control)
    conditions = {name: conditions[name] for name in names}
    settings = with_common_z_range(conditions, settings)
    with one_thread():
        fits, populations = fit_study(conditions, settings, progress.part(0, 0.75))
        lag = common_lag([each.fitted.model for each in fits.values()], settings)
        by_cell = progress.part(0.75, 0.9, f"Fitting each {settings.file_is}")
        groups, by_replicate = _conditions(fits, lag, replicates, by_cell)
        design = _design(groups, fits, settings, by_replicate=by_replicate)
        checking = progress.part(0.9, 1, "Checking the differences")
        doubted = {each: _doubted(each, fits[each.name], checking) for each in groups}
        table = differences_table(
            groups,
            design,
            lambda a, b: shifts_between(doubted[a], doubted[b]),
            quick=settings.quick,
        )
    cells = cells_table(groups, design.quantities, replicates)
    measured = {name: _measured_log_msd(each, lag) for name, each in fits.items()}
    notices = about_disagreement(table, measured) + about_units(cells, by_replicate)
    notices += about_populations(groups, {name: each.alone for name, each in fits.items()})
    if settings.msd_lag and (unseen := [name for name in fits if np.isnan(measured[name])]):
        unit = fits[unseen[0]].result.findings.units.time
        notices.append(Notice.of("lag_not_measured", lag=lag, unit=unit, conditions=unseen))
    if design.like_cells:
        numbers = sorted(k + 1 for k in design.like_cells)
        notices.append(Notice.of("populations_like_cells", populations=numbers))
    if left_out:
        notices.append(Notice.of("cells_left_out", left_out=[list(each) for each in left_out]))
    analyses = {name: each.result.analysis() for name, each in fits.items()}
    for each in () if "run_share" in design.leading else groups:
        notices += about_undetermined(each, analyses[each.name].populations)
    for name, analysis in analyses.items():
        notices += [replace(notice, condition=name) for notice in analysis.warnings]
    return Comparison(
        settings=settings.replace(msd_lag=lag),
        conditions=analyses,
        differences=table,
        warnings=tuple(notices),
        cells=cells,
        by_condition=conditions_table(groups, design.quantities, cells),
        _study=Study(
            populations=populations,
            leading=design.leading,
            lag_was_given=settings.msd_lag is not None,
            left_out=[*left_out],
        ),
    )
