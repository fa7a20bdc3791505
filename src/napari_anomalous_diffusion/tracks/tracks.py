"""The tracks of one recording, validated once and held in flat arrays."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, offsets_of, owner_of
from ..messages import InputError, Notice
from .calibration import Calibration

MAX_POINTS = 50_000_000
_MAX_FRAME = 2**53
_MAX_COORDINATE = 1e15


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """The tracks of one file or layer. Made by `read_tracks` or `simulate`.

    Attributes
    ----------
    source
        The name of the file or layer.
    ids
        The source's own id of each track.
    offsets
        Track ``i`` is rows ``offsets[i]:offsets[i + 1]`` of the per-point arrays.
    frames, positions
        Per point, sorted by track and frame. Positions have one column per letter of ``axes``.
    axes
        The coordinates present, in the order z, y, x.
    states, regions
        Optional integers per point. A track is cut where either changes; region 0 is left out.
    left_out
        How many rows of the source were not used, by reason.
    """

    source: str
    ids: Array
    offsets: Array
    frames: Array
    positions: Array
    axes: str
    calibration: Calibration = Calibration()
    states: Array | None = None
    regions: Array | None = None
    left_out: dict[str, int] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    sha256: str | None = None
    # The settings that reading needed, so that result.json can repeat it.
    read_with: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Tracks {self.source!r}: {self.n_tracks} tracks, {self.n_points} points>"

    @property
    def n_tracks(self) -> int:
        return len(self.ids)

    @property
    def n_points(self) -> int:
        return len(self.frames)

    @property
    def ndim(self) -> int:
        """The number of axes along which the positions vary."""
        return len(varying_axes(self))

    def to_dataframe(self) -> pd.DataFrame:
        """One row per point: ``track_id``, ``frame`` and the coordinates as stored."""
        columns = {"track_id": np.repeat(self.ids, np.diff(self.offsets)), "frame": self.frames}
        for axis in reversed(self.axes):
            columns[axis] = self.positions[:, self.axes.index(axis)]
        return pd.DataFrame(columns)


def varying_axes(tracks: Tracks) -> str:
    varies = (tracks.positions[:, i] != tracks.positions[0, i] for i in range(len(tracks.axes)))
    moving = "".join(axis for axis, v in zip(tracks.axes, varies, strict=True) if v.any())
    return moving or tracks.axes


def track_of_points(tracks: Tracks) -> Array:
    return owner_of(np.diff(tracks.offsets))


def select_points(tracks: Tracks, kept: Array) -> Tracks:
    lengths = np.bincount(track_of_points(tracks)[kept], minlength=tracks.n_tracks)
    return replace(
        tracks,
        ids=tracks.ids[lengths > 0],
        offsets=offsets_of(lengths[lengths > 0]),
        frames=tracks.frames[kept],
        positions=tracks.positions[kept],
        states=None if tracks.states is None else tracks.states[kept],
        regions=None if tracks.regions is None else tracks.regions[kept],
    )


def require_size(n_points: int, source: str) -> None:
    if n_points > MAX_POINTS:
        raise InputError(
            f"{source} holds more than {MAX_POINTS:,} points, which is the limit. "
            "Split it into several files, for example one per cell."
        )


def build_tracks(
    source: str,
    ids: Array,
    frames: Array,
    positions: Array,
    axes: str,
    calibration: Calibration = Calibration(),  # noqa: B008 (frozen)
    states: Array | None = None,
) -> Tracks:
    """Sort and validate points. Those with no id or no position are left out and counted."""
    require_size(len(ids), source)
    codes, names = _number_ids(ids.astype(np.int64, copy=False) if ids.dtype.kind == "i" else ids)
    left_out, kept = {}, codes >= 0
    if not kept.all() or np.isnan(positions.sum()):
        lost = np.isnan(positions).any(axis=1) & kept
        left_out = {"spots with no track": int((~kept).sum()), "missing positions": int(lost.sum())}
        kept &= ~lost
        codes, frames, positions = codes[kept], frames[kept], positions[kept]
        states = None if states is None else states[kept]
    if not len(codes):
        raise InputError(
            f"{source} has no point with both a track id and a position. "
            "Check the columns, or link the spots into tracks first."
        )
    lengths = np.bincount(codes, minlength=len(names))
    order, frames = _sorted(codes, _whole_frames(frames, source))
    ends = offsets_of(lengths)
    repeated = np.flatnonzero(frames[1:] == frames[:-1])
    if len(repeated := repeated[~np.isin(repeated + 1, ends)]):
        name = names[np.searchsorted(ends, repeated[0], side="right") - 1]
        raise InputError(
            f"{source}: track {name} has two positions in frame "
            f"{frames[repeated[0]]} ({len(repeated):,} such cases). If tracks split or merge, "
            "open the TrackMate XML or track without splitting. If several movies share this "
            "table, save one file for each. Otherwise check the track id column."
        )
    positions = (
        np.array(positions, float, order="C")
        if order is None
        else np.take(positions, order, axis=0).astype(float, copy=False)
    )
    if states is not None:
        states = pd.factorize(states if order is None else states[order])[0]
    if max(positions.max(), -positions.min()) > _MAX_COORDINATE:
        raise InputError(
            f"{source} has infinite or absurdly large positions. Delete those rows or leave "
            "their cells empty."
        )
    return Tracks(
        source=source,
        ids=names[lengths > 0],
        offsets=offsets_of(lengths[lengths > 0]),
        frames=frames,
        positions=positions,
        axes=axes,
        calibration=calibration,
        states=states,
        left_out={reason: count for reason, count in left_out.items() if count},
    )


def _number_ids(ids: Array) -> tuple[Array, Array]:
    if ids.dtype.kind == "i" and len(ids) and int(ids.max()) - int(low := ids.min()) < 4 * len(ids):
        # Dense numbers are their own codes; those that no track has are dropped later.
        return ids - low if low else ids, np.arange(int(ids.max()) - int(low) + 1) + low
    codes, names = pd.factorize(ids)
    names = np.asarray(names)
    if names.dtype.kind == "f" and np.all((names == np.rint(names)) & (abs(names) < 2**63)):
        names = names.astype(np.int64)
    if names.dtype.kind in "iuf":
        order = np.argsort(names)
    else:
        names = names.astype(str)
        # Shorter first, so that ids read as text sort as they would as numbers.
        order = np.lexsort((names, np.char.str_len(names)))
    rank = np.append(np.argsort(order), -1)
    return rank[codes], names[order]


def _whole_frames(frames: Array, source: str) -> Array:
    if frames.dtype.kind in "iu":
        return frames.astype(np.int64, copy=False)
    whole = np.rint(frames)
    with np.errstate(invalid="ignore"):
        bad = ~(np.abs(frames - whole) < 1e-3) | (np.abs(whole) > _MAX_FRAME)
    if bad.any():
        value = frames[bad][0]
        problem = "is missing" if np.isnan(value) else f"{value:g} is not a whole number"
        raise InputError(
            f"{source}: a frame number {problem}. Every point needs a whole frame number; "
            "if the column holds times, choose it as the time column (--time-column)."
        )
    return whole.astype(np.int64)


def _sorted(codes: Array, frames: Array) -> tuple[Array | None, Array]:
    """The order by track and frame (None if that is the order already), and the frames in it."""
    first = int(frames.min())
    frame_bits, row_bits = (int(frames.max()) - first).bit_length(), len(codes).bit_length()
    if int(codes.max()).bit_length() + frame_bits + row_bits > 62:
        order = np.lexsort((frames, codes))
        return order, frames[order]
    key = codes << frame_bits
    key += frames
    key -= first
    if np.all(key[1:] >= key[:-1]):
        return None, frames.copy()
    # Sorting numbers that carry their row is several times faster than argsort.
    key <<= row_bits
    order = np.arange(len(key))
    key += order
    key.sort()
    np.bitwise_and(key, (1 << row_bits) - 1, out=order)
    key >>= row_bits
    key &= (1 << frame_bits) - 1
    key += first
    return order, key
