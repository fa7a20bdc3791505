"""What the shares are shares of, and which lost steps they allow for, in words."""

from collections.abc import Iterator

from ...results import Analysis
from ..numbers import UNDETERMINED
from .rows import MOLECULES, population_rows

ORIGINS_OF_RANGE = {
    "typed": "as typed in",
    "stated": "that of the linking",
    "data": "found from where the steps end",
}


def _percentages(shares: list[float]) -> str:
    return ", ".join(f"{share:.0%}" for share in shares)


def meaning_of_shares(analysis: Analysis) -> str:
    """Return what the shares assume if there is no focal depth, or else nothing."""
    rows = population_rows(analysis)
    if len(rows) < 2 or rows[0].share_of != MOLECULES or analysis.settings.focal_depth:
        return ""
    return "With no focal depth, these are shares of molecules only if none leaves the focus."


def about_shares(analysis: Analysis) -> Iterator[str]:
    """Yield the shares that do not lead, and what was lost to the range and the focal plane."""
    found = analysis._findings
    rows = population_rows(analysis)
    table = analysis.populations
    if table is not None and len(rows) > 1:

        def listed(column: str) -> str:
            pairs = zip(rows, table[column], strict=True)
            return ", ".join(UNDETERMINED if r.share.undetermined else f"{x:.0%}" for r, x in pairs)

        yield (
            f"Shares are of {rows[0].share_of}. Of tracks, they would be {listed('track_share')}; "
            f"of observed time, {listed('time_share')}."
        )
        if unfitted := found.unfitted_steps_counted:
            yield (
                f"The shares of molecules also count the tracks that were too short to be fitted, "
                f"which hold {unfitted:.0%} of the steps."
            )
    if found.max_step and found.max_step_origin:
        effect = "No step comes near it."
        if found.lost_to_range:
            lost = _percentages(found.lost_to_range)
            effect = f"The fit allows for the steps that it cuts off: by population, {lost}."
        elif table is None or analysis.settings.method != "exact":
            effect = ""
        length = f"{found.max_step:.3g} {found.units.length}"
        origin = ORIGINS_OF_RANGE[found.max_step_origin]
        yield f"Search range: {length}, {origin}. {effect}".rstrip()
    if count := found.left_out.get("steps across gaps"):
        yield f"Steps across gaps were not fitted, as the tracker cuts them off too: {count:,}."
    if found.lost_to_focus:
        yield (
            f"Focal depth: {analysis.settings.focal_depth:g} µm. The shares allow for the "
            f"molecules that leave it in a frame: by population, "
            f"{_percentages(found.lost_to_focus)}."
        )
