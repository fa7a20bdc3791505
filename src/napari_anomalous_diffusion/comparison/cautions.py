"""Warnings about a study as a whole."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..inference.models.base import Model
from ..inference.uncertainty.assumptions import Assumption
from ..inference.uncertainty.refits import SCALES
from ..notices import Notice
from .condition import Condition

# A fitted and a measured fold change that are this factor apart tell different stories. Ways of
# measuring the MSD differ among themselves by about a tenth, so it is under the 1.5 that matters.
_DISAGREEMENT = 1.35


def _wells_and_speeds(model: Model) -> list[str]:
    """Return the names of a model's kinds of motion that move, and have no alpha."""
    pairs = zip(model.fit.mixture.families, model.fit.describe(), strict=True)
    return sorted({f.motion.name for f, row in pairs if f.motion.moves and "alpha" not in row})


def about_populations(conditions: list[Condition], alone: Mapping[str, Model]) -> list[Notice]:
    """Say what a condition lacks, and where it would have had other kinds of motion ``alone``."""
    notices = []
    for each in conditions:
        if held := each.model.fit.mixture.held:
            numbers = [k + 1 for k in held]
            notices.append(Notice.of("population_lacking", name=each.name, populations=numbers))
    if len({bool(each.recipe.bound) for each in conditions}) > 1:
        notices.append(Notice.of("immobile_differs"))
    kinds = {name: _wells_and_speeds(model) for name, model in alone.items()}
    if len({tuple(found) for found in kinds.values()}) > 1:
        notices.append(Notice.of("kinds_differ", kinds=kinds))
    return notices


def _undetermined_by_assumptions(populations: pd.DataFrame, name: str) -> bool:
    """Return whether a number is undetermined somewhere, with a range of twice its interval."""
    if f"{name}_verdict" not in populations:
        return False
    ends = populations[[f"{name}_{end}" for end in ("min", "max", "low", "high")]].to_numpy(float)
    least, most, low, high = (np.log(ends.clip(1e-300)) if name in SCALES else ends).T
    is_undetermined = populations[f"{name}_verdict"] == "undetermined"
    return bool((is_undetermined & (most - least > 2 * (high - low))).any())


def about_undetermined(condition: Condition, populations: pd.DataFrame | None) -> list[Notice]:
    """Name the shown numbers that other assumptions undo, given a condition's ``populations``.

    A study's table has intervals between cells, which are narrow if all cells err alike.
    """
    if populations is None or not condition.recipe.numbered:
        return []
    moving = populations.iloc[condition.recipe.mobile]
    tables = {"molecule_share": populations} | dict.fromkeys(("alpha", *SCALES), moving)
    numbers = [name for name, table in tables.items() if _undetermined_by_assumptions(table, name)]
    if not numbers:
        return []
    return [Notice.of("undetermined_in_study", name=condition.name, numbers=numbers)]


def about_disagreement(table: pd.DataFrame, measured_msd: Mapping[str, float]) -> list[Notice]:
    """Flag each pair of conditions whose fitted change is not the one that was measured.

    ``table`` is that of ``comparison.csv``, and ``measured_msd`` each condition's ln MSD at the lag
    of the fitted one. Only a pair with the control can change what is quoted.
    """
    notices = []
    for (first, second), rows in table.groupby(["first", "second"], sort=False):
        by_name = rows.set_index("quantity")
        change = by_name["difference"]
        pair = {"first": first, "second": second}
        with_control = first == table["first"].iloc[0]
        measured = {"MSD": measured_msd[second] - measured_msd[first]}
        if by_name["depends_on"]["log_D_eff"] != Assumption.UNEQUAL_INTERVALS:
            measured["D_eff"] = change["log_D_eff"]
        gaps = (pd.Series(measured) - change["mean_log_MSD"]).abs().dropna()
        was_fitted = by_name["depends_on"]["mean_log_MSD"] != Assumption.HELD
        if was_fitted and gaps.max() > np.log(_DISAGREEMENT):
            name = gaps.idxmax()
            facts = {"fitted": np.exp(change["mean_log_MSD"]), "measured": np.exp(measured[name])}
            cause = "msd_disagrees" if with_control else "msd_disagrees_elsewhere"
            notices.append(Notice.of(cause, **pair, **facts, name=name))
        alphas = by_name.loc[["mean_alpha", "alpha_msd"]]
        is_clear = ((alphas["low"] > 0) | (alphas["high"] < 0)).all()
        if with_control and is_clear and alphas["difference"].prod() < 0:
            fitted, plain = alphas["difference"]
            notices.append(Notice.of("alpha_disagrees", **pair, fitted=fitted, measured=plain))
    return notices
