"""Resampling a fit, and putting its intervals into the result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference import bootstrap
from ..inference.grid import Grid, GridLikelihood
from ..inference.intervals import Level, Uncertainty, camera_quantities, quantities
from ..inference.kinetic_fit import KineticFit, with_motion_of
from ..inference.mixture import Fit
from ..messages import Notice
from ..progress import Progress
from ..results import Analysis
from ..tracks.segments import Segments
from .fitting import Fitted
from .mapping import as_fit, evidence_for
from .reporting import CAMERA_NAMES, COLUMNS, on_all_segments, posterior_columns

_MAP_RESAMPLES, _MAP_CAMERAS = 160, 10


def _nearby_fits(
    fitted: Fitted, levels: dict[str, Array], rng: np.random.Generator
) -> tuple[dict[str, list[Fit]], list[Fit]]:
    """The resampled fits of each level, and with a fitted exposure the extreme plausible fits."""
    anchor = fitted.anchor
    if fitted.mapped and not anchor.mixture.free:
        return {}, []
    models = bootstrap.local_models(fitted.objective, anchor, fitted.profile)
    shift = 0 if fitted.mapped else fitted.fit.theta - anchor.theta
    low, high, _ = anchor.mixture.limits

    def fits(thetas: Array) -> list[Fit]:
        return [Fit(anchor.mixture, own) for own in np.clip(thetas + shift, low, high)]

    resampled = {name: fits(bootstrap.resample(models, own, rng)) for name, own in levels.items()}
    if not fitted.profile:
        return resampled, []
    return resampled, fits(bootstrap.plausible_extremes(models))


def _table(fits: list[Fit], progress: Progress) -> pd.DataFrame:
    rows = []
    for fit in fits:
        progress()
        rows.append(quantities(fit))
    return pd.DataFrame(rows)


def _of_map(
    fitted: Fitted,
    levels: dict[str, Array],
    cameras: dict[str, list[Fit]],
    rng: np.random.Generator,
    progress: Progress,
) -> dict[str, pd.DataFrame]:
    """The map remade for resampled clusters, plus how it moves with resampled cameras."""
    mapped, fit = fitted.mapped, fitted.fit
    assert mapped is not None
    grid, once = Grid.covering(mapped.likelihood), np.ones((len(mapped.used), 1))

    def remade(like: Fit, counts: Array) -> pd.DataFrame:
        evidence = evidence_for(
            GridLikelihood(mapped.likelihood, grid, progress, cache=False), like
        )
        weights = evidence.after(mapped.rounds, counts, progress)
        return _table([as_fit(grid, own, like) for own in weights.T], progress)

    centre, tables = remade(fit, once).iloc[0], {}
    for name, cluster in levels.items():
        count = cluster.max() + 1
        counts = rng.gamma((count - 1) / (count + 1), size=(count, _MAP_RESAMPLES))[
            cluster[mapped.used]
        ]
        shifts = remade(fit, counts / counts.mean(axis=0)) - centre
        if cameras:
            moved = pd.concat([remade(own, once) for own in cameras[name][:_MAP_CAMERAS]]) - centre
            shifts += (
                rng.standard_normal((len(shifts), len(moved)))
                @ moved.to_numpy()
                / np.sqrt(len(moved))
            )
        tables[name] = shifts + pd.Series(quantities(fit))
    return tables


def _with_switching(
    fitted: Fitted,
    kinetic: KineticFit,
    of_pieces: dict[str, Level],
    rng: np.random.Generator,
    progress: Progress,
) -> dict[str, Level]:
    """Add the switching model's own resamples, which allow for not knowing where the cuts are."""
    model, order = kinetic.model, kinetic.fit.order_by_D()
    model.progress, chains = progress, model.batch.chains
    local = bootstrap.local_model(model, kinetic.theta, model.limits)
    spans = Segments(chains.pieces.pool, chains.starts, chains.sizes)
    levels = {f"{name} (pieces)": level for name, level in of_pieces.items()}
    for name, cluster in bootstrap.resampling_levels(spans.track, spans.source).items():
        fits = [
            model.fit_at(own).reordered(order) for own in bootstrap.resample([local], cluster, rng)
        ]
        table = _table([with_motion_of(own, fitted.fit) for own in fits], progress)
        # Weights are shares of pieces, so they vary as the pieces say.
        pieces = of_pieces.get(name, [*of_pieces.values()][-1]).draws
        weights = [column for column in table if column.startswith(("weight", "immobile", "mean"))]
        table[weights] += pieces[weights] - pieces[weights].mean()
        levels[name] = Level(table, int(cluster.max()) + 1)
    return levels if len(levels) > len(of_pieces) else of_pieces


def uncertainty_of(fitted: Fitted, seed: int, progress: Progress) -> Uncertainty:
    rng = np.random.default_rng([seed, 1])
    levels = bootstrap.resampling_levels(fitted.segments.track, fitted.segments.source)
    fitted.search.report_to(progress)
    fitted.objective.progress = progress
    resampled, extremes = _nearby_fits(fitted, levels, rng)
    if fitted.mapped is not None:
        tables = _of_map(fitted, levels, resampled, rng, progress)
        plausible = [camera_quantities(own.camera) for own in extremes]
    else:
        tables = {name: _table(fits, progress) for name, fits in resampled.items()}
        plausible = [quantities(own) for own in extremes]
    found = {name: Level(tables[name], int(cluster.max()) + 1) for name, cluster in levels.items()}
    if fitted.kinetic is not None:
        found = _with_switching(fitted, fitted.kinetic, found, rng, progress)
    return Uncertainty(quantities(fitted.fit), found, plausible)


def with_intervals(
    analysis: Analysis, fitted: Fitted, uncertainty: Uncertainty, moving: Array, progress: Progress
) -> Analysis:
    assert analysis.populations is not None
    table, known = analysis.populations.copy(), uncertainty.estimate
    for name in (name for name in [*COLUMNS, "jitter"] if name in table):
        keys = [f"{name}.{k}" for k in range(len(table))]
        limits = [uncertainty.interval(key) if key in known else (np.nan, np.nan) for key in keys]
        table[[f"{name}_low", f"{name}_high"]] = limits
    coarsest, level = [*uncertainty.levels.items()][-1]
    summary = analysis.summary | {
        "intervals": {"resampled_by": coarsest, "clusters": level.clusters}
    }
    for name in (name for name in CAMERA_NAMES.values() if name in summary):
        summary[f"{name}_low"], summary[f"{name}_high"] = uncertainty.interval(name)
    segments = analysis.segments
    if "alpha" in segments and not fitted.fit.mixture.continuous:
        # A discrete prior is only as sharp as its populations are known.
        segments = segments.assign(
            **on_all_segments(moving, posterior_columns(fitted, table, progress))
        )
    notices = []
    if level.clusters < 4 or coarsest == "segment":
        message = (
            f"Intervals come from resampling only {level.clusters} {coarsest}s, which says little "
            "about how they vary, so the intervals are wide. Record more."
        )
        if coarsest == "segment":
            message = (
                "All segments come from one track, so the intervals describe that particle alone."
            )
        notices.append(Notice("few_replicates", message))
    return replace(
        analysis,
        populations=table,
        segments=segments,
        summary=summary,
        warnings=(*analysis.warnings, *notices),
    )
