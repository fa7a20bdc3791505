"""From resampled fits to 95% intervals, and to tests of differences."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

from ..arrays import Array
from ..motion.fbm import Camera
from .mixture import Fit

_Z = stats.norm.ppf(0.975)
_RANGES = {
    "weight": (0, 1),
    "alpha": (0, 2),
    "rho": (-1, 1),
    "exposure": (0, 1),
    "immobile": (0, 1),
}
_SIGNED = ("log_D", "mean_log_D")


def quantities(fit: Fit) -> dict[str, float]:
    """Every reported number. Those of population k end in ``.k``; means are of mobile particles."""
    rows = fit.mixture.describe(fit.theta)
    found = {f"{name}.{k}": value for k, row in enumerate(rows) for name, value in row.items()}
    mobile = [row for row in rows if "alpha" in row]
    share = sum(row["weight"] for row in mobile)
    for name in ("alpha", "log_D") if mobile else ():
        found[f"mean_{name}"] = sum(row["weight"] * row[name] for row in mobile) / share
    found["immobile"] = sum(row["weight"] for row in rows if "alpha" not in row)
    return found | camera_quantities(fit.camera)


def camera_quantities(camera: Camera) -> dict[str, float]:
    return {
        "localization_error": camera.sigma,
        "localization_error_z": np.sqrt(camera.variances(3)[0]),
        "exposure": camera.exposure,
    }


@dataclass(frozen=True, eq=False)
class Level:
    """The quantities of many resamples of some number of clusters."""

    draws: pd.DataFrame
    clusters: int


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """An estimate with its resamples at each level, from the finest to the coarsest.

    Intervals also span the ``plausible`` fits, whose likelihood is about as high. Resamples alone
    cluster at one end of a fitted exposure's trade-offs, and from a bound they stray one way only.
    """

    estimate: dict[str, float]
    levels: dict[str, Level]
    plausible: list[dict[str, float]] = field(default_factory=list)

    def interval(self, name: str) -> tuple[float, float]:
        """The widest of the levels' intervals, each widened as Student's t for few clusters."""
        kind, centre = name.split(".")[0], self.estimate[name]
        logarithmic = kind in ("D", "jitter") and centre > 0

        def from_centre(values: Array) -> Array:
            return np.log(np.maximum(values / centre, 1e-300)) if logarithmic else values - centre

        ends = [0.0, *from_centre(np.array([own[name] for own in self.plausible if name in own]))]
        for level in self.levels.values():
            shifts = from_centre(level.draws[name].quantile([0.025, 0.975]).to_numpy())
            ends.extend(shifts * stats.t.ppf(0.975, level.clusters - 1) / _Z)
        shifts = np.array([min(ends), max(ends)])
        limits = centre * np.exp(np.clip(shifts, -200, 200)) if logarithmic else centre + shifts
        allowed = _RANGES.get(
            kind.removeprefix("mean_"), (-np.inf if kind in _SIGNED else 0, np.inf)
        )
        low, high = np.clip(limits, *allowed)
        return float(low), float(high)


@dataclass(frozen=True)
class Difference:
    """Second minus first, with its 95% interval and two-sided p-value."""

    difference: float
    low: float
    high: float
    p: float


def difference(centre: float, draws: Array, freedom: float) -> Difference:
    """From resampled differences, by Student's t with a standard error for each side."""
    low, high = np.quantile(draws, [0.025, 0.975])
    below, above = np.maximum([centre - low, high - centre], 0.2 * (high - low) + 1e-12) / _Z
    t = stats.t.ppf(0.975, freedom)
    p = 2 * stats.t.sf(abs(centre) / (below if centre > 0 else above), freedom)
    return Difference(centre, centre - t * below, centre + t * above, p)


def between(first: Uncertainty, second: Uncertainty, sums: list[dict[str, float]]) -> Difference:
    """Welch's test of a weighted sum of quantities, given for each of two independent groups."""
    centres, draws, freedoms = [], [], []
    for group, terms in zip((first, second), sums, strict=True):
        level, weights = [*group.levels.values()][-1], np.array([*terms.values()])
        centres.append(np.array([group.estimate[name] for name in terms]) @ weights)
        draws.append(level.draws[[*terms]].to_numpy() @ weights)
        freedoms.append(level.clusters - 1)
    variances = np.var(draws, axis=1) + 1e-100
    welch = variances.sum() ** 2 / (variances**2 / freedoms).sum()
    return difference(centres[1] - centres[0], np.subtract.outer(*draws[::-1]).ravel(), welch)


def holm(p: Array) -> Array:
    """p-values corrected for being several. Two weights that sum to one are a single test."""
    distinct, which = np.unique(np.log(p + 1e-300).round(6), return_inverse=True)
    corrected = np.maximum.accumulate(np.exp(distinct) * np.arange(len(distinct), 0, -1))
    return np.clip(corrected[which], p, 1)
