"""Finding and linking the spots of a movie."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout, QWidget

from ...arrays import Array
from ...messages import InputError, counted
from ...tracks.locating import Detector
from ..geometry import transformed, world_matrix
from ..jobs import Runner, explain
from ..movie import Movie, track_movie
from ..session import Session
from ..sources import SHOWS_RESULT
from .form import SettingsForm, commit_typing, typed
from .parts import Choice, Note, button, labelled, tight, tooltip

_DEFAULT = Detector()


class MoviePanel(QWidget):
    """Five settings, and a preview that follows them and the frame slider."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._previewer = session, Runner(self)
        self.spots: Any = None
        self.movie = Choice("The Image layer to find spots in.")
        self.diameter, self.minimum = QLineEdit(), QLineEdit()
        self.dark, self.preview = QCheckBox(), QCheckBox()
        self.diameter.setPlaceholderText(str(_DEFAULT.diameter))
        self.minimum.setPlaceholderText("automatic")
        rows = {
            "Spot diameter (px)": (
                self.diameter,
                "An odd number, a little more than a spot's width.",
            ),
            "Minimum brightness": (
                self.minimum,
                "The least summed intensity that counts as a spot.",
            ),
            "Dark spots": (self.dark, "Tick if the particles are darker than the background."),
            "Preview": (self.preview, "Ring the spots found in the current frame."),
        }
        for control, hint in rows.values():
            control.setToolTip(tooltip(hint))
            (
                control.toggled if isinstance(control, QCheckBox) else control.editingFinished
            ).connect(self._preview)
        self.linking = SettingsForm(session, "search_range", "memory")
        self.linking.controls["search_range"].setPlaceholderText("the diameter")
        self.run = button("Find and link spots", "Track the whole movie with trackpy.", self.track)
        self.note = Note()
        form = labelled({"Movie": self.movie} | {label: own[0] for label, own in rows.items()})
        layout = tight(QVBoxLayout(self))
        for widget in (form, self.linking, self.note, self.run):
            layout.addWidget(widget)
        self.movie.currentIndexChanged.connect(self._preview)
        session.viewer.dims.events.current_step.connect(self._preview)
        session.inputs.listed.connect(self.refresh)
        session.changed.connect(self.refresh)
        self.refresh()

    @property
    def movies(self) -> dict[str, Any]:
        layers = reversed(self.session.viewer.layers)
        return {own.name: own for own in layers if isinstance(own, Image) and own.ndim > 2}

    def refresh(self) -> None:
        self.movie.offer({name: name for name in self.movies})
        self.run.setEnabled(bool(self.movies) and not self.session.busy)

    def _request(self) -> tuple[Any, Detector, int]:
        if (layer := self.movies.get(self.movie.currentData())) is None:
            raise InputError("Open a movie first, with File > Open.")
        try:
            diameter, minimum = (
                int(typed(self.diameter.text()) or _DEFAULT.diameter),
                typed(self.minimum.text()),
            )
            values = diameter, None if minimum is None else float(minimum)
        except ValueError:
            raise InputError(
                "Type a whole number for the diameter, and a number for the brightness."
            ) from None
        t = round(layer.world_to_data(self.session.viewer.dims.point)[0])
        return (
            layer,
            Detector(*values, self.dark.isChecked()),
            int(np.clip(t, 0, layer.extent.data[1, 0])),
        )

    def _preview(self, *_: Any) -> None:
        if not self.preview.isChecked():
            self.stop_preview()
            return
        try:
            layer, detector, t = self._request()
            movie = Movie.of(layer)
        except InputError as error:
            self.note.say(str(error), "error")
            return
        self._previewer.start(
            lambda _: detector.locate(movie.frame(t)),
            lambda found: self._show_spots(layer, detector, t, *found),
            lambda error: self.note.say(explain(error), "error"),
        )

    def _show_spots(
        self, movie: Any, detector: Detector, t: int, spots: Array, minimum: float
    ) -> None:
        viewer = self.session.viewer
        # Without a time axis, so that the rings do not resize the frame slider.
        options = {"face_color": "transparent", "border_color": "#e69f00", "units": movie.units[1:]}
        world = transformed(np.column_stack([np.full(len(spots), t), spots]), world_matrix(movie))[
            :, 1:
        ]
        if (
            self.spots is None
            or self.spots not in viewer.layers
            or self.spots.ndim != world.shape[1]
        ):
            self._remove_spots()
            self.spots = viewer.add_points(
                ndim=world.shape[1],
                name="spots (preview)",
                metadata={SHOWS_RESULT: True},
                **options,
            )
        self.spots.data = world
        self.spots.size = 1.5 * detector.diameter * abs(movie.scale[-1])
        self.spots.selected_data = set()
        self.note.say(f"{counted(len(spots), 'spot')} brighter than {minimum:.4g} in frame {t}.")

    def _remove_spots(self) -> None:
        if self.spots is not None and self.spots in self.session.viewer.layers:
            self.session.viewer.layers.remove(self.spots)
        self.spots = None

    def stop_preview(self) -> None:
        self._previewer.cancel()
        self._remove_spots()
        self.note.say("")

    def track(self, then: Callable[[], None] | None = None) -> None:
        commit_typing(self)
        session = self.session
        try:
            layer, detector, t = self._request()
            movie = Movie.of(layer)
        except InputError as error:
            session.fail("tracks", str(error))
            return
        distance, memory = (
            session.settings.search_range or detector.diameter,
            session.settings.memory,
        )

        def done(tracks: Any) -> None:
            self.preview.setChecked(False)
            session.viewer.add_layer(tracks)
            if then is not None:
                then()

        if not session.invalid:
            session.start(
                "tracks",
                lambda report: track_movie(movie, detector, t, distance, memory, report),
                done,
            )
