"""MTrackJ's data files (.mdf), as described at imagescience.org/meijering/software/mtrackj/format.

    MTrackJ 1.5.1 Data File
    Assembly 1
    Cluster 1
    Track 1
    Point 1 x y z t channel
    End of MTrackJ Data File

x and y are pixels, whatever the image's calibration. z, t and the channel count from 1. Colours and
flags may follow the number of a cluster or a track. Lines such as Displaying, Offset, Origin and
Reference change no step of a track, and are passed over.
"""

import re
from array import array
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..arrays import Array
from ..messages import InputError
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from ..tracks.tracks import require_size
from .lines import numbered_lines
from .reader import Reader, TrackFile
from .tables.spots import Spots

_ROLES = ("id", "x", "y", "z", "frame", "channel")
_LAST_LINE = "End of MTrackJ Data File"


def _parse(file: TrackFile, progress: Progress) -> tuple[Array, list[tuple[int, int]]]:
    """Return the (points, 6) values of `_ROLES`, and the cluster and number of each track.

    The id of a point is the place of its track in that list.
    """
    name = file.path.name
    values = array("d")
    tracks = list[tuple[int, int]]()
    cluster = 1
    in_track = False
    has_ended = False
    for number, line in numbered_lines(file, progress):
        keyword, *words = line.lower().replace(",", ".").split() or [""]
        try:
            if keyword == "point":
                x, y, z, t, channel = map(float, words[1:6])
                if not in_track:
                    raise ValueError
                values.extend((len(tracks) - 1, x, y, z, t, channel))
            elif keyword == "track":
                tracks.append((cluster, int(words[0])))
                in_track = True
                has_ended = False
            elif keyword == "cluster":
                cluster = int(words[0])
                in_track = False
            elif keyword == "end":
                in_track = False
                has_ended = True
            elif keyword and not keyword.isalpha() and in_track:
                raise ValueError
        except (ValueError, IndexError):
            raise InputError(
                f"{name}, line {number}: {line.strip()[:60]!r} is damaged, cut off or out of "
                "place. Mend that line, or save the tracks again from MTrackJ."
            ) from None
        require_size(max(len(values) // len(_ROLES), len(tracks)), name)
    if not has_ended:
        raise InputError(
            f"{name} is cut off: it does not end with {_LAST_LINE!r}. Copy or save it again, or "
            "add that line to use the rest."
        )
    if not values:
        raise InputError(f"{name} holds no points. Add tracks in MTrackJ, and save them again.")
    return np.reshape(values, (-1, len(_ROLES))), tracks


def _name_tracks(tracks: list[tuple[int, int]]) -> Array:
    """Return (tracks,) distinct ids. Numbers start again in each cluster, so "2_5" is 5 of 2."""
    numbers = [number for _, number in tracks]
    if len(set(numbers)) == len(numbers) and 0 <= min(numbers) <= max(numbers) < 2**31:
        return np.array(numbers)
    names = pd.Series([f"{cluster}_{number}" for cluster, number in tracks], dtype=object)
    copies = names.groupby(names).cumcount()
    return names.where(copies == 0, names + " (" + (copies + 1).astype(str) + ")").to_numpy(object)


def _read(file: TrackFile, settings: Settings, progress: Progress) -> Iterator[Spots]:
    """Yield the points, with frames and slices counted from 0 so that they lie on the image."""
    name = file.path.name
    points, tracks = _parse(file, progress)
    columns = dict(zip(_ROLES, points.T, strict=True))
    channels = columns.pop("channel")
    notices = []
    ids = _name_tracks(tracks)[columns["id"].astype(np.int64)]
    if (n_channels := len(pd.unique(channels))) > 1:
        spots = pd.DataFrame({"id": columns["id"], "frame": columns["frame"]})
        if separated := bool(spots.duplicated().any()):
            ids = np.array([f"{i} c{c:g}" for i, c in zip(ids, channels, strict=True)], object)
        notices.append(
            Notice.of("channels_pooled", source=name, n_channels=n_channels, separated=separated)
        )
    for role in ("frame", "z"):
        # Scripts that write this format sometimes count from 0 already.
        if columns[role].min() >= 1:
            columns[role] = columns[role] - 1
    yield Spots(name, columns | {"id": ids}, {"x": "px"}, notices=notices)


def _is_data_file(file: TrackFile) -> bool:
    return bool(re.search(r"(?i)(\A|[\r\n])[ \t]*MTrackJ\s+\S+\s+Data\s+File", file.text[:1000]))


READER = Reader("MTrackJ", _is_data_file, _read)
