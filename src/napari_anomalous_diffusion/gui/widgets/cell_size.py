"""The box for the cell's size, with a button that measures it."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QWidget

from ...messages import InputError
from ...progress import Progress
from ...tracks.cutting import pooled
from ...tracks.walls import find_walls, rod_like
from ..layers.regions import Region, typical_size
from ..session import Session
from .parts import button, row
from .settings_form import SettingsForm

_HINT = (
    "Take the typical size of the outlines that are chosen under Only inside, or else of the cells "
    "that the spots fill."
)


class CellSize(QWidget):
    """A suggestion goes into the box, where the user can see it and change it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.form = SettingsForm(session, "cell_size", side_by_side=True)
        self.form.suggest("cell_size", "width x length; no wall if empty")
        self.suggest = button("Suggest", _HINT, self._measure)
        row(self.form, self.suggest, on=self)
        self.layout().setAlignment(self.suggest, Qt.AlignmentFlag.AlignBottom)

    def _measure(self) -> None:
        session = self.session
        if (reading := session.inputs.reading) is None or not (tracks := session.tracks):
            session.fail("tracks", "Open tracks first: the size is measured beside them.")
            return
        layer = session.inputs.region
        region = None if layer is None else Region.of(layer, session.viewer)
        settings = session.settings

        def work(_: Progress) -> tuple[float, float]:
            pool = pooled(tracks, settings)
            calibration = pool.sources[0].calibration
            if calibration.length_unit == "px":
                raise InputError("A size in µm needs the pixel size. Type it in step 1.")
            microns = float(calibration.scale("x")[0])
            if region and (size := typical_size(reading.sources[0], region, microns)):
                return size
            if (sides := find_walls(pool)) is None:
                raise InputError(
                    "The spots do not fill separate cells. Type the size, or outline some cells in "
                    "a Labels or Shapes layer and choose it under Only inside in step 2."
                )
            return rod_like(sides)

        session.start("tracks", work, self._take)

    def _take(self, size: tuple[float, float]) -> None:
        self.session.set_options(cell_size=" x ".join(f"{each:g}" for each in dict.fromkeys(size)))
