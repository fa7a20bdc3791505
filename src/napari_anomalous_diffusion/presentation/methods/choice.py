"""How the number and the shape of the populations were chosen, as the log of decisions has it."""

from collections.abc import Iterator

from ...findings import Decision, Findings
from ...inference.selection import thresholds
from ...results import Analysis
from ..labels import capitalised

_BIC = "the Bayesian information criterion (BIC)"
_SHAPES = {
    "discrete": "sharp components",
    "spread": "components with a spread of D",
    "continuous": "components in which α varies too",
}
# Why no larger number of components was weighed, by the reason in the log.
_NO_MORE = {
    "limit": "No more than {count} were tried.",
    "too_few_segments": "There were too few segments to try more than {count}.",
    "wrong_error": "More than {count} would only have stood in for the given localisation error.",
    "fewer_than_slices": (
        "More than {count} fitted no better, or would have been no fewer than the simpler "
        "components that they replaced."
    ),
}


def _decisions_on_count(found: Findings) -> list[Decision]:
    """Return those that led to the number of populations."""
    on_count = [each for each in found.decisions if each.question == "count"]
    model = "switching" if found.switching_model else found.model
    # Sharp populations keep the number of those with a spread, unless it was searched again.
    return [each for each in on_count if each.model == model] or on_count


def _why_no_more(decision: Decision) -> str:
    """Return the sentence on why the count of this decision was kept, and no larger one."""
    if decision.evidence is None or decision.needed is None:
        return _NO_MORE[decision.reason].format(count=decision.chosen)
    larger = f"A fit with {decision.options[-1]} components"
    if decision.reason == "stopped_early":
        larger += ", which was stopped before it converged,"
    if decision.evidence <= 0:
        return f"{larger} did not lower the BIC."
    lowered = f"{larger} lowered the BIC by {decision.evidence:.{int(decision.evidence < 10)}f}"
    if decision.reason == "not_distinct":
        return f"{lowered}, but was rejected because two of its components did not stand apart."
    if decision.reason == "too_brief":
        return f"{lowered}, but was rejected because one state lasted under half a frame."
    return f"{lowered}, which was less than the {decision.needed:.0f} required."


def _about_count(analysis: Analysis) -> Iterator[str]:
    found = analysis._findings
    decisions = _decisions_on_count(found)
    was_given = any(each.reason == "given" for each in decisions)
    if was_given or analysis.settings.components != "auto":
        yield "The number of components was set beforehand."
        return
    if not decisions:
        # Results of formats 1 and 2 do not record what settled it.
        yield f"The number of components was chosen automatically, starting from {_BIC}."
        return
    if needed := max(each.needed or 0 for each in decisions):
        each = f"{thresholds.GAIN_PER_SEGMENT:g} for each segment"
        if found.switching_model:
            each = f"{thresholds.GAIN_PER_STEP_OF_STATE:g} for each step"
        yield (
            f"Components were added while each lowered {_BIC} by more than {needed:.0f} "
            f"({thresholds.STRONG:g} plus {each} compared) and all stood apart."
        )
    else:
        yield f"The number of components was chosen by {_BIC}."
    kept = [each for each in decisions if each.options[0] == each.chosen == found.n_components]
    if kept:
        yield _why_no_more(kept[-1])


def _about_shape(decision: Decision) -> str:
    """Return the sentence on one choice between two shapes."""
    chosen = capitalised(_SHAPES[str(decision.chosen)])
    if decision.reason == "too_few_segments":
        return f"{chosen} were used, as there were too few segments to fit a spread."
    if decision.reason == "wide_spread":
        return (
            f"{chosen} were kept, as one had a standard deviation of ln D of "
            f"{thresholds.NEARLY_SHARP:g} or more."
        )
    other = next(_SHAPES[str(shape)] for shape in decision.options if shape != decision.chosen)
    return f"{chosen} were preferred to {other} by a comparison of their likelihoods."


def methods_of_choice(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences on how the shape and the number of the components were chosen."""
    settings = analysis.settings
    found = analysis._findings
    if any(each.question == "study" for each in found.decisions):
        yield "The components were those chosen for the whole study."
        return
    # A switching model has replaced the mixture, and all that was chosen about that.
    for decision in (
        d for d in found.decisions if (d.model == "switching") == found.switching_model
    ):
        was_replaced = decision.reason == "wide_spread" and decision.chosen != found.model
        if decision.question == "shape" and not was_replaced:
            yield _about_shape(decision)
    was_open = settings.model == "auto" and settings.method == "exact" and not found.switching_model
    if was_open and not found.decisions:
        yield "That shape of the components was chosen by comparing penalised likelihoods."
    if settings.model != "nonparametric":
        yield from _about_count(analysis)
