"""The work on a study: comparing its conditions, and looking at one of its cells."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..comparison.replicates import Labels
from ..pipeline.comparison import compare_conditions
from ..pipeline.steps import Pipeline
from ..presentation.comparison.panels import with_figure
from ..presentation.fit.rows import population_rows
from ..progress import Progress
from ..results import Analysis, Comparison
from ..settings import Settings
from ..tracks.tracks import Tracks
from .layers.display import CellOfStudy
from .layers.overlay import Overlay, build_overlay
from .layers.placement import placement_for
from .layers.saved import with_places
from .layers.sources import LayerSource, vertices_of
from .session import Session

Conditions = dict[str, list[Tracks]]
# The condition and the name of each recording that the user has left out.
LeftOut = Sequence[tuple[str, str]]


def _recordings(comparison: Comparison) -> list[tuple[str, Tracks]]:
    """Return the condition and the tracks of each row of the table of cells."""
    return [(name, each) for name, fit in comparison.conditions.items() for each in fit.tracks]


def _in_the_style_of(comparison: Comparison, before: Comparison | None) -> Comparison:
    """Return a new comparison with the user's figure and names from the one ``before`` it."""
    if before is None or not before.conditions.keys() & comparison.conditions.keys():
        return comparison
    old, new = (next(iter(each.conditions.values())) for each in (before, comparison))
    kinds = [[row.kind for row in population_rows(fit)] for fit in (old, new)]
    # With other populations, a number would no longer stand for the same one.
    is_same = kinds[0] == kinds[1]
    names = {int(k): name for k, name in old._findings.population_names.items() if is_same}
    study = before._study
    return with_figure(comparison, study.panels * is_same, study.order, study.labels, names)


def compare(
    session: Session,
    conditions: Callable[[], Conditions],
    replicates: Labels | None = None,
    left_out: LeftOut = (),
    settings: Settings | None = None,
) -> None:
    """Compare conditions. They are collected in the worker, as that can be slow or fail.

    ``settings`` take the place of the dock's.
    """
    if session.invalid and settings is None:
        return
    made_from = session.origin if settings is None else session.made_from
    chosen = settings or session.settings
    control = chosen.control or session.study.control
    before = session.display.study

    def work(progress: Progress) -> Comparison:
        found = conditions()
        used = chosen.replace(control=control if control in found else None)
        return compare_conditions(found, used, progress, replicates, left_out)

    def done(comparison: Comparison) -> None:
        session.made_from = made_from
        session.display.show_comparison(session.viewer, _in_the_style_of(comparison, before))

    session.start("compare", work, done)


def _layer_of(session: Session, tracks: Tracks) -> tuple[Any, LayerSource] | None:
    """Return the ticked layer that holds these tracks, and how it was read."""
    inputs = session.inputs
    sources = inputs.reading.sources if inputs.reading and not inputs.reading.problem else []
    pairs = zip(inputs.chosen, sources, strict=False)
    return next((p for p in pairs if np.array_equal(p[1].tracks.positions, tracks.positions)), None)


def show_cell(session: Session, row: int) -> None:
    """Fit the cell in a row of the study's table of cells, and show it alone."""
    if (study := session.display.study) is None or session.busy:
        return
    condition, tracks = _recordings(study)[row]
    whole = study.conditions[condition]
    populations = study._study.populations
    settings = whole.settings.replace(quick=False)
    if not populations and whole._tables.map is None:
        settings = settings.replace(components=whole._findings.n_components)
    if whole._findings.switching_model:
        settings = settings.replace(switching="on")
    _, source = _layer_of(session, tracks) or (None, None)
    if source is None:
        source = LayerSource(tracks, vertices_of(tracks), placement_for(tracks))

    def work(progress: Progress) -> tuple[Analysis, Overlay]:
        analysis = Pipeline([tracks]).fit(settings, progress, of_study=populations)
        if populations:
            shared = whole.summary.keys() & {"population_names", "bound_in_study"}
            names = {key: whole.summary[key] for key in shared}
            analysis = replace(analysis, summary=analysis.summary | names)
        return analysis, build_overlay(replace(source, tracks=tracks))

    def done(found: tuple[Analysis, Overlay]) -> None:
        analysis, overlay = found
        session.display.show_cell(
            session.viewer,
            CellOfStudy(study, row, condition, tracks.source),
            with_places(analysis, [overlay]),
            overlay,
            session.inputs.chosen,
        )

    session.start("compare", work, done)


def back_to_study(session: Session) -> None:
    display = session.display
    if display.cell is not None:
        display.show_comparison(session.viewer, display.cell.study)


def leave_out_cell(session: Session) -> None:
    """Compare again without the cell on show, and with all else as it was."""
    if (cell := session.display.cell) is None:
        return
    study = cell.study
    assert study.cells is not None
    conditions: Conditions = {}
    labels: dict[str, list[str]] = {}
    for row, (condition, tracks) in enumerate(_recordings(study)):
        if row != cell.row:
            conditions.setdefault(condition, []).append(tracks)
            labels.setdefault(condition, []).append(study.cells["replicate"][row])
        elif found := _layer_of(session, tracks):
            # The panel's boxes must agree, or its button would bring the cell back.
            session.study.conditions[found[0].name] = ""
            session.study.left_out[found[0].name] = condition
    lag = study.settings.msd_lag if study._study.lag_was_given else None
    compare(
        session,
        lambda: conditions,
        labels if study.cells["replicate"].notna().all() else None,
        [*study._study.left_out, (cell.condition, cell.source)],
        study.settings.replace(msd_lag=lag),
    )
