"""From resampled fits to 95% intervals."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

from ...arrays import Array
from ..optimiser.quadratic import LocalModel
from ..populations.mixture import Fit

Z_95 = stats.norm.ppf(0.975)
# What each kind of quantity can be. Any other is positive.
_RANGES = {
    "weight": (0, 1),
    "time_share": (0, 1),
    "molecule_share": (0, 1),
    "alpha": (0, 2),
    "rho": (-1, 1),
    "exposure": (0, 1),
    "immobile": (0, 1),
    "log_D": (-np.inf, np.inf),
    "log_D_apparent": (-np.inf, np.inf),
}
# Scales, whose errors are factors rather than differences.
_LOGARITHMIC = ("D", "D_apparent", "jitter", "confinement_sd", "relaxation_time", "speed")


def quantities(fit: Fit, weights: Array | None = None) -> dict[str, float]:
    """Return every reported number by name, with other (populations,) ``weights`` if given.

    Those of population k end in ``.k``. Means are over the populations that have an alpha, but that
    of the apparent D is over all that move, and ``immobile`` is the share of the rest.
    ``sightings`` is the number of times that a molecule is seen for each step that it gives.
    """
    rows = fit.describe()
    for k, row in enumerate(rows):
        if weights is not None:
            row["weight"] = weights[k]
        if row["D_apparent"]:
            row["log_D_apparent"] = np.log(row["D_apparent"])
    found = {f"{name}.{k}": value for k, row in enumerate(rows) for name, value in row.items()}
    found |= {f"time_share.{k}": share for k, share in enumerate(fit.time_shares)}
    found |= {f"sightings.{k}": each for k, each in enumerate(fit.mean_sightings_per_step)}
    for name in ("alpha", "log_D"):
        if having := [row for row in rows if "alpha" in row]:
            share = sum(row["weight"] for row in having)
            found[f"mean_{name}"] = sum(row["weight"] * row[name] for row in having) / share
    if moving := [row for row in rows if "log_D" in row]:
        total = sum(row["weight"] * row["log_D_apparent"] for row in moving)
        found["mean_log_D_apparent"] = total / sum(row["weight"] for row in moving)
    found["immobile"] = sum(row["weight"] for row in rows if "log_D" not in row)
    return found | fit.recording.quantities()


@dataclass(frozen=True, eq=False)
class Level:
    """The `quantities` of many resamples, a row each, of this many tracks, files or segments."""

    draws: pd.DataFrame
    clusters: int


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The `quantities` of a fit, with their resamples at each level from finest to coarsest.

    Intervals also span the ``plausible`` fits, whose likelihood is about as high. Resamples alone
    cluster at one end of a fitted exposure's trade-offs, and from a bound they stray one way only.
    ``model`` is the quadratic model behind the resamples, which a map lacks.
    """

    estimate: dict[str, float]
    levels: dict[str, Level]
    plausible: list[dict[str, float]] = field(default_factory=list)
    model: LocalModel | None = None

    def interval(self, name: str) -> tuple[float, float]:
        """Return the widest of the levels' intervals, widened as Student's t for few clusters."""
        kind, centre = name.split(".")[0], self.estimate[name]
        logarithmic = kind in _LOGARITHMIC and centre > 0

        def from_centre(values: Array) -> Array:
            return np.log(np.maximum(values / centre, 1e-300)) if logarithmic else values - centre

        ends = [0.0, *from_centre(np.array([fit[name] for fit in self.plausible if name in fit]))]
        for level in self.levels.values():
            shifts = from_centre(level.draws[name].quantile([0.025, 0.975]).to_numpy())
            ends.extend(shifts * stats.t.ppf(0.975, level.clusters - 1) / Z_95)
        shifts = np.array([min(ends), max(ends)])
        limits = centre * np.exp(np.clip(shifts, -200, 200)) if logarithmic else centre + shifts
        low, high = np.clip(limits, *_RANGES.get(kind.removeprefix("mean_"), (0, np.inf)))
        return float(low), float(high)
