"""Step 1: which tracks, and their calibration."""

from functools import partial

from napari.layers import Points, Tracks

from ...presentation.dock import DOCK
from ...presentation.notices.words import word
from ...presentation.tracks import describe_tracks
from ...progress import Progress
from ...tracks.cutting import calibrated
from ..layers.opening import linked_layer
from ..session import Session
from ..widgets.calibration_panel import CalibrationPanel
from ..widgets.controls import Choice, form, tick_box
from ..widgets.filter_controls import FilterControls
from ..widgets.layer_list import LayerList
from ..widgets.movie_panel import MoviePanel
from ..widgets.opener import Opener
from ..widgets.parts import button, column, row
from ..widgets.settings_form import SettingsForm, commit_typing, settings_of
from .step import Step


class TracksStep(Step):
    """Choose layers or open files, link points, and see or change the calibration."""

    key = "tracks"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.layers = LayerList(session)
        self.opener = Opener(session, self)
        hint = "Read tracks from one or more files."
        self.open = button("Open track files…", hint, self.opener.ask)
        hint = "Open an exported folder, with no refit."
        self.reopen = button("Reopen results…", hint, self.opener.ask_results)
        hint = "Say yourself which column is which, and what the units are."
        ask = partial(self.opener.ask, choose_columns=True)
        self.choose_columns = button("Open and choose columns…", hint, ask)

        hint = "Show the controls that locate and link spots in an Image layer."
        self.from_movie = tick_box("Find tracks in a movie", hint)
        self.movie = MoviePanel(session)
        self.from_movie.changed.connect(self._show_movie_panel)
        self.movie.needed.connect(lambda: setattr(self.from_movie, "value", True))

        hint = "The feature of the Points layer that says which track a point is in."
        self.id_feature = Choice("Track id", hint)
        self.id_feature.changed.connect(self._take_id_feature)
        linking = SettingsForm(session, *settings_of("link"))
        linking.suggest("search_range", "needed")
        self.link = button("Link points", "Join the points into tracks with trackpy.", self._link)
        self._id_row = form(self.id_feature)
        self._linking = column(linking, self.link)

        self.calibration = CalibrationPanel(session)
        self.filters = FilterControls(session)
        others = settings_of(self.key, without=("pixel_size", "pixel_size_z", "dt"))
        opening = row(self.open, self.reopen)
        self.tracked = SettingsForm(session, "tracked", labels=False)
        sources = [
            self.tracked,
            self.layers,
            self.layers.tick_all,
            opening,
            self.from_movie,
            self.movie,
        ]
        main = [*sources, self._id_row, self.calibration, self._linking]
        rest = [self.filters, SettingsForm(session, *others), self.calibration.first_frame]
        self.assemble("1  Tracks", main, [*rest, self.choose_columns])
        session.inputs.listed.connect(self.refresh)
        self.filters.refresh()
        self.layers.refresh()
        self.movie.hide()

    def _show_movie_panel(self, shown: bool) -> None:
        self.movie.setVisible(shown)
        self.movie.preview.value = shown and bool(self.movie.movies)

    def update_controls(self) -> tuple[str, str]:
        session = self.session
        reading = self.session.inputs.reading
        for action in (self.open, self.reopen, self.link):
            action.setEnabled(not session.busy)
        points = [layer for layer in session.inputs.chosen if isinstance(layer, Points)]
        features = [str(name) for layer in points for name in layer.features]
        self.id_feature.offer({"": "automatic"} | {name: name for name in features})
        self._id_row.visible = bool(features)
        if reading is None:
            return "Reading…", "plain"
        self._linking.setVisible(bool(reading.unlinked))
        self.calibration.refresh()
        if reading.problem:
            return reading.problem, "warning" if reading.unlinked else "error"
        if not session.tracks:
            hint = "Tick a layer." if self.layers.count() else "Open a file, or File > Open Sample."
            if self.movie.movies and not self.layers.count():
                hint = "Analyse will find them in the movie."
            return f"No tracks yet. {hint}", "plain"
        sources = [calibrated(tracks, session.settings) for tracks in session.tracks]
        doubts = [
            *dict.fromkeys(word(notice, DOCK) for each in sources for notice in each.warnings)
        ]
        pooled = [f"{len(sources)} layers, pooled:"] if len(sources) > 1 else []
        text = " ".join([*pooled, describe_tracks(sources), *doubts[:2]])
        return text, "warning" if doubts else "plain"

    def _take_id_feature(self, feature: str) -> None:
        self.session.inputs.id_feature = feature or None
        self.session.inputs.invalidate()

    def _link(self) -> None:
        commit_typing(self)
        session = self.session
        reading = self.session.inputs.reading
        if reading is None or session.invalid:
            return
        distance = session.settings.search_range
        memory = session.settings.memory
        if distance is None:
            session.fail("tracks", "Type a search range: the farthest a spot moves in a frame.")
            return

        def work(progress: Progress) -> list[Tracks]:
            return [linked_layer(spots, distance, memory, progress) for spots in reading.unlinked]

        session.start("tracks", work, session.add_layers)
