"""The panel for planning an experiment."""

from functools import partial
from typing import Any

from qtpy.QtWidgets import QLineEdit, QProgressBar, QVBoxLayout

from ... import api
from ...export.wording import describe_plan
from ...messages import InputError
from ...plots.catalogue import Plot
from ...plots.planning import draw_ellipses
from ...progress import Progress
from ...tamsd.error_model import ErrorModel
from ...tamsd.planning import Plan
from ...tamsd.processes import confined_covariance
from ..jobs import Runner, explain
from .canvas import PlotCanvas
from .docking import PLAN, Dock
from .form import typed
from .parts import Note, button, column, labelled, row, scrolling, tight, tooltip

# Rows of the form; each box has a name, a first value and a hint.
_ROWS = {
    "Population 1: α, D": [("alpha_1", "1", "Its exponent."), ("D_1", "0.1", "In µm²/s^α.")],
    "Population 2: α, D": [("alpha_2", "1", "Its exponent."), ("D_2", "0.15", "In µm²/s^α.")],
    "Points, dimensions": [
        ("n_points", "30", "Points per track (N)."),
        ("ndim", "2", "1, 2 or 3."),
    ],
    "Interval (s), max. lag": [
        ("dt", "0.03", "Seconds from one frame to the next."),
        ("max_lag", "5", "The number of lags of the MSD (τmax)."),
    ],
    "Localisation error (µm)": [("localization_error", "0", "A standard deviation per axis.")],
    "Confinement time (s)": [
        ("relaxation_time", "", "Also show population 1's D trapped with this relaxation time.")
    ],
}
_WHOLE = {"n_points", "ndim", "max_lag"}


def _plan(values: dict[str, Any], progress: Progress) -> tuple[Plan, dict[str, ErrorModel]]:
    populations = [api.Population(values.pop(f"alpha_{k}"), values.pop(f"D_{k}")) for k in (1, 2)]
    relaxation_time = values.pop("relaxation_time", None)
    plan = api.plan(populations, progress=progress, **values)
    errors = {f"population {k}": model for k, model in enumerate(plan.errors, 1)}
    if relaxation_time is not None:
        if values["n_points"] > 2000:
            raise InputError("Confined motion can be shown for up to 2,000 points.")
        matrix = confined_covariance(
            values["n_points"], values["dt"], populations[0].D, relaxation_time
        )
        matrix.flat[:: len(matrix) + 1] += values["localization_error"] ** 2
        options = {name: values[name] for name in ("dt", "ndim", "max_lag")}
        errors["confined"] = ErrorModel.of_covariance(matrix, **options)
    return plan, errors


class PlanDock(Dock):
    """Needs no data: two populations and a recording go in, a number of tracks comes out."""

    title = PLAN

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.runner = Runner(self)
        self.boxes: dict[str, QLineEdit] = {}
        for name, text, hint in (box for boxes in _ROWS.values() for box in boxes):
            self.boxes[name] = QLineEdit(text)
            self.boxes[name].setToolTip(tooltip(hint))
        form = labelled(
            {label: row(*(self.boxes[b[0]] for b in own)) for label, own in _ROWS.items()}
        )
        self.run = button(
            "How many tracks?", "Work it out, and check it by simulation.", self._toggle
        )
        self.bar, self.answer = QProgressBar(), Note()
        self.canvas = PlotCanvas(self.session.viewer)
        page = column(form, self.run, self.bar, self.answer, self.canvas)
        tight(QVBoxLayout(self)).addWidget(scrolling(page))
        self.runner.busy_changed.connect(self._show_state)
        self.runner.progressed.connect(lambda done, _: self.bar.setValue(int(100 * done)))
        self._show_state()

    def closed(self) -> None:
        self.runner.cancel()

    def _show_state(self) -> None:
        self.bar.setVisible(self.runner.busy)
        self.run.setText("Cancel" if self.runner.busy else "How many tracks?")

    def _toggle(self) -> None:
        if self.runner.busy:
            self.runner.cancel()
            return
        values = {}
        for label, boxes in _ROWS.items():
            for name, needed, _ in boxes:
                try:
                    if (text := typed(self.boxes[name].text())) or needed:
                        values[name] = (int if name in _WHOLE else float)(text or "")
                except ValueError:
                    kind = "a whole number" if name in _WHOLE else "a number"
                    self.answer.say(f"Type {kind} under “{label}”.", "error")
                    return
        self.runner.start(
            partial(_plan, values),
            self._show,
            lambda error: self.answer.say(explain(error), "error"),
        )

    def _show(self, outcome: tuple[Plan, dict[str, ErrorModel]]) -> None:
        self.answer.say("\n".join(describe_plan(outcome[0])))
        self.canvas.show_plot(Plot("plan", "Plan", partial(draw_ellipses, errors=outcome[1])))
