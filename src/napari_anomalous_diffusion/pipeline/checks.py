"""The checks in the result: whether the model fits, and whether the spread is real."""

import numpy as np

from ..findings import counts_towards_misfit
from ..inference.checks import goodness
from ..inference.selection import spread
from ..inference.selection.fitted import Fitted
from ..messages import Notice
from ..progress import Progress
from .draft import Draft
from .verdicts import add_verdicts

# Beyond this share, segments that fit no population are a fault of the model, not of the tracker.
_MOST_OUTLIERS = 0.1


def _add_goodness(draft: Draft, fitted: Fitted, progress: Progress) -> list[goodness.Check]:
    """Add the checks against simulated data, and return those that count."""
    kept, found = ~fitted.outlier, draft.findings.goodness_of_fit
    assert found is not None
    rng, checks = np.random.default_rng([draft.settings.seed, 2]), []
    segments, membership = fitted.segments.take(kept), fitted.membership[kept]
    if curves := goodness.compare_steps(fitted.fit, segments, membership, rng, progress):
        checks += goodness.step_checks(curves)
        draft.plot_data.check_autocorrelation = curves["autocorrelation"].band
        draft.plot_data.check_step_sizes = curves["step_sizes"].band
    if found.hellinger is not None:
        checks.append(goodness.hellinger_check(found.hellinger, draft.plot_data.hellinger_null))
    found.checks = {check.name: check.finding() for check in checks}
    switching = fitted.kinetic is not None
    decisive = [check for check in checks if counts_towards_misfit(check.name, switching)]
    if decisive:
        found.p_value = min(1.0, len(decisive) * min(check.p_value for check in decisive))
    problems = [check.complaint for check in decisive if check.failed]
    if (share := fitted.outlier.mean()) > _MOST_OUTLIERS and fitted.outlier.sum() > 2:
        problems.append(
            f"{share:.0%} of segments fit no population (switching, mislinking, or too few "
            "populations)"
        )
    if problems:
        failed = {check.name for check in decisive if check.failed}
        touched = ["α, and with it D in its own unit"] if "autocorrelation" in failed else []
        if len(problems) > len(touched):
            touched.append("the shares, the apparent D and its spread")
        message = (
            f"The model does not fit these data in every respect: {'; '.join(problems)}. This "
            f"touches {'; and '.join(touched)}. Quote the ranges, which allow for other models, "
            "and not the intervals."
        )
        draft.warnings.insert(0, Notice("model_misfit", message))
    return decisive


def add_checks(draft: Draft, fitted: Fitted, progress: Progress) -> None:
    """Add the goodness of fit, a verdict for each number, and the verdict on the spread."""
    checks = _add_goodness(draft, fitted, progress.part(0, 0.3, "Checking the fit"))
    add_verdicts(draft, fitted, checks, progress.part(0.3, 0.7, "Trying other models"))
    testing = progress.part(0.7, 1, "Testing for a spread")
    found, candidates = spread.examine_spread(fitted, draft.settings, testing)
    found.sentence = spread.SENTENCES[found.verdict]
    if any(notice.code == "model_misfit" for notice in draft.warnings):
        found.sentence += (
            " But the model does not fit, which can itself look like a spread or hide one."
        )
    if candidates is not None:
        draft.tables.candidates = candidates
    draft.findings.spread = found
    draft.warnings += spread.about_spread(found.verdict, draft.settings.model, fitted.fit)
