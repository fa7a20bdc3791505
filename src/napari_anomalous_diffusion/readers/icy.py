"""The XML that Icy's Track Manager saves, and that TrackMate exports for it.

A ``<trackgroup>`` holds ``<track>`` elements, each with a ``<detection t= x= y= z= type=>`` for
each frame. Positions are pixels: TrackMate divides by the pixel size when it writes this format.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..messages import InputError
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import require_size
from .reader import Reader, TrackFile
from .tables.marks import INTERPOLATED
from .tables.spots import Spots
from .xml_elements import is_xml, read_numbers, walk

_DETECTION = ("t", "x", "y", "z", "type")
_ROLES = ("id", "frame", "x", "y", "z")
_VIRTUAL = 2  # The type of a detection that the tracker made up to fill a gap.


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Spots]:
    """Yield the measured detections, with the tracks numbered from 0 in the order of the file.

    The file's own ids are hash codes, which Icy does not show and which can repeat.
    """
    name = file.path.name
    values = array("d")
    n_virtual = 0
    seen = Counter[str]()
    groups = set[int]()
    for element in walk(file, progress):
        if element.tag in ("trackgroup", "track", "link"):
            seen[element.tag] += 1
        elif element.tag == "detection":
            *spot, kind = read_numbers(element, _DETECTION, name, optional=("z", "type"))
            if kind == _VIRTUAL and not settings.keep_filled:
                n_virtual += 1
            else:
                values.extend([seen["track"] - 1 if seen["track"] else np.nan, *spot])
                groups.add(seen["trackgroup"])
            require_size(len(values) // len(_ROLES) + n_virtual, name)
    if not values:
        raise InputError(
            f"{name} holds no measured detections. Run the tracking in Icy, and save the tracks "
            "again from its Track Manager."
        )
    columns = dict(zip(_ROLES, np.reshape(values, (-1, len(_ROLES))).T, strict=True))
    # In a 2-D movie some of Icy's plugins write a z of 0, and others -1 for "every slice".
    if np.isin(np.nan_to_num(columns["z"]), (-1, 0)).all():
        del columns["z"]
    notices = []
    if len(groups) > 1:
        notices.append(Notice.of("track_groups", source=name, n_groups=len(groups)))
    if seen["link"]:
        notices.append(Notice.of("links_between_tracks", source=name, n_links=seen["link"]))
    yield Spots(name, columns, {"x": "px"}, notices=notices, left_out={INTERPOLATED: n_virtual})


def _is_icy(file: TrackFile) -> bool:
    return is_xml(file) and bool(re.search(r"<(trackfile|trackgroup)[\s/>]", file.text))


READER = Reader("Icy XML", _is_icy, _read)
