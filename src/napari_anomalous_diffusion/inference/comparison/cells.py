"""Each cell's own value of every quantity, from the fit to all the cells of its condition.

A cell is one recording. Refitting each would be slow, and unstable for small ones. Instead each
takes one Newton step from the common fit towards its own, camera included, and the quantities
follow that step in a straight line. For populations that are well apart, a share is then simply
the cell's own count. The values of different cells have independent errors.
"""

import numpy as np
import pandas as pd

from ...arrays import Array, groups_of
from ...progress import Progress
from ...tracks.segments import Segments
from ..fitted import Fitted
from ..fitting.nonparametric import remake_maps
from ..likelihood.grid import Grid
from ..populations.mixture import Fit
from ..uncertainty.bootstrap import LocalModel
from ..uncertainty.intervals import quantities

# The nudge for derivatives: far above rounding errors, and far below any standard error.
_NUDGE = 1e-6


def _at_lengths(fit: Fit, segments: Segments, like: Array | None = None) -> dict[str, float]:
    """Return the `quantities` of a fit for a sample of segments with these lengths.

    ``like`` is the (populations,) factor that takes the fit's shares of molecules to those counted.
    """
    lengths, index = np.unique(segments.lengths, return_inverse=True)
    shares = np.broadcast_to(fit.weights_at(np.log(lengths)), (len(lengths), len(fit.mixture)))
    weights = np.bincount(index) @ shares / len(segments)
    molecules = np.bincount(index, segments.durations) @ shares * fit.mean_sightings_per_step
    molecules = molecules * (1 if like is None else like) + 1e-300
    found = quantities(fit, weights)
    molecules /= molecules.sum()
    return found | {f"molecule_share.{k}": share for k, share in enumerate(molecules)}


def _molecules_like(fit: Fit, segments: Segments, counted: Array) -> Array:
    implied = _at_lengths(fit, segments)
    return counted / np.maximum(
        [implied[f"molecule_share.{k}"] for k in range(len(counted))], 1e-12
    )


def values_by_cell(
    fit: Fit, segments: Segments, model: LocalModel, varying: Array, molecule_shares: Array
) -> pd.DataFrame:
    """Return a row of quantities for each recording that has segments, indexed by its number.

    Parameters
    ----------
    fit, segments
        The common fit, and what it was fitted to.
    model
        The scores and curvature of its parameters.
    varying
        (parameters,) A mask of those that may differ between cells.
    molecule_shares
        (populations,) As counted in all the cells together.
    """
    size, (low, high, _) = len(model.curvature), model.limits
    # A parameter at its limit could step one way only, which would make all cells look alike there.
    inside = np.minimum(model.theta[:size] - low, high - model.theta[:size]) > 100 * _NUDGE
    free = np.flatnonzero(inside & varying[:size])
    like = _molecules_like(fit, segments, molecule_shares)
    nudged = (Fit(fit.mixture, fit.theta + _NUDGE * np.eye(len(fit.theta))[j]) for j in free)
    moved = pd.DataFrame([_at_lengths(each, segments, like) for each in (fit, *nudged)])
    slopes = (moved.to_numpy()[1:] - moved.to_numpy()[0]) / _NUDGE
    curvature = model.curvature[np.ix_(free, free)] / len(segments)
    scores, rows = model.scores[:, free] - model.scores[:, free].mean(axis=0), {}
    for source, chosen in groups_of(segments.source):
        step = np.linalg.solve(curvature, scores[chosen].mean(axis=0))
        rows[source] = pd.Series(_at_lengths(fit, segments.take(chosen), like)) + step @ slopes
    return pd.DataFrame(rows).T


def values_in_maps(fitted: Fitted, progress: Progress) -> pd.DataFrame:
    """As `values_by_cell`, from a map of each recording alone."""
    mapped, segments = fitted.mapped, fitted.segments
    assert mapped is not None
    source = segments.source[mapped.used]
    cells, grid = np.unique(source), Grid.covering(mapped.likelihood)
    counts = np.column_stack([np.ones(len(source)), source[:, None] == cells])
    pooled, *maps = remake_maps(
        mapped.likelihood, grid, mapped.fit, mapped.rounds, counts, progress
    )
    like = _molecules_like(pooled, segments, fitted.census.shares)
    rows = [_at_lengths(each, segments, like) for each in maps]
    return pd.DataFrame(rows, cells)
