"""Finding and linking the spots of a movie."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtWidgets import QWidget

from ...arrays import Array
from ...messages import InputError, counted
from ...tracks.locating import Detector
from ..layers.geometry import transformed, world_matrix
from ..layers.movie import Movie, track_movie
from ..layers.placement import SPOT_COLOUR
from ..layers.sources import SHOWS_RESULT
from ..session import Session
from ..worker import Runner, explain
from .controls import Choice, Entry, form, tick_box
from .parts import Note, button, column
from .settings_form import SettingsForm, commit_typing, settings_of

_RING_DIAMETERS = 1.5  # a ring must not hide its spot
_RINGS = {"name": "spots (preview)", "face_color": "transparent", "border_color": SPOT_COLOUR}


class MoviePanel(QWidget):
    """The settings for tracking, and a preview that follows them and the frame slider."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._previewer, self.note = session, Runner(self), Note()
        self.spots: Any = None
        self.movie = Choice("Movie", "The Image layer to find spots in.")
        hint = "An odd number, a little more than a spot's width."
        self.diameter = Entry("Spot diameter (px)", hint, str(Detector.diameter))
        hint = "The least summed intensity that counts as a spot."
        self.minimum = Entry("Minimum brightness", hint, "automatic")
        self.dark = tick_box("Dark spots", "Tick if the particles are darker than the background.")
        self.preview = tick_box("Preview", "Ring the spots found in the current frame.")
        linking = SettingsForm(session, *settings_of("link"))
        linking.suggest("search_range", "the diameter")
        self.run = button("Find and link spots", "Track the whole movie with trackpy.", self.track)
        locating = form(self.movie, self.diameter, self.minimum, self.dark, self.preview)
        column(locating, linking, self.note, self.run, on=self)
        for control in (self.movie, self.dark, self.preview):
            control.changed.connect(self._preview)
        for box in (self.diameter, self.minimum):
            box.native.editingFinished.connect(self._preview)
        session.viewer.dims.events.current_step.connect(self._preview)
        session.inputs.listed.connect(self.refresh)
        session.changed.connect(self.refresh)
        self.refresh()

    @property
    def movies(self) -> dict[str, Any]:
        """The Image layers that may have a time axis, by name, from the top of the list down."""
        images = [layer for layer in self.session.viewer.layers if isinstance(layer, Image)]
        return {image.name: image for image in reversed(images) if image.ndim > 2}

    def refresh(self) -> None:
        self.movie.offer({name: name for name in self.movies})
        self.run.setEnabled(bool(self.movies) and not self.session.busy)

    def _read_form(self) -> tuple[Any, Detector, int]:
        """Return the chosen layer, the detector that the form describes, and the current frame."""
        if (layer := self.movies.get(self.movie.value)) is None:
            raise InputError("Open a movie first, with File > Open.")
        try:
            diameter = int(self.diameter.typed or Detector.diameter)
            minimum = float(self.minimum.typed) if self.minimum.typed else None
        except ValueError:
            cure = "Type a whole number for the diameter, and a number for the brightness."
            raise InputError(cure) from None
        t = round(layer.world_to_data(self.session.viewer.dims.point)[0])
        last = layer.extent.data[1, 0]
        return layer, Detector(diameter, minimum, self.dark.value), int(np.clip(t, 0, last))

    def _preview(self, *_: Any) -> None:
        if not self.preview.value:
            self._previewer.cancel()
            self._remove_spots()
            self.note.say("")
            return
        try:
            layer, detector, t = self._read_form()
            movie = Movie.of(layer)
        except InputError as error:
            self.note.say(str(error), "error")
            return
        self._previewer.start(
            lambda _: detector.locate(movie.frame(t)),
            lambda found: self._ring(layer, detector, t, *found),
            lambda error: self.note.say(explain(error), "error"),
        )

    def _ring(self, movie: Any, detector: Detector, t: int, spots: Array, minimum: float) -> None:
        """Draw a ring round each of ``spots``: rows of (z,) y, x in the pixels of frame ``t``."""
        viewer, points = self.session.viewer, np.column_stack([np.full(len(spots), t), spots])
        # Without a time axis, so that the rings do not resize the frame slider.
        world, ndim = transformed(points, world_matrix(movie))[:, 1:], movie.ndim - 1
        if self.spots is None or self.spots not in viewer.layers or self.spots.ndim != ndim:
            self._remove_spots()
            options = _RINGS | {"units": movie.units[1:], "metadata": {SHOWS_RESULT: True}}
            self.spots = viewer.add_points(ndim=ndim, **options)
        self.spots.data = world
        self.spots.size = _RING_DIAMETERS * detector.diameter * abs(movie.scale[-1])
        self.spots.selected_data = set()
        self.note.say(f"{counted(len(spots), 'spot')} brighter than {minimum:.4g} in frame {t}.")

    def _remove_spots(self) -> None:
        if self.spots is not None and self.spots in self.session.viewer.layers:
            self.session.viewer.layers.remove(self.spots)
        self.spots = None

    def track(self, then: Callable[[], None] = lambda: None) -> None:
        """Track the whole movie in a worker, add the tracks as a layer, and call ``then``."""
        commit_typing(self)
        session, settings = self.session, self.session.settings
        try:
            layer, detector, t = self._read_form()
            movie = Movie.of(layer)
        except InputError as error:
            session.fail("tracks", str(error))
            return

        def done(tracks: Any) -> None:
            self.preview.value = False
            session.viewer.add_layer(tracks)
            then()

        if not session.invalid:
            distance = settings.search_range or detector.diameter
            work = partial(track_movie, movie, detector, t, distance, settings.memory)
            session.start("tracks", work, done)
