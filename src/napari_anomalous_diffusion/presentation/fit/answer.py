"""What a result leads with: a small table, the plain numbers, what limits them, and what helps."""

from dataclasses import dataclass, field, replace

import pandas as pd

from ...messages import COMMAND, FrontEnd, counted
from ...results import Analysis
from ..labels import capitalised, cell_in_words
from ..measured import measured_line
from ..notices.ranking import MOST_LEADING, leading_notices
from ..notices.words import word
from ..segments import segmentation_of
from ..spatial import map_lines, region_cells
from ..transport import transport_lines
from .advice import best_cure
from .misfit import misfit_of
from .peaks import peaks_of_map
from .rows import PopulationRow, has_apparent_D, population_rows
from .tables import ONE_KIND, population_cells
from .wells_and_speeds import describe_kind, doubt_about_kind

_COUNTS = ("One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight")
# With more of the steps than this in tracks too short to be fitted, the rest are not all.
_MUCH_UNFITTED = 0.1
# The codes of the warnings that touch the populations, and not the runs.
_OF_POPULATIONS = (
    *("fit_failed", "steps_mismatch", "not_converged", "model_misfit", "at_bound"),
    *("drift", "length_bias", "focal_depth_missing", "false_links"),
)


@dataclass(frozen=True, eq=False)
class Answer:
    """The parts of an answer, in the order shown. Any but the headline may be empty.

    Attributes
    ----------
    findings
        In a study, what was found of each condition; or what was found of runs.
    table
        A row for each population; in a study, for each condition.
    remarks
        By population number, what the table has no room for, such as a well's relaxation time.
    measured
        The plain numbers.
    notices
        At most three things that change what may be quoted.
    further, regions
        What else was asked for, such as a map; and a row for each region of that.
    """

    headline: str
    findings: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    remarks: dict[int, str] = field(default_factory=dict)
    measured: str = ""
    notices: list[str] = field(default_factory=list)
    advice: str = ""
    further: list[str] = field(default_factory=list)
    regions: pd.DataFrame | None = None


def failure_of(analysis: Analysis, front_end: FrontEnd = COMMAND) -> str:
    """Return why the fit's numbers are not to be shown, or "" if they are."""
    failures = [notice for notice in analysis.warnings if notice.code == "fit_failed"]
    return word(failures[0], front_end) if failures else ""


def _remark(row: PopulationRow, analysis: Analysis, front_end: FrontEnd) -> str:
    """Return what there is to say of a population beyond its row of the table."""
    doubt = doubt_about_kind(analysis, row.number, front_end)
    if row.moves_without_alpha:
        return capitalised(describe_kind(row, analysis._findings)) + doubt
    remark = ""
    if (cell := analysis.settings._cell) and row.on_plane and not row.nearly_still:
        remark = f"D is that of free diffusion inside {cell_in_words(*cell)}."
    elif row.alpha_held and row.alpha.verdict and row.alpha.has_range:
        remark = f"α was held at 1; the data allow {row.alpha.range_text}."
    elif row.alpha_sd.value > ONE_KIND and not row.alpha.undetermined:
        remark = "α varies between tracks, and the table has its mean."
    remark = (remark + doubt + peaks_of_map(analysis, row, front_end)).strip()
    return remark and f"{row.name}: {remark}"


def _caveats(analysis: Analysis) -> list[str]:
    """Return what limits all the numbers, and is no notice of the result."""
    if analysis.settings.quick:
        return ["These numbers are unchecked. Quote them only once a full fit has judged them."]
    if has_apparent_D(analysis):
        return []
    misfit = misfit_of(analysis).overall == "matters"
    doubt = "The model does not fit, so do not quote these numbers. " if misfit else ""
    return [f"{doubt}An earlier version saved this result: fit again for ranges and verdicts."]


def _headline(analysis: Analysis, count: int) -> str:
    fitted = analysis.segments.dropna(subset="population")
    tracks = counted(len(fitted.drop_duplicates(["source", "track_id"])), "track")
    if (unfitted := analysis._findings.unfitted_steps_counted) > _MUCH_UNFITTED and count == 1:
        tracks += f" that hold {1 - unfitted:.0%} of the steps"
    if analysis._tables.map is not None:
        return f"A distribution of α and D, from {tracks}. Taken as a whole:"
    exchange = " that exchange" if analysis._findings.switching == "found" else ""
    exchange *= analysis._findings.switching_model
    return f"{_COUNTS[count - 1]} population{'s' if count > 1 else ''}{exchange}, from {tracks}."


def _about_populations(analysis: Analysis, front_end: FrontEnd, before_interval: str) -> Answer:
    measured = measured_line(analysis)
    further = map_lines(analysis)
    regions = region_cells(analysis)
    rows = population_rows(analysis)
    if not rows or failure_of(analysis):
        headline = failure_of(analysis, front_end) or f"{segmentation_of(analysis)}."
        others = [notice for notice in analysis.warnings if notice.code != "fit_failed"]
        notices = leading_notices(others, front_end)
        return Answer(
            headline, measured=measured, notices=notices, further=further, regions=regions
        )
    remarks = {row.number: remark for row in rows if (remark := _remark(row, analysis, front_end))}
    notices = [*_caveats(analysis), *leading_notices(analysis.warnings, front_end)]
    cure = best_cure(analysis, rows)
    return Answer(
        headline=_headline(analysis, len(rows)),
        table=population_cells(analysis, before_interval),
        remarks=remarks,
        measured=measured,
        notices=notices[:MOST_LEADING],
        advice=f"What would help most: {front_end.clause(cure)}." if cure else "",
        further=further,
        regions=regions,
    )


def answer_of(
    analysis: Analysis, front_end: FrontEnd = COMMAND, before_interval: str = " "
) -> Answer:
    """Return the answer. Estimates alone and a failed fit have only the plain numbers.

    Runs come first, if they were sought. ``before_interval`` is as in `tables.py`.
    """
    answer = _about_populations(analysis, front_end, before_interval)
    if not (lines := transport_lines(analysis)):
        return answer
    transport = analysis._findings.transport
    if transport and transport.has_runs:
        # One alpha for runs and pauses together is no finding, and nor is its misfit.
        about_runs = [notice for notice in analysis.warnings if notice.code not in _OF_POPULATIONS]
        notices = leading_notices(about_runs, front_end)
        return replace(
            answer, headline=lines[0], findings=lines[1:], table=None, remarks={}, notices=notices
        )
    return replace(answer, further=[" ".join(lines), *answer.further])
