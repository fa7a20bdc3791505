"""Choosing between immobile particles and very slow ones.

Both fit real bound molecules about equally well. Left to the BIC and to the path of the search, the
choice would change from one cell to the next, and with the number of tracks.
"""

import numpy as np

from ...motion import IMMOBILE
from ..models.climbing import improve_holding
from ..models.mixture import starts
from ..models.objective import MaximumLikelihood
from ..populations.mixture import Fit
from . import thresholds
from .log import contest
from .search import Search


def _climb(search: Search, start: Fit) -> Fit:
    return improve_holding(search.simplified, start, ("exposure",), iterations=30, tolerance=0.2)


def _immobile(fit: Fit) -> list[int]:
    return [k for k, family in enumerate(fit.mixture.families) if family.motion is IMMOBILE]


def needed_for_motion(objective: MaximumLikelihood, fit: Fit, k: int) -> float:
    """Return the evidence that population ``k`` needs to be called moving, and not immobile."""
    nodes = fit.quadrature(k)
    error = fit.recording.localization_error**2
    if nodes.speeds or np.exp(nodes.centre[1]) > thresholds.WITHIN_ERROR * error:
        return 0.0
    n_steps = objective.likelihood.n_steps @ objective.membership(fit)[1][:, k] / fit.mixture.ndim
    return float(thresholds.MOTION_PER_STEP * n_steps)


def settle_stillness(search: Search, model: str, fit: Fit, *, may_move: bool) -> Fit:
    """Return the fit, or one in which its slowest population has become immobile, or ceased to be.

    ``may_move`` says that fractional Brownian motion is allowed.
    """
    if not search.only_distinct or fit.mixture.continuous or len(fit.mixture) == 1:
        return fit
    if was_still := _immobile(fit):
        if not may_move:
            return fit
        k = was_still[0]
        still = fit
        moving = _climb(search, starts.by_setting_in_motion(fit, k))
        if not search.admits(moving):
            return fit
    else:
        start = starts.by_recasting(fit, IMMOBILE, search.typical_length, one_per_kind=True)
        if start is None or not needed_for_motion(search.simplified, fit, k := _immobile(start)[0]):
            return fit
        still = _climb(search, start)
        moving = fit
    # Where other tracks would be called bound, this is no longer a choice between two words.
    is_same = abs(moving.time_shares[k] - still.time_shares[k]) < thresholds.SAME_SHARE
    decision = contest(
        "kind",
        IMMOBILE.name,
        moving.mixture.families[k].motion.name,
        search.evidence_for(moving, still),
        needed_for_motion(search.simplified, moving, k) if is_same else 0.0,
        model=model,
        population=k + 1,
    )
    search.log.append(decision)
    chosen = still if decision.chosen == IMMOBILE.name else moving
    return fit if chosen is fit else chosen.ordered_by_D()
