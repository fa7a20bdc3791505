"""How long the tracks are, and what each choice of the segment length N keeps."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..tracks.segments import RELIABLE_POINTS, Segments, yields


@dataclass(frozen=True, eq=False)
class LengthProfile:
    """The lengths of some tracks, reduced to arrays that are small enough to draw at once.

    Attributes
    ----------
    edges, counts
        (bins + 1,) and (bins,) The histogram of the number of points between gaps.
    n_points
        (choices,) Values of N.
    track_share, point_share
        (choices,) The share of tracks, and of points, that each N keeps.
    """

    edges: Array
    counts: Array
    n_points: Array
    track_share: Array
    point_share: Array


def length_profile(pieces: Segments) -> LengthProfile:
    """Return the profile of tracks that have been split at their gaps but not yet cut."""
    longest = max(int(pieces.lengths.max(initial=0)), RELIABLE_POINTS) + 1
    edges = np.unique(np.geomspace(1, longest + 1, num=40).round())
    n = np.unique(np.geomspace(3, longest, num=300).astype(int))  # No segment has under 3 points.
    kept = yields(pieces, n)
    tracks = kept["tracks"] / (len(pieces.pool.offsets) - 1)
    points = kept["points"] / len(pieces.pool.frames)
    return LengthProfile(edges, np.histogram(pieces.lengths, edges)[0], n, tracks, points)
