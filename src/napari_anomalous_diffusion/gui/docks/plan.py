"""The dock for planning an experiment."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QProgressBar

from ... import api
from ...messages import InputError
from ...planning.plan import Plan
from ...plots.catalogue import Plot
from ...plots.planning import draw_ellipses, draw_shares
from ...presentation.dock import DockWords
from ...presentation.plan import describe_plan
from ...progress import Progress
from ...tamsd.error_model import ErrorModel
from ...tamsd.processes import confined_covariance
from ..times import frame_interval
from ..widgets.canvas import PlotCanvas
from ..widgets.controls import Entry, form, side_by_side
from ..widgets.parts import Note, button, column, scrolling
from ..worker import Runner, explain
from .dock import PLAN, Dock

_MOST_CONFINED_POINTS = 2000  # its covariance is a dense matrix of points by points
_LAYOUT_MS = 100  # by when Qt has made room for a new answer, so that it can be scrolled to


class _Box(NamedTuple):
    """One number of the form. It may stay empty only if it starts empty."""

    name: str
    initial: str
    hint: str
    kind: Callable[[str], float] = float


_ALPHA_HINT = "Its exponent."
_D_HINT = "In µm²/s^α."
_ROWS = {
    "Population 1: α, D": [_Box("alpha_1", "1", _ALPHA_HINT), _Box("D_1", "0.1", _D_HINT)],
    "Population 2: α, D": [_Box("alpha_2", "1", _ALPHA_HINT), _Box("D_2", "0.15", _D_HINT)],
    "Share of population 1": [_Box("share", "0.5", "Its share of the molecules: 0.3 for 30%.")],
    "Points, dimensions": [
        _Box("n_points", "30", "Points per track (N). In a live cell, the length to reach.", int),
        _Box("ndim", "2", "1, 2 or 3.", int),
    ],
    "Interval (ms), max. lag": [
        _Box("dt", "30", "Milliseconds from one frame to the next.", frame_interval),
        _Box("max_lag", "5", "The number of lags of the MSD (τmax).", int),
    ],
    "Error (µm), its spread": [
        _Box("localization_error", "0", "The localisation error: a standard deviation per axis."),
        _Box("error_spread", "", "How it varies between molecules: the sd of its logarithm."),
    ],
    "Focal depth (µm)": [
        _Box("focal_depth", "", "The thickness of the slab in which spots are found: 0.7 in HILO.")
    ],
    "Bleaching per frame": [_Box("bleaching", "", "The chance of going dark: 0.1 for 10%.")],
    "Search range (µm)": [_Box("max_step", "", "The longest step that the tracker will link.")],
    "Confinement time (s)": [
        _Box("relaxation_time", "", "Also show population 1's D trapped with this relaxation time.")
    ],
}


def _plan(values: dict[str, Any], progress: Progress) -> tuple[Plan, dict[str, ErrorModel]]:
    """Return the plan for the form's values, and the error models to draw, by their label."""
    if not 0 < (share := values.pop("share")) < 1:
        raise InputError("The share of population 1 must be between 0 and 1: for 30%, type 0.3.")
    populations = [
        api.Population(values.pop(f"alpha_{k}"), values.pop(f"D_{k}"), weight)
        for k, weight in ((1, share), (2, 1 - share))
    ]
    relaxation_time = values.pop("relaxation_time", None)
    plan = api.plan(populations, progress=progress, **values)
    errors = {f"population {k}": model for k, model in enumerate(plan.errors, 1)}
    if relaxation_time is not None:
        if values["n_points"] > _MOST_CONFINED_POINTS:
            most = f"{_MOST_CONFINED_POINTS:,}"
            raise InputError(f"Confined motion can be shown for up to {most} points.")
        D = populations[0].D
        matrix = confined_covariance(values["n_points"], values["dt"], D, relaxation_time)
        matrix[np.diag_indices_from(matrix)] += values["localization_error"] ** 2
        options = {name: values[name] for name in ("dt", "ndim", "max_lag")}
        errors["confined"] = ErrorModel.of_covariance(matrix, **options)
    return plan, errors


class PlanDock(Dock):
    """Needs no data: two populations and a recording go in, a number of tracks comes out."""

    title = PLAN

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.runner = Runner(self)
        self.boxes: dict[str, Entry] = {}
        rows = []
        for label, boxes in _ROWS.items():
            for box in boxes:
                placeholder = "" if box.initial else "none"
                self.boxes[box.name] = Entry("", box.hint, placeholder, box.initial)
            rows.append(side_by_side(label, *(self.boxes[box.name] for box in boxes)))
        hint = "Work it out, and check it by simulation."
        self.run = button("How many tracks?", hint, self._start_or_cancel)
        labels = {box.name: label for label, boxes in _ROWS.items() for box in boxes}
        self._front_end = DockWords(labels)
        self.bar = QProgressBar()
        self.answer = Note()
        self.canvas = PlotCanvas(self.session.viewer)
        page = column(form(*rows), self.run, self.bar, self.answer, self.canvas)
        page.layout().setContentsMargins(4, 3, 4, 0)
        page.layout().setStretchFactor(self.canvas, 1)
        self._area = scrolling(page)
        column(self._area, on=self)
        self._scroll_soon = QTimer(self)
        self._scroll_soon.setSingleShot(True)
        self._scroll_soon.timeout.connect(self._scroll_to_answer)
        self.runner.busy_changed.connect(self._show_state)
        self.runner.progressed.connect(lambda done, _: self.bar.setValue(int(100 * done)))
        self._show_state()

    def closed(self) -> None:
        self.runner.cancel()

    def _show_state(self) -> None:
        self.bar.setVisible(self.runner.busy)
        self.run.setText("Cancel" if self.runner.busy else "How many tracks?")

    def _start_or_cancel(self) -> None:
        if self.runner.busy:
            self.runner.cancel()
            return
        values = {}
        for label, boxes in _ROWS.items():
            for box in boxes:
                try:
                    if (text := self.boxes[box.name].typed) or box.initial:
                        values[box.name] = box.kind(text or "")
                except InputError as error:
                    self._show_error(error)
                    return
                except ValueError:
                    kind = "a whole number" if box.kind is int else "a number"
                    self.answer.say(f"Type {kind} under “{label}”.", "error")
                    return
        self.runner.start(partial(_plan, values), lambda plan: self._show(*plan), self._show_error)

    def _scroll_to_answer(self) -> None:
        if (bar := self._area.verticalScrollBar()) is not None:
            bar.setValue(self.run.y())

    def _show_error(self, error: Exception) -> None:
        self.answer.say(explain(error, self._front_end), "error")

    def _show(self, plan: Plan, errors: dict[str, ErrorModel]) -> None:
        # The answer for a live cell is too long to read as one paragraph.
        between = "\n" if plan.populations is None else "\n\n"
        self.answer.say(between.join(describe_plan(plan)))
        draw = partial(draw_ellipses, errors=errors)
        # The ellipses are for unbroken tracks, which a live cell hardly gives.
        if plan.populations is not None and "confined" not in errors:
            draw = partial(draw_shares, populations=plan.populations)
        self.canvas.show_plot(Plot("plan", "Plan", draw))
        self._scroll_soon.start(_LAYOUT_MS)
