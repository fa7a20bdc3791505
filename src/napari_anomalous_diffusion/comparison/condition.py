"""One condition of a study: its values by cell and as a whole, and their test against another's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from ..inference.models.base import Model
from ..inference.models.bootstrap import Z_95
from ..inference.models.switching.model import SwitchingModel
from ..inference.selection import thresholds
from ..inference.uncertainty.intervals import Uncertainty
from ..progress import Progress
from .differences import Difference, between_units, from_draws, mean_and_margin, welch_freedom
from .quantities import OF_RUNS, PLAIN, Recipe, is_kinetic, is_share, population_of


def plain_values(measured: pd.DataFrame, end: str = "") -> pd.DataFrame:
    """Return the `PLAIN` quantities of rows of ``measured.csv``, or their "_low" or "_high" end.

    If the rows have the columns of ``transport.csv`` too, those give the quantities `OF_RUNS`.
    """
    D_eff = measured[f"D_eff{end}"].astype(float)
    alpha = measured[f"alpha_msd{end}"].astype(float)
    found = {"log_D_eff": np.log(D_eff.where(D_eff > 0)), "alpha_msd": alpha}
    for name, column in OF_RUNS.items() if "time_share" in measured else ():
        values = measured[column + end].astype(float)
        found[name] = np.log(values) if name.startswith("log_") else values
    return pd.DataFrame(found)


@dataclass(frozen=True, eq=False)
class Condition:
    """One condition, fitted with the study's model.

    Attributes
    ----------
    measured
        The plain numbers of all its tracks together, as one row of ``measured.csv``.
    n_tracks
        The number of fitted tracks in each cell that counts, indexed by its recording's number.
    cells
        A row of compared quantities for each of those.
    units
        The name of the unit of replication that each of those belongs to.
    """

    name: str
    model: Model
    uncertainty: Uncertainty
    recipe: Recipe
    measured: pd.DataFrame
    n_tracks: pd.Series
    cells: pd.DataFrame
    units: pd.Series

    @cached_property
    def estimate(self) -> pd.DataFrame:
        """One row: the `quantities` of the fit to all its tracks, and their plain numbers."""
        return pd.DataFrame([self.uncertainty.estimate]).join(plain_values(self.measured))

    @cached_property
    def pooled(self) -> pd.Series:
        """The compared quantities of all its tracks together."""
        return self.recipe.of(self.estimate).iloc[0]

    @cached_property
    def draws(self) -> pd.DataFrame:
        """Resamples of those. The plain numbers have normal ones that match their intervals."""
        fitted = self.uncertainty.levels[-1].draws.reset_index(drop=True)
        scores = stats.norm.ppf((np.arange(len(fitted)) + 0.5) / len(fitted))
        low, middle, high = (
            plain_values(self.measured, end).iloc[0] for end in ("_low", "", "_high")
        )
        # Tracks with no run at all give a share of none, with no interval.
        widths = (high - low).fillna({"run_share": 0.0})
        plain = {name: middle[name] + scores * widths[name] / (2 * Z_95) for name in low.index}
        return self.recipe.of(fitted.assign(**plain))

    @cached_property
    def _draws_by_track(self) -> pd.DataFrame:
        fitted = self.uncertainty.levels[0].draws
        return self.recipe.of(fitted.assign(**dict.fromkeys(PLAIN, np.nan)))

    @property
    def has_rates(self) -> bool:
        """Whether its molecules were shown to switch. If not, a stay has only a lower limit."""
        return isinstance(self.model, SwitchingModel) and self.model.rates_are_known

    def lacks(self, quantity: str) -> bool:
        """Return whether a quantity is only of populations of which the share alone was fitted."""
        held = set(self.model.fit.mixture.held)
        if number := population_of(quantity):
            return number - 1 in held
        if not (held and quantity.startswith("mean_")):
            return False
        mobile = self.recipe.mobile
        with_alpha = [k for k in mobile if f"alpha.{k}" in self.estimate]
        return held.issuperset(mobile if "apparent" in quantity else with_alpha or mobile)

    def by_unit(self, quantity: str) -> pd.Series:
        """Return the mean of a quantity in each unit of replication that has one."""
        return self.cells[quantity].groupby(self.units).mean().dropna()

    def least_error(self, quantity: str) -> float:
        """Return the least standard error of a quantity, whatever the scatter between cells.

        A share is known no better than its tracks can tell, however well the cells agree. Those
        that all lack a population agree on a share of none, which it need not truly be.
        """
        if not is_share(quantity):
            return 0.0
        draws = self._draws_by_track[quantity]
        return float(np.ptp(draws.quantile([0.025, 0.975])) / (2 * Z_95))

    def interval(self, quantity: str) -> tuple[float, float, float]:
        """Return a quantity's value, and the ends of its 95% interval.

        That is over the units of replication; with one of those, over its cells or else its tracks.
        """
        units = self.by_unit(quantity)
        cells = self.cells[quantity].dropna()
        value, margin = mean_and_margin(units if len(units) > 1 else cells)
        below = above = max(margin, Z_95 * self.least_error(quantity))
        if len(cells) == 1:
            low, high = self.draws[quantity].quantile([0.025, 0.975]) - self.pooled[quantity]
            below, above = max(-low, 0), max(high, 0)
        if self.lacks(quantity) and not is_share(quantity):
            return value, np.nan, np.nan
        ends = np.array([value - below, value + above])
        if is_kinetic(quantity) and not self.has_rates:
            ends += (0, np.inf) if "dwell" in quantity else (-np.inf, 0)
        if is_share(quantity) or quantity == "run_share":
            ends = ends.clip(0, 1)
        low, high = ends.clip(0, 2) if quantity == "mean_alpha" else ends
        return value, low, high


def values_by_cell(
    model: Model, uncertainty: Uncertainty, measured: pd.DataFrame, progress: Progress
) -> pd.DataFrame:
    """Return the fitted `quantities` and the plain numbers of each recording, by its number."""
    sources = np.unique(model.segments.source)
    if len(sources) == 1:
        fitted = pd.DataFrame([uncertainty.estimate], sources)
    else:
        fitted = model.values_by_cell(progress)
    return fitted.join(plain_values(measured))


def _counting_error(quantity: str, both: tuple[Condition, Condition]) -> float:
    """Return the error that a share has by counting alone, where one side has few members.

    A population that was not seen may be there all the same. So the share of both conditions
    together sets the error, as it would hold in each if they did not differ.
    """
    totals = np.array([condition.n_tracks.sum() for condition in both])
    members = np.clip([condition.pooled[quantity] for condition in both], 0, 1) * totals
    if not is_share(quantity) or min(*members, *(totals - members)) >= thresholds.FEWEST_MEMBERS:
        return 0.0
    share = members.sum() / totals.sum()
    per_share = sum((1 / c.n_tracks).mean() / len(c.n_tracks) for c in both)
    return float(np.sqrt(share * (1 - share) * per_share))


def difference_in(
    quantity: str, first: Condition, second: Condition, *, may_pair: bool
) -> Difference:
    """Test a quantity between units of replication, or between tracks if neither side has two."""
    both = first, second
    a, b = (condition.by_unit(quantity) for condition in both)
    is_held = not is_share(quantity) and any(condition.lacks(quantity) for condition in both)
    if is_held or not (len(a) and len(b)):
        return Difference(a.mean(), b.mean(), b.mean() - a.mean(), np.nan, np.nan, np.nan)
    least = max(_counting_error(quantity, both), *(each.least_error(quantity) for each in both))
    if max(len(a), len(b)) > 1:
        return between_units(a, b, may_pair=may_pair, least_error=least)
    # Among three conditions, two may each have one replicate. Their cells are then the units.
    a, b = (condition.cells[quantity].dropna() for condition in both)
    if max(len(a), len(b)) > 1:
        return between_units(a, b, may_pair=False, least_error=least)
    draws = [condition.draws[quantity].to_numpy() for condition in both]
    clusters = np.array([condition.uncertainty.levels[-1].clusters for condition in both])
    freedom = welch_freedom(np.array([np.var(each) for each in draws]), clusters)
    every_pair = np.subtract.outer(draws[1], draws[0]).ravel()
    return from_draws(first.pooled[quantity], second.pooled[quantity], every_pair, freedom, least)
