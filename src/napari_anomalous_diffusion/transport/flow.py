"""Removing a drift that all particles share, which would otherwise turn their pauses into runs.

The mean motion will not do, as runs may mostly go one way. The median follows those that pause.
"""

import numpy as np
import pandas as pd

from ..arrays import Array, owner_of
from .stretches import Paths

# Frames over which positions are averaged.
_BLOCK = 20
# With fewer tracks at a time, their median is no drift.
_FEWEST_TRACKS = 6
# Standard errors by which a drift must show.
_CLEAR = 4.0


def _block_velocities(paths: Paths) -> pd.DataFrame:
    """Return each track's velocity from each block of frames to the next, indexed by the block."""
    table = pd.DataFrame(np.column_stack([paths.frames, paths.points]))
    means = table.groupby([owner_of(paths.lengths), paths.frames // _BLOCK]).mean()
    moves = means.groupby(level=0).diff().dropna()
    moves = moves[moves[0].between(_BLOCK / 2, 1.5 * _BLOCK)].droplevel(0)
    velocities = moves.drop(columns=0).div(moves[0], axis=0)
    return velocities[velocities.groupby(level=0).transform("size") >= _FEWEST_TRACKS]


def shared_drift(paths: Paths) -> Array | None:
    """Return the (points, axes) drift of one recording's tracks, or None if they show none."""
    velocities = _block_velocities(paths)
    if velocities.empty:
        return None
    by_block = velocities.groupby(level=0)
    flow = by_block.median()
    residuals = (velocities - flow.loc[velocities.index].to_numpy()).to_numpy()
    # The standard error of a median, from the median absolute deviation.
    errors = 1.86 * np.median(abs(residuals), axis=0) / np.sqrt(by_block.size().to_numpy())[:, None]
    scores = flow.to_numpy() / np.maximum(errors, 1e-300)
    is_steady = np.linalg.norm(scores.sum(axis=0)) > _CLEAR * np.sqrt(2 * len(scores))
    varies = np.mean(scores**2) > 2 + _CLEAR * np.sqrt(2 / scores.size)
    # Where more particles stand still than follow the median, that is transport and the stage
    # rests.
    near = np.quantile(np.linalg.norm(residuals, axis=1), 0.25)
    if not (is_steady or varies) or np.mean(np.linalg.norm(velocities, axis=1) <= near) > 0.25:
        return None
    # A block's velocity holds from the middle of the block before it to its own middle.
    times = _BLOCK * flow.index.to_numpy()
    knots = np.union1d(paths.frames, times)
    speeds = np.column_stack([np.interp(knots, times, flow[axis]) for axis in flow])
    moves = np.diff(knots)[:, None] * (speeds[1:] + speeds[:-1]) / 2
    return np.vstack([0 * speeds[:1], moves.cumsum(axis=0)])[np.searchsorted(knots, paths.frames)]
