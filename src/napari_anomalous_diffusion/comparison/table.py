"""The table of ``comparison.csv``: a test and a verdict for each quantity and each pair."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..inference.uncertainty.assumptions import Assumption
from .condition import Condition, difference_in
from .differences import Difference, holm
from .quantities import OF_RUNS, PLAIN, is_kinetic, is_share, population_of

LEVEL = 0.05  # Of the corrected p-value.
DIFFERS = "differs"
NO_DIFFERENCE = "no_difference_found"
DEPENDS = "depends"
_TESTED = ["quantity", "first", "second", *Difference.__dataclass_fields__]
COLUMNS = [
    *_TESTED[:-1], "p_value", "p_uncorrected", "numbered_as_in",
    "fold_change", "fold_change_low", "fold_change_high",
    "verdict", "depends_on", "difference_min", "difference_max", "leads",
]  # fmt: skip

Shifts = list[tuple[str, pd.Series]]


@dataclass(frozen=True)
class Design:
    """What is tested.

    Attributes
    ----------
    quantities, leading
        All that are compared, and the fitted ones among them whose tests are shown and counted.
    released
        Those that version 0.2.0 would have compared. Their rows come first, as they did.
    by_replicate
        Whether the units are replicates, which may be paired.
    alpha_is_held, failed
        Whether alpha was not fitted; and the conditions whose fit failed.
    like_cells
        The populations, from 0, that may only be different cells.
    """

    quantities: list[str]
    leading: list[str]
    released: list[str]
    by_replicate: bool
    alpha_is_held: bool
    failed: set[str]
    like_cells: set[int]


def _obstacle(quantity: str, both: Sequence[Condition], design: Design) -> str:
    """Return why a quantity's test can show neither a difference nor its absence, or ""."""
    if quantity in OF_RUNS:
        return ""
    if quantity not in PLAIN and design.failed & {each.name for each in both}:
        return Assumption.FAILED
    is_lacking = not is_share(quantity) and any(each.lacks(quantity) for each in both)
    if is_lacking or (quantity == "mean_alpha" and design.alpha_is_held):
        return Assumption.HELD
    over_a_frame = quantity in PLAIN or "apparent" in quantity
    if over_a_frame and not np.isclose(both[0].recipe.dt, both[1].recipe.dt, rtol=1e-3):
        return Assumption.UNEQUAL_INTERVALS
    if is_kinetic(quantity):
        return "" if any(each.has_rates for each in both) else Assumption.NO_SWITCHING
    number = population_of(quantity)
    if number and number - 1 in design.like_cells:
        return Assumption.LIKE_CELLS
    if number and not is_share(quantity) and number - 1 in both[0].recipe.bound:
        return Assumption.LIKE_ERROR
    return ""


def _tests(pairs: list[tuple[Condition, Condition]], design: Design) -> pd.DataFrame:
    """Return the uncorrected tests, with any obstacle as ``depends_on``, and which rows lead."""
    control = pairs[0][0]
    later = [name for name in design.quantities if name not in design.released]
    rows = []
    for quantities in (design.released, later):
        for first, second in pairs:
            has_failed = bool(design.failed & {first.name, second.name})
            has_failed &= "run_share" not in design.leading
            leading = PLAIN if has_failed or not design.leading else design.leading
            for quantity in quantities:
                found = difference_in(quantity, first, second, may_pair=design.by_replicate)
                obstacle = _obstacle(quantity, (first, second), design)
                if np.isnan(found.p_uncorrected):
                    obstacle = obstacle or Assumption.FEW_DATA
                # All number their populations alike. This names one that has the population.
                having = second if first.lacks(quantity) else first
                rows.append(
                    {"quantity": quantity, "first": first.name, "second": second.name}
                    | asdict(found)
                    | {
                        "numbered_as_in": having.name if population_of(quantity) else np.nan,
                        "depends_on": str(obstacle),
                        "leads": first is control and quantity in leading and not obstacle,
                    }
                )
    return pd.DataFrame(rows)


def _corrected(table: pd.DataFrame) -> pd.Series:
    """Return Holm's p-values.

    The rows that lead are corrected among themselves. The other tests against the control are
    corrected among all such tests, and those between other pairs among all in the table.
    """
    p = table["p_uncorrected"]
    # Rows of one pair with the very same p are one test, as are two shares that make a whole.
    test = table.groupby(["first", "second", p.map("{:.6e}".format)], sort=False).ngroup()
    is_tested = table["depends_on"] == ""
    # A row that cannot count gets the correction of the smallest p, which is the strictest.
    corrected = (p * max(test[is_tested].nunique(), 1)).clip(upper=1)
    with_control = is_tested & (table["first"] == table["first"].iloc[0])
    for family in (is_tested, with_control, is_tested & test.isin(test[table["leads"]])):
        if family.any():
            corrected[family] = holm(p[family].to_numpy(), test[family].to_numpy())
    return corrected


def _judge(row: pd.Series, shifts: Shifts) -> dict[str, object]:
    """Return a row's verdict, what it depends on, and the range of its difference."""
    steps = [(assumed, shift[row["quantity"]]) for assumed, shift in shifts]
    lowest = row["low"] + min([0, *(step for _, step in steps)])
    highest = row["high"] + max([0, *(step for _, step in steps)])
    verdict = DEPENDS
    cause = row["depends_on"]
    if not cause and row["p_value"] >= LEVEL:
        verdict = NO_DIFFERENCE
    elif not cause and (lowest > 0 or highest < 0):
        verdict = DIFFERS
    elif not cause:
        cause = str(min(steps, key=lambda step: step[1] * row["difference"])[0])
    return {
        "verdict": verdict,
        "depends_on": cause or np.nan,
        "difference_min": lowest,
        "difference_max": highest,
    }


def _in_frames(first: Condition, second: Condition) -> pd.Series:
    """Return the shift of second minus first if the longer frame were the unit of time."""
    log_dt = np.log(max(first.recipe.dt, second.recipe.dt))
    alphas = [each.cells["mean_alpha"].mean() for each in (first, second)]
    shift = pd.Series(0.0, first.pooled.index)
    shift["mean_log_D"] = np.nan_to_num((alphas[1] - alphas[0]) * log_dt)
    return shift


def differences_table(
    conditions: list[Condition],
    design: Design,
    shifts_between: Callable[[Condition, Condition], Shifts],
    *,
    quick: bool,
) -> pd.DataFrame:
    """Test every quantity between every two conditions. The first is the control.

    ``shifts_between`` gives the other assumptions of a pair. Those are costly, so without the
    control, or if ``quick``, they are asked for only where something seems to differ.
    """
    if not (pairs := [*combinations(conditions, 2)]):
        return pd.DataFrame(columns=COLUMNS).astype({"leads": bool})
    table = _tests(pairs, design)
    table["p_value"] = _corrected(table)
    logarithms = table[["difference", "low", "high"]][table["quantity"].str.contains("log_")]
    table[["fold_change", "fold_change_low", "fold_change_high"]] = np.exp(logarithms.clip(-99, 99))
    verdicts: dict[int, dict[str, object]] = {}
    for first, second in pairs:
        rows = table[(table["first"] == first.name) & (table["second"] == second.name)]
        shifts: Shifts = [(Assumption.TIME_UNIT, _in_frames(first, second))]
        is_shown = not quick and first is conditions[0]
        if is_shown or ((rows["p_value"] < LEVEL) & (rows["depends_on"] == "")).any():
            shifts += shifts_between(first, second)
        verdicts |= {index: _judge(row, shifts) for index, row in rows.iterrows()}
    judged = pd.DataFrame.from_dict(verdicts, orient="index")
    return table.drop(columns="depends_on").join(judged)[COLUMNS]


def released_quantities(quantities: Sequence[str], condition: Condition) -> list[str]:
    """Return those of the quantities that version 0.2.0 compared, for a model like this one's."""
    rows = condition.model.fit.describe()
    moving = [k for k, row in enumerate(rows) if row["D_apparent"]]
    has_other_kinds = any("alpha" not in rows[k] for k in moving)
    has_nearly_still = bool(set(moving) & set(condition.recipe.bound))

    def was_compared(name: str) -> bool:
        index = (population_of(name) or 0) - 1
        if is_kinetic(name) or name in OF_RUNS:
            return False
        if name.startswith("weight"):
            return index in moving and len(moving) > 1
        if name.startswith("log_D_apparent"):
            return has_nearly_still and index not in condition.recipe.bound
        return has_other_kinds if name == "mean_log_D_apparent" else name not in PLAIN

    return [name for name in quantities if was_compared(name)]
