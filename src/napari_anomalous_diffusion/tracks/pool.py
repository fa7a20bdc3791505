"""The tracks of one or more recordings, in common units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, offsets_of, owner_of
from ..messages import InputError
from .tracks import Tracks, varying_axes


@dataclass(frozen=True, eq=False)
class Pool:
    """Recordings laid end to end. Positions are in the calibration's length unit."""

    sources: tuple[Tracks, ...]
    axes: str
    offsets: Array
    frames: Array
    positions: Array

    @property
    def dt(self) -> float:
        return self.sources[0].calibration.dt or 1.0

    @cached_property
    def track_of_point(self) -> Array:
        return owner_of(np.diff(self.offsets))

    @cached_property
    def source_of_track(self) -> Array:
        return owner_of(np.array([source.n_tracks for source in self.sources]))

    @cached_property
    def source_offsets(self) -> Array:
        return offsets_of(np.array([source.n_points for source in self.sources]))

    def names_of(self, track: Array) -> dict[str, Array]:
        """The ``source`` and ``track_id`` columns for some tracks."""
        ids = [own.ids for own in self.sources]
        if len({own.dtype.kind for own in ids}) > 1:
            ids = [own.astype(str) for own in ids]
        names = np.array([own.source for own in self.sources], object)
        return {
            "source": names[self.source_of_track[track]],
            "track_id": np.concatenate(ids)[track],
        }

    def labels(self, name: str, default: int) -> Array:
        """The sources' ``states`` or ``regions`` for every point."""
        given = [getattr(source, name) for source in self.sources]
        if all(labels is None for labels in given):
            return np.broadcast_to(default, len(self.frames))
        return np.concatenate(
            [
                np.full(source.n_points, default) if labels is None else labels
                for source, labels in zip(self.sources, given, strict=True)
            ]
        )


def pool_tracks(sources: Sequence[Tracks], axes: str | None = None) -> Pool:
    if not sources:
        raise InputError("There are no tracks to analyse. Give at least one file or table.")
    _require_same_units(sources)
    used = "".join(sorted(axes, reverse=True)) if axes else _common_axes(sources)
    positions = []
    for source in sources:
        if missing := set(used) - set(source.axes):
            raise InputError(
                f"{source.source} has no {min(missing)} coordinate. Choose other axes (--axes)."
            )
        columns = [source.axes.index(axis) for axis in used]
        scale = source.calibration.scale(used)
        untouched = used == source.axes and np.all(scale == 1)
        positions.append(source.positions if untouched else source.positions[:, columns] * scale)
    return Pool(
        sources=tuple(sources),
        axes=used,
        offsets=offsets_of(np.concatenate([np.diff(source.offsets) for source in sources])),
        frames=_joined([source.frames for source in sources]),
        positions=_joined(positions),
    )


def _joined(arrays: list[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _common_axes(sources: Sequence[Tracks]) -> str:
    first = varying_axes(sources[0])
    for source in sources[1:]:
        if (axes := varying_axes(source)) != first:
            raise InputError(
                f"{sources[0].source} moves along {first[::-1]} but {source.source} along "
                f"{axes[::-1]}. Choose the axes they share (--axes)."
            )
    return first


def _require_same_units(sources: Sequence[Tracks]) -> None:
    first = sources[0]
    for other in sources[1:]:
        a, b = first.calibration, other.calibration
        if a.length_unit != b.length_unit:
            raise InputError(
                f"{first.source} is in {a.length_unit} but {other.source} is in {b.length_unit}. "
                "Give the pixel size (--pixel-size) so that they can be pooled."
            )
        if a.time_unit != b.time_unit or not np.isclose(a.dt or 1, b.dt or 1, rtol=1e-3, atol=0):
            intervals = [f"{c.dt:g} s" if c.dt else "unknown" for c in (a, b)]
            raise InputError(
                f"The frame interval is {intervals[0]} in {first.source} but {intervals[1]} in "
                f"{other.source}. Analyse them separately, or give the true interval (--dt) if "
                "a file is wrong."
            )
