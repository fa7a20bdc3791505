"""Resampling each kind of fit: a mixture, a map, or a switching model.

``levels`` gives, for each unit of resampling such as the track, every segment's cluster number.
"""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ...tracks.segments import Segments
from ..likelihood.grid import Grid
from ..models.nonparametric.rounds import Mapped, remake_maps
from ..models.switching.surface import KineticFit, with_motion_of
from ..optimiser import quadratic as bootstrap
from ..populations.mixture import Fit
from ..selection.fitted import Fitted
from .intervals import Level, Uncertainty, quantities

# Maps remade from reweighted segments. Each is a full fit, so there are fewer than of other fits.
_MAP_RESAMPLES = 160
# Maps remade under a resampled recording. Each needs a table of its own, which is costlier still.
_MAP_RECORDINGS = 10


def _nearby_fits(
    fitted: Fitted,
    models: list[bootstrap.LocalModel],
    levels: dict[str, Array],
    rng: np.random.Generator,
) -> tuple[dict[str, list[Fit]], list[Fit]]:
    """Return each level's resampled fits, and with a fitted exposure the extreme plausible ones."""
    anchor = fitted.anchor
    if not models:
        return {}, []
    shift = 0 if fitted.mapped else fitted.fit.theta - anchor.theta
    low, high, _ = anchor.mixture.limits

    def fits(thetas: Array) -> list[Fit]:
        return [Fit(anchor.mixture, theta) for theta in np.clip(thetas + shift, low, high)]

    resampled = {name: fits(bootstrap.resample(models, ids, rng)) for name, ids in levels.items()}
    return resampled, fits(bootstrap.plausible_extremes(models)) if fitted.profile else []


def _tabulate(fits: list[Fit], progress: Progress) -> pd.DataFrame:
    """Return a row of `quantities` for each fit."""
    rows = []
    for fit in fits:
        progress()
        rows.append(quantities(fit))
    return pd.DataFrame(rows)


def _resample_map(
    mapped: Mapped,
    levels: dict[str, Array],
    references: dict[str, list[Fit]],
    rng: np.random.Generator,
    progress: Progress,
) -> dict[str, pd.DataFrame]:
    """Return each level's resampled quantities of a map.

    They vary as the map does when clusters are reweighted, and as it does under the recordings of
    the resampled discrete ``references``.
    """
    grid, once = Grid.covering(mapped.likelihood), np.ones((len(mapped.used), 1))

    def remake(like: Fit, counts: Array) -> pd.DataFrame:
        maps = remake_maps(mapped.likelihood, grid, like, mapped.rounds, counts, progress)
        return _tabulate(maps, progress)

    centre, tables = remake(mapped.fit, once).iloc[0], {}
    for name, cluster in levels.items():
        count = cluster.max() + 1
        weights = rng.gamma((count - 1) / (count + 1), size=(count, _MAP_RESAMPLES))
        counts = weights[cluster[mapped.used]]
        shifts = remake(mapped.fit, counts / counts.mean(axis=0)) - centre
        if references:
            likes = references[name][:_MAP_RECORDINGS]
            moved = (pd.concat([remake(like, once) for like in likes]) - centre).to_numpy()
            shifts += rng.standard_normal((len(shifts), len(moved))) @ moved / np.sqrt(len(moved))
        tables[name] = shifts + pd.Series(quantities(mapped.fit))
    return tables


def _resample_switching(
    fit: Fit,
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
        drawn = map(model.fit_at, bootstrap.resample([local], cluster, rng))
        table = _tabulate(
            [with_motion_of(other.reordered(order), fit) for other in drawn], progress
        )
        # Weights are shares of pieces, so they vary as the pieces say.
        pieces = of_pieces.get(name, [*of_pieces.values()][-1]).draws
        weights = [
            column
            for column in table
            if column.startswith(("weight", "time_share", "immobile", "mean"))
        ]
        table[weights] += pieces[weights] - pieces[weights].mean()
        levels[name] = Level(table, int(cluster.max()) + 1)
    return levels if len(levels) > len(of_pieces) else of_pieces


def _complete_time_shares(
    uncertainty: Uncertainty, fitted: Fitted, levels: dict[str, Array], rng: np.random.Generator
) -> None:
    """Centre the shares of time on those observed, and add the luck of which tracks were long."""
    fit, segments, observed = fitted.fit, fitted.segments, fitted.time_shares
    names, time = [f"time_share.{k}" for k in range(len(observed))], segments.durations
    if fit.mixture.log_lengths:
        shares = fit.weights_at(np.log(segments.lengths))
        influence = (time / time.sum())[:, None] * (shares - fit.time_shares)
    else:
        surprise = fitted.membership - fitted.membership.sum(axis=1, keepdims=True) * observed
        influence = (time / time.sum() - 1 / len(time))[:, None] * surprise
    shift = observed - fit.time_shares
    for name, level in uncertainty.levels.items():
        cluster = levels.get(name.removesuffix(" (pieces)"), np.arange(len(time)))
        totals = np.array([np.bincount(cluster, column) for column in influence.T])
        # Drawn together, since what one population gains the others lose.
        luck = rng.multivariate_normal(shift, totals @ totals.T, len(level.draws), "ignore")
        level.draws[names] += luck
    for values in (uncertainty.estimate, *uncertainty.plausible):
        values |= {
            name: values[name] + step
            for name, step in zip(names, shift, strict=True)
            if name in values
        }


def _add_molecule_shares(uncertainty: Uncertainty, shares: Array) -> None:
    """Add the shares of molecules. They vary as the time, and the losses that the fit implies."""
    time, sightings, molecules = (
        [f"{name}.{k}" for k in range(len(shares))]
        for name in ("time_share", "sightings", "molecule_share")
    )

    def implied(values: pd.DataFrame) -> Array:
        return np.maximum(values[time].to_numpy() * values[sightings].to_numpy(), 1e-12)

    scale = shares / implied(pd.DataFrame([uncertainty.estimate]))

    def scaled(values: pd.DataFrame) -> Array:
        counts = scale * implied(values)
        return counts / counts.sum(axis=1, keepdims=True)

    for level in uncertainty.levels.values():
        level.draws[molecules] = scaled(level.draws)
    fits = [fit for fit in (uncertainty.estimate, *uncertainty.plausible) if time[0] in fit]
    for fit, row in zip(fits, scaled(pd.DataFrame(fits)), strict=True):
        fit.update(zip(molecules, row, strict=True))


def resample_fit(fitted: Fitted, seed: int, progress: Progress) -> Uncertainty:
    """Resample a fit by tracks, and by files if there are several."""
    rng = np.random.default_rng([seed, 1])
    levels = bootstrap.resampling_levels(fitted.segments.track, fitted.segments.source)
    fitted.search.report_to(progress)
    fitted.objective.progress = progress
    models = []
    if not fitted.mapped or fitted.anchor.mixture.free:
        models = bootstrap.local_models(fitted.objective, fitted.anchor, fitted.profile)
    resampled, extremes = _nearby_fits(fitted, models, levels, rng)
    if fitted.mapped is not None:
        tables = _resample_map(fitted.mapped, levels, resampled, rng, progress)
        plausible = [fit.recording.quantities() for fit in extremes]
    else:
        tables = {name: _tabulate(fits, progress) for name, fits in resampled.items()}
        plausible = [quantities(fit) for fit in extremes]
    found = {name: Level(tables[name], int(cluster.max()) + 1) for name, cluster in levels.items()}
    if fitted.kinetic is not None:
        found = _resample_switching(fitted.fit, fitted.kinetic, found, rng, progress)
    model = None if fitted.mapped else models[0]
    uncertainty = Uncertainty(quantities(fitted.fit), found, plausible, model)
    _complete_time_shares(uncertainty, fitted, levels, rng)
    _add_molecule_shares(uncertainty, fitted.census.shares)
    return uncertainty
