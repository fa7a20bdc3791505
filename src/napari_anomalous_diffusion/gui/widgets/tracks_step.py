"""Step 1: which tracks, and their calibration."""

from typing import Any

from napari.layers import Points
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QListWidget, QListWidgetItem

from ...export.wording import describe_tracks
from ...pipeline.preparation import calibrated
from ..opening import linked_layer
from ..session import Session
from .form import SettingsForm, commit_typing
from .movie_panel import MoviePanel
from .opener import Opener
from .parts import Choice, button, column, labelled, row, tooltip
from .step import Step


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
        self.blockSignals(True)
        while self.count() > len(layers):
            self.takeItem(0)
        for index, layer in enumerate(layers):
            item = self.item(index) or QListWidgetItem(self)
            item.setText(layer.name)
            ticked = layer in self.inputs.chosen
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        self.blockSignals(False)
        self.setFixedHeight(min(len(layers), 4) * max(self.sizeHintForRow(0), 20) + 6)
        self.setVisible(bool(layers))

    def _take(self) -> None:
        ticks = (self.item(i).checkState() == Qt.CheckState.Checked for i in range(self.count()))
        self.inputs.choose([x for x, tick in zip(self.inputs.layers, ticks, strict=True) if tick])


class TracksStep(Step):
    """Choose layers or open files, link points, and see or change the calibration."""

    key = "tracks"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "1  Tracks")
        self.layers = LayerList(session)
        self.opener = Opener(session, self)
        self.open = button(
            "Open track files…", "Read tracks from one or more files.", self.opener.ask
        )
        self.choose_columns = button(
            "Open and choose columns…",
            "Say yourself which column is which, and what the units are.",
            lambda: self.opener.ask(choose_columns=True),
        )
        self.id_feature = Choice(
            "The feature of the Points layer that says which track a point is in."
        )
        self.id_feature.currentIndexChanged.connect(self._take_id_feature)
        self._id_row = labelled({"Track id": self.id_feature})
        self.link = button("Link points", "Join the points into tracks with trackpy.", self._link)
        self._linking = column(SettingsForm(session, "search_range", "memory"), self.link)
        self._linking.findChild(SettingsForm).controls["search_range"].setPlaceholderText("needed")
        self.calibration = SettingsForm(session, "pixel_size", "pixel_size_z", "dt")
        self.reopen = button(
            "Reopen results…", "Open an exported folder, with no refit.", self.opener.ask_results
        )
        self.movie = MoviePanel(session)
        self.from_movie = QCheckBox("Find tracks in a movie")
        self.from_movie.setToolTip(
            tooltip("Show the controls that locate and link spots in an Image layer.")
        )
        self.from_movie.toggled.connect(self._show_movie_panel)
        self.assemble(
            [
                self.layers,
                row(self.open, self.reopen),
                self.from_movie,
                self.movie,
                self._id_row,
                self.calibration,
                self._linking,
            ],
            [SettingsForm(session, "axes"), self.choose_columns],
        )
        self.layers.refresh()
        self.movie.hide()

    def _show_movie_panel(self, shown: bool) -> None:
        self.movie.setVisible(shown)
        self.movie.preview.setChecked(shown and bool(self.movie.movies))

    def update_controls(self) -> tuple[str, str]:
        session, reading = self.session, self.session.inputs.reading
        self.open.setEnabled(not session.busy)
        self.reopen.setEnabled(not session.busy)
        self.link.setEnabled(not session.busy)
        points = [layer for layer in session.inputs.chosen if isinstance(layer, Points)]
        features = [str(name) for layer in points for name in layer.features]
        self.id_feature.offer({"": "automatic"} | {name: name for name in features})
        self._id_row.setVisible(bool(features))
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
        tracks = self.session.tracks
        self.calibration.show_only(pixel_size_z=any("z" in own.axes for own in tracks))
        for name, control in self.calibration.controls.items():
            stated = {getattr(own.calibration, name) for own in tracks} or {None}
            text = "differs by layer" if len(stated) > 1 else "unknown"
            if len(stated) == 1 and (value := stated.pop()):
                text = f"{value:.6g} (from the data)"
            elif name != "dt" and tracks and all(own.calibration.in_microns for own in tracks):
                text = "already in µm"
            control.setPlaceholderText(text)

    def _take_id_feature(self) -> None:
        self.session.inputs.id_feature = self.id_feature.currentData() or None
        self.session.inputs.invalidate()

    def _add(self, layers: list[Any]) -> None:
        for layer in layers:
            self.session.viewer.add_layer(layer)

    def _link(self) -> None:
        commit_typing(self)
        reading, settings = self.session.inputs.reading, self.session.settings
        if reading is None or self.session.invalid:
            return
        if (distance := settings.search_range) is None:
            self.session.fail(
                "tracks", "Type a search range: the farthest a spot moves in a frame."
            )
            return
        self.session.start(
            "tracks",
            lambda progress: [
                linked_layer(error.spots, placement, distance, settings.memory, progress)
                for error, placement in reading.unlinked
            ],
            self._add,
        )
