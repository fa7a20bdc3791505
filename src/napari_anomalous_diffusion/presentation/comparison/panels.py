"""What the figure of a study shows: a panel for each quantity, and its caption."""

from dataclasses import dataclass, replace
from itertools import combinations
from string import ascii_uppercase

from ...comparison.quantities import OF_TRACKS, PLAIN, is_kinetic
from ...comparison.table import DEPENDS
from ...results import Comparison
from ..fit.rows import renamed
from ..labels import p_text
from .quantities import Quantity, is_of_one_model, label_of, quantity_of
from .rows import Contrast, Replication, contrasts_of, shown_columns

# It marks a p-value whose difference might not be real.
DOUBT = "†"
# The columns of ``cells.csv`` that come before the quantities.
_FACTS = ("condition", "source", "replicate", "n_tracks", "counted")


@dataclass(frozen=True)
class Panel:
    """One quantity, and by condition the words for its test against the control."""

    quantity: Quantity
    tests: dict[str, str]


def _test_in_words(contrast: Contrast) -> str:
    """Return a p-value. Only the tests that lead were corrected among those in the figure."""
    if not contrast.leads or contrast.undetermined:
        return ""
    return p_text(contrast.p_value) + (DOUBT if contrast.verdict == DEPENDS else "")


def offered_columns(comparison: Comparison) -> list[str]:
    """Return the quantities that can have a panel. A result of version 0.1.0 has no cells."""
    if comparison.cells is None:
        return []
    if not is_of_one_model(comparison):
        control = next(iter(comparison.conditions))
        rows = (c for c in contrasts_of(comparison) if c.first == control and not c.undetermined)
        return [*dict.fromkeys(each.quantity.column for each in rows)]
    bound = next(iter(comparison.conditions.values()))._findings.bound_in_study or ()

    def means_something(column: str) -> bool:
        quantity = quantity_of(comparison, column)
        is_lost_in_error = quantity.population in bound and quantity.scale != "share"
        is_lost_in_error &= not is_kinetic(column)
        return not (is_lost_in_error or column.startswith((*OF_TRACKS, "mean_log_D")))

    cells = comparison.cells.drop(columns=[*_FACTS]).dropna(axis=1, how="all")
    others = [column for column in cells if means_something(column)]
    return [
        column for column in dict.fromkeys([*shown_columns(comparison), *others]) if column in cells
    ]


def chosen_columns(comparison: Comparison) -> list[str]:
    """Return the quantities of the figure: the user's, or those that lead and the measured D."""
    offered = offered_columns(comparison)
    if chosen := [column for column in comparison._study.panels if column in offered]:
        return chosen
    if not is_of_one_model(comparison):
        return offered
    leading = comparison._study.leading
    return [column for column in [*leading, *PLAIN[: 1 if leading else 2]] if column in offered]


def panels_of(comparison: Comparison, columns: list[str]) -> list[Panel]:
    """Return a panel for each of some `offered_columns`."""
    control = next(iter(comparison.conditions))
    contrasts = [each for each in contrasts_of(comparison, columns) if each.first == control]
    panels = []
    for column in columns:
        rows = [each for each in contrasts if each.quantity.column == column]
        quantity = rows[0].quantity if rows else quantity_of(comparison, column)
        panels.append(Panel(quantity, {each.second: _test_in_words(each) for each in rows}))
    return panels


def with_figure(
    comparison: Comparison,
    panels: list[str],
    order: list[str],
    labels: dict[str, str],
    population_names: dict[int, str],
) -> Comparison:
    """Return the comparison with the user's figure. The arguments are as in `Study`.

    ``population_names`` has, by number, those that are to change.
    """
    study = comparison._study.model_copy(
        update={
            "panels": panels,
            "order": [name for name in order if name in comparison.conditions],
            "labels": {
                n: text for n, text in labels.items() if text and n in comparison.conditions
            },
        }
    )
    fits = dict(comparison.conditions)
    for number, name in population_names.items():
        fits = {condition: renamed(fit, number, name) for condition, fit in fits.items()}
    return replace(comparison, conditions=fits, _study=study)


def describe_cells(comparison: Comparison, panels: list[Panel]) -> str:
    """Return the figure's caption."""
    design = Replication.of(comparison)
    named = zip(ascii_uppercase, panels, strict=False)
    listed = ", ".join(f"({letter}) {panel.quantity.name}" for letter, panel in named)
    marks = f"Each dot is a {design.file_is}."
    bars = f"Bars are the mean and its 95% interval (Student's t) over n {design.unit}s."
    if design.by_track:
        marks = f"Each dot is one {design.file_is}, which shows no variation between them."
        bars = "Bars are 95% intervals over its tracks."
    elif design.by_replicate:
        paired = any(len(design.pairs(*both)) for both in combinations(design.cells, 2))
        marks = f"Small marks are {design.file_is}s, and large ones the means of replicates"
        marks += ", joined where they are paired." if paired else "."
    sentences = [f"{listed}.", marks, bars]
    if tests := "".join(text for panel in panels for text in panel.tests.values()):
        control = label_of(comparison, next(iter(comparison.conditions)))
        sentences.append(f"p is against {control}, corrected by Holm's method.")
    if DOUBT in tests:
        sentences.append(f"{DOUBT}The difference depends on an assumption, or on the recording.")
    return " ".join(sentences)
