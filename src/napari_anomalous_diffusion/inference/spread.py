"""Whether the spread of the estimates is real, and whether it is discrete or continuous."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..progress import Progress
from .families import Family
from .mixture import Fit
from .optimiser import MixtureSurface, maximise
from .search import Search
from .selection import advantage, best_of, ladder

# A difference in BIC that counts as strong evidence: odds of about 20 to 1.
STRONG = 6.0
# Standard deviations of alpha and of ln D that a claim of "one population" must rule out.
NOTICEABLE = 0.15, 0.5


@dataclass(frozen=True)
class Spread:
    """``verdict`` is single, discrete, continuous, heterogeneous (of either kind) or undecided."""

    verdict: str
    evidence_for_spread: float
    evidence_for_continuous: float


def _rules_out_spread(search: Search, single: Fit, continuous: Fit) -> bool:
    """Whether a population held noticeably wide, in either way, fits clearly worse."""
    if not continuous.mixture.continuous:
        return True
    start = continuous.with_camera(continuous.camera, ())
    alpha = start.theta[0]
    for index, width in ((2, NOTICEABLE[0] / np.sqrt(alpha * (2 - alpha))), (3, NOTICEABLE[1])):
        limits = start.mixture.limits.copy()
        limits[0, index] = min(width, 0.9 * limits[1, index])
        theta = np.clip(start.theta, limits[0], limits[1])
        value = maximise(MixtureSurface(search.wide, start.mixture), theta, limits, 30, 0.05)[1]
        if value > single.value - STRONG / 2:
            return False
    return True


def examine_spread(
    search: Search, track: Array, discrete: list[Fit], family: Family, most: int, progress: Progress
) -> tuple[Spread, list[Fit]]:
    """Weigh a ladder of discrete fits against continuous ones, which are returned too."""
    chosen = best_of(search, track, discrete)
    # A continuous population stands in for at least two discrete ones.
    most = min(most, max(2, len(chosen.mixture) - 1), len(chosen.mixture))
    continuous = ladder(search, family, track, most, progress.part(0, 0.9), "Testing for a spread")
    wide, single = best_of(search, track, continuous), discrete[0]
    several = chosen if chosen is not single else discrete[-1]
    for_spread = max(advantage(search.wide, track, own, single) for own in (several, wide))
    for_continuous = advantage(search.wide, track, wide, several)
    search.report_to(progress.part(0.9, 1))
    if for_spread > STRONG:
        kind = "continuous" if for_continuous > 0 and wide.mixture.continuous else "discrete"
        verdict = kind if abs(for_continuous) > STRONG else "heterogeneous"
    elif for_spread <= 0 and _rules_out_spread(search, single, continuous[0]):
        verdict = "single"
    else:
        verdict = "undecided"
    return Spread(verdict, for_spread, for_continuous), continuous
