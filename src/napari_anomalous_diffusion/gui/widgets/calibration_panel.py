"""The facts of the recording, side by side, and a line that says where each came from."""

from typing import Any

from qtpy.QtWidgets import QWidget

from ...settings import OPTIONS
from ..layers.movie_calibration import calibration_of_image
from ..layers.placement import FIRST_FRAME, PLACED
from ..layers.sources import PICKED_IMAGE, is_picture
from ..session import Session
from ..times import DT_MS, EXPOSURE_MS, in_milliseconds
from ..typed_values import OF_ONE_RECORDING
from .cell_size import CellSize
from .controls import Choice, form
from .parts import Note, column
from .settings_form import SettingsForm

_WORDS = {
    "pixel_size": "pixel size",
    "pixel_size_z": "slice spacing",
    DT_MS: "frame interval",
    EXPOSURE_MS: "exposure",
    "exposure": "exposure",
}
_IMAGE_HINT = (
    "The movie that these tracks were found in. They are laid on it, and take from it the pixel "
    "size and frame interval that their file does not state."
)
_FRAME_HINT = (
    "The number that the file gives to the movie's first frame. It only lines the tracks up with "
    "the movie and with regions. Automatic is 1 if the tracks begin at 1 or end past the movie."
)


def _shown(name: str, value: float) -> str:
    return (
        in_milliseconds(value).removesuffix(" ms")[:8] if name.endswith("_ms") else f"{value:.6g}"
    )


class CalibrationPanel(QWidget):
    """``first_frame`` is a less used control, for its step to place."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.origins = Note()
        self.image = Choice("Tracks belong to", _IMAGE_HINT)
        self.image.changed.connect(self._take_image)
        self._frame_choice = Choice(
            "Frames count from", _FRAME_HINT, {"": "automatic", "0": "0", "1": "1"}
        )
        self._frame_choice.changed.connect(self._take_first_frame)
        self._image_row = form(self.image)
        self.first_frame = form(self._frame_choice)
        self.lengths = SettingsForm(
            session, "pixel_size", "pixel_size_z", "focal_depth", side_by_side=True
        )
        self.lengths.suggest("focal_depth", "none; HILO has 0.7")
        self.cell_size = CellSize(session)
        self.times = SettingsForm(session, DT_MS, EXPOSURE_MS, side_by_side=True)
        column(self._image_row, self.lengths, self.times, self.cell_size, self.origins, on=self)
        session.inputs.listed.connect(self.refresh)

    @property
    def _from_files(self) -> list[Any]:
        """The ticked layers that we lay on a movie, as they have no place of their own."""
        return [layer for layer in self.session.inputs.chosen if PLACED in layer.metadata]

    @property
    def _images(self) -> list[Any]:
        return [layer for layer in self.session.viewer.layers if is_picture(layer)]

    def _take_image(self, name: str) -> None:
        image = next((layer for layer in self._images if layer.name == name), None)
        self.session.inputs.pick_image(self._from_files, image)

    def _take_first_frame(self, number: str) -> None:
        for layer in self._from_files:
            layer.metadata[FIRST_FRAME] = int(number) if number else None
        self.session.inputs.choose(self.session.inputs.chosen)

    def refresh(self) -> None:
        layers = self._from_files
        names = [image.name for image in self._images]
        self._image_row.visible = self.first_frame.visible = bool(layers and names)
        metadata = layers[0].metadata if layers else {}
        image = metadata[PICKED_IMAGE]() if PICKED_IMAGE in metadata else None
        self.image.offer(
            {"": "none of the movies"} | {n: n for n in names}, image.name if image else ""
        )
        self._frame_choice.offer(
            {"": "automatic", "0": "0", "1": "1"}, str(metadata.get(FIRST_FRAME))
        )
        if self.session.inputs.reading is not None:
            session = self.session
            in_sight = session.in_sight
            # 3-D tracks have no focal plane, unless z is left out.
            is_flat = not session.has_z or session.settings.axes in ("x", "xy")
            has_depth = "focal_depth" in session.options or (is_flat and in_sight["focal_depth"])
            self.lengths.show_only(pixel_size_z=session.has_z, focal_depth=has_depth)
            self.cell_size.setVisible(in_sight["cell_size"])
            self._suggest()
            self._say_origins()

    def _stated(self, name: str) -> set[float | None]:
        """Return what the ticked layers themselves state for an option."""
        field = OF_ONE_RECORDING[name]
        calibrations = [tracks.calibration for tracks in self.session.tracks]
        if not self.session.inputs.chosen:  # The tracks are yet to be found in a movie.
            calibrations = [calibration_of_image(image)[0] for image in self._images]
        return {getattr(calibration, field, None) for calibration in calibrations}

    def _suggest(self) -> None:
        """Put in each empty box, in grey, the value that is in force."""
        in_microns = {tracks.calibration.in_microns for tracks in self.session.tracks} == {True}
        for boxes in (self.lengths, self.times):
            for name in boxes.controls.keys() - {"focal_depth"}:
                stated = self._stated(name)
                text = "fitted" if name == EXPOSURE_MS else "unknown"
                if len(stated) > 1:
                    text = "differs by layer"
                elif stated and (value := stated.pop()):
                    text = _shown(name, value)
                elif boxes is self.lengths and in_microns:
                    text = "already in µm"
                boxes.suggest(name, text)

    def _say_origins(self) -> None:
        """Say where each value came from. One that may not be this recording's is a warning."""
        session = self.session
        by_origin = dict[str, list[str]]()
        doubtful = False
        sources = session.inputs.reading.sources if session.tracks else []  # type: ignore[union-attr]
        for name, field in OF_ONE_RECORDING.items() if sources else ():
            stated = sorted(filter(None, self._stated(name)))
            if name in session.typed.carried:
                origin = f"typed for {session.typed.carried[name]}; check"
                doubtful = True
            elif name not in _WORDS:
                continue
            elif name in session.options:
                origin = "typed"
                if stated and name != "exposure":
                    origin += f", in place of {_shown(name, stated[0])}"
            elif stated and name != "exposure" and (name != "pixel_size_z" or session.has_z):
                places = {source.origins.get(field) for source in sources} - {None}
                origin = f"from {places.pop()}" if len(places) == 1 else "from each layer"
            else:
                continue
            words = _WORDS.get(name) or OPTIONS[name].label.split(" (")[0].lower()
            by_origin.setdefault(origin, []).append(words)
        sentences = [
            f"{', '.join(names).capitalize()}: {origin}." for origin, names in by_origin.items()
        ]
        self.origins.say(" ".join(sentences), "warning" if doubtful else "plain")
