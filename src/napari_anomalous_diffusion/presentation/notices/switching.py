"""The words of the notices about switching."""

from .templates import Facts, Template, either, sentence

# Why changes of state were not found, by the reason in the log of decisions.
REASONS = {
    "even_steps": "the steps within each track are of one size",
    "no_changes": "tracks that keep their population explain the steps as well",
    "not_distinct": "the steps vary within tracks, but not between distinct kinds of motion",
    "too_brief": "the steps vary within tracks, but any changes are too quick for these frames",
    "faint": "the steps vary within tracks, but no more than a changing error could make them",
    "wrong_links": "wrong links could have made the changes that are seen",
    "slight": "the changes that are seen are very few",
    "mixture_as_good": "a spread of D or a low α explains the steps as well",
    "runs": "the tracks hold runs and pauses",
    "pixel_locking": "spots that stick to pixels look as if they bind and let go",
}


def _reason(facts: Facts) -> str:
    return REASONS[facts["reason"]]


ABOUT_SWITCHING: dict[str, Template] = {
    "too_few_for_rates": (
        "No rates were fitted. A change shows only between two steps in a row. That takes {needed} "
        "such pairs, and these tracks have {pairs:,}; half of them have {median_points:g} points "
        "or fewer. Record more tracks, or longer ones."
    ),
    "no_rates": sentence(
        "Switching was not shown: ",
        _reason,
        either(
            "has_limits",
            if_true=". So each stay has only a lower limit.",
            if_false=". Each track was fitted with one population.",
        ),
    ),
    "may_switch": sentence(
        "Molecules may change population within their tracks, but ",
        _reason,
        ". If they do, the slowest stay so for more than {least_stay:.2g} {unit}. Pool more cells, "
        "or fit the limits on all stays {cure}.",
    ),
    "switching_not_in_study": (
        "Molecules change population within their tracks here, but not in every condition. All "
        "were fitted without that, which can bias the shares. Fit switching in all {cure}."
    ),
    "rates_unbalanced": (
        "Population {population} is left {exits:,} times and entered {entries:,} times, so the "
        "rates do not imply the shares. Either the cell is not at steady state, or tracks tend to "
        "begin in one state. The ranges allow for both."
    ),
    "stay_outlasts_tracks": (
        "A stay in population {population} lasts far longer than its tracks, which are seen for "
        "about {track_time:.2g} {unit}. It rests on the few changes caught, and assumes that all "
        "stays are of one kind. To time such stays directly, record slower frames."
    ),
}
