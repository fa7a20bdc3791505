"""Which steps repeat each other's evidence.

A bound molecule gives hundreds of short steps in one place, and tells no more of that place than
one fast molecule does. So the unit of evidence is a *witness*: a track, together with any later
ones that may be the same molecule coming back.
"""

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array

# In frames: the longest that a molecule is taken to stay dark or out of focus.
_LONGEST_ABSENCE = 20
# It comes back within this many times the distance that it usually covers in that time.
_REACH = 2.5
# Where spots are crowded, chance joins tracks too. A witness ends after so many frames.
_LONGEST_CHAIN = 200
# The earlier tracks that are looked at, nearest first.
_CANDIDATES = 6


def witness_of_tracks(begins: Array, ends: Array, step_lengths: Array) -> Array:
    """Return the (tracks,) number of each one's witness, from 0.

    Parameters
    ----------
    begins, ends
        (tracks, 3) The frame, y and x of each track's first and last point.
    step_lengths
        (tracks,) The root mean square length of its steps.
    """
    count = len(begins)
    farthest = _REACH * np.quantile(step_lengths, 0.9) or 1.0
    scale = np.array([farthest / _LONGEST_ABSENCE, 1, 1])
    # The search is centred a little before each beginning, since only earlier ends count.
    sought = (begins - [_LONGEST_ABSENCE / 4, 0, 0]) * scale
    near = KDTree(ends * scale).query(sought, [*range(1, min(_CANDIDATES, count) + 1)])[1]
    absence = begins[:, :1] - ends[near, 0]
    distance = np.linalg.norm(begins[:, None, 1:] - ends[near, 1:], axis=2)
    reach = np.minimum(_REACH * step_lengths[near] * np.sqrt(np.maximum(absence, 0)), farthest)
    follows = (absence > 0) & (absence <= _LONGEST_ABSENCE) & (distance < reach)
    own = np.arange(count)
    first = np.where(follows.any(axis=1), near[own, follows.argmax(axis=1)], own)
    while not np.array_equal(first, earlier := first[first]):
        first = earlier
    period = (begins[:, 0] - begins[first, 0]) // _LONGEST_CHAIN
    return np.unique(first + count * period, return_inverse=True)[1]


def weights_of(residuals: Array, witness: Array) -> Array:
    """Return the (steps,) weights at which the steps of one witness count for what they tell.

    They are 1 if the (steps,) ``residuals`` of a witness are unrelated. If those are all alike, the
    weights of its steps add up to 1.
    """
    residuals = residuals - residuals.mean()
    counts = np.bincount(witness)
    several = counts > 1
    if not several.any() or not residuals.any():
        return np.ones(len(witness))
    products = np.bincount(witness, residuals) ** 2 - np.bincount(witness, residuals**2)
    # Each witness counts by its steps, and not by its pairs of steps.
    covariance = (products[several] / (counts[several] - 1)).sum() / counts[several].sum()
    correlation = np.clip(covariance / residuals.var(), 0, 1)
    return 1 / (1 + (counts[witness] - 1) * correlation)
