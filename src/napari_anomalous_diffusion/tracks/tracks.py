"""The tracks of one recording, validated once and held in flat arrays."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, offsets_of, owner_of, stable_order
from ..messages import Cure, InputError
from ..notices import Notice
from .calibration import Calibration

MAX_POINTS = 50_000_000  # Per recording. Their arrays alone take well over a gigabyte.
MAX_EXACT_INTEGER = 2**53  # From here on, floats skip whole numbers.
ERROR_COLUMN = "localization_error"  # The name of `Tracks.errors` in tables and layer features.
_MAX_COORDINATE = 1e15  # No position is this large, but some programs' marks for "missing" are.
# Steps along z under this share of those along x are rounding noise: no motion is that flat.
_FLAT = 0.01
_SAMPLE = 50_000  # Points that suffice to see motion along z.


class DoubledFrames(InputError):
    """A track has two positions in one frame."""


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """The tracks of one file or layer. Made by `read_tracks` or `simulate`.

    Attributes
    ----------
    source : str
        The name of the file or layer.
    ids : numpy.ndarray
        (tracks,) The id that each track has in the source.
    offsets : numpy.ndarray
        (tracks + 1,) Track ``i`` is rows ``offsets[i]:offsets[i + 1]`` of the per-point arrays.
    frames : numpy.ndarray
        (points,) Frame numbers, rising within each track. There may be gaps.
    positions : numpy.ndarray
        (points, axes) In µm if ``calibration.in_microns``, and otherwise in pixels.
    axes : str
        The letter of each column of ``positions``, in the order z, y, x.
    calibration : Calibration
        The frame interval ``dt`` in seconds and the ``pixel_size`` in µm; None where unknown.
    states, regions : numpy.ndarray or None
        (points,) Integers. A track is cut where either changes, and region 0 is left out.
    left_out : dict
        How many rows of the source were not used, by reason.
    warnings : tuple
        Doubts about the source, each with a ``code`` and a ``message``.
    sha256 : str or None
        The checksum of the file.
    read_with : dict
        The settings that reading needed, so that ``result.json`` can repeat it.
    errors : numpy.ndarray or None
        (points,) Each spot's lateral localisation error as the source states it: a standard
        deviation along one axis, in the unit of x in ``positions``. NaN where it is blank or not
        a number; zeros and negative values are kept. None if the source states no errors.
    max_step : float or None
        The search range with which the spots were linked from one frame to the next, in the unit
        of x in ``positions``. None if the source does not state it.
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
    read_with: dict[str, Any] = field(default_factory=dict)
    errors: Array | None = None
    max_step: float | None = None
    # (points,) arrays by name, such as brightness. Only the dock asks for them; they are not saved.
    _features: dict[str, Array] = field(default_factory=dict)
    # (y, x) The sum of some frames, if the tracks were found here in a movie. It is not saved.
    _picture: Array | None = None

    def __repr__(self) -> str:
        return f"<Tracks {self.source!r}: {self.n_tracks} tracks, {self.n_points} points>"

    @property
    def n_tracks(self) -> int:
        """The number of tracks, those of a single point included."""
        return len(self.ids)

    @property
    def n_points(self) -> int:
        """The number of points in all tracks together."""
        return len(self.frames)

    @property
    def ndim(self) -> int:
        """The number of axes along which the positions vary."""
        return len(varying_axes(self))

    def to_dataframe(self) -> pd.DataFrame:
        """Return the tracks as a table with a row for each point.

        Returns
        -------
        pandas.DataFrame
            ``track_id``, ``frame``, and those of ``x``, ``y`` and ``z`` that the tracks have, then
            ``localization_error`` if they have ``errors``. Lengths are in the unit of
            ``positions``: the pixel size is not applied.
        """
        columns = {"track_id": np.repeat(self.ids, np.diff(self.offsets)), "frame": self.frames}
        for axis in reversed(self.axes):
            columns[axis] = self.positions[:, self.axes.index(axis)]
        if self.errors is not None:
            columns[ERROR_COLUMN] = self.errors
        return pd.DataFrame(columns)


def varying_axes(tracks: Tracks) -> str:
    """Return the letters of the axes along which positions vary; all of them if none does."""
    varies = (tracks.positions[:, i] != tracks.positions[0, i] for i in range(len(tracks.axes)))
    moving = "".join(axis for axis, v in zip(tracks.axes, varies, strict=True) if v.any())
    if "z" in moving and "x" in moving and _is_flat(tracks, _SAMPLE) and _is_flat(tracks, None):
        return moving.replace("z", "")
    return moving or tracks.axes


def _is_flat(tracks: Tracks, n_points: int | None) -> bool:
    """Tell whether, in their first points, the tracks hardly move along z, wherever they lie."""
    steps = abs(np.diff(tracks.positions[:n_points], axis=0))
    ends = tracks.offsets[1:-1] - 1
    steps[ends[ends < len(steps)]] = 0
    return bool(steps[:, 0].sum() < _FLAT * steps[:, -1].sum())


def track_of_points(tracks: Tracks) -> Array:
    """Return the index of each point's track, in an array of shape (points,)."""
    return owner_of(np.diff(tracks.offsets))


def select_points(tracks: Tracks, kept: Array) -> Tracks:
    """Keep the points where the (points,) mask ``kept`` is true. Emptied tracks are dropped."""
    lengths = np.bincount(track_of_points(tracks)[kept], minlength=tracks.n_tracks)
    return replace(
        tracks,
        ids=tracks.ids[lengths > 0],
        offsets=offsets_of(lengths[lengths > 0]),
        frames=tracks.frames[kept],
        positions=tracks.positions[kept],
        states=None if tracks.states is None else tracks.states[kept],
        regions=None if tracks.regions is None else tracks.regions[kept],
        errors=None if tracks.errors is None else tracks.errors[kept],
        _features={name: values[kept] for name, values in tracks._features.items()},
    )


def require_size(n_points: int, source: str) -> None:
    """Raise `InputError` if a recording has more than `MAX_POINTS` points."""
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
    errors: Array | None = None,
    features: dict[str, Array] | None = None,
) -> Tracks:
    """Sort and validate points. Those with no id or no position are left out and counted.

    ``ids``, ``frames``, ``states``, ``errors`` and each of ``features`` have the shape (points,),
    and ``positions`` (points, axes), in any order of rows. Raises `InputError` if no point is left,
    a frame number is not whole, a track is in two places in one frame, or a position is infinite.
    """
    require_size(len(ids), source)
    codes, names = _number_ids(ids.astype(np.int64, copy=False) if ids.dtype.kind == "i" else ids)
    left_out = {}
    kept = codes >= 0
    if not kept.all() or np.isnan(positions.sum()):
        lost = np.isnan(positions).any(axis=1) & kept
        left_out = {"spots with no track": int((~kept).sum()), "missing positions": int(lost.sum())}
        kept &= ~lost
        codes = codes[kept]
        frames = frames[kept]
        positions = positions[kept]
        states = None if states is None else states[kept]
        errors = None if errors is None else errors[kept]
    if not len(codes):
        raise InputError(
            f"{source} has no point with both a track id and a position. "
            "Check the columns, or link the spots into tracks first."
        )
    lengths = np.bincount(codes, minlength=len(names))
    order, frames = _sort_points(codes, _whole_frames(frames, source))
    ends = offsets_of(lengths)
    repeated = np.flatnonzero(frames[1:] == frames[:-1])
    if len(repeated := repeated[~np.isin(repeated + 1, ends)]):
        name = names[np.searchsorted(ends, repeated[0], side="right") - 1]
        raise DoubledFrames(
            f"{source}: track {name} has two positions in frame "
            f"{frames[repeated[0]]} ({len(repeated):,} such cases). If tracks split or merge, "
            "open the TrackMate XML or track without splitting. If several movies share this "
            "table, save one file for each. Otherwise check the track id column."
        )
    if order is None:
        positions = np.array(positions, float, order="C")
    else:
        positions = np.take(positions, order, axis=0).astype(float, copy=False)
    if states is not None:
        states = pd.factorize(states if order is None else states[order])[0]
    if errors is not None and order is not None:
        errors = errors[order]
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
        errors=errors,
        _features={
            name: values[kept][slice(None) if order is None else order]
            for name, values in (features or {}).items()
        },
    )


def _number_ids(ids: Array) -> tuple[Array, Array]:
    """Return a code for each point, -1 if it has no id, and the sorted ids that the codes index.

    Whole numbers that span under four times the number of points serve as codes directly, which
    saves hashing them. The ids then include numbers that no track has.
    """
    if ids.dtype.kind == "i" and len(ids) and int(ids.max()) - int(low := ids.min()) < 4 * len(ids):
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
    """Return frame numbers as integers. Floats may be off by a thousandth, from rounding."""
    if frames.dtype.kind in "iu":
        return frames.astype(np.int64, copy=False)
    whole = np.rint(frames)
    with np.errstate(invalid="ignore"):
        bad = ~(np.abs(frames - whole) < 1e-3) | (np.abs(whole) > MAX_EXACT_INTEGER)
    if bad.any():
        value = frames[bad][0]
        problem = "is missing" if np.isnan(value) else f"{value:g} is not a whole number"
        raise InputError(
            f"{source}: a frame number {problem}. Every point needs a whole frame number.",
            Cure("If the column holds times, choose it as the time column", "time_column"),
        )
    return whole.astype(np.int64)


def _sort_points(codes: Array, frames: Array) -> tuple[Array | None, Array]:
    """Return the order by track and frame (None if they are in it), and the frames in that order.

    Track, frame and row are packed into one 64-bit integer where they fit, because sorting such
    numbers is several times faster than argsort.
    """
    first = int(frames.min())
    frame_bits = (int(frames.max()) - first).bit_length()
    row_bits = len(codes).bit_length()
    if int(codes.max()).bit_length() + frame_bits + row_bits > 62:
        order = np.lexsort((frames, codes))
        return order, frames[order]
    key = codes << frame_bits
    key += frames
    key -= first
    if np.all(key[1:] >= key[:-1]):
        return None, frames.copy()
    if codes.max() < len(codes) and np.all(frames[1:] >= frames[:-1]):
        order = stable_order(codes)  # Trackers mostly write frame by frame.
        return order, frames[order]
    key <<= row_bits
    order = np.arange(len(key))
    key += order
    key.sort()
    np.bitwise_and(key, (1 << row_bits) - 1, out=order)
    key >>= row_bits
    key &= (1 << frame_bits) - 1
    key += first
    return order, key
