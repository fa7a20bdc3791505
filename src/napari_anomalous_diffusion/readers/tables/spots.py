"""What a reader returns for a format that fixes the meaning of its columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...arrays import Array
from ...notices import Notice
from ...tracks.calibration import Calibration
from .errors import ErrorColumn


@dataclass(frozen=True)
class Spots:
    """One recording as its file gives it: a row for each spot, in columns of known meaning.

    Attributes
    ----------
    source
        The name of the recording.
    columns
        (spots,) arrays by role, in any order of rows. "x" is needed, and "frame" or "time". The
        others are "id", "y", "z" and "state". Blanks are NaN, or None in ids that are text.
    units
        By role, the unit as the file spells it. y and z default to that of x, and x to pixels.
    calibration
        What the file states about pixels and frames. A column of times overrides its ``dt``.
    notices
        The reader's doubts about the file.
    left_out
        How many spots the reader has already dropped, by reason.
    errors
        The columns of localisation errors: none, one, or one for x and one for y.
    max_step
        The search range with which the file says that its spots were linked, in the unit of x.
    features
        (spots,) arrays by name: other measurements, such as brightness.
    unit_doubt
        For a file that states no unit, a clause that says why it may not be pixels.
    cannot_be_pixels
        That doubt is so strong that a pixel size is applied only once the user confirms pixels.
    rows_are_frames
        The file has neither frames nor times, so "frame" only counts the rows of each track.
    """

    source: str
    columns: dict[str, Array]
    units: dict[str, str] = field(default_factory=dict)
    calibration: Calibration = Calibration()
    notices: Sequence[Notice] = ()
    left_out: dict[str, int] = field(default_factory=dict)
    errors: Sequence[ErrorColumn] = ()
    max_step: float | None = None
    features: dict[str, Array] = field(default_factory=dict)
    unit_doubt: str = ""
    cannot_be_pixels: bool = False
    rows_are_frames: bool = False
