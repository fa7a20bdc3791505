"""From resampled fits to 95% intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...arrays import Array
from ..models.bootstrap import Z_95, Level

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
_LOGARITHMIC = (
    "D", "D_apparent", "jitter", "error_factor", "confinement_sd", "relaxation_time", "speed",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """A fit's `quantities` as its ``estimate``, with the two fields of its `Resamples`."""

    estimate: dict[str, float]
    levels: list[Level]
    plausible: list[dict[str, float]]

    def interval(self, name: str) -> tuple[float, float]:
        """Return the widest of the levels' intervals, widened as Student's t for few clusters."""
        kind = name.split(".")[0]
        centre = self.estimate[name]
        logarithmic = kind in _LOGARITHMIC and centre > 0

        def from_centre(values: Array) -> Array:
            return np.log(np.maximum(values / centre, 1e-300)) if logarithmic else values - centre

        ends = [0.0, *from_centre(np.array([fit[name] for fit in self.plausible if name in fit]))]
        for level in self.levels:
            shifts = from_centre(level.draws[name].quantile([0.025, 0.975]).to_numpy())
            ends.extend(shifts * stats.t.ppf(0.975, level.clusters - 1) / Z_95)
        shifts = np.array([min(ends), max(ends)])
        limits = centre * np.exp(np.clip(shifts, -200, 200)) if logarithmic else centre + shifts
        low, high = np.clip(limits, *_RANGES.get(kind.removeprefix("mean_"), (0, np.inf)))
        return float(low), float(high)
