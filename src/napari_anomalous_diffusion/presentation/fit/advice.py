"""The one thing that would most improve a fit's numbers."""

from collections import Counter

import numpy as np

from ...findings import Findings
from ...inference.uncertainty.assumptions import Assumption
from ...messages import Cure
from ...notices import has_code
from ...results import Analysis
from .rows import PopulationRow

_TYPE_EXPOSURE = Cure("type in the camera's exposure", "exposure")
_TRACK_BETTER = Cure(
    "check the tracking for wrong links, and label more sparsely if there are many"
)
_LONGER_TRACKS = Cure("record longer tracks, which tell the models apart")
_WHOLE_TRACKS = Cure("use whole tracks, by typing all for the points per segment", n_points="all")
_TYPE_DEPTH = Cure(
    "type in the focal depth, as fast molecules seem to leave the focus", "focal_depth"
)
_FASTER_FRAMES = Cure("record faster frames, so that fewer molecules leave the focus between them")
# By the codes of the faults that bias every number without widening its range, the gravest first.
_FOR_WARNINGS = {
    "holds_runs": Cure("find the runs and pauses", runs=True),
    "pixel_locking": Cure("locate the spots again, with a larger spot size or by a Gaussian fit"),
    "drift": Cure("remove the drift", drift=True),
    "search_range_tight": Cure("link the spots again, with the larger search range in the warning"),
    "length_bias": _WHOLE_TRACKS,
    "uncalibrated": Cure(
        "type in the pixel size and frame interval, to get µm²/s", "pixel_size", "dt"
    ),
    "focal_depth_missing": _TYPE_DEPTH,
}
# By what widens a range most. Any other cause is another model of the populations.
_FOR_CAUSES: dict[str, Cure] = {
    Assumption.FEW_DATA: Cure("record more tracks, or pool several cells"),
    Assumption.OTHER_EXPOSURE: _TYPE_EXPOSURE,
    Assumption.STRAYS_KEPT: _TRACK_BETTER,
    Assumption.HIDDEN_STRAYS: _TRACK_BETTER,
    Assumption.STRAYS_CUT: _TRACK_BETTER,
    Assumption.ALPHA_FREE: Cure("let α be fitted", motion="auto"),
    Assumption.EXACT_METHOD: Cure("use the exact method", method="exact"),
    Assumption.SHORT_PIECES: Cure("let molecules change population", switching="on"),
    Assumption.HIDDEN_WRONG_LINKS: _TRACK_BETTER,
    Assumption.NO_WRONG_LINKS: _TRACK_BETTER,
    Assumption.EVERY_SECOND_FRAME: Cure(
        "record at a second frame interval, as the motion depends on time scale"
    ),
    Assumption.MISFIT: Cure("look at the plot that checks the steps, to see where the model fails"),
    Assumption.DIM_WHEN_FAST: Cure("record with shorter flashes, or give each spot's error"),
    Assumption.CELL_WALL: Cure(
        "give the cell's size, so that its wall is allowed for", "cell_size"
    ),
    Assumption.OTHER_CELL_SIZE: Cure("record faster frames, whose steps meet the wall less often"),
    Assumption.WHOLE_TRACKS: _WHOLE_TRACKS,
    Assumption.LEAVING_FOCUS: _TYPE_DEPTH,
    Assumption.OTHER_DEPTH: _FASTER_FRAMES,
    Assumption.SOFT_EDGE: _FASTER_FRAMES,
    Assumption.OTHER_KIND: Cure(
        "record longer tracks, in which a well levels off and transport keeps going"
    ),
    Assumption.WANDERING: Cure(
        "steady the stage or remove the drift, as the wells wander over time", drift=True
    ),
}
_ABOUT_ERROR = (Assumption.LIKE_ERROR, Assumption.ONE_ERROR, Assumption.SPREAD_OF_ERRORS)
# Points. Few labs could record longer tracks than this, so they are not told to.
_LONG_TRACK = 100
# How much a number that is not firm counts towards the advice.
_URGENCY = {"rough": 1, "undetermined": 3}


def _cure_for_error(found: Findings) -> Cure:
    """Return what helps where the localisation error widens a range."""
    if "exposure" in found.camera_fitted:
        return _TYPE_EXPOSURE  # It costs nothing, and the error trades off with it.
    if "localization_error" in found.camera_fitted:
        return Cure(
            "measure the localisation error on fixed cells, and type it in", "localization_error"
        )
    return Cure("record brighter spots or slower frames, so that steps outgrow the error")


def _typical_track_length(analysis: Analysis) -> float:
    """Return the number of points of the track that holds the median point."""
    lengths = analysis.segments.groupby(["source", "track_id"])["n_points"].sum().to_numpy(float)
    return float(np.quantile(lengths, 0.5, weights=lengths, method="inverted_cdf"))


def best_cure(analysis: Analysis, rows: list[PopulationRow]) -> Cure | None:
    """Return what would most improve the numbers, or None if nothing specific would."""
    if (transport := analysis._findings.transport) and transport.has_runs:
        return None  # The populations are then no more than a summary.
    for code, cure in _FOR_WARNINGS.items():
        if has_code(analysis.warnings, code):
            return cure
    found = analysis._findings
    cures = _FOR_CAUSES | dict.fromkeys(_ABOUT_ERROR, _cure_for_error(found))
    if analysis.settings._switching == "on" or found.switching is not None:
        del cures[Assumption.SHORT_PIECES]
    votes: Counter[Cure] = Counter()
    for row in rows:
        numbers = {"alpha": row.alpha, "D_apparent": row.leading_D, "molecule_share": row.share}
        numbers |= {"confinement_sd": row.confinement_sd, "speed": row.speed}
        for name, number in numbers.items():
            if number.verdict in _URGENCY:
                cause = found.widened_by.get(f"{name}.{row.number}", "")
                percent = round(100 * row.share.value)
                votes[cures.get(cause, _LONGER_TRACKS)] += _URGENCY[number.verdict] * percent
    if _typical_track_length(analysis) >= _LONG_TRACK:
        del votes[_LONGER_TRACKS], votes[_FOR_CAUSES[Assumption.OTHER_KIND]]
    return votes.most_common(1)[0][0] if votes else None
