"""The verdict on whether the spread of the estimates is real, in words."""

from ...inference.selection import thresholds
from ...notices import has_code
from ...results import Analysis

_VERDICTS = {
    "single": (
        "No real spread was found: one α and one D explain the data, and the scatter is estimation "
        f"error. A spread under ±{thresholds.NOTICEABLE_ALPHA_SD} in α or "
        f"±{thresholds.NOTICEABLE_LOG_D_SD} in ln D could go unseen."
    ),
    "discrete": "The spread is real, and distinct populations explain it better than a continuum.",
    "continuous": (
        "The spread is real, and a continuum explains it better than distinct populations."
    ),
    "heterogeneous": (
        "The spread is real, but these data cannot tell distinct populations from a continuum."
    ),
    "undecided": (
        "These data cannot tell whether the spread is real or only estimation error. More or "
        "longer tracks would."
    ),
}
_REAL_SPREAD_OF_D = (
    "The spread is real, and D varying within a population explains it better than sharp "
    "populations do."
)


def describe_spread(analysis: Analysis) -> str:
    """Return the verdict, or nothing if the fit was not checked."""
    found = analysis._findings
    if found.spread is None:
        return ""
    text = _VERDICTS[found.spread.verdict]
    if found.spread.verdict == "continuous" and found.model == "spread":
        # "A continuum" would seem to deny the populations that are shown.
        text = _REAL_SPREAD_OF_D
    if has_code(analysis.warnings, "model_misfit"):
        text += " But the model does not fit, which can itself look like a spread or hide one."
    return text
