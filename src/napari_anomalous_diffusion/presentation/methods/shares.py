"""The search range and the shares in the methods paragraph."""

from collections.abc import Iterator

from ...results import Analysis
from ..fit.rows import MOLECULES, population_rows
from ..fit.shares import ORIGINS_OF_RANGE


def methods_of_search_range(analysis: Analysis) -> Iterator[str]:
    """Yield whether and how the fit allowed for the search range, for a methods section."""
    found = analysis._findings
    if not (found.max_step and found.max_step_origin):
        yield "No allowance was made for the tracker's search range."
        return
    length = (
        f"{found.max_step:.3g} {found.units.length} ({ORIGINS_OF_RANGE[found.max_step_origin]})"
    )
    if found.lost_to_range:
        yield (
            "The likelihood was conditional on each step being within the search range of "
            f"{length}."
        )
    elif analysis.settings.method == "exact":
        yield f"No step came near the search range of {length}, so it needed no allowance."
    else:
        yield f"No allowance was made for the search range of {length}."
    if any(notice.cause == "held_to_smallest_range" for notice in analysis.warnings):
        yield "That was the smallest of the recordings' ranges; tracks were cut at longer steps."


def methods_of_shares(analysis: Analysis) -> Iterator[str]:
    """Yield what the shares are of and what they allow for, for a methods section."""
    found = analysis._findings
    depth = analysis.settings.focal_depth
    if (share_of := population_rows(analysis)[0].share_of) != MOLECULES:
        yield f"Shares are of {share_of}."
        return
    chances = ["within the search range"] if found.lost_to_range else []
    chances += [f"within a focal plane {depth:g} µm thick"] if depth else []
    if chances:
        yield (
            "Shares of molecules were found by weighting each step of one frame by the inverse of "
            f"its chance of staying {' and '.join(chances)}, taking all to bleach alike."
        )
    else:
        yield "Shares of molecules were taken to equal those of the observed time."
    if unfitted := found.unfitted_steps_counted:
        yield (
            f"Tracks that were too short to be fitted ({unfitted:.0%} of the steps) were shared "
            "out among the components, and counted too."
        )
    if not depth:
        yield "No allowance was made for molecules leaving the focus."
