"""The numbers of transport, as ratios of sums over stretches. Time is in frames.

A duration is all the time in that state over the number of ends that were seen. So a stretch that
the end of its track cuts short counts for as long as it lasted, and not as having ended.
"""

import numpy as np
import pandas as pd
from scipy import stats

from ..arrays import Array
from .stretches import Stretches

# Each number as the sums above and below the line. A share is counted as its odds.
RATIOS = {
    "time_share": ("running", "pausing"),
    "speed": ("distance", "running"),
    "run_length": ("distance", "run_ends"),
    "run_duration": ("running", "run_ends"),
    "pause_duration": ("pausing", "pause_ends"),
}


def terms_of(found: Stretches) -> pd.DataFrame:
    """Return a row for each stretch, with what it adds to each sum."""
    is_run = found.is_run
    terms = {
        "running": found.frames * is_run,
        "pausing": found.frames * ~is_run,
        "distance": found.frames * found.speed,
        "run_ends": found.has_end & is_run,
        "pause_ends": found.has_end & ~is_run,
        "runs": is_run,
    }
    return pd.DataFrame(terms, dtype=float)


def ratios_of(terms: pd.DataFrame) -> pd.Series:
    """Return the `RATIOS` of some rows. One with nothing below the line is NaN, or for odds inf."""
    sums = terms.sum()
    found = {name: sums[a] / sums[b] if sums[b] else np.nan for name, (a, b) in RATIOS.items()}
    return pd.Series(found).fillna({"time_share": np.inf})


def margins_of(terms: pd.DataFrame, unit: Array) -> pd.Series:
    """Return half the 95% interval of ln of each ratio, taking each ``unit`` as independent."""
    by_unit = terms.groupby(unit).sum()
    count = len(by_unit)
    parts = by_unit / by_unit.sum()
    squares = pd.Series(
        {name: ((parts[a] - parts[b]) ** 2).sum() for name, (a, b) in RATIOS.items()}
    )
    if count < 2:
        return squares + np.inf
    return stats.t.ppf(0.975, count - 1) * np.sqrt(squares * count / (count - 1))
