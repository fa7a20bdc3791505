"""The checks that even a quick fit gets: it must reproduce the steps, and hold only molecules."""

import numpy as np

from ...arrays import Array
from ...notices import Notice
from ...results import PlotData
from ..models.base import Model
from ..selection import thresholds
from ..selection.distinct import goes_nowhere
from ..uncertainty.ranges import has_failed

# With fewer steps, chance alone moves their mean square by a tenth.
_FEWEST_STEPS = 200


def wrong_links(model: Model) -> Array:
    """Return a (segments,) mask of those in a population that only jumps between different spots.

    Such a population goes nowhere, in steps that fill the search range. It must be a minority, or
    there would be little left to fit.
    """
    fit = model.fit
    recording = fit.recording
    ndim = model.segments.ndim
    steps = np.zeros(len(fit.mixture))
    stays = np.zeros(len(fit.mixture), bool)
    for k, nodes in enumerate(fit.populations):
        variances = recording.step_variances(nodes, ndim) * recording.shrinkage(nodes, ndim)
        steps[k] = np.sqrt(ndim * nodes.weight @ variances)
        stays[k] = goes_nowhere(nodes) and (np.isfinite(fit.alphas[k]) or not nodes.motion.moves)
    fills_range = steps > thresholds.FILLS_RANGE * (recording.max_step or np.inf)
    # Bound molecules go nowhere too, but in the shortest steps of all.
    is_wrong = stays & fills_range & (steps > steps.min())
    found = model.membership[:, is_wrong].sum(axis=1) > 0.5
    return found if found.mean() < 0.5 else np.zeros_like(found)


def step_ratio(model: Model, curves: PlotData) -> float | None:
    """Return the fit's MSD over one frame, over that of the same steps as measured.

    None if there are too few such steps to tell.
    """
    if (model.segments.lengths - 1).sum() < _FEWEST_STEPS:
        return None
    expected = curves.msd_expected[:, 0]
    measured = curves.msd_measured[:, 0]
    if model.outlier.mean() > 0.5:
        # A fit must not pass by disowning the steps that it misses.
        return float(model.fit.weights @ expected / np.nanmean(curves.tamsd[:, 0]))
    is_known = measured > 0
    counts = curves.msd_counts[is_known, 0]
    if counts.sum() < _FEWEST_STEPS:
        return None
    # Nor may it pass with a typical error that no track has, as a wide spread of errors could.
    error_alone = (
        2 * model.fit.recording.variances(model.segments.ndim).mean() / measured[is_known].max()
    )
    if error_alone > thresholds.STEPS_FAIL:
        return float(error_alone)
    return float(counts @ expected[is_known] / (counts @ measured[is_known]))


def about_steps(ratio: float | None) -> list[Notice]:
    """Warn of a fit that does not reproduce the measured steps, given its `step_ratio`."""
    if ratio is None or abs(ratio - 1) <= thresholds.STEPS_MISMATCH:
        return []
    return [Notice.of("fit_failed" if has_failed(ratio) else "steps_mismatch", ratio=ratio)]
