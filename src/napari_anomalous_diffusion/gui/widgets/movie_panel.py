"""Finding and linking the spots of a movie."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QLabel, QWidget

from ...messages import InputError, counted
from ...movies.choosing import with_tracking
from ...movies.locating import Detector, Found
from ...movies.tracking import detector_of
from ...progress import Progress
from ...settings import Settings
from ..layers.geometry import placement_along
from ..layers.movie import COLOURS, Movie, track_movie
from ..layers.movie_axes import describe_order, known_order, possible_orders, shape_of
from ..layers.placement import SPOT_COLOUR
from ..layers.sources import SHOWS_RESULT
from ..layers.tracked import Recipe, put_tracks, recipes_of
from ..session import Session
from ..worker import Runner, explain
from .controls import Choice, form, tick_box
from .parts import Note, button, column, row
from .settings_form import SettingsForm, commit_typing, settings_of

_RING_DIAMETERS = 1.5  # a ring must not hide its spot
_RINGS = {"name": "spots (preview)", "face_color": "transparent", "border_color": SPOT_COLOUR}


_ASK = {"": "choose…"}


class MoviePanel(QWidget):
    """The settings for tracking, and a preview that follows them and the frame slider.

    ``edited`` follows any change of the form, and ``needed`` says that the user must see it to go
    on. ``remark`` is what they should know about the last tracking.
    """

    edited = Signal()
    needed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._previewer = Runner(self)
        self.note = Note()
        self.spots: Any = None
        self.remark = ""
        self._ring_place = ""
        self._detectors: dict[Any, Detector] = {}  # so that moving the slider chooses nothing anew
        self._described: Any = None  # the layer that Axes and Channel were last filled for
        self.movie = Choice("Movie", "The Image layer to find spots in.")
        self.axes = Choice("Axes", "What the axes before y and x are, each with its length.")
        self.channel = Choice("Channel", "The channel with the spots, as napari's slider counts.")
        spots = SettingsForm(session, *settings_of("locate"))
        self.diameter, self.minimum, self.dark = spots.controls.values()
        self.preview = tick_box("Preview", "Ring the spots found in the current frame.")
        linking = SettingsForm(session, *settings_of("link"))
        self.run = button("Find and link spots", "Track the whole movie with trackpy.", self.track)
        # A row of its own, as three axes in words do not fit beside a form's labels.
        self._axes_row = row(QLabel("Axes"), self.axes)
        locating = column(form(self.channel), spots, form(self.preview))
        column(form(self.movie), self._axes_row, locating, linking, self.note, self.run, on=self)
        self._restore()
        self.channel.changed.connect(self._show_channel)
        for control in (self.movie, self.axes, self.channel, self.dark):
            control.changed.connect(self._on_edited)
        for box in (self.diameter, self.minimum):
            box.native.editingFinished.connect(self._on_edited)
        self.preview.changed.connect(self._preview)
        session.viewer.dims.events.current_step.connect(self._preview)
        session.inputs.listed.connect(self.refresh)
        session.changed.connect(self.refresh)
        self.refresh()

    @property
    def movies(self) -> dict[str, Any]:
        """The Image layers that may have a time axis, by name, from the top of the list down."""
        images = [layer for layer in self.session.viewer.layers if isinstance(layer, Image)]
        return {
            image.name: image
            for image in reversed(images)
            if image.ndim > 2 and SHOWS_RESULT not in image.metadata
        }

    @property
    def outdated(self) -> bool:
        """Whether ticked tracks are ours, and the form no longer describes how any were made."""
        ticked = recipes_of(self.session.inputs.chosen)
        movies = self.movies.values()
        if not any(recipe.image() in movies for recipe in ticked.values()):
            return False
        try:
            return self._read_form()[1] not in recipes_of(self.session.viewer.layers).values()
        except InputError:
            return True

    def refresh(self) -> None:
        self.movie.offer({name: name for name in self.movies})
        self._offer_axes()
        self.run.setEnabled(bool(self.movies) and not self.session.busy)

    def _offer_axes(self, order: str | None = None, channel: str | None = None) -> None:
        """List the orders and channels that the movie may have, and hide a row with no choice."""
        layer = self.movies.get(self.movie.value)
        if layer is None:
            self._described = None
            self.channel.visible = False
            self._axes_row.hide()
            return
        if layer is not self._described and order is None:
            # one movie's answers must not pass for another's
            order = ""
            channel = ""
        self._described = layer
        shape = shape_of(layer)
        known = known_order(layer)
        orders = {each: describe_order(each, shape) for each in possible_orders(layer)}
        order = self.axes.value if order is None else order
        self.axes.offer(
            orders if known else _ASK | orders, order if order in orders else known or ""
        )
        channels = {"": "all colours", **{str(i): name for i, name in enumerate(COLOURS)}}
        if "c" in (order := self.axes.value or ""):
            channels = _ASK | {str(i): f"channel {i}" for i in range(shape[order.index("c")])}
        elif not layer.rgb:
            channels = _ASK
        self.channel.offer(channels, channel)
        self._axes_row.setVisible(len(orders) > 1)
        self.channel.visible = len(channels) > 1

    def _restore(self) -> None:
        """Show how the last tracks were made, so that reopening the dock changes no setting."""
        for recipe in recipes_of(self.session.inputs.chosen).values():
            if (image := recipe.image()) is not None and image in self.movies.values():
                self.movie.offer({name: name for name in self.movies}, image.name)
                self._offer_axes(
                    recipe.order, "" if recipe.channel is None else str(recipe.channel)
                )
                self.session.set_options(**recipe.tracking)

    def _on_edited(self, *_: Any) -> None:
        if (failure := self.session.failure) and failure.step == "tracks":
            self.session.failure = None  # It was about the settings as they were.
            self.session.changed.emit()
        self._offer_axes()
        self._preview()
        self.edited.emit()

    def _show_channel(self, *_: Any) -> None:
        """Move napari's slider to the chosen channel, so that the rings lie on their spots."""
        layer = self._described
        order = self.axes.value or ""
        if "c" in order and self.channel.value:
            axis = order.index("c")
            dims = self.session.viewer.dims
            place = layer.data_to_world(int(self.channel.value) * np.eye(layer.ndim)[axis])
            dims.set_point(axis + dims.ndim - layer.ndim, place[axis])

    def _read_form(self) -> tuple[Movie, Recipe, int]:
        """Return the chosen movie, how the form says to track it, and the current frame."""
        if (layer := self.movies.get(self.movie.value)) is None:
            raise InputError("Open a movie first, with File > Open.")
        self._offer_axes()
        channel = int(self.channel.value) if self.channel.value else None
        movie = Movie.of(layer, self.axes.value, channel)
        t = round(layer.world_to_data(self.session.viewer.dims.point)[movie.order.index("t")])
        recipe = Recipe.of(layer, movie, self.session.settings)
        return movie, recipe, int(np.clip(t, 0, movie.n_frames - 1))

    def _preview(self, *_: Any) -> None:
        self._previewer.cancel()
        if not self.preview.value:
            self._remove_spots()
            self.note.say("")
            return
        try:
            movie, recipe, t = self._read_form()
        except InputError as error:
            self._remove_spots()
            self.note.say(explain(error), "error")
            return
        # The search range does not matter here, and is the slowest to choose.
        typed = Settings(**recipe.tracking).replace(search_range=1, memory=0)
        key = recipe.state, recipe.order, recipe.channel, typed

        def locate(progress: Progress) -> tuple[Detector, Found]:
            if key not in self._detectors:
                self._detectors[key] = detector_of(with_tracking([movie], typed, progress))
            return self._detectors[key], self._detectors[key].locate(movie.frame(t))

        self._previewer.start(
            locate,
            lambda outcome: self._ring(movie, t, *outcome),
            lambda error: self.note.say(explain(error), "error"),
        )

    def _ring(self, movie: Movie, t: int, detector: Detector, found: Found) -> None:
        """Draw a ring round each spot of frame ``t``."""
        # Without a time axis, so that the rings do not resize the frame slider.
        viewer = self.session.viewer
        ndim = 3 if movie.order[-1] == "z" else 2
        last = len(movie.order) + 2
        place = placement_along(movie.placement, [*range(last - ndim, last)])
        if self.spots is None or self.spots not in viewer.layers or repr(place) != self._ring_place:
            self._remove_spots()
            self._ring_place = repr(place)
            self.spots = viewer.add_points(
                ndim=ndim, metadata={SHOWS_RESULT: True}, **_RINGS, **place
            )
        self.spots.data = found.positions[:, -ndim:]
        self.spots.size = _RING_DIAMETERS * detector.diameter
        self.spots.selected_data = set()
        spots = counted(len(found.positions), "spot")
        self.diameter.native.setPlaceholderText(f"automatic: {detector.diameter}")
        ticked = self.session.inputs.chosen
        text = f"{spots} brighter than {found.minimum:.4g} in frame {t}."
        if ticked and not recipes_of(ticked):
            text += " Analyse uses the ticked tracks until you press Find and link spots."
        self.note.say(text)

    def _remove_spots(self) -> None:
        # Forgotten first: removing a layer can move the slider, which comes back here.
        spots = self.spots
        self.spots = None
        if spots is not None and spots in self.session.viewer.layers:
            self.session.viewer.layers.remove(spots)

    def with_current_spots(self, then: Callable[[], None]) -> None:
        """Call ``then``, after tracking the movie if there are no tracks or they are outdated."""
        commit_typing(self)
        if self.outdated or (self.movies and not self.session.inputs.chosen):
            self.track(then)
        else:
            then()

    def track(self, then: Callable[[], None] = lambda: None) -> None:
        """Track the whole movie in a worker, show the tracks as a layer, and call ``then``."""
        commit_typing(self)
        try:
            movie, recipe, _ = self._read_form()
        except InputError as error:
            self.needed.emit()
            self.session.fail("tracks", explain(error))
            return

        def work(progress: Progress) -> tuple[Any, Settings, Any]:
            layer, used = track_movie(movie, Settings(**recipe.tracking), progress)
            return layer, used, None if movie.shares_sliders else movie.rearranged()

        def done(outcome: tuple[Any, Settings, Any]) -> None:
            self._show_tracks(recipe, *outcome)
            then()

        if not self.session.invalid:
            self.session.start("tracks", work, done)

    def _show_tracks(self, recipe: Recipe, new: Any, used: Settings, backdrop: Any) -> None:
        """Add or renew the layer, and tick it in place of any that it supersedes."""
        inputs = self.session.inputs
        self.preview.value = False
        ticked = list(inputs.chosen)
        superseded = [old for old, its in recipes_of(ticked).items() if its.same_recording(recipe)]
        layer, edited = put_tracks(self.session.viewer, new, backdrop, recipe)
        self.remark = " ".join(
            f"You had edited {old.name}, so it was kept, unticked, beside the new tracks."
            for old in edited
            if old in superseded
        )
        pooled = [other for other in ticked if superseded and other not in [*superseded, layer]]
        inputs.choose([other for other in inputs.layers if other in pooled or other is layer])
        text = (
            f"Tracked the spots brighter than {used.min_brightness:.4g}, with a diameter of "
            f"{used.diameter} and a search range of {used.search_range:g} px."
        )
        if backdrop is not None:
            text += f" Tracks cannot follow this movie's sliders, so they lie on {backdrop.name}."
        self.note.say(text)


def with_current_spots(widget: QWidget, then: Callable[[], None]) -> None:
    """Do `MoviePanel.with_current_spots` for the panel in the same window as a widget."""
    widget.window().findChild(MoviePanel).with_current_spots(then)
