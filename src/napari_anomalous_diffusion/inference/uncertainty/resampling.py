"""Resampling any model, and completing its shares of time and of molecules."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ..models.base import Model
from ..models.bootstrap import resampling_units
from ..models.cells import counted_over
from ..populations.quantities import quantities
from .intervals import Uncertainty


def _complete_time_shares(uncertainty: Uncertainty, model: Model, rng: np.random.Generator) -> None:
    """Centre the shares of time on those observed, and add the luck of which tracks were long."""
    fit = model.fit
    segments = model.segments
    observed = model.time_shares
    names = [f"time_share.{k}" for k in range(len(observed))]
    time = segments.durations
    if fit.mixture.log_lengths:
        shares = fit.weights_at(np.log(segments.lengths))
        influence = (time / time.sum())[:, None] * (shares - fit.time_shares)
    else:
        surprise = model.membership - model.membership.sum(axis=1, keepdims=True) * observed
        influence = (time / time.sum() - 1 / len(time))[:, None] * surprise
    shift = observed - fit.time_shares
    units = resampling_units(segments)
    for level in uncertainty.levels:
        cluster = units.get(level.unit, np.arange(len(time)))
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


def _add_molecule_shares(uncertainty: Uncertainty, shares: Array, n_segments: int) -> None:
    """Add the shares of molecules. They vary as the time, and the losses that the fit implies."""
    time, sightings, molecules = (
        [f"{name}.{k}" for k in range(len(shares))]
        for name in ("time_share", "sightings", "molecule_share")
    )

    def implied(values: pd.DataFrame) -> Array:
        return np.maximum(values[time].to_numpy() * values[sightings].to_numpy(), 1e-12)

    centre = implied(pd.DataFrame([uncertainty.estimate]))[0]
    scale = counted_over(centre / centre.sum(), shares, n_segments)

    def scaled(values: pd.DataFrame) -> Array:
        counts = scale * implied(values)
        return counts / counts.sum(axis=1, keepdims=True)

    for level in uncertainty.levels:
        level.draws[molecules] = scaled(level.draws)
    fits = [fit for fit in (uncertainty.estimate, *uncertainty.plausible) if time[0] in fit]
    for fit, row in zip(fits, scaled(pd.DataFrame(fits)), strict=True):
        fit.update(zip(molecules, row, strict=True))


def resample_fit(model: Model, seed: int, progress: Progress) -> Uncertainty:
    """Resample a fit by tracks, and by files if there are several."""
    rng = np.random.default_rng([seed, 1])
    model.objectives.report_to(progress)
    model.optimum.objective.progress = progress
    resamples = model.resample(rng, progress)
    if resamples.estimate:
        return Uncertainty(resamples.estimate, resamples.levels, resamples.plausible)
    uncertainty = Uncertainty(quantities(model.fit), resamples.levels, resamples.plausible)
    _complete_time_shares(uncertainty, model, rng)
    _add_molecule_shares(uncertainty, model.census.shares, len(model.segments))
    return uncertainty
