"""The state behind one viewer's docks: settings, running work, and what each step has to say."""

import math
import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

from qtpy.QtCore import QCoreApplication, QObject, Signal

from ..comparison.requirements import DEFAULT_LAG_FRAMES
from ..messages import InputError
from ..pipeline.steps import Pipeline
from ..presentation.comparison.quantities import is_of_one_model
from ..presentation.dock import IN_STEP_1
from ..presentation.measured import measured_line
from ..progress import Progress
from ..results import Analysis, Comparison
from ..settings import OPTIONS, Settings, of_steps
from ..tracks.tracks import Tracks, varying_axes
from .experiments import controls_in_sight
from .layers.cell_view import cell_view
from .layers.display import Display
from .layers.framing import bring_into_view
from .layers.inputs import Inputs, Reading
from .layers.overlay import Overlay, overlays_for
from .layers.saved import Reopened, reopened, with_places
from .layers.sources import FROM_FOLDER
from .memory import recall, remember
from .preview import Preview, preview_of
from .study_labels import StudyLabels
from .times import DT_MS, EXPOSURE_MS, exposure_fraction, frame_interval, in_milliseconds
from .typed_values import OF_ONE_RECORDING, TypedValues
from .worker import Interim, Runner, explain

STEPS = ("tracks", "segments", "estimates", "populations")  # each depends on those before it
_sessions: "weakref.WeakKeyDictionary[Any, Session]" = weakref.WeakKeyDictionary()


class Problem(NamedTuple):
    """An error message, and the step under which it is shown."""

    step: str
    message: str


class Origin(NamedTuple):
    """What a result was made from, to tell when it is out of date."""

    reading: Reading | None
    settings: Settings


def session_of(viewer: Any) -> "Session":
    """Return the viewer's session, which is made on first use."""
    viewer = getattr(viewer, "__wrapped__", viewer)  # napari hands plugins a proxy
    if viewer not in _sessions:
        _sessions[viewer] = Session(viewer)
    return _sessions[viewer]


def _lag_was_given(comparison: Comparison) -> bool:
    """Tell whether the user chose the lag of the MSD. Earlier versions did not record that."""
    if is_of_one_model(comparison):
        return comparison._study.lag_was_given
    frame = max(fit._findings.dt or 1 for fit in comparison.conditions.values())
    return not math.isclose(comparison.settings.msd_lag or 0, DEFAULT_LAG_FRAMES * frame)


class Session(QObject):
    """One viewer's settings, running work and result. It outlives the docks.

    ``options`` is what the user has typed, and ``settings`` the last valid form of it. ``invalid``
    says why the two differ, ``failure`` why the last work stopped, and ``exported`` where the last
    exported result went. ``changed`` follows any change that a dock may have to show.
    """

    changed = Signal()
    options_changed = Signal()
    previewed = Signal()
    measured = Signal(str)  # the plain numbers, as soon as the running work has them

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.recalled = recall()
        self.options = dict(self.recalled)
        self.settings = Settings(**self.options)
        self.invalid: Problem | None = None
        self.failure: Problem | None = None
        self.exported: dict[Analysis | Comparison, Path] = {}
        self.study = StudyLabels()
        self.figure_format = "png"
        self.figure_is_projection = False
        self.typed = TypedValues()
        self.preview = Preview()
        self.runner = Runner(self)
        self._previewer = Runner(self)
        self.display = Display(self)
        self.inputs = Inputs(viewer, self)
        self._pipeline: Pipeline | None = None
        self.made_from: Origin | None = None
        self._waiting: Callable[[], None] | None = None  # to call once the layers are read
        self._blamed = "tracks"  # the step of the setting that was changed last
        # The options that came with a reopened result, and its layers. They suit those alone.
        self._adopted: dict[str, Any] = {}
        self._reopened_layers: weakref.WeakSet[Any] = weakref.WeakSet()
        self._is_of_saved = False
        self.runner.busy_changed.connect(self.changed)
        self.inputs.read.connect(self._on_read)
        self.inputs.listed.connect(self._align)
        self.inputs.lost.connect(self._on_layer_lost)
        # Work must not outlive its window.
        QCoreApplication.instance().aboutToQuit.connect(self.cancel)
        viewer.mouse_drag_callbacks.append(self.display.on_mouse)
        self._align()

    @property
    def viewer(self) -> Any:
        return self.inputs.viewer

    @property
    def busy(self) -> bool:
        return self.runner.busy or self._waiting is not None

    @property
    def tracks(self) -> list[Tracks]:
        reading = self.inputs.reading
        sources = [] if reading is None or reading.problem else reading.sources
        return [source.tracks for source in sources]

    @property
    def has_z(self) -> bool:
        return any("z" in tracks.axes and "z" in varying_axes(tracks) for tracks in self.tracks)

    @property
    def in_sight(self) -> dict[str, bool]:
        """Whether each control that only some experiments need is to be shown."""
        return controls_in_sight(self.options, self.display.result)

    def set_options(self, **changes: Any) -> None:
        """Take what the user typed. A bad value stays in its box, and blocks every run."""
        kinds = self.options.get("tracked"), changes.get("tracked")
        if "tracked" in changes and kinds.count("cargo") == 1:
            changes.setdefault("runs", changes["tracked"] == "cargo")
        if EXPOSURE_MS in changes:
            changes["exposure"] = None
        options = self.options | changes
        options = {name: value for name, value in options.items() if value is not None}
        if options != self.options:
            self.options = options
            self.failure = None
            name = next(iter(changes))
            self._blamed = OPTIONS[name].step if name in OPTIONS.keys() - IN_STEP_1 else "tracks"
            self.typed.note(changes, self.inputs.chosen if self.tracks else [], options)
            self._adopted = {
                k: v for k, v in self._adopted.items() if str(options.get(k)) == str(v)
            }
            self._validate()
            if not self.invalid:
                remember({name: options[name] for name in options if name not in self._adopted})

    def reset(self) -> None:
        """Forget the settings from last time."""
        self.set_options(**dict.fromkeys(self.recalled))

    def _validate(self) -> None:
        before = self.settings
        options = dict(self.options)
        interval = options.pop(DT_MS, None)
        exposure = options.pop(EXPOSURE_MS, "auto")
        step = self._blamed if self._blamed in STEPS else "tracks"
        try:
            settings = Settings(**options)
            step = "tracks"
            if interval is not None:
                settings = settings.replace(dt=frame_interval(interval))
            dt = settings.dt or next((tracks.calibration.dt for tracks in self.tracks), None)
            if exposure == "0":  # which needs no frame interval
                settings = settings.replace(exposure=0)
            elif exposure != "auto" and (dt or self.tracks):
                settings = settings.replace(exposure=exposure_fraction(exposure, dt))
        except InputError as error:
            self.invalid = Problem(step, explain(error))
        else:
            self.settings = settings
            self.invalid = None
            if of_steps(before, *STEPS[:3]) != of_steps(settings, *STEPS[:3]):
                self._align()
                self._start_preview()
        self.options_changed.emit()
        self.changed.emit()

    @property
    def origin(self) -> Origin:
        """What work that starts now is made from."""
        return Origin(self.inputs.reading, self.settings)

    def is_stale(self, step: str) -> bool:
        """Return whether the tracks, or settings up to ``step``, have changed since the result."""
        if self.made_from is None:
            return False
        reading, settings = self.made_from
        steps = STEPS[: STEPS.index(step) + 1]
        same = of_steps(settings, *steps) == of_steps(self.settings, *steps)
        return not same or reading is not self.inputs.reading

    @property
    def result_is_stale(self) -> bool:
        analysis = self.display.analysis
        only_estimates = analysis is not None and analysis.populations is None
        return self.is_stale("estimates" if only_estimates else "populations")

    def as_in_viewer(self) -> Callable[[], Any]:
        """Return a function for a worker, which gives the result with this view of its cell."""
        result = self.display.result
        view = cell_view(self.viewer, self.display, projected=self.figure_is_projection)
        if view is None or not isinstance(result, Analysis):
            return lambda: result
        return partial(view.applied_to, result)

    def obstacle(self) -> str:
        """Return why nothing can run now, or an empty string."""
        if self.invalid:
            return f"First correct the setting under {self.invalid.step.title()}."
        if self.inputs.reading is not None and not self.tracks:
            return "Needs tracks: see Tracks, above."
        return "Needs segments: see Segments, above." if self.preview.problem else ""

    def start(
        self,
        step: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        interim: Interim | None = None,
    ) -> None:
        """Run one piece of work. A failure is shown under ``step``."""
        if not self.runner.busy:
            self.failure = None
            self.runner.start(work, done, lambda error: self.fail(step, explain(error)), interim)

    def fail(self, step: str, message: str) -> None:
        self.failure = Problem(step, message)
        self.changed.emit()

    def cancel(self) -> None:
        self._waiting = None
        self.runner.cancel()

    def run(self, step: str) -> None:
        """Compute the "estimates", or those and the "populations"."""
        if self.busy or self.invalid:
            return
        self.once_read(partial(self._run_on_all, step))

    def once_read(self, action: Callable[[], None]) -> None:
        """Do something now or, if the layers have changed, as soon as they are read again."""
        self.inputs.notice_edits()
        if self.inputs.reading is None:
            self._waiting = action
            self.changed.emit()
        else:
            action()

    def _run_on_all(self, step: str) -> None:
        if (reading := self.inputs.reading) is not None and self.tracks and not self.invalid:
            self._pipeline = self._pipeline or Pipeline(self.tracks)
            self._run(step, self._pipeline, reading, self.settings)

    def fit_part(self, tracks: list[Tracks], n_points: int | str | None) -> None:
        """Fit a selection of the segments on show, cut to the same ``n_points`` as before."""
        if (reading := self.inputs.reading) is not None and not self.invalid:
            settings = self.settings.replace(n_points=n_points)
            self._run("populations", Pipeline(tracks), reading, settings)

    def _run(self, step: str, pipeline: Pipeline, reading: Reading, settings: Settings) -> None:
        """Start the work. It yields functions that show its result, to call on the GUI thread."""
        made_from = Origin(reading, self.settings)
        existing = list(self.display.overlays)
        interim: Interim = SimpleQueue()

        def work(progress: Progress) -> Callable[[], None]:
            overlays = overlays_for(reading.sources, existing)

            def showing(analysis: Analysis) -> Callable[[], None]:
                return partial(self._show, with_places(analysis, overlays), overlays, made_from)

            share = 0.5 if settings.changepoints else 0.0
            measured = measured_line(pipeline.measure(settings, progress.part(0, share)))
            interim.put(partial(self.measured.emit, measured))
            progress = progress.part(share, 1)
            if step == "estimates":
                return showing(pipeline.estimate(settings, progress))
            analysis = pipeline.fit(settings, progress, lambda early: interim.put(showing(early)))
            if settings.quick:
                return showing(analysis)
            return partial(self.display.complete, with_places(analysis, overlays))

        self.start(step, work, lambda show: show(), interim)

    def add_layers(self, layers: list[Any]) -> None:
        # Before they are added, or napari would warn that their units differ from the movie's.
        self.inputs.align(self.settings, layers)
        for layer in layers:
            self.viewer.add_layer(layer)
            if (folder := layer.metadata.get(FROM_FOLDER)) is not None:
                self.study.conditions[layer.name] = folder.name or str(folder)
        bring_into_view(self.viewer, [layer for layer in layers if layer.visible])

    def reopen(self, path: Path) -> None:
        self.start("tracks", partial(reopened, path), self._adopt)

    def _adopt(self, saved: Reopened) -> None:
        """Add a reopened result's layers and take its settings; show it once they are read."""
        self.inputs.region = self.inputs.state_feature = None
        self.inputs.filters = {}
        self.add_layers(saved.layers)
        study = self.study
        study.conditions |= {layer.name: name for layer, name in saved.conditions.items()}
        study.replicates |= {layer.name: name for layer, name in saved.replicates.items()}
        # Reading the file is done with, and its columns mean nothing to the layers.
        given = saved.result.settings.model_dump(exclude_defaults=True)
        self.options = {name: given[name] for name in given if OPTIONS[name].step != "columns"}
        study.control = self.options.pop("control", "")
        if isinstance(saved.result, Comparison):
            study.left_out = {source: name for name, source in saved.result._study.left_out}
            if not _lag_was_given(saved.result):
                self.options.pop("msd_lag", None)
        if "dt" in self.options:
            self.options[DT_MS] = in_milliseconds(self.options.pop("dt"))
        self.typed.note(OF_ONE_RECORDING, saved.layers, self.options)
        self._adopted = {k: v for k, v in self.options.items() if k not in OF_ONE_RECORDING}
        self._reopened_layers = weakref.WeakSet(saved.layers)
        self._is_of_saved = True
        self._validate()
        self._waiting = partial(self._show_saved, saved)

    def _show_saved(self, saved: Reopened) -> None:
        self.made_from = self.origin
        if isinstance(saved.result, Comparison):
            self.display.show_comparison(self.viewer, saved.result)
            return
        # The layers may have been laid on a movie since the overlays were made.
        for overlay, layer in zip(saved.overlays, saved.layers, strict=True):
            for name in ("scale", "translate", "units"):
                setattr(overlay.layer, name, getattr(layer, name))
        self._show(saved.result, saved.overlays, self.made_from)

    def _show(self, analysis: Analysis, overlays: list[Overlay], made_from: Origin) -> None:
        self.made_from = made_from
        self.display.show(self.viewer, analysis, overlays, self.inputs.chosen)
        self.changed.emit()

    def _align(self) -> None:
        self.inputs.align(self.settings)

    def _on_layer_lost(self) -> None:
        if self.busy:
            self.cancel()
            self.fail("tracks", "The work was stopped because its layer was removed.")

    def _on_read(self) -> None:
        self._pipeline = None
        self._follow_recording()
        if self.tracks:
            self._validate()
        self._start_preview()
        if self.inputs.reading is not None and (waiting := self._waiting):
            self._waiting = None
            waiting()
        self.changed.emit()

    def _follow_recording(self) -> None:
        """Put a new recording's values in the boxes, and drop a reopened result's options."""
        if not self.tracks:
            return
        layers = self.inputs.chosen
        changes: dict[str, Any] = {}
        if self.typed.is_new_recording(layers):
            changes = self.typed.switch(layers, self.tracks[0].calibration, self.options)
        if self._is_of_saved and not any(layer in self._reopened_layers for layer in layers):
            changes = changes | dict.fromkeys([*self._adopted, "msd_lag"])
            self._adopted = {}
            self._is_of_saved = False
        self.options = {k: v for k, v in (self.options | changes).items() if v is not None}
        self.typed.note((), layers, self.options)

    def _start_preview(self) -> None:
        self._previewer.cancel()
        self._show_preview(Preview())
        if sources := self.tracks:
            settings = self.settings
            self._previewer.start(
                lambda _: preview_of(sources, settings),
                self._show_preview,
                lambda error: self._show_preview(Preview(problem=explain(error))),
            )

    def _show_preview(self, preview: Preview) -> None:
        self.preview = preview
        self.previewed.emit()
        self.changed.emit()
