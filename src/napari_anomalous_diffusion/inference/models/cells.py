"""Each cell's own value of every quantity, from the fit to all the cells of its condition.

A cell is one recording. It is refitted from the common fit, camera included, with a weak pull back
to that, which keeps it steady where it has too few tracks to say. The pull would make cells look
more alike than they are. So a last Newton step undoes it, and the quantities follow that step in a
straight line. The values of different cells then have independent errors.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ...arrays import Array, groups_of
from ...tracks.segments import Segments
from ..optimiser.ascent import maximise
from ..optimiser.layout import Layout
from ..populations.mixture import Fit
from ..populations.quantities import quantities
from .climbing import MixtureSurface
from .objective import MaximumLikelihood
from .optimum import Optimum
from .tether import Tethered

# The nudge for derivatives: far above rounding errors, and far below any standard error.
_NUDGE = 1e-6
# A cell's refit need only come near its maximum, since the last step finishes the way.
_ITERATIONS = 12
_TOLERANCE = 0.05
# A cell of which the common fit explains less than this share may be far faster or slower. It is
# tried with all the populations' D changed by each of these steps in ln D.
_EXPLAINED = 0.8
_FAR_STEPS = (-4, -3, -2, -1, 1, 2, 3, 4)


def quantities_at_lengths(
    fit: Fit, segments: Segments, like: Array | None = None
) -> dict[str, float]:
    """Return the `quantities` of a fit for a sample of segments with these lengths.

    ``like`` comes from `counted_over_implied`.
    """
    lengths, index = np.unique(segments.lengths, return_inverse=True)
    shares = np.broadcast_to(fit.weights_at(np.log(lengths)), (len(lengths), len(fit.mixture)))
    weights = np.bincount(index) @ shares / len(segments)
    molecules = np.bincount(index, segments.durations) @ shares * fit.mean_sightings_per_step
    molecules = molecules * (1 if like is None else like) + 1e-300
    found = quantities(fit, weights)
    molecules /= molecules.sum()
    return found | {f"molecule_share.{k}": share for k, share in enumerate(molecules)}


def counted_over(implied: Array, counted: Array, n_segments: int) -> Array:
    """Return the (populations,) factor from ``implied`` shares of molecules to those counted."""
    # Where not even a part of a segment was counted, the factor would rule the population out.
    return np.where(counted * n_segments < 0.01, 1.0, counted / np.maximum(implied, 1e-12))


def counted_over_implied(fit: Fit, segments: Segments, counted: Array) -> Array:
    """Return `counted_over` for the shares of molecules that a fit implies."""
    implied = quantities_at_lengths(fit, segments)
    shares = np.array([implied[f"molecule_share.{k}"] for k in range(len(counted))])
    return counted_over(shares, counted, len(segments))


def _start_for(objective: MaximumLikelihood, fit: Fit) -> Fit:
    """Return the common ``fit``, brought near a cell that is far from the others.

    Such a cell's segments pass for tracking errors, and would leave the common fit where it is.
    """
    if objective.membership(fit)[1].sum(axis=1).mean() >= _EXPLAINED:
        return fit
    layout = fit.mixture.layout
    moving = [k for k, family in enumerate(fit.mixture.families) if family.motion.moves]
    names = (f"{name}.{k}" for name in ("log_step", "log_D") for k in moving)
    sizes = [name for name in names if name in layout.names]
    trials = [Fit(fit.mixture, layout.shifted(fit.theta, sizes, step)) for step in _FAR_STEPS]
    return max([fit, *trials], key=lambda trial: objective.terms(trial).sum())


def _refit(objective: MaximumLikelihood, fit: Fit, free: Layout) -> Fit:
    """Return one cell's fit, in which only the ``free`` parameters have moved."""
    fixed = fit.mixture.layout.without(free.names).names
    if fit.mixture.continuous:
        # Each new recording would cost a table, so the last step alone allows for the camera.
        fixed = list(dict.fromkeys([*fixed, *fit.mixture.free]))
    fit = _start_for(objective, fit)
    surface = Tethered(MixtureSurface(objective, fit.mixture), fit.theta)
    return Fit(
        fit.mixture, maximise(surface, fit.theta, _ITERATIONS, _TOLERANCE, fixed=fixed).theta
    )


def refit_cells(
    optimum: Optimum,
    fit: Fit,
    segments: Segments,
    molecule_shares: Array,
    shared: Collection[str] = (),
) -> pd.DataFrame:
    """Return a row of quantities for each recording that has segments, indexed by its number.

    Parameters
    ----------
    optimum, segments
        The maximum of the likelihood of all the cells, and their segments.
    fit
        The common fit as it is reported. Where that differs from the optimum, as with gaps, each
        cell is moved by as much.
    molecule_shares
        (populations,) As counted in all the cells together.
    shared
        The names of the parameters that may not differ between cells.
    """
    objective = optimum.objective
    quadratic = optimum.quadratics[0]
    layout = fit.mixture.layout
    free = layout.only(quadratic.moving.without(shared).names)
    top = Fit(fit.mixture, quadratic.centre)
    like = counted_over_implied(fit, segments, molecule_shares)

    def values_of(each: Fit, of_segments: Segments = segments) -> pd.Series:
        return pd.Series(quantities_at_lengths(each, of_segments, like))

    here = values_of(top)
    to_reported = values_of(fit) - here
    nudges = layout.nudges(top.theta, _NUDGE)
    slopes = {
        name: (values_of(top.nudged(name, nudges[name])) - here) / nudges[name]
        for name in free.names
    }
    rows = {}
    for source, chosen in groups_of(segments.source):
        of_cell = MaximumLikelihood(objective.likelihood.take(chosen), objective.progress)
        own = _refit(of_cell, top, free)
        # A parameter that the cell presses against its limit takes no part in the last step.
        room = layout.named(np.minimum(own.theta - layout.low, layout.high - own.theta))
        inside = [name for name in free.names if room[name] > _NUDGE]
        score = layout.part(of_cell.evaluate(own).scores, inside).mean(axis=0)
        curvature = quadratic.moving.block(quadratic.curvature, inside) / len(segments)
        steps = zip(inside, np.linalg.solve(curvature, score), strict=True)
        last_step = sum(step * slopes[name] for name, step in steps)
        rows[source] = values_of(own, segments.take(chosen)) + last_step + to_reported
    table = pd.DataFrame(rows).T
    # The straight line can carry a cell that holds one population alone a little past the end.
    shares = table.columns.str.startswith(("weight", "molecule_share", "immobile"))
    table.loc[:, shares] = table.loc[:, shares].clip(0, 1)
    return table
