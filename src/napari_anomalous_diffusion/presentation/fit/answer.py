"""What a result leads with: a sentence for each population, and the one thing that would help."""

from collections import Counter
from dataclasses import dataclass

from ...inference.uncertainty.ranges import LIKE_ERROR
from ...inference.uncertainty.sensitivity import (
    LEAVING_FOCUS,
    OTHER_DEPTH,
    OTHER_KIND,
    SOFT_EDGE,
    WANDERING,
    WHOLE_TRACKS,
)
from ...messages import counted
from ...results import Analysis
from ..labels import apparent_unit
from .misfit import misfit_of
from .peaks import peaks_of_map
from .rows import PopulationRow, has_apparent_D, population_rows
from .shares import meaning_of_shares
from .wells_and_speeds import describe_kind, doubt_about_kind

_COUNTS = ("One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight")
_MOTIONS = {
    "brownian": "close to Brownian",
    "subdiffusive": "subdiffusive",
    "superdiffusive": "superdiffusive",
}
# With a larger standard deviation of alpha, one word for the motion would not suit all tracks.
_ONE_KIND = 0.1
# With more of the steps than this in tracks too short to be fitted, the rest are not "all".
_MUCH_UNFITTED = 0.1
_TYPE_EXPOSURE = "type in the camera's exposure (--exposure)."
_RECORD_MORE = "record more tracks, or pool several cells."
_TRACK_BETTER = "check the tracking for wrong links, and label more sparsely if there are many."
_LONGER_TRACKS = "record longer tracks, which tell the models apart."
_WHOLE_TRACKS = "use whole tracks, by typing all for the points per segment (--n-points all)."
_TYPE_DEPTH = "type in the focal depth, as fast molecules seem to leave the focus (--focal-depth)."
_FASTER_FRAMES = "record faster frames, so that fewer molecules leave the focus between them."
# Faults that bias every number without widening its range, the gravest first.
_FOR_WARNINGS = {
    "drift": "remove the drift (--drift).",
    "search_range_tight": "link the spots again, with the larger search range in the warning.",
    "length_bias": _WHOLE_TRACKS,
    "uncalibrated": "type in the pixel size and frame interval, to get µm²/s (--pixel-size, --dt).",
    "focal_depth_missing": _TYPE_DEPTH,
}
# By what widens a range most. Any other cause is a rival model of the populations.
_FOR_CAUSES = {
    "few data": _RECORD_MORE,
    "another exposure": _TYPE_EXPOSURE,
    "stray steps kept": _TRACK_BETTER,
    "stray steps that hide among fast ones": _TRACK_BETTER,
    "stray steps cut": _TRACK_BETTER,
    "α left free": "let α be fitted (--motion auto).",
    "the exact method": "use the exact method (--method exact).",
    "tracks in short pieces": "try cutting tracks where their motion changes (--changepoints).",
    "every second frame": "record at a second frame interval, as the motion depends on time scale.",
    "a misfit": "look at the plot that checks the steps, to see where the model fails.",
    WHOLE_TRACKS: _WHOLE_TRACKS,
    LEAVING_FOCUS: _TYPE_DEPTH,
    OTHER_DEPTH: _FASTER_FRAMES,
    SOFT_EDGE: _FASTER_FRAMES,
    OTHER_KIND: "record longer tracks, in which a well levels off and transport keeps going.",
    WANDERING: "steady the stage or remove the drift, as the wells wander over time (--drift).",
}
_ABOUT_ERROR = {LIKE_ERROR, "one error for all tracks", "a fitted spread of errors"}
# How much a number that is not firm counts towards the advice.
_URGENCY = {"rough": 1, "undetermined": 3}


@dataclass(frozen=True)
class Answer:
    """A ``headline``, a sentence by population number, and a ``caveat`` and ``advice`` or ""."""

    headline: str
    populations: dict[int, str]
    caveat: str = ""
    advice: str = ""


def _subject(row: PopulationRow, alone: bool, unfitted: float) -> str:
    """Return the start of a population's sentence. ``unfitted`` is a share of the steps."""
    if alone and unfitted > _MUCH_UNFITTED:
        return f"The tracks that were fitted, which hold {1 - unfitted:.0%} of the steps, are"
    if alone:
        return "All particles are"
    share = row.share.named("share") if row.share.undetermined else row.share.quoted()
    return f"{share[0].upper()}{share[1:]} of {row.share_of} are"


def _about_alpha(row: PopulationRow) -> str:
    """Return the end of a moving population's sentence."""
    alpha, motion = row.alpha, _MOTIONS.get(row.motion)
    if row.alpha_held:
        doubt = f"; the data allow {alpha.range_text}" if alpha.verdict else ""
        return f". α was held at 1{doubt if alpha.has_range else ''}."
    value = f"α is undetermined ({alpha.range_text})"
    if not alpha.undetermined:
        value = f"α {alpha.quoted()}"
    if row.alpha_sd.value > _ONE_KIND and not alpha.undetermined:
        return f". α varies between tracks, about a mean of {alpha.quoted()}."
    if motion:
        return f", {motion}: {value}."
    if not row.motion:
        return f" and {value}."
    return f"; {value}." if alpha.undetermined else f", of no clear kind: {value}."


def _describe(row: PopulationRow, analysis: Analysis) -> str:
    """Return what a population's particles do."""
    units, D = analysis._findings.units, row.leading_D
    name, unit = ("apparent D", apparent_unit(units))
    if not has_apparent_D(analysis):
        name, unit = "D", units.D
    if not row.kind.moves:
        return f"{row.kind.name}."
    if row.nearly_still:
        # No limit of D is given: at a low alpha, blur could hide much motion within the exposure.
        return (
            "nearly still. That motion cannot be told from the localisation error, so its α and "
            f"{name} are undetermined."
        )
    if not row.on_plane:
        return describe_kind(row, analysis._findings)
    return f"diffusing with {D.named(name, unit)}{_about_alpha(row)}"


def _advise(analysis: Analysis, rows: list[PopulationRow]) -> str:
    """Return what would most improve the numbers, or nothing if they are all firm."""
    found, codes = analysis._findings, {notice.code for notice in analysis.warnings}
    if faults := [cure for code, cure in _FOR_WARNINGS.items() if code in codes]:
        return faults[0]
    if "exposure" in found.camera_fitted:
        about_error = _TYPE_EXPOSURE  # It costs nothing, and the error trades off with it.
    elif "localization_error" in found.camera_fitted:
        about_error = (
            "measure the localisation error on fixed cells, and type it in (--localization-error)."
        )
    else:
        about_error = "record brighter spots or slower frames, so that steps outgrow the error."
    cures = _FOR_CAUSES | dict.fromkeys(_ABOUT_ERROR, about_error)
    if analysis.settings.changepoints:
        del cures["tracks in short pieces"]
    votes: Counter[str] = Counter()
    for row in rows:
        numbers = {"alpha": row.alpha, "D_apparent": row.leading_D, "molecule_share": row.share}
        numbers |= {"confinement_sd": row.confinement_sd, "speed": row.speed}
        for name, number in numbers.items():
            if number.verdict in _URGENCY:
                cause = found.widened_by.get(f"{name}.{row.number}", "")
                percent = round(100 * row.share.value)
                votes[cures.get(cause, _LONGER_TRACKS)] += _URGENCY[number.verdict] * percent
    return votes.most_common(1)[0][0] if votes else ""


def _caveat(analysis: Analysis) -> str:
    if analysis.settings.quick:
        return "These numbers are unchecked. Quote them only once a full fit has judged them."
    if has_apparent_D(analysis):
        return ""
    misfit = misfit_of(analysis).overall == "matters"
    doubt = "The model does not fit, so do not quote these numbers. " if misfit else ""
    return f"{doubt}An earlier version saved this result: fit again for ranges and verdicts."


def answer_of(analysis: Analysis) -> Answer:
    """Return the answer of a fit. That of estimates alone is only a headline."""
    if not (rows := population_rows(analysis)):
        return Answer(f"{analysis._findings.segmentation}.", {})
    fitted = analysis.segments.dropna(subset="population")
    tracks = counted(len(fitted.drop_duplicates(["source", "track_id"])), "track")
    headline = f"{_COUNTS[len(rows) - 1]} population{'s' if len(rows) > 1 else ''}, from {tracks}."
    if analysis._tables.map is not None:
        headline = f"A map of α and D, from {tracks}. Taken as a whole:"
    unfitted = analysis._findings.unfitted_steps_counted
    sentences = {
        row.number: f"{_subject(row, len(rows) == 1, unfitted)} {_describe(row, analysis)}"
        + doubt_about_kind(analysis, row.number)
        + peaks_of_map(analysis, row)
        for row in rows
    }
    advice = _advise(analysis, rows)
    caveat = f"{_caveat(analysis)} {meaning_of_shares(analysis)}".strip()
    return Answer(headline, sentences, caveat, advice and f"What would help most: {advice}")
