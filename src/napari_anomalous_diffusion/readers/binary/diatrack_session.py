"""The session that Diatrack saves as a MAT file.

Its variable ``tracks`` has a struct for each frame, with the spots' positions in pixels. A spot's
``Successor`` is its number in the next frame, counting from 1, or 0 where its track ends.
"""

from typing import Any

import numpy as np

from ...arrays import Array, offsets_of, owner_of
from ...tracks.tracks import require_size
from ..graphs import branch_notices, linked_pieces
from ..tables.spots import Spots
from .variables import Candidate, Rank

_FIELDS = {"x": "RefinedCooX", "y": "RefinedCooY", "z": "RefinedCooZ"}


def find_diatrack(value: Any) -> Candidate | None:
    """Return the candidate if a variable is Diatrack's list of frames."""
    items = value if isinstance(value, list) else []
    # A frame with no spot may be an empty cell.
    frames = [item if isinstance(item, dict) else {} for item in items]
    if not any({"RefinedCooX", "RefinedCooY", "Successor"} <= frame.keys() for frame in frames):
        return None
    return Candidate(Rank.LINKED, lambda source: _spots(frames, source))


def _spots(frames: list[dict[str, Any]], source: str) -> Spots:
    counts = np.array([np.size(frame.get("RefinedCooX", [])) for frame in frames])
    require_size(int(counts.sum()), source)

    def joined(name: str) -> Array:
        """Return a field of all spots, with 0 in frames that lack it, as the last one may."""
        parts = [np.ravel(frame.get(name, [])) for frame in frames]
        # Diatrack leaves off the zeros at the end of Successor.
        padded = (np.pad(part, (0, n - len(part))) for part, n in zip(parts, counts, strict=True))
        return np.concatenate([*padded], dtype=float)

    frame = owner_of(counts)
    columns = {"frame": frame + 1, **{role: joined(name) for role, name in _FIELDS.items()}}
    # In a 2-D movie, z is a fit to the one slice, and scatters a little around 1.
    if np.all(abs(columns["z"] - 1) < 0.5):
        del columns["z"]
    successor = np.nan_to_num(joined("Successor")).astype(int)
    linked = np.flatnonzero(successor > 0)
    if np.any(successor[linked] > np.append(counts, 0)[frame[linked] + 1]):
        raise ValueError("a spot's successor is not in the next frame")
    following = offsets_of(counts)[frame[linked] + 1] + successor[linked] - 1
    columns["id"], n_branched = linked_pieces(frame, np.column_stack([linked, following]))
    return Spots(source, columns, {"x": "px"}, notices=branch_notices(n_branched, source))
