"""The one verdict on misfit, which the sentences and the plots of the checks both state."""

from dataclasses import dataclass

from ...findings import CERTAIN, FitCheck
from ...notices import has_code
from ...results import Analysis
from ..labels import p_text

_EYE_CATCHING = 0.05  # A reader takes a lower p-value for a finding, so it needs explaining.
_NAMES = {
    "autocorrelation": "the MSD's slope",
    "step_sizes": "the step sizes",
    "persistence": "runs of large and small steps",
    "hellinger": "the Hellinger distance",
}
# For each verdict on a check: the few words of its plot, and the end of its sentence.
_WORDS = {
    "matters": ("a misfit that matters", "this misfit matters"),
    "slight": ("real, but too slight to matter", "that is real, but too slight to matter"),
    "unsure": (
        "large, but too few data to be sure",
        "with so few data that may be chance, so a misfit is neither shown nor ruled out",
    ),
    "chance": (
        f"within chance (misfit needs p < {CERTAIN})",
        f"that is within chance, as with several checks only p < {CERTAIN} counts",
    ),
    "uncounted": (
        "not counted, as tracks were cut",
        "that does not count, as changes too brief to cut out distort this check",
    ),
}
# The verdict on the whole fit is the first of these that a check has.
_OVERALL = {
    "matters": "The model does not fit in every respect: see the warning.",
    "unsure": "There are too few data to tell whether the model fits.",
    "slight": "The model fits well enough: its misfit is too slight to matter.",
    "chance": "No misfit was found.",
}


@dataclass(frozen=True)
class Misfit:
    """The checks of a fit by name, the verdict on each, and the ``overall`` one ("" if untested).

    A verdict is "matters", "unsure", "slight" or "chance", or for one check "uncounted".
    """

    checks: dict[str, FitCheck]
    verdicts: dict[str, str]
    overall: str

    def in_brief(self, name: str) -> str:
        """Return the verdict on one check, short enough for its plot."""
        return _WORDS[self.verdicts[name]][0]

    def explained(self, name: str) -> str:
        """Return one check's p-value and what follows from it, as the end of a sentence."""
        return f"({p_text(self.checks[name].p_value)}): {_WORDS[self.verdicts[name]][1]}."

    def stands_out(self, name: str) -> bool:
        """Return whether a check's size or p-value looks like a misfit."""
        check = self.checks[name]
        return check.p_value < _EYE_CATCHING or check.size > check.matters_above

    def sentences(self) -> list[str]:
        """Return the verdict, and why for each check of the steps that stands out."""
        if not self.overall:
            return []
        sentences = [_OVERALL[self.overall]]
        if self.overall == "chance" and "uncounted" in self.verdicts.values():
            sentences = ["No misfit was found in the checks that count."]
        for name, check in self.checks.items():
            if name != "hellinger" and self.stands_out(name):
                size = f"{check.size:.1%}" if name == "step_sizes" else f"{check.size:.2f}"
                sentences.append(
                    f"In {_NAMES[name]}, data and fit differ by {size} {self.explained(name)}"
                )
        return sentences


def misfit_of(analysis: Analysis) -> Misfit:
    """Return the verdict. It is "matters" exactly when the result warns of a misfit."""
    found = analysis._findings
    checks = found.goodness_of_fit.checks if found.goodness_of_fit else {}
    verdicts = {
        name: check.verdict if found.counts_towards_misfit(name) else "uncounted"
        for name, check in checks.items()
    }
    # The warning also covers segments that fit no population, which no check measures.
    if has_code(analysis.warnings, "model_misfit"):
        return Misfit(checks, verdicts, "matters")
    overall = next((word for word in [*_OVERALL][1:] if word in verdicts.values()), "")
    return Misfit(checks, verdicts, overall)
