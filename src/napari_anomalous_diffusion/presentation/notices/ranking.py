"""Which notices come first, and the few words in which those stand under the answer."""

from collections.abc import Iterable
from dataclasses import replace

from ...messages import FrontEnd
from ...notices import Notice
from .words import word

MOST_LEADING = 3
_SEVERITIES = ("serious", "caution", "detail")
# Codes by how much they change, the gravest first, each with its gist. A fault of units or of the
# fit spoils every number; then come biases that no range allows for; last, those that one does.
# A gist of "" stands for the notice's own words, which name a file or a setting.
_GISTS = {
    "fit_failed": "",
    "not_converged": "The fit did not converge, so its numbers may be off.",
    "suspicious_calibration": "",
    "suspicious_pixel_size": "",
    "unstated_unit": "",
    "uncalibrated": "The pixel size or frame interval is missing, so D is not in µm²/s.",
    "holds_runs": "The tracks hold runs and pauses, which no one α or D describes.",
    "runs_not_timed": "",
    "lag_not_measured": "",
    "plain_disagrees": "",
    "undetermined": "",
    "steps_mismatch": "The fit misses the measured MSD by over 15%.",
    "pixel_locking": "Spots bunch at the centres of pixels, which distorts short steps.",
    "false_links": "One population is probably wrong links, and not molecules.",
    "search_range_tight": "The search range cuts off many fast steps.",
    "length_bias": "The tracks that were too short to be fitted move differently.",
    "drift": "The particles drift or turn together, which raises α.",
    "cell_wall": "Steps feel the cell wall, which lowers α. Give the cell's size for the free D.",
    "rates_unbalanced": "The rates do not imply the shares: quote the ranges.",
    "at_bound": "A fitted value is at the edge of its allowed range.",
    "focal_depth_missing": "Fast molecules seem to leave the focus, so the slow share is too high.",
    "model_misfit": "The model does not fit in every respect: quote the ranges.",
}
# A serious notice that is not listed above comes just before those that a range allows for.
_UNLISTED = [*_GISTS].index("drift") - 0.5


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices, with those that change most first."""
    places = {code: place for place, code in enumerate(_GISTS)}
    return sorted(
        notices,
        key=lambda notice: (_SEVERITIES.index(notice.severity), places.get(notice.code, _UNLISTED)),
    )


def warnings_and_details(notices: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    """Return those that qualify a result, ranked, and those that only count what was left out."""
    in_order = ranked(notices)
    details = [notice for notice in in_order if notice.severity == "detail"]
    return in_order[: len(in_order) - len(details)], details


def leading_notices(notices: Iterable[Notice], front_end: FrontEnd) -> list[str]:
    """Return a line for each of the few notices that most change what may be quoted."""
    serious = [notice for notice in ranked(notices) if notice.severity == "serious"]
    # In a study, conditions that have the same notice share a line.
    conditions: dict[str, list[str]] = {}
    for notice in serious:
        line = _GISTS.get(notice.code) or word(replace(notice, condition=""), front_end)
        conditions.setdefault(line, []).append(notice.condition)
    named = ((", ".join(filter(None, dict.fromkeys(of))), line) for line, of in conditions.items())
    return [f"{names}: {line}" if names else line for names, line in named][:MOST_LEADING]
