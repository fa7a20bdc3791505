"""The words of the notices about runs and pauses."""

from .templates import Template

ABOUT_RUNS: dict[str, Template] = {
    "holds_runs": (
        "These tracks hold straight runs between pauses, for {share:.0%} of the time or more. No "
        "one α or D describes that. Find the runs {cure}."
    ),
    "runs_too_brief": (
        "Most runs are too brief to time beside the localisation error, so lengths and durations "
        "are not given. The share of time and the speed allow for the runs that were missed."
    ),
    "runs_outlast_tracks": (
        "Too few runs and pauses end within their tracks, so lengths and durations are not given. "
        "Record longer tracks."
    ),
    "drift_under_runs": (
        "The particles that pause all drift together. That drift was removed before runs were "
        "sought."
    ),
}
