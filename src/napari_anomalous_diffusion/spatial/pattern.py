"""The test of a map against no pattern at all.

Each step scores its rank by length. The scores are added up in boxes of several sizes, and the sum
of the boxes' squares is set against what it is when each witness's scores are given a random sign.
That assumes nothing of how steps are distributed, and a crowded place counts no more than it
should.
"""

import numpy as np
from scipy import sparse, stats

from ..arrays import Array, rank_within
from .steps import PlacedSteps
from .witnesses import weights_of

FLIPS = 999
# So many steps in a row count at the place where the first began. Where a step leads depends on its
# length, and the edge of any cloud of tracks is reached by the fast ones alone.
_STEPS_AT_ONE_PLACE = 16
# About how many boxes hold steps, at each of the sizes.
_BOXES = (6, 25, 100)
# Boxes with few steps are damped: each is taken to have this part of the mean number more.
_DAMPING = 0.5
# The fringe holds this share of the steps on each side, and reaches in by this many long steps.
_FRINGE = 0.02
_STEPS_INTO_CELL = 2.0
_MOST_INSET = 0.15
# The outline leaves out this share of the steps on each side. Its edge is at most this part of the
# cell's width, so that a periphery that really differs is still found.
_OUTLINE = 0.001
_WIDEST_EDGE = 0.04


def _fringe_drawn_in(places: Array, reach: float) -> Array:
    """Return the (steps, 2) places, with the outermost moved in by about ``reach``.

    Fast molecules spill over the edge of the area in which molecules light up. They are in excess
    just outside it, and lacking just inside. In one box, the two cancel.
    """
    places = places.copy()
    for angle in np.pi / 4 * np.array([1, 3, 0, 2]):
        direction = np.array([np.sin(angle), np.cos(angle)])
        along = places @ direction
        low, high = np.quantile(along, [_FRINGE, 1 - _FRINGE])
        inset = min(reach, _MOST_INSET * (high - low))
        places += np.outer(np.clip(along, low + inset, high - inset) - along, direction)
    return places


def _at_the_edge(places: Array, reach: float) -> Array:
    """Return (steps,) whether each of the (steps, 2) places is within ``reach`` of the outline."""
    at_edge = np.zeros(len(places), bool)
    for angle in np.pi / 4 * np.arange(4):
        along = places @ [np.sin(angle), np.cos(angle)]
        low, high = np.quantile(along, [_OUTLINE, 1 - _OUTLINE])
        depth = min(reach, _WIDEST_EDGE * (high - low))
        at_edge |= (along < low + depth) | (along > high - depth)
    return at_edge


def _boxes(places: Array, side: float, offset: float) -> Array:
    """Return the number from 0 of the box that each of the (steps, 2) places is in."""
    y, x = np.floor((places - places.min(axis=0)) / side + offset).T
    return np.unique(y * (x.max() + 1) + x, return_inverse=True)[1]


def _sums_in_boxes(
    signs: Array, box: Array, witness: Array, scores: Array, weights: Array
) -> Array:
    """Return (flips,) the sum of the boxes' squared scores, under (flips, witnesses) ``signs``."""
    by_witness = sparse.csr_array((scores, (box, witness)))
    sizes = np.bincount(box, weights)
    sums = (by_witness @ signs.T).T
    # The scores were centred on their mean, so each flip is centred too.
    sums -= np.outer(sums.sum(axis=1), sizes / sizes.sum())
    return (sums**2 / (sizes + _DAMPING * sizes.mean())).sum(axis=1)


def p_of_no_pattern(steps: PlacedSteps, area: float, rng: np.random.Generator) -> float:
    """Return the chance of so much pattern in a flat cell. ``area`` is what the steps cover."""
    ranks = stats.rankdata(steps.squares) / len(steps)
    weights = weights_of(ranks, steps.witness)
    earlier = rank_within(np.bincount(steps.track)) % _STEPS_AT_ONE_PLACE
    places = steps.begins[np.arange(len(steps)) - earlier]
    long_step = np.sqrt(2 * np.quantile(abs(steps.squares), 0.9))
    # A cell's wall shortens the steps beside it, which is no pattern. They are ranked apart.
    zone = _at_the_edge(steps.begins, long_step).astype(int)
    means = np.bincount(zone, weights * ranks) / np.maximum(np.bincount(zone, weights), 1e-300)
    scores = weights * (ranks - means[zone])
    places = _fringe_drawn_in(places, _STEPS_INTO_CELL * long_step)
    # Transposed, so that the products below read them in the order in which they lie.
    signs = (2.0 * rng.integers(2, size=(steps.witness.max() + 1, FLIPS + 1), dtype=np.int8) - 1).T
    signs[0] = 1
    excess = []
    for count in _BOXES:
        grids = (_boxes(places, np.sqrt(area / count), offset) for offset in (0, 0.5))
        found = np.sum(
            [_sums_in_boxes(signs, box, steps.witness, scores, weights) for box in grids], axis=0
        )
        excess.append((found - found.mean()) / max(found.std(), 1e-300))
    largest = np.max(excess, axis=0)
    return float(np.mean(largest >= largest[0]))
