"""The table of ``comparison.csv``: every pair of conditions, with p-values corrected together."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from ..arrays import Array
from ..messages import InputError
from .condition import Condition, Measured
from .differences import holm

# How the names of the quantities begin that are shares of tracks, and of molecules.
OF_TRACKS = ("weight_", "immobile_fraction")
OF_MOLECULES = ("molecule_share_",)


def _label_tests(table: pd.DataFrame) -> Array:
    """Return a label for each row's test. Two shares that make a whole are one test."""
    labels = np.arange(len(table))
    share = table["quantity"].str.extract(r"^(weight|molecule_share)_\d", expand=False)
    for _, rows in table.groupby(["first", "second", share]):
        if len(rows) == 2 and np.allclose(rows[["first_value", "second_value"]].sum(), 1):
            labels[rows.index] = rows.index[0]
    return labels


def _finish_table(table: pd.DataFrame) -> pd.DataFrame:
    """Add the corrected p-values, and each difference of logarithms as a fold change."""
    # Shares of tracks and of molecules ask one question twice. Each is corrected with the rest.
    of_tracks, of_molecules = (
        table["quantity"].str.startswith(names).to_numpy() for names in (OF_TRACKS, OF_MOLECULES)
    )
    p = table["p_uncorrected"].to_numpy()
    tests = _label_tests(table)
    corrected = p.copy()
    for family in (~of_molecules, ~of_tracks) if of_molecules.any() else (~of_molecules,):
        corrected[family] = holm(p[family], tests[family])
    table.insert(table.columns.get_loc("p_uncorrected"), "p_value", corrected)
    logarithms = table[["difference", "low", "high"]][table["quantity"].str.contains("log_")]
    table[["fold_change", "fold_change_low", "fold_change_high"]] = np.exp(logarithms.clip(-99, 99))
    return table


def differences_table(
    measured: list[tuple[Condition, Condition, Measured]], *, by_replicate: bool
) -> pd.DataFrame:
    """Test each quantity between its two conditions. Raises `InputError` if there is none."""
    if not measured:
        raise InputError(
            "The conditions have no number in common, as when nothing moves in any of them. Fit "
            "each on its own to see what it holds."
        )
    rows = [
        {"quantity": each.name, "first": first.name, "second": second.name}
        | asdict(each.test(first, second, may_pair=by_replicate))
        | {"numbered_as_in": each.numbered_as_in or np.nan}
        for first, second, each in measured
    ]
    return _finish_table(pd.DataFrame(rows))
