"""Every number that is reported of a fit, by name."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ...recording import Recording
from .mixture import Fit

# In frames: those of the paper's estimates.
_SLOPE_LAGS = np.array([1, 5])


def _slope_of_msd(fit: Fit, k: int) -> float:
    """Return the log-log slope of the true MSD of population ``k``, over its first lags."""
    nodes = fit.quadrature(k)
    first, last = nodes.weight @ Recording().msd(nodes, _SLOPE_LAGS, fit.mixture.ndim)
    return float(np.log(last / first) / np.log(_SLOPE_LAGS[1]))


def quantities(fit: Fit, weights: Array | None = None) -> dict[str, float]:
    """Return every reported number by name, with other (populations,) ``weights`` if given.

    Those of population k end in ``.k``. Means are over the populations that have an alpha, but that
    of the apparent D is over all that move, and ``immobile`` is the share of the rest.
    ``sightings`` is the number of times that a molecule is seen for each step that it gives. A
    population with a well or a speed has the ``slope`` of its MSD in place of an alpha.
    """
    rows = fit.describe()
    for k, row in enumerate(rows):
        if weights is not None:
            row["weight"] = weights[k]
        if row["D_apparent"]:
            row["log_D_apparent"] = np.log(row["D_apparent"])
            if "alpha" not in row:
                row["slope"] = _slope_of_msd(fit, k)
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


def tabulate(fits: Iterable[Fit], progress: Progress) -> pd.DataFrame:
    """Return a row of `quantities` for each fit."""
    rows = []
    for fit in fits:
        progress()
        rows.append(quantities(fit))
    return pd.DataFrame(rows)
