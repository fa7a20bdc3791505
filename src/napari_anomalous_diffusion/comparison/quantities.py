"""What is compared between conditions, and how it follows from the numbers of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from ..arrays import Array
from ..inference.models.base import Model
from ..inference.selection.distinct import hardly_travel
from ..inference.tables.populations import like_error
from ..inference.uncertainty.refits import OF_KINDS

# The numbers that need no model.
PLAIN = ("log_D_eff", "alpha_msd")
# The numbers of runs and pauses, each with its column of ``transport.csv``.
OF_RUNS = {
    "run_share": "time_share",
    "log_run_speed": "speed",
    "log_run_length": "run_length",
    "log_run_duration": "run_duration",
    "log_pause_duration": "pause_duration",
}
# How the names of the quantities begin that are shares of tracks, and of molecules.
OF_TRACKS = ("weight_", "immobile_fraction")
OF_MOLECULES = ("molecule_share_",)
# A population that hardly travels is bound if one frame's motion has under this many times the
# variance of the error. Chromatin-bound proteins reach 3.
_BOUND_WITHIN = 3.0
# A cell with no change at all counts as having this many, so that its rate has a logarithm.
_FEWEST_CHANGES = 0.5


def is_share(quantity: str) -> bool:
    return quantity.startswith(OF_TRACKS + OF_MOLECULES)


def is_kinetic(quantity: str) -> bool:
    """Return whether a quantity is the logarithm of a stay, or of a rate of change."""
    return quantity.startswith(("log_dwell_time_", "log_rate_"))


def population_of(quantity: str) -> int | None:
    """Return the number, from 1, of the population that a quantity belongs to, if there is one."""
    # A rate belongs to the population that is left.
    number = quantity.partition("_to_")[0].rpartition("_")[2]
    return int(number) if number.isdigit() else None


def _seems_bound(model: Model) -> Array:
    """Return a (populations,) mask of those that are immobile or nearly still in one fit."""
    fit = model.fit
    motion = np.exp([nodes.centre[1] for nodes in fit.populations])
    is_slight = motion < _BOUND_WITHIN * fit.recording.localization_error**2
    has_alpha = np.isfinite(fit.alphas)
    immobile = np.array([not family.motion.moves for family in fit.mixture.families])
    return immobile | like_error(model) | (hardly_travel(fit) & is_slight & has_alpha)


def bound_populations(models: Sequence[Model]) -> list[int]:
    """Return the populations that are immobile or nearly still in half of the fits that have them.

    The ``models`` must have as many populations. If that would leave none that moves, only the
    immobile are bound: slow loci are then what is studied.
    """
    votes = np.array([_seems_bound(model) for model in models], float)
    for row, model in zip(votes, models, strict=True):
        row[model.fit.mixture.held] = np.nan
    is_bound = 2 * np.nansum(votes, axis=0) >= np.maximum(np.isfinite(votes).sum(axis=0), 1)
    immobile = np.array([not family.motion.moves for family in models[0].fit.mixture.families])
    return np.flatnonzero(immobile if is_bound.all() else is_bound | immobile).tolist()


@dataclass(frozen=True)
class Recipe:
    """How one condition's compared quantities follow from the `quantities` of its fit.

    Attributes
    ----------
    n_populations, bound
        The number of its populations, and the indices of those that enter no mean.
    numbered
        Whether they are the same in all conditions, so that each has quantities of its own.
    lag, dt
        The lag of the MSD and the frame interval, in D's unit of time.
    """

    n_populations: int
    bound: list[int]
    numbered: bool
    lag: float
    dt: float
    ndim: int

    @property
    def mobile(self) -> list[int]:
        return [k for k in range(self.n_populations) if k not in self.bound]

    def _power_laws(self, values: pd.DataFrame) -> tuple[list[int], pd.DataFrame]:
        """Return the populations that the means of alpha and D cover, and those numbers of theirs.

        These are the mobile ones that have an alpha. If none has, wells and speeds count by the
        power law that is like their MSD.
        """
        if with_alpha := [k for k in self.mobile if f"alpha.{k}" in values]:
            return with_alpha, values
        like = {}
        for k in self.mobile:
            slope = like[f"alpha.{k}"] = values[f"slope.{k}"]
            like[f"log_D.{k}"] = values[f"log_D_apparent.{k}"] + (1 - slope) * np.log(self.dt)
        return self.mobile, values.assign(**like)

    def _kinetics(self, values: pd.DataFrame) -> dict[str, pd.Series]:
        """Return the logarithms of the stays and rates, if molecules switch."""
        if "leaving.0" not in values:
            return {}

        def log_rate(name: str, k: int) -> pd.Series:
            return np.log(np.maximum(values[name], _FEWEST_CHANGES * values[f"one_change.{k}"]))

        states = range(self.n_populations)
        stays = {f"log_dwell_time_{k + 1}": -log_rate(f"leaving.{k}", k) for k in states}
        return stays | {
            f"log_rate_{i + 1}_to_{j + 1}": log_rate(f"rate.{i}.{j}", i)
            for i, j in permutations(states, 2)
        }

    def of(self, values: pd.DataFrame) -> pd.DataFrame:
        """Return the compared quantities for each row of a fit's ``values``, plain numbers too."""

        def total(name: str, chosen: list[int]) -> pd.Series:
            return values[[f"{name}.{k}" for k in chosen]].sum(axis=1)

        def mean(name: str, chosen: list[int], table: pd.DataFrame) -> pd.Series:
            if not chosen:
                return pd.Series(np.nan, values.index)
            weights = table[[f"weight.{k}" for k in chosen]].to_numpy().clip(1e-12)
            numbers = table[[f"{name}.{k}" for k in chosen]]
            return (numbers * weights).sum(axis=1, skipna=False) / weights.sum(axis=1)

        covered, power_laws = self._power_laws(values)
        found = {f"mean_{name}": mean(name, covered, power_laws) for name in ("alpha", "log_D")}
        # ln MSD = ln 2d + ln D + alpha ln t
        found["mean_log_MSD"] = (
            np.log(2 * self.ndim) + found["mean_log_D"] + found["mean_alpha"] * np.log(self.lag)
        )
        found["mean_log_D_apparent"] = mean("log_D_apparent", self.mobile, values)
        found["immobile_fraction"] = total("weight", self.bound)
        if not self.numbered:
            found["molecule_share_immobile"] = total("molecule_share", self.bound)
        shares = ("weight", "molecule_share") if self.n_populations > 1 else ()
        for name in (*shares, *OF_KINDS, "log_D_apparent") if self.numbered else ():
            for k in range(self.n_populations):
                if f"{name}.{k}" in values:
                    found[f"{name}_{k + 1}"] = values[f"{name}.{k}"]
        unfitted = {name: values[name] for name in (*PLAIN, *OF_RUNS) if name in values}
        return pd.DataFrame(found | self._kinetics(values) | unfitted)


def leading_quantities(
    recipe: Recipe,
    available: Sequence[str],
    *,
    like_cells: set[int],
    alpha_is_held: bool,
    by_msd: bool,
    with_msd: bool,
) -> list[str]:
    """Return the fitted quantities whose tests are shown and counted, in the order shown.

    Parameters
    ----------
    available
        The quantities that every condition has.
    like_cells
        The populations that may only be different cells. Their mean D takes their place.
    alpha_is_held
        Whether no mobile population has a fitted alpha.
    by_msd
        Whether the MSD takes the place of the apparent D, as it must if frame intervals differ.
    with_msd
        Whether the user asked for the MSD at some lag.
    """
    if "run_share" in available:
        # A run's duration follows from its length and its speed.
        return [name for name in OF_RUNS if name in available and name != "log_run_duration"]
    if recipe.numbered:
        # Of two shares, the second only completes the first.
        count = recipe.n_populations
        names = [f"molecule_share_{k + 1}" for k in range(count if count > 2 else count - 1)]
        for k in recipe.mobile:
            own = OF_KINDS if by_msd else ("log_D_apparent", *OF_KINDS)
            names += [f"{name}_{k + 1}" for name in own]
        names = [name for name in names if (population_of(name) or 0) - 1 not in like_cells]
        names += ["mean_log_D_apparent"] if like_cells and not by_msd else []
    else:
        names = ["molecule_share_immobile", *([] if by_msd else ["mean_log_D_apparent"])]
    names += ["mean_log_MSD"] if by_msd or with_msd else []
    names += [] if alpha_is_held else ["mean_alpha"]
    # Of two populations, the second's stay follows from the first's and the share.
    count = recipe.n_populations
    names += [f"log_dwell_time_{k + 1}" for k in range(count if count > 2 else 1)]
    return [name for name in names if name in available]
