"""A range and a verdict for each number in the result."""

import numpy as np

from ..inference.checks.goodness import Check
from ..inference.checks.ties import about_ties
from ..inference.selection.distinct import hardly_travel
from ..inference.selection.fitted import Fitted
from ..inference.uncertainty.ranges import Verdict, judge_population, misfit_margins
from ..inference.uncertainty.refits import NUMBERS, SHARES
from ..inference.uncertainty.sensitivity import WHOLE_TRACKS, find_rivals
from ..progress import Progress
from .draft import Draft
from .populations import add_segment_kinds

# With more of the steps than this in unfitted tracks that move differently, the fit may have missed
# whole populations.
_MOST_UNFITTED = 0.5


def add_verdicts(draft: Draft, fitted: Fitted, checks: list[Check], progress: Progress) -> None:
    """Add ``NAME_min``, ``NAME_max`` and ``NAME_verdict``, and name the motions by those ranges.

    The table must have its intervals already. A population without motion has shares alone.
    """
    rivals = find_rivals(fitted, draft.settings, any(check.rejects for check in checks), progress)
    table, kinds = draft.populations, [family.motion for family in fitted.fit.mixture.families]
    draft.findings.rivals = list(dict.fromkeys(rival.name for rival in rivals))
    judged, slow = [], hardly_travel(fitted.fit)
    for k, row in enumerate(table.to_dict("records")):
        names = (name for name in NUMBERS if name in SHARES or row.get(name, 0) > 0)
        intervals = {name: (row[f"{name}_low"], row[f"{name}_high"]) for name in names}
        judged.append(judge_population(k, intervals, rivals, misfit_margins(checks), slow[k]))
    if fitted.census.unfitted > _MOST_UNFITTED and any(
        n.code == "length_bias" for n in draft.warnings
    ):
        for verdicts_of_one in judged:
            verdicts_of_one["molecule_share"] = Verdict(0.0, 1.0, "undetermined", WHOLE_TRACKS)
    for name in (name for name in NUMBERS if name in table):
        verdicts = [of_population.get(name) for of_population in judged]
        table[f"{name}_min"] = [verdict.low if verdict else np.nan for verdict in verdicts]
        table[f"{name}_max"] = [verdict.high if verdict else np.nan for verdict in verdicts]
        table[f"{name}_verdict"] = [verdict.word if verdict else np.nan for verdict in verdicts]
    draft.findings.widened_by = {
        f"{name}.{number}": verdict.cause
        for number, of_population in enumerate(judged, 1)
        for name, verdict in of_population.items()
    }
    ranges = zip(kinds, table["alpha_min"], table["alpha_max"], strict=True)
    table["motion"] = [kind.word(low, high) for kind, low, high in ranges]
    add_segment_kinds(draft, fitted)
    # A population whose motion turns out to be lost in the error has no kind to be unsure of.
    draft.warnings = [notice for notice in draft.warnings if notice.code != "kind_undecided"]
    draft.warnings += about_ties(fitted, table["motion"].tolist(), draft.findings.units.time)
