"""Populations that may only be different cells.

Cells vary. Pooled, a few cells of one population each can pass for two populations, whose shares
then say which cells were recorded and nothing about the molecules.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from .condition import Condition

# Populations stand apart if they differ by this many standard deviations between cells. Real ones
# do unless their shares vary between cells with an sd of over a quarter.
_APART = 4.0
# Each number of a population, with the quantity that is its mean in a cell.
_MEANS = {"alpha": "mean_alpha", "log_D_apparent": "mean_log_D_apparent"}


def like_cells(conditions: list[Condition]) -> set[int]:
    """Return the populations that differ from another no more than one condition's cells do."""
    recipe = conditions[0].recipe
    freedom = sum(len(each.cells) - 1 for each in conditions)
    if not recipe.numbered or freedom < 2:
        return set()
    means = [each.cells[[*_MEANS.values()]] for each in conditions]
    squares = pd.concat((cells - cells.mean()) ** 2 for cells in means).sum().to_numpy()
    between_cells = np.sqrt(squares / freedom)
    fits = pd.concat(each.estimate for each in conditions)
    # A population's place is set by the conditions that have much of it.
    places = {
        k: np.average(fits[[f"{name}.{k}" for name in _MEANS]], 0, fits[f"weight.{k}"] + 1e-12)
        for k in recipe.mobile
        if f"alpha.{k}" in fits
    }
    return {
        k
        for pair in combinations(places, 2)
        if (abs(places[pair[0]] - places[pair[1]]) < _APART * between_cells).all()
        for k in pair
    }
