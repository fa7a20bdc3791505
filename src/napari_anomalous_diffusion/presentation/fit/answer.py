"""What a result leads with: a sentence for each population, and the one thing that would help."""

from dataclasses import dataclass

from ...messages import COMMAND, FrontEnd, counted
from ...results import Analysis
from ..labels import apparent_unit, capitalised
from ..segments import segmentation_of
from .advice import best_cure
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
    return f"{capitalised(share)} of {row.share_of} are"


def _about_alpha(row: PopulationRow) -> str:
    """Return the end of a moving population's sentence."""
    alpha = row.alpha
    motion = _MOTIONS.get(row.motion)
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
    units = analysis._findings.units
    D = row.leading_D
    name = "apparent D"
    unit = apparent_unit(units)
    if not has_apparent_D(analysis):
        name = "D"
        unit = units.D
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


def _caveat(analysis: Analysis) -> str:
    if analysis.settings.quick:
        return "These numbers are unchecked. Quote them only once a full fit has judged them."
    if has_apparent_D(analysis):
        return ""
    misfit = misfit_of(analysis).overall == "matters"
    doubt = "The model does not fit, so do not quote these numbers. " if misfit else ""
    return f"{doubt}An earlier version saved this result: fit again for ranges and verdicts."


def answer_of(analysis: Analysis, front_end: FrontEnd = COMMAND) -> Answer:
    """Return the answer of a fit. That of estimates alone is only a headline."""
    if not (rows := population_rows(analysis)):
        return Answer(f"{segmentation_of(analysis)}.", {})
    fitted = analysis.segments.dropna(subset="population")
    tracks = counted(len(fitted.drop_duplicates(["source", "track_id"])), "track")
    headline = f"{_COUNTS[len(rows) - 1]} population{'s' if len(rows) > 1 else ''}, from {tracks}."
    if analysis._tables.map is not None:
        headline = f"A map of α and D, from {tracks}. Taken as a whole:"
    unfitted = analysis._findings.unfitted_steps_counted
    sentences = {
        row.number: f"{_subject(row, len(rows) == 1, unfitted)} {_describe(row, analysis)}"
        + doubt_about_kind(analysis, row.number, front_end)
        + peaks_of_map(analysis, row, front_end)
        for row in rows
    }
    cure = best_cure(analysis, rows)
    advice = f"What would help most: {front_end.clause(cure)}." if cure else ""
    caveat = f"{_caveat(analysis)} {meaning_of_shares(analysis)}".strip()
    return Answer(headline, sentences, caveat, advice)
