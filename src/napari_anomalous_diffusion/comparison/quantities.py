"""What is compared between two conditions, and what cannot be."""

import numpy as np

from ..notices import Notice
from ..progress import Progress
from .condition import Condition, Measured, Terms, measure
from .matching import match_populations


def _overall(first: Condition, second: Condition, lag: float) -> list[Measured]:
    """Return the means over mobile particles, and the immobile share."""

    def of_both(name: str, terms: Terms, is_share: bool = False) -> Measured:
        return measure(name, first, second, (terms, terms), is_share=is_share)

    found = []
    both = (first, second)
    if all("mean_alpha" in group.uncertainty.estimate for group in both):
        found += [of_both(name, {name: 1}) for name in ("mean_alpha", "mean_log_D")]
        # ln MSD = ln 2d + ln D + alpha ln t
        msd = of_both("mean_log_MSD", {"mean_log_D": 1, "mean_alpha": np.log(lag)})
        found.append(msd.shifted(np.log(2 * first.model.segments.ndim)))
    if first.mobile and second.mobile and first.other_kinds | second.other_kinds:
        found.append(of_both("mean_log_D_apparent", {"mean_log_D_apparent": 1}))
    if any(group.uncertainty.estimate["immobile"] for group in both):
        found.append(of_both("immobile_fraction", {"immobile": 1}, is_share=True))
        if not first.model.has_populations:
            # A map has no populations to pair, apart from the immobile ones.
            still = (set(range(len(c.model.fit.mixture))) - set(c.mobile) for c in both)
            a, b = ({f"molecule_share.{k}": 1.0 for k in ks} or {"immobile": 1.0} for ks in still)
            found.append(measure("molecule_share_immobile", first, second, (a, b), is_share=True))
    return found


def about_populations(groups: list[Condition]) -> list[Notice]:
    """Warn where only some conditions have an immobile population, or some kind of motion."""
    notices = []
    if len({group.uncertainty.estimate["immobile"] > 0 for group in groups}) > 1:
        notices.append(Notice.of("immobile_differs"))
    if len({frozenset(group.other_kinds) for group in groups}) > 1:
        kinds = {group.name: sorted(group.other_kinds) for group in groups}
        notices.append(Notice.of("kinds_differ", kinds=kinds))
    return notices


def measure_pair(
    first: Condition, second: Condition, lag: float, seed: int, progress: Progress
) -> tuple[list[Measured], list[Notice]]:
    """Return all that is compared between two conditions, and a notice of what cannot be."""
    if not first.model.has_populations:
        return _overall(first, second, lag), []
    found, unmatched = match_populations(first, second, lag, seed, progress)
    notices = (
        [
            Notice.of(
                "populations_unmatched",
                first=first.name,
                second=second.name,
                of_molecules="molecule_share" in unmatched,
            )
        ]
        if unmatched
        else []
    )
    return _overall(first, second, lag) + found, notices
