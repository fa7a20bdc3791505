"""The tracks of one or more recordings, in common units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, offsets_of, owner_of
from ..messages import Cure, InputError
from .tracks import Tracks, varying_axes

_FEWEST_STEPS = 10  # Fewer may all span two frames by chance.


@dataclass(frozen=True, eq=False)
class Pool:
    """The points of several recordings laid end to end, in common units.

    Attributes
    ----------
    sources
        The recordings.
    axes
        The letter of each column of ``positions``, in the order z, y, x.
    offsets
        (tracks + 1,) Track ``i`` is rows ``offsets[i]:offsets[i + 1]`` of the per-point arrays.
    frames
        (points,) Frame numbers, divided by ``frame_step``.
    positions
        (points, axes) In the calibration's unit of length: µm if that is known.
    relative_errors
        (points,) Each point's stated localisation error over that of the median track, if used.
    median_error
        That of the median track, in length.
    strays
        (points,) Whether the step to the next point is a stray, to be left out of the likelihood.
    max_step
        The tracker's search range, in length, if steps reach it.
    bridge_gaps
        Whether steps across gaps may be fitted. They may not where the tracker has cut them off.
    cuts
        The rows before which tracks are cut, besides those at which a state or region changes.
    frame_step
        5 if the recordings hold only every fifth frame, which then count as consecutive.
    wrong_links
        (points,) Whether each is in a segment that only joins different spots, and is no molecule.
    """

    sources: tuple[Tracks, ...]
    axes: str
    offsets: Array
    frames: Array
    positions: Array
    relative_errors: Array | None = None
    median_error: float = 0.0
    strays: Array | None = None
    max_step: float | None = None
    bridge_gaps: bool = True
    cuts: Array | None = None
    frame_step: int = 1
    wrong_links: Array | None = None

    @property
    def dt(self) -> float:
        """Seconds from one of ``frames`` to the next, or 1 if unknown: times are then in frames."""
        return self.frame_step * (self.sources[0].calibration.dt or 0) or 1.0

    def frames_in_file(self, rows: Array) -> Array:
        """Return the frame numbers of some points as their recordings count them."""
        return _join([source.frames for source in self.sources])[rows]

    @cached_property
    def track_of_point(self) -> Array:
        """(points,) The index of each point's track."""
        return owner_of(np.diff(self.offsets))

    @cached_property
    def source_of_track(self) -> Array:
        """(tracks,) The index of each track's recording."""
        return owner_of(np.array([source.n_tracks for source in self.sources]))

    @cached_property
    def source_offsets(self) -> Array:
        """(sources + 1,) The first row of each recording, and then the number of points."""
        return offsets_of(np.array([source.n_points for source in self.sources]))

    def first_tracks(self, source: int, most_points: int) -> Array:
        """Return the indices of a recording's first tracks, up to about so many points."""
        start, stop = self.source_offsets[source : source + 2]
        return np.arange(*np.searchsorted(self.offsets, [start, min(stop, start + most_points)]))

    def names_of(self, track: Array) -> dict[str, Array]:
        """Return the ``source`` and ``track_id`` columns for the tracks with these indices."""
        ids = [source.ids for source in self.sources]
        if len({source_ids.dtype.kind for source_ids in ids}) > 1:
            ids = [source_ids.astype(str) for source_ids in ids]
        names = np.array([tracks.source for tracks in self.sources], object)
        source = self.source_of_track[track]
        return {"source": names[source], "track_id": np.concatenate(ids)[track]}

    def labels(self, name: str, default: int) -> Array:
        """Return every point's "states" or "regions"; ``default`` for a source that has none."""
        given = [getattr(source, name) for source in self.sources]
        if all(labels is None for labels in given):
            return np.broadcast_to(default, len(self.frames))
        parts = zip(given, np.diff(self.source_offsets), strict=True)
        return np.concatenate([np.full(n, default) if part is None else part for part, n in parts])


def pool_tracks(sources: Sequence[Tracks], axes: str | None = None) -> Pool:
    """Calibrate recordings and join them, along ``axes`` or else the axes along which they move.

    Raises `InputError` if they differ in those axes, in their units or in their frame interval.
    """
    if not sources:
        raise InputError("There are no tracks to analyse. Give at least one file or table.")
    _require_same_units(sources)
    used = "".join(sorted(axes, reverse=True)) if axes else _common_axes(sources)
    positions = []
    for source in sources:
        if missing := set(used) - set(source.axes):
            raise InputError(
                f"{source.source} has no {min(missing)} coordinate.",
                Cure("Choose other axes", "axes"),
            )
        columns = [source.axes.index(axis) for axis in used]
        scale = source.calibration.scale(used)
        untouched = used == source.axes and np.all(scale == 1)
        positions.append(source.positions if untouched else source.positions[:, columns] * scale)
    offsets = offsets_of(np.concatenate([np.diff(source.offsets) for source in sources]))
    frames = _join([source.frames for source in sources])
    step = _frame_step(frames, offsets)
    frames = frames if step == 1 else frames // step
    return Pool(tuple(sources), used, offsets, frames, _join(positions), frame_step=step)


def _frame_step(frames: Array, offsets: Array) -> int:
    """Return k if every step of every track spans a multiple of k frames, and most span k."""
    spans = np.delete(np.diff(frames), offsets[1:-1] - 1)
    if len(spans) < _FEWEST_STEPS or (step := int(spans.min())) <= 1:
        return 1
    return step if not (spans % step).any() and (spans == step).mean() > 0.5 else 1


def _join(arrays: list[Array]) -> Array:
    """Concatenate, without copying a single array."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _common_axes(sources: Sequence[Tracks]) -> str:
    first = varying_axes(sources[0])
    for source in sources[1:]:
        if (axes := varying_axes(source)) != first:
            raise InputError(
                f"{sources[0].source} moves along {first[::-1]} but {source.source} along "
                f"{axes[::-1]}.",
                Cure("Choose the axes they share", "axes"),
            )
    return first


def _require_same_units(sources: Sequence[Tracks]) -> None:
    """Raise unless the units agree, and the frame intervals to 0.1%, as files round them."""
    first = sources[0]
    for other in sources[1:]:
        a = first.calibration
        b = other.calibration
        if a.length_unit != b.length_unit:
            raise InputError(
                f"{first.source} is in {a.length_unit} but {other.source} is in {b.length_unit}.",
                Cure("Give the pixel size", "pixel_size", then=" so that they can be pooled"),
            )
        if a.time_unit != b.time_unit or not np.isclose(a.dt or 1, b.dt or 1, rtol=1e-3, atol=0):
            intervals = [f"{c.dt:g} s" if c.dt else "unknown" for c in (a, b)]
            raise InputError(
                f"The frame interval is {intervals[0]} in {first.source} but {intervals[1]} in "
                f"{other.source}.",
                Cure("Analyse them separately"),
                Cure("give the true interval", "dt", then=" if a file is wrong"),
            )
