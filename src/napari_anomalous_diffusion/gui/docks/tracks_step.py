"""Step 1: which tracks, and their calibration."""

from functools import partial
from itertools import compress

from napari.layers import Points, Tracks
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget, QListWidgetItem
from superqt.utils import signals_blocked

from ...export.wording import describe_tracks
from ...pipeline.preparation import calibrated
from ...progress import Progress
from ..layers.opening import linked_layer
from ..session import Session
from ..widgets.controls import Choice, form, tick_box
from ..widgets.movie_panel import MoviePanel
from ..widgets.opener import Opener
from ..widgets.parts import button, column, row, tooltip
from ..widgets.settings_form import SettingsForm, commit_typing, settings_of
from .step import Step

_MOST_ROWS = 4  # of the list of layers; more would push the other steps out of sight


class LayerList(QListWidget):
    """The layers that hold tracks, with a tick for each one to analyse."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.inputs = session.inputs
        self.setToolTip(tooltip("Tick the layers to analyse. Several are pooled."))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.itemChanged.connect(self._take)
        self.inputs.listed.connect(self.refresh)

    def refresh(self) -> None:
        layers = self.inputs.layers
        with signals_blocked(self):
            while self.count() > len(layers):
                self.takeItem(0)
            for index, layer in enumerate(layers):
                item = self.item(index) or QListWidgetItem(self)
                item.setText(layer.name)
                ticked = layer in self.inputs.chosen
                item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        self.setFixedHeight(min(len(layers), _MOST_ROWS) * max(self.sizeHintForRow(0), 20) + 6)
        self.setVisible(bool(layers))

    def _take(self) -> None:
        ticks = (self.item(i).checkState() == Qt.CheckState.Checked for i in range(self.count()))
        self.inputs.choose([*compress(self.inputs.layers, ticks)])


class TracksStep(Step):
    """Choose layers or open files, link points, and see or change the calibration."""

    key = "tracks"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.layers, self.opener = LayerList(session), Opener(session, self)
        hint = "Read tracks from one or more files."
        self.open = button("Open track files…", hint, self.opener.ask)
        hint = "Open an exported folder, with no refit."
        self.reopen = button("Reopen results…", hint, self.opener.ask_results)
        hint = "Say yourself which column is which, and what the units are."
        ask = partial(self.opener.ask, choose_columns=True)
        self.choose_columns = button("Open and choose columns…", hint, ask)

        hint = "Show the controls that locate and link spots in an Image layer."
        self.from_movie, self.movie = tick_box("Find tracks in a movie", hint), MoviePanel(session)
        self.from_movie.changed.connect(self._show_movie_panel)

        hint = "The feature of the Points layer that says which track a point is in."
        self.id_feature = Choice("Track id", hint)
        self.id_feature.changed.connect(self._take_id_feature)
        linking = SettingsForm(session, *settings_of("link"))
        linking.suggest("search_range", "needed")
        self.link = button("Link points", "Join the points into tracks with trackpy.", self._link)
        self._id_row, self._linking = form(self.id_feature), column(linking, self.link)

        calibration = "pixel_size", "pixel_size_z", "dt"
        self.calibration = SettingsForm(session, *calibration)
        rest = SettingsForm(session, *settings_of(self.key, without=calibration))
        sources = [self.layers, row(self.open, self.reopen), self.from_movie, self.movie]
        main = [*sources, self._id_row, self.calibration, self._linking]
        self.assemble("1  Tracks", main, [rest, self.choose_columns])
        self.layers.refresh()
        self.movie.hide()

    def _show_movie_panel(self, shown: bool) -> None:
        self.movie.setVisible(shown)
        self.movie.preview.value = shown and bool(self.movie.movies)

    def update_controls(self) -> tuple[str, str]:
        session, reading = self.session, self.session.inputs.reading
        for action in (self.open, self.reopen, self.link):
            action.setEnabled(not session.busy)
        points = [layer for layer in session.inputs.chosen if isinstance(layer, Points)]
        features = [str(name) for layer in points for name in layer.features]
        self.id_feature.offer({"": "automatic"} | {name: name for name in features})
        self._id_row.visible = bool(features)
        if reading is None:
            return "Reading…", "plain"
        self._linking.setVisible(bool(reading.unlinked))
        self._show_calibration()
        if reading.problem:
            return reading.problem, "warning" if reading.unlinked else "error"
        if not session.tracks:
            hint = "Tick a layer." if self.layers.count() else "Open a file, or File > Open Sample."
            if self.movie.movies and not self.layers.count():
                hint = "Analyse will find them in the movie."
            return f"No tracks yet. {hint}", "plain"
        sources = [calibrated(tracks, session.settings) for tracks in session.tracks]
        doubts = [notice.message for tracks in sources for notice in tracks.warnings]
        return " ".join([describe_tracks(sources), *doubts[:2]]), "warning" if doubts else "plain"

    def _show_calibration(self) -> None:
        """Say in each empty box of the calibration what the data themselves state."""
        calibrations = [tracks.calibration for tracks in self.session.tracks]
        in_microns = {calibration.in_microns for calibration in calibrations} == {True}
        self.calibration.show_only(pixel_size_z=self.session.has_z)
        for name in self.calibration.controls:
            stated = {getattr(calibration, name) for calibration in calibrations}
            text = "differs by layer" if len(stated) > 1 else "unknown"
            if len(stated) == 1 and (value := stated.pop()):
                text = f"{value:.6g} (from the data)"
            elif name != "dt" and in_microns:
                text = "already in µm"
            self.calibration.suggest(name, text)

    def _take_id_feature(self, feature: str) -> None:
        self.session.inputs.id_feature = feature or None
        self.session.inputs.invalidate()

    def _link(self) -> None:
        commit_typing(self)
        session, reading = self.session, self.session.inputs.reading
        if reading is None or session.invalid:
            return
        distance, memory = session.settings.search_range, session.settings.memory
        if distance is None:
            session.fail("tracks", "Type a search range: the farthest a spot moves in a frame.")
            return

        def work(progress: Progress) -> list[Tracks]:
            return [linked_layer(spots, distance, memory, progress) for spots in reading.unlinked]

        session.start("tracks", work, session.add_layers)
