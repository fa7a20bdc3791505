"""Each cell's own value of every quantity, from the fit to all the cells of its condition.

A cell is one recording. It is refitted from the common fit, camera included, with a weak pull back
to that, which keeps it steady where it has too few tracks to say. The pull would make cells look
more alike than they are. So a last Newton step undoes it, and the quantities follow that step in a
straight line. The values of different cells then have independent errors.
"""

import numpy as np
import pandas as pd

from ...arrays import Array, groups_of
from ...progress import Progress
from ...tracks.segments import Segments
from ..likelihood.grid import Grid
from ..optimiser.ascent import MixtureSurface, maximise
from ..optimiser.quadratic import LocalModel
from ..populations.mixture import Fit
from ..selection.fitted import Fitted
from ..uncertainty.intervals import quantities
from .nonparametric.rounds import remake_maps
from .objective import Evaluation, MaximumLikelihood

# The nudge for derivatives: far above rounding errors, and far below any standard error.
_NUDGE = 1e-6
# The prior's sd in each parameter's strides: 0.9 for alpha, and far beyond how cells differ.
_PRIOR_STRIDES = 3.0
# A cell's refit need only come near its maximum, since the last step finishes the way.
_ITERATIONS = 12
_TOLERANCE = 0.05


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


class _Tethered(MixtureSurface):
    """A cell's log-likelihood, with a normal prior about the common ``fit``."""

    def __init__(self, objective: MaximumLikelihood, fit: Fit) -> None:
        super().__init__(objective, fit.mixture)
        self._centre, self._precision = fit.theta, (_PRIOR_STRIDES * fit.mixture.limits[2]) ** -2

    def _prior(self, theta: Array) -> float:
        return -self._precision @ (theta - self._centre) ** 2 / 2

    def terms(self, theta: Array) -> Array:
        return np.append(super().terms(theta), self._prior(theta))

    def evaluate(self, theta: Array) -> Evaluation:
        found, pull = super().evaluate(theta), self._precision * (self._centre - theta)
        return Evaluation(
            np.append(found.terms, self._prior(theta)), np.vstack([found.scores, pull])
        )


def _refit(objective: MaximumLikelihood, fit: Fit, free: Array) -> Fit:
    """Return one cell's fit, in which only the parameters with the indices ``free`` have moved."""
    limits, moves = fit.mixture.limits.copy(), np.isin(np.arange(len(fit.theta)), free)
    if fit.mixture.continuous:
        # Each new recording would cost a table, so the last step alone allows for the camera.
        moves[fit.mixture.recording_start :] = False
    limits[:2, ~moves] = fit.theta[~moves] + np.array([[0], [1e-12]])
    theta = maximise(_Tethered(objective, fit), fit.theta, limits, _ITERATIONS, _TOLERANCE)[0]
    return Fit(fit.mixture, np.where(moves, theta, fit.theta))


def values_by_cell(
    objective: MaximumLikelihood,
    fit: Fit,
    segments: Segments,
    model: LocalModel,
    varying: Array,
    molecule_shares: Array,
) -> pd.DataFrame:
    """Return a row of quantities for each recording that has segments, indexed by its number.

    Parameters
    ----------
    objective, segments
        The likelihood of all the cells, and their segments.
    fit, model
        The common fit as it is reported, and the maximum of the objective with its curvature.
        Where the two differ, as with gaps, each cell is moved by as much as that.
    varying
        (parameters,) A mask of those that may differ between cells.
    molecule_shares
        (populations,) As counted in all the cells together.
    """
    top, free = Fit(fit.mixture, model.theta), np.flatnonzero(varying[: len(model.curvature)])
    (low, high, _), units = fit.mixture.limits[:, free], np.eye(len(fit.theta))[free]
    like = _molecules_like(fit, segments, molecule_shares)
    nudges = np.where(top.theta[free] + _NUDGE > high, -_NUDGE, _NUDGE)[:, None]
    fits = fit, top, *(Fit(top.mixture, theta) for theta in top.theta + nudges * units)
    reported, here, *moved = (pd.Series(_at_lengths(each, segments, like)) for each in fits)
    slopes = np.reshape([each - here for each in moved], (len(free), len(here))) / nudges
    curvature, rows = model.curvature[np.ix_(free, free)] / len(segments), {}
    for source, chosen in groups_of(segments.source):
        of_cell = MaximumLikelihood(objective.likelihood.take(chosen), objective.progress)
        own = _refit(of_cell, top, free)
        # A parameter that the cell presses against its limit takes no part in the last step.
        inside = np.minimum(own.theta[free] - low, high - own.theta[free]) > _NUDGE
        score = of_cell.evaluate(own).scores[:, free[inside]].mean(axis=0)
        step = np.linalg.solve(curvature[np.ix_(inside, inside)], score)
        values = pd.Series(_at_lengths(own, segments.take(chosen), like))
        rows[source] = values + step @ slopes[inside] + (reported - here)
    table = pd.DataFrame(rows).T
    # The straight line can carry a cell that holds one population alone a little past the end.
    shares = table.columns.str.startswith(("weight", "molecule_share", "immobile"))
    table.loc[:, shares] = table.loc[:, shares].clip(0, 1)
    return table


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
