"""Linking spots into tracks with trackpy."""

import numpy as np

from ..arrays import Array, groups_of
from ..messages import InputError
from ..progress import SILENT, Progress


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
