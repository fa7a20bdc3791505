"""The table of ``populations.csv``, and the smaller tables that have a row for each population."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Array
from ...progress import Progress
from ...recording import Recording
from ...settings import Settings
from ...tamsd.error_model import summarise
from ...tamsd.transfer import Design
from ..models.base import Model
from ..selection import thresholds
from ..selection.distinct import hardly_travel
from ..uncertainty.intervals import Uncertainty
from ..uncertainty.ranges import Verdict
from ..uncertainty.refits import NUMBERS

# The columns that every table of populations has, then those that keep their order where present.
_ALWAYS = ["weight", "alpha", "D"]
_ORDERED = ["alpha_sd", "D_sd", "rho"]
# The columns of 0.1.0 come first and in their order, for programs that read them by position.
_LATER_COLUMNS = (
    "motion",
    "error_factor",
    "confinement_",
    "relaxation_time",
    "speed",
    "molecule_share",
    "D_apparent",
    "D_spread",
    "time_share_",
    "alpha_m",
    "alpha_verdict",
)
# Ignoring blur or error commonly shifts alpha this far.
_CAMERA_SHIFT = 0.2


def rows_as_table(described: list[dict[str, float]], also: Sequence[str] = ()) -> pd.DataFrame:
    """Return a row for each population, with every column that its family and motion name.

    ``also`` names columns to keep even if they are blank. Programs may expect those of the model
    that a condition would have had by itself.
    """
    rows = pd.DataFrame(described)
    rows = rows.reindex(columns=[*dict.fromkeys([*rows, *also])]).drop(
        columns="log_D", errors="ignore"
    )
    ordered = [name for name in _ORDERED if name in rows]
    rest = sorted(rows, key=lambda name: name.startswith("D_"))
    table = rows.reindex(columns=[*dict.fromkeys([*_ALWAYS, *ordered, *rest])])
    table.insert(0, "population", np.arange(1, len(rows) + 1))
    return table


def in_released_order(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with the columns in the order of ``populations.csv``."""
    return table[sorted(table, key=lambda name: name.startswith(_LATER_COLUMNS))].copy()


def _track_shares(model: Model) -> Array:
    """Return (populations,) each one's share with every track counting once."""
    track = model.segments.track
    total = 1 / np.bincount(track)[track] @ model.membership
    return total / max(total.sum(), 1e-300)


def like_error(model: Model) -> Array:
    """Return a (populations,) mask of those whose motion may be nothing but a fitted error."""
    error_was_fitted = "localization_error" in model.template.free
    is_low = model.fit.alphas < thresholds.ALPHA_LIKE_ERROR
    return is_low & hardly_travel(model.fit) & error_was_fitted


def _motion_words(model: Model, lowest: Array, highest: Array) -> list[str]:
    """Return the column ``motion``, given the (populations,) ends of the range of alpha."""
    ranges = zip(model.fit.mixture.families, lowest, highest, strict=True)
    return [family.motion.word(low, high) for family, low, high in ranges]


def populations_table(
    model: Model, settings: Settings, progress: Progress, also: Sequence[str]
) -> pd.DataFrame:
    """Return the values and shares. Until ranges are known, a quick margin names the motions."""
    margins = model.alpha_margins()
    if not model.fits_steps and "auto" in (settings.exposure, settings.localization_error):
        margins += _CAMERA_SHIFT
    margins[like_error(model)] = np.inf
    margins[model.fit.mixture.held] = np.inf
    return rows_as_table(model.describe(progress), also).assign(
        track_share=_track_shares(model),
        time_share=model.time_shares,
        molecule_share=model.census.shares,
        motion=_motion_words(model, model.fit.alphas - margins, model.fit.alphas + margins),
    )


def with_intervals(table: pd.DataFrame, uncertainty: Uncertainty) -> pd.DataFrame:
    """Return the table with ``NAME_low`` and ``NAME_high`` for every fitted number."""
    table = table.copy()
    for name in table.columns.drop(["population", "track_share", "motion"]):
        keys = [f"{name}.{k}" for k in range(len(table))]
        limits = [
            uncertainty.interval(key) if key in uncertainty.estimate else (np.nan, np.nan)
            for key in keys
        ]
        # A number that is withheld has no interval either.
        table[[f"{name}_low", f"{name}_high"]] = np.where(table[[name]].isna(), np.nan, limits)
    return table


def with_ranges(
    table: pd.DataFrame, model: Model, judged: list[dict[str, Verdict]]
) -> pd.DataFrame:
    """Return the table with ``NAME_min``, ``_max`` and ``_verdict``, and motions named by those."""
    table = table.copy()
    for name in (name for name in NUMBERS if name in table):
        verdicts = [of_population.get(name) for of_population in judged]
        table[f"{name}_min"] = [verdict.low if verdict else np.nan for verdict in verdicts]
        table[f"{name}_max"] = [verdict.high if verdict else np.nan for verdict in verdicts]
        table[f"{name}_verdict"] = [verdict.word if verdict else np.nan for verdict in verdicts]
    return table.assign(motion=_motion_words(model, table["alpha_min"], table["alpha_max"]))


def estimation_error_table(model: Model, max_lag: int) -> pd.DataFrame | None:
    """Return the error of a typical segment at the centre of each population that has an alpha."""
    n_points = int(np.median(model.segments.lengths))
    if not model.has_populations or n_points < max_lag + 2:
        return None
    design = Design(n_points, max_lag, model.segments.ndim, model.fit.recording)
    rows = [
        {"population": k + 1, "n_points": n_points, **summarise(model.error_model(k, design))}
        for k in np.flatnonzero(np.isfinite(model.fit.alphas)).tolist()
    ]
    return pd.DataFrame(rows) if rows else None


def camera_ignored_table(model: Model, also: Sequence[str]) -> pd.DataFrame | None:
    """Return the populations as fitted with no error and no blur, unless the fit has none."""
    if not model.fits_steps or model.fit.recording.quantities() == Recording().quantities():
        return None
    return rows_as_table(model.without_camera().describe(), also)
