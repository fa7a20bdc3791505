"""One condition of a comparison, and one quantity as two conditions have it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference.models.base import Model
from ..inference.uncertainty.intervals import Uncertainty
from .differences import Difference, between_units, from_draws, welch_freedom

# With fewer tracks than this in a population, their scatter understates the error of its share.
_FEW_MEMBERS = 10

# A weighted sum of `quantities`, as the weights by their names.
Terms = dict[str, float]


@dataclass(frozen=True, eq=False)
class Condition:
    """One condition, fitted on its own.

    Attributes
    ----------
    n_tracks
        The number of fitted tracks in each cell that counts, indexed by its recording's number.
    cells
        A row of quantities for each of those.
    units
        The name of the unit of replication that each of those belongs to.
    """

    name: str
    model: Model
    uncertainty: Uncertainty
    n_tracks: pd.Series
    cells: pd.DataFrame
    units: pd.Series

    @property
    def mobile(self) -> list[int]:
        """The indices of the populations that move."""
        return [k for k, nodes in enumerate(self.model.fit.populations) if nodes.motion.moves]

    @property
    def other_kinds(self) -> set[str]:
        """The names of the kinds of motion here that move, and have no alpha."""
        fit = self.model.fit
        rows = fit.describe()
        return {fit.mixture.families[k].motion.name for k in self.mobile if "alpha" not in rows[k]}


@dataclass(frozen=True, eq=False)
class Measured:
    """One quantity in two conditions.

    Attributes
    ----------
    name, numbered_as_in
        Its name in the table, and the condition whose number of a population that ends in.
    cells
        Each cell's value, in the first condition and in the second.
    pooled
        The value for all of each condition's tracks together.
    draws, freedom
        Resamples of second minus first of those, and their degrees of freedom.
    is_share
        Whether it is a share.
    """

    name: str
    cells: tuple[pd.Series, pd.Series]
    pooled: tuple[float, float]
    draws: Array
    freedom: float
    is_share: bool = False
    numbered_as_in: str | None = None

    def reversed(self) -> "Measured":
        """Return the same with the conditions exchanged."""
        return replace(self, cells=self.cells[::-1], pooled=self.pooled[::-1], draws=-self.draws)

    def shifted(self, offset: float) -> "Measured":
        """Return the same with a constant added."""
        a, b = self.cells
        x, y = self.pooled
        return replace(self, cells=(a + offset, b + offset), pooled=(x + offset, y + offset))

    def _counting_error(self, both: tuple[Condition, Condition]) -> float:
        """Return the error that a share has by counting alone, where one side has few members.

        A population that was not seen may be there all the same. So the share of both conditions
        together sets the error, as it would hold in each if they did not differ.
        """
        totals = np.array([condition.n_tracks.sum() for condition in both])
        members = np.clip(self.pooled, 0, 1) * totals
        if not self.is_share or min(*members, *(totals - members)) >= _FEW_MEMBERS:
            return 0.0
        share = members.sum() / totals.sum()
        per_share = sum((1 / c.n_tracks).mean() / len(c.n_tracks) for c in both)
        return float(np.sqrt(share * (1 - share) * per_share))

    def test(self, first: Condition, second: Condition, *, may_pair: bool) -> Difference:
        """Test it between units of replication, or between tracks if neither side has two."""
        both = first, second
        least_error = self._counting_error(both)
        a, b = (cells.groupby(c.units).mean() for cells, c in zip(self.cells, both, strict=True))
        if max(len(a), len(b)) > 1:
            return between_units(a, b, may_pair=may_pair, least_error=least_error)
        # Among three conditions, two may each have one replicate. Their cells are then the units.
        if max(map(len, self.cells)) > 1:
            return between_units(*self.cells, may_pair=False, least_error=least_error)
        return from_draws(*self.pooled, self.draws, self.freedom, least_error)


def measure(
    name: str, first: Condition, second: Condition, terms: tuple[Terms, Terms], *, is_share: bool
) -> Measured:
    """Return a weighted sum of the quantities of each condition's own fit."""
    cells = []
    pooled = []
    draws = []
    counts = []
    for condition, weights in zip((first, second), terms, strict=True):
        names = list(weights)
        factors = np.array(list(weights.values()))
        level = condition.uncertainty.levels[-1]
        cells.append(condition.cells[names] @ factors)
        pooled.append(float(np.array([condition.uncertainty.estimate[n] for n in names]) @ factors))
        draws.append(level.draws[names].to_numpy() @ factors)
        counts.append(level.clusters)
    freedom = welch_freedom(np.var(draws, axis=1), np.array(counts))
    every_pair = np.subtract.outer(draws[1], draws[0]).ravel()
    return Measured(
        name, (cells[0], cells[1]), (pooled[0], pooled[1]), every_pair, freedom, is_share
    )
