"""What a study leads with: what was found, its direction and size, and a row for each condition."""

import math

from ...comparison.table import DEPENDS, DIFFERS, LEVEL
from ...inference.uncertainty.assumptions import Assumption
from ...messages import COMMAND, FrontEnd, counted
from ...results import Comparison
from ..fit.answer import Answer
from ..fit.rows import population_rows
from ..labels import p_text
from ..notices.ranking import leading_notices
from . import earlier
from .quantities import is_of_one_model, label_of
from .rows import Contrast, Replication, contrasts_of
from .table import comparison_cells, condition_cells, fold_text, recording_cells, value_text

# A difference is not worth bounding if it could be this large: tenfold, 30 points, or 1 in alpha.
_ANY_SIZE = {"log": math.log(10), "share": 0.3, "plain": 1.0}


def _listed(parts: list[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _change(contrast: Contrast, *, is_sure: bool) -> str:
    """Return a difference in words, such as ``lowers the Bound share (19% to 10%, p = 0.002)``."""
    quantity = contrast.quantity
    verb = ("raise" if contrast.difference > 0 else "lower") + "s" * is_sure
    size = f"×{fold_text(contrast.difference)}"
    if quantity.scale != "log":
        values = (value_text(x, quantity) for x in (contrast.first_value, contrast.second_value))
        size = f"{' to '.join(values)} {quantity.unit}".rstrip()
    article = "" if quantity.name == "α" else "the "
    return f"{verb} {article}{quantity.name} ({size}, {p_text(contrast.p_value)})"


def _bound(contrast: Contrast) -> str:
    """Return how large a difference is ruled out, or "" if none of any use is."""
    quantity = contrast.quantity
    most = max(abs(contrast.lowest), abs(contrast.highest))
    if not most < _ANY_SIZE.get(quantity.scale, abs(contrast.first_value)):
        return ""
    size = {
        "log": f"×{fold_text(most)}",
        "share": counted(math.ceil(100 * most), "point"),
        "plain": f"{math.ceil(100 * most) / 100:.2f}",
    }.get(quantity.scale, f"{most:.2g} {quantity.unit}")
    return f"{quantity.name} (within {size})"


def finding_of(name: str, contrasts: list[Contrast]) -> str:
    """Return what was found of one condition, given its rows that lead."""
    sentences = []
    if sure := [_change(each, is_sure=True) for each in contrasts if each.verdict == DIFFERS]:
        sentences.append(f"{name} {_listed(sure)}.")
    for each in (each for each in contrasts if each.verdict == DEPENDS):
        subject = "It" if sentences else name
        change = _change(each, is_sure=False)
        sentences.append(f"{subject} may {change}, but that depends on {_cause(each)}.")
    same = [each for each in contrasts if each.verdict not in (DIFFERS, DEPENDS)]
    if bounded := [text for each in same if (text := _bound(each))]:
        opening = "No" if sentences else f"{name}: no"
        sentences.append(f"{opening} difference found in {_listed(bounded)}.")
    if open_ended := [each.quantity.name for each in same if not _bound(each)]:
        opening = "These" if sentences else f"{name}: these"
        sentences.append(f"{opening} data cannot tell about {_listed(open_ended)}.")
    return " ".join(sentences) or f"{name}: nothing can be compared."


def _cause(contrast: Contrast) -> str:
    """Return what a difference depends on, as the end of a sentence."""
    cause = contrast.depends_on
    if cause == Assumption.DRIFT_REMOVED:
        return "drift"
    return cause if cause.startswith("the ") else f"the model: it may vanish with {cause}"


def _earlier_answer(comparison: Comparison, before_interval: str) -> Answer:
    """Return a headline that names the quantities that differ. Undetermined ones never do."""
    tested = [each for each in contrasts_of(comparison) if not each.undetermined]
    titles = (each.quantity.name for each in tested if each.p_value < LEVEL)
    if differing := "; ".join(dict.fromkeys(titles)):
        found = f"a difference (p < {LEVEL}) in {differing}."
    elif tested:
        found = f"no difference reaches p < {LEVEL}. That does not show that they are the same."
    else:
        found = "nothing is determined well enough to compare."
    return Answer(
        f"Between {_listed([*comparison.conditions])}: {found}",
        table=comparison_cells(comparison, before_interval),
        notices=[earlier.NOTICE],
    )


def _model_in_words(comparison: Comparison) -> str:
    analysis = next(iter(comparison.conditions.values()))
    if "run_share" in comparison._study.leading:
        return "as runs and pauses"
    if analysis._tables.map is not None:
        return "each as a distribution of α and D"
    rows = population_rows(analysis)
    if len(rows) == 1:
        return "as one population" if rows[0].kind.moves else "as one immobile population"
    exchange = " that exchange" if analysis._findings.switching_model else ""
    return f"as {_listed([row.name for row in rows])} populations{exchange}"


def answer_of_comparison(
    comparison: Comparison, front_end: FrontEnd = COMMAND, before_interval: str = " "
) -> Answer:
    """Return the findings and the table. ``before_interval`` is as in `comparison_cells`."""
    if not is_of_one_model(comparison):
        return _earlier_answer(comparison, before_interval)
    control, *others = comparison.conditions
    name = label_of(comparison, control)
    notices = leading_notices(comparison.warnings, front_end)
    if not others:
        design = Replication.of(comparison)
        size = counted(len(design.cells[control]), design.file_is)
        return Answer(
            f"{name}: {size}, fitted {_model_in_words(comparison)}.",
            table=recording_cells(comparison, before_interval),
            notices=notices,
        )
    leading = [each for each in contrasts_of(comparison) if each.leads]
    findings = [
        finding_of(label_of(comparison, other), [c for c in leading if c.second == other])
        for other in others
    ]
    return Answer(
        f"Against {name}, fitted {_model_in_words(comparison)}:",
        findings=findings,
        table=condition_cells(comparison, before_interval),
        notices=notices,
    )
