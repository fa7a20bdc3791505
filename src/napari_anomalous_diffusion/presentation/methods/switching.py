"""The sentences of the methods on switching: how it was fitted, tested and timed."""

from collections.abc import Iterator

from ...inference.selection import thresholds
from ...inference.selection.log import last
from ...notices import has_code
from ...results import Analysis
from ..notices.switching import REASONS


def _about_test(analysis: Analysis) -> Iterator[str]:
    found = analysis._findings
    decision = last(found.decisions, "switching")
    if found.switching == "found":
        leads = {
            each.options[0]: each.evidence
            for each in found.decisions
            if each.question == "switching"
        }
        yield (
            f"Changes of state lowered the BIC by {leads['wrong_links']:.0f} against the same "
            f"states with wrong links alone, and by {leads['mixture']:.0f} against a mixture "
            "fitted to the same steps."
        )
    elif decision and decision.reason in REASONS:
        yield f"Changes of state within tracks were not shown, as {REASONS[decision.reason]}."


def _about_model(analysis: Analysis) -> Iterator[str]:
    found = analysis._findings
    yield (
        "The states followed a Markov process in continuous time, and the likelihood of each whole "
        "track was summed over all paths of states, with changes within a frame. A step could also "
        f"be a link to another molecule; {found.wrong_link_share or 0:.1%} were estimated to be."
    )
    for number in found.alpha_held:
        yield f"Component {number} hardly moved, so its α was held at 1."
    balance = " Changes in opposite directions were pooled, as they balance at steady state."
    yield (
        "A rate is the expected number of changes over the expected time in a state, with each "
        "step weighted as for the shares, and a mean stay is 1 over the rates of leaving."
        + balance
        * (not has_code(analysis.warnings, "rates_unbalanced"))
    )
    if "rate_verdict" in analysis.tables["transitions"]:
        yield (
            "Rates and stays have ranges and verdicts as D does. They allow for wrong links that "
            f"pass for changes, up to {thresholds.CHANGES_PER_WRONG_LINK:g} for each that is "
            "recognised."
        )


def methods_of_switching(analysis: Analysis) -> Iterator[str]:
    """Yield the sentences on any switching model, on its test, and on any dwell times."""
    found = analysis._findings
    if found.switching_model and found.switching:
        yield from _about_model(analysis)
    elif analysis._tables.dwell_times is not None:
        source = "counted at the cuts, which misses brief visits"
        if found.switching_model:
            source = "that the switching model expects, visits too brief to cut out included"
        yield (
            f"A mean dwell time is the time observed in a component divided by the exits {source}. "
            "Its interval is that of a Poisson count of exits."
        )
    yield from _about_test(analysis)
