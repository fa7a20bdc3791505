"""The XML of the ISBI particle tracking challenge, which TrackMate's track export follows too.

Each ``<particle>`` holds a ``<detection t= x= y= z=>`` for each frame. TrackMate adds the units and
the frame interval, on a root element ``<Tracks>``. The challenge's own files are in pixels.
TrackMate's export for the challenge looks the same, but is in the image's unit, unnamed.
"""

from array import array
from collections.abc import Iterator

import numpy as np

from ..messages import InputError
from ..progress import Progress
from ..settings import Settings
from ..tracks.calibration import Calibration
from ..tracks.tracks import require_size
from .reader import Reader, TrackFile
from .tables.spots import Spots
from .tables.timing import frame_interval
from .tables.values import stated_number
from .xml_elements import is_xml, read_numbers, walk

_DETECTION = ("t", "x", "y", "z")
_ROLES = ("id", "frame", "x", "y", "z")


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Spots]:
    name = file.path.name
    values = array("d")
    particle = -1
    stated = dict[str, str]()
    is_from_challenge = False
    for element in walk(file, progress):
        if element.tag == "detection":
            values.extend([particle, *read_numbers(element, _DETECTION, name, optional=["z"])])
            require_size(len(values) // len(_ROLES), name)
        elif element.tag == "particle":
            particle += 1
        elif element.tag == "Tracks":
            stated = stated or dict(element.attrib)
        elif element.tag.startswith("TrackContest"):
            # TrackMate writes "?" here, unless it tracked one of the challenge's own movies.
            is_from_challenge = bool(stated_number(element.get("SNR", element.get("snr"))))
    if not values:
        raise InputError(
            f"{name} is XML in an unsupported format, or holds no tracks. TrackMate "
            "sessions, TrackMate track exports, and Icy and ISBI files can be read."
        )
    columns = dict(zip(_ROLES, np.reshape(values, (-1, len(_ROLES))).T, strict=True))
    step = stated_number(stated.get("frameInterval"))
    dt, notices = frame_interval(step, settings.time_unit or stated.get("timeUnits", ""), name)
    unit = "px" if is_from_challenge else stated.get("spaceUnits", "").strip()
    doubt = "" if unit or settings.length_unit else "TrackMate writes it in the image's own unit"
    yield Spots(name, columns, {"x": unit}, Calibration(dt), notices, unit_doubt=doubt)


READER = Reader("TrackMate or ISBI XML", is_xml, _read)
