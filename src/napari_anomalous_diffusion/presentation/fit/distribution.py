"""The recovered distribution of the apparent D, as curves."""

import numpy as np
import pandas as pd
from scipy import stats

from ...arrays import Array
from ...results import Analysis
from .plane import Plane
from .rows import PopulationRow

# Under this sd of ln D, a curve is a spike that would flatten all others. It is drawn as a stem.
NARROWEST_CURVE = 0.1
# In standard deviations each way: where a curve has fallen to nothing.
_REACH = 3.5
# Points of a curve: enough for a narrow peak in a map that spans several decades.
_POINTS = 400
# A sample's curve is blurred by this part of its sd, which hides the noise but keeps the shape.
_BLUR = 0.2


def has_spectrum(analysis: Analysis) -> bool:
    """Return whether this is a fit with shares of molecules, which older results lack."""
    return analysis.populations is not None and "molecule_share" in analysis.populations


def _blurred(log_D: Array, weight: Array, blur: float) -> tuple[Array, Array]:
    """Return ln D and the density per unit of it, (points,) each, of a sum of normal laws.

    They are centred on ``log_D``, and have the standard deviation ``blur``.
    """
    log_D = log_D[weight > 0]
    weight = weight[weight > 0]
    grid = np.linspace(log_D.min() - _REACH * blur, log_D.max() + _REACH * blur, _POINTS)
    return grid, stats.norm.pdf(grid[:, None], log_D, blur) @ weight / weight.sum()


def _map_curve(table: pd.DataFrame, plane: Plane) -> tuple[Array, Array]:
    """Return the marginal of the table of map.csv, as `_blurred` does."""
    log_D = np.log(plane.height(table["alpha"], table["D"]).to_numpy())
    # Just over half a cell of blur joins the cells into a curve.
    return _blurred(log_D, table["molecule_share"].to_numpy(), 0.6 * (log_D[1] - log_D[0]))


def _is_map(analysis: Analysis, row: PopulationRow) -> bool:
    return analysis._tables.map is not None and row.on_plane


def stands_apart(analysis: Analysis, row: PopulationRow) -> bool:
    """Return whether a population has no place on the axis. A map is not judged by its median."""
    unknown = row.nearly_still or row.leading_D.undetermined or not row.leading_D.value > 0
    return unknown and not _is_map(analysis, row)


def curve_of(analysis: Analysis, row: PopulationRow) -> tuple[Array, Array] | None:
    """Return a population's law as `_blurred` does, or None if it is sharp."""
    plane = Plane.leading(analysis)
    table = analysis._tables.map
    if table is not None and _is_map(analysis, row):
        return _map_curve(table, plane)
    if row.alpha_sd.value > 0:
        log_D = plane.cloud(analysis._plot_data.true[row.number])[:, 1]
        if (spread := log_D.std()) < NARROWEST_CURVE:
            return None
        # The sample is shrunk by the width that the blur adds.
        log_D = log_D.mean() + (log_D - log_D.mean()) * np.sqrt(1 - _BLUR**2)
        return _blurred(log_D, np.ones(len(log_D)), _BLUR * spread)
    # A speed adds to the apparent D, which then does not have the spread of D.
    if row.D_spread.value >= NARROWEST_CURVE and not row.speed.exists:
        return _blurred(np.log([row.leading_D.value]), np.ones(1), row.D_spread.value)
    return None
