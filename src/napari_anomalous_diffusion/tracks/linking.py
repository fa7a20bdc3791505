"""Linking spots into tracks with trackpy, and the search range that tracks were linked with."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, groups_of
from ..messages import InputError
from ..notices import Notice
from ..progress import SILENT, Progress
from .calibration import Calibration
from .tracks import Tracks, track_of_points, varying_axes

_ROUNDING = 1e-6  # Relative. Far more than a conversion of units loses, and far less than matters.


def link(
    frames: Array, positions: Array, search_range: float, memory: int, progress: Progress = SILENT
) -> Array:
    """Return a track number for each spot; NaN for a spot with no frame or position.

    ``frames`` has the shape (spots,) and ``positions`` (spots, axes). ``search_range`` is the
    longest step, in the unit of the positions. A spot may vanish for ``memory`` frames.
    """
    from trackpy import quiet
    from trackpy.linking import SubnetOversizeException, link_iter

    quiet()

    usable = np.flatnonzero(np.isfinite(positions).all(axis=1) & np.isfinite(frames))
    # A fixed order within each frame makes the result independent of the order of the rows.
    usable = usable[np.lexsort(positions[usable].T)]
    movie: list[Array] = []
    previous = None
    for frame, rows in groups_of(frames[usable]):
        # trackpy counts list entries, not frame numbers, so empty frames must stand in the list.
        missing = 0 if previous is None else min(round(frame - previous) - 1, memory + 1)
        movie += [rows[:0]] * missing + [usable[rows]]
        previous = frame
    ids = np.full(len(frames), np.nan)
    if not movie:
        return ids
    try:
        linked = link_iter((positions[rows] for rows in movie), search_range, memory=memory)
        for index, (rows, (_, numbers)) in enumerate(zip(movie, linked, strict=True)):
            progress(index / len(movie), "Linking spots")
            ids[rows] = numbers
    except SubnetOversizeException:
        raise InputError(
            f"The spots are too dense to link with a search range of {search_range:g}. "
            "Use a smaller search range, or detect fewer spots."
        ) from None
    # trackpy numbers new tracks in no fixed order.
    order = np.concatenate(movie)
    _, first, inverse = np.unique(ids[order], return_index=True, return_inverse=True)
    ids[order] = np.argsort(np.argsort(first))[inverse]
    return ids


def places_to_link(
    positions: Array, axes: str, calibration: Calibration, analysed: str | None = None
) -> Array:
    """Return (spots, axes) positions with a z in nm brought to the pixels of x, or left out.

    It is left out if the pixel size is unknown, or if the ``analysed`` axes lack it.
    """
    if calibration.z_unit != "nm" or "z" not in axes:
        return positions
    if not calibration.pixel_size or analysed in ("x", "xy"):
        return positions[:, 1:]
    return positions * calibration.voxel(axes) / calibration.pixel_size


def with_max_step(
    tracks: Tracks, search_range: float | None, calibration: Calibration | None = None
) -> Tracks:
    """Return the tracks with a search range, in the unit of their positions, as ``max_step``.

    It is None if the pixels of ``calibration``, by default the tracks' own, differ in size between
    x and the axes along which they move: the range is then no single physical length.
    """
    if search_range is not None:
        sizes = (calibration or tracks.calibration).scale(varying_axes(tracks) + "x")
        if np.ptp(sizes) > _ROUNDING * sizes.max():
            search_range = None
    return replace(tracks, max_step=search_range)


def check_max_step(tracks: Tracks) -> Tracks:
    """Drop, with a warning, a ``max_step`` that some step from one frame to the next exceeds."""
    if tracks.max_step is None:
        return tracks
    one_frame = (np.diff(tracks.frames) == 1) & (np.diff(track_of_points(tracks)) == 0)
    lengths = np.linalg.norm(np.diff(tracks.positions, axis=0)[one_frame], axis=1)
    n_longer = np.count_nonzero(lengths > tracks.max_step * (1 + _ROUNDING))
    if not n_longer:
        return tracks
    unit = "µm" if tracks.calibration.in_microns else "px"
    warnings = (
        *tracks.warnings,
        Notice.of(
            "stated_search_range",
            source=tracks.source,
            max_step=tracks.max_step,
            count=int(n_longer),
            longest=lengths.max(),
            unit=unit,
        ),
    )
    return replace(tracks, max_step=None, warnings=warnings)
