"""The state behind one viewer's docks: settings, running work, and what each step has to say."""

import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from qtpy.QtCore import QCoreApplication, QObject, Signal

from ..messages import InputError
from ..pipeline.comparison import compare_conditions
from ..pipeline.steps import Pipeline
from ..progress import Progress
from ..results import Analysis, Comparison
from ..settings import OPTIONS, Settings, of_steps
from ..tracks.tracks import Tracks
from .display import Display
from .inputs import Inputs, Reading
from .jobs import Interim, Runner, explain
from .memory import recall, remember
from .overlay import Overlay, overlays_for
from .preview import Preview, preview_of
from .saved import Reopened, reopened, with_places

EXPOSURE_MS = "exposure_ms"
STEPS = ("tracks", "segments", "estimates", "populations")
_sessions: "weakref.WeakKeyDictionary[Any, Session]" = weakref.WeakKeyDictionary()


def exposure_fraction(milliseconds: str, dt: float | None) -> float:
    if dt is None:
        raise InputError("An exposure in milliseconds needs the frame interval. Type that in too.")
    try:
        fraction = float(milliseconds) / (1000 * dt)
    except ValueError:
        fraction = -1
    # An interval of 1/24 s is typed as 41.7 ms.
    if not 0 <= fraction <= 1.005:
        raise InputError(
            f"The exposure must be from 0 to the frame interval, {1000 * dt:g} ms. "
            "Leave it empty to have it fitted."
        )
    return min(fraction, 1.0)


def session_of(viewer: Any) -> "Session":
    viewer = getattr(viewer, "__wrapped__", viewer)
    if viewer not in _sessions:
        _sessions[viewer] = Session(viewer)
    return _sessions[viewer]


class Session(QObject):
    """Outlives the docks, so that closing one loses nothing."""

    changed = Signal()
    options_changed = Signal()
    previewed = Signal()

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.recalled = recall()
        self.options = dict(self.recalled)
        self.settings = Settings(**self.options)
        self.invalid: tuple[str, str] | None = None
        self.failure: tuple[str, str] | None = None
        self.exported: tuple[object, Path] | None = None
        self.conditions: dict[str, str] = {}
        self.preview = Preview()
        self.runner, self._previewer = Runner(self), Runner(self)
        self.display = Display(self)
        self.inputs = Inputs(viewer, self)
        self._pipeline: Pipeline | None = None
        self._made_from: tuple[Reading | None, Settings] | None = None
        self._waiting: Callable[[], None] | None = None
        self._blamed = "tracks"
        self._calibrated_for: set[int] = set()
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
        return [] if reading is None or reading.problem else [s.tracks for s in reading.sources]

    def set_options(self, **changes: Any) -> None:
        """Take what the user typed. A bad value stays in its box, and blocks every run."""
        if EXPOSURE_MS in changes:
            changes["exposure"] = None
        options = {k: v for k, v in (self.options | changes).items() if v is not None}
        if options != self.options:
            self.options, self.failure = options, None
            name = next(iter(changes))
            self._blamed = OPTIONS[name].step if name in OPTIONS else "estimates"
            self._validate()
            if not self.invalid:
                remember(self.options)

    def reset(self) -> None:
        """Forget the settings from last time."""
        self.set_options(**dict.fromkeys(self.recalled))

    def _validate(self) -> None:
        before, options = self.settings, dict(self.options)
        milliseconds = options.pop(EXPOSURE_MS, "auto")
        try:
            settings = Settings(**options)
            dt = settings.dt or next((own.calibration.dt for own in self.tracks), None)
            if milliseconds != "auto" and self.tracks:
                self._blamed = "estimates"
                settings = settings.replace(exposure=exposure_fraction(milliseconds, dt))
        except InputError as error:
            self.invalid = self._blamed if self._blamed in STEPS else "tracks", str(error)
        else:
            self.settings, self.invalid = settings, None
            if of_steps(before, *STEPS[:3]) != of_steps(settings, *STEPS[:3]):
                self._align()
                self._start_preview()
        self.options_changed.emit()
        self.changed.emit()

    def is_stale(self, step: str) -> bool:
        """Whether the result on show was made from other tracks or settings than today's."""
        if self._made_from is None:
            return False
        reading, settings = self._made_from
        steps = STEPS[: STEPS.index(step) + 1]
        same = of_steps(settings, *steps) == of_steps(self.settings, *steps)
        return not same or reading is not self.inputs.reading

    @property
    def result_is_stale(self) -> bool:
        analysis = self.display.analysis
        return self.is_stale(
            "estimates" if analysis and analysis.populations is None else "populations"
        )

    def obstacle(self) -> str:
        """Why nothing can run now, if so."""
        if self.invalid:
            return f"First correct the setting under {self.invalid[0].title()}."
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
        self.failure = step, message
        self.changed.emit()

    def cancel(self) -> None:
        self._waiting = None
        self.runner.cancel()

    def run(self, step: str) -> None:
        """Compute the "estimates", or those and the "populations"."""
        if self.busy or self.invalid:
            return
        if (reading := self.inputs.reading) is None:
            self._waiting = lambda: self.run(step)
            self.changed.emit()
            return
        if not self.tracks:
            return
        self._pipeline = self._pipeline or Pipeline(self.tracks)
        self._run(step, self._pipeline, reading, self.settings)

    def fit_part(self, tracks: list[Tracks], n_points: int | str | None) -> None:
        """Fit some of the segments on show."""
        if (reading := self.inputs.reading) is not None and not self.invalid:
            self._run(
                "populations", Pipeline(tracks), reading, self.settings.replace(n_points=n_points)
            )

    def _run(self, step: str, pipeline: Pipeline, reading: Reading, settings: Settings) -> None:
        made_from, existing = (reading, self.settings), list(self.display.overlays)
        interim: Interim = SimpleQueue()

        def work(progress: Progress) -> Callable[[], None]:
            overlays = overlays_for(reading.sources, existing)

            def showing(analysis: Analysis) -> Callable[[], None]:
                return partial(self._show, with_places(analysis, overlays), overlays, made_from)

            if step == "estimates":
                return showing(pipeline.estimate(settings, progress))
            analysis = pipeline.fit(settings, progress, lambda early: interim.put(showing(early)))
            if settings.quick:
                return showing(analysis)
            return partial(self.display.complete, with_places(analysis, overlays))

        self.start(step, work, lambda show: show(), interim)

    def reopen(self, path: Path) -> None:
        self.start("tracks", partial(reopened, path), self._adopt)

    def _adopt(self, saved: Reopened) -> None:
        self.inputs.region = self.inputs.state_feature = None
        for layer in saved.layers:
            self.viewer.add_layer(layer)
        self.conditions |= {
            own.name: name for own, name in zip(saved.layers, saved.conditions, strict=False)
        }
        self._calibrated_for = {id(layer) for layer in saved.layers}
        # Reading the file is done with, and its columns mean nothing to the layers.
        given = saved.result.settings.model_dump(exclude_defaults=True)
        self.options = {
            name: value for name, value in given.items() if OPTIONS[name].step != "columns"
        }
        self._validate()
        self._waiting = partial(self._show_saved, saved)

    def _show_saved(self, saved: Reopened) -> None:
        self._made_from = self.inputs.reading, self.settings
        if isinstance(saved.result, Comparison):
            self.display.show_comparison(self.viewer, saved.result)
            return
        # The layers may have been laid on a movie since the overlays were made.
        for overlay, layer in zip(saved.overlays, saved.layers, strict=True):
            for name in ("scale", "translate", "units"):
                setattr(overlay.layer, name, getattr(layer, name))
        self._show(saved.result, saved.overlays, self._made_from)

    def compare(self, conditions: Callable[[], dict[str, list[Tracks]]]) -> None:
        if self.invalid:
            return
        reading, settings = self.inputs.reading, self.settings

        def done(comparison: Comparison) -> None:
            self._made_from = reading, settings
            self.display.show_comparison(self.viewer, comparison)

        self.start(
            "compare", lambda report: compare_conditions(conditions(), settings, report), done
        )

    def _show(
        self,
        analysis: Analysis,
        overlays: list[Overlay],
        made_from: tuple[Reading | None, Settings],
    ) -> None:
        self._made_from = made_from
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
        self._forget_typed_calibration()
        if self.tracks:
            self._validate()
        self._start_preview()
        if self.inputs.reading is not None and (waiting := self._waiting):
            self._waiting = None
            waiting()
        self.changed.emit()

    def _forget_typed_calibration(self) -> None:
        """Values typed for one recording must not override another's own."""
        if not self.tracks or self._calibrated_for == (
            layers := {id(x) for x in self.inputs.chosen}
        ):
            return
        known, self._calibrated_for = self._calibrated_for, layers
        if known and not known & layers:
            own = self.tracks[0].calibration
            stated = {
                "dt": own.dt,
                "pixel_size": own.pixel_size or own.in_microns,
                "pixel_size_z": own.pixel_size_z,
            }
            self.set_options(**{name: None for name, value in stated.items() if value})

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
