"""Comparing conditions. Each is fitted on its own, with its own camera and segment length."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import combinations

import numpy as np
import pandas as pd

from ..arrays import Array
from ..comparison.condition import Condition, Measured, Terms, measure
from ..comparison.differences import holm
from ..comparison.matching import match_populations
from ..comparison.replicates import (
    Labels,
    about_units,
    cells_table,
    make_conditions,
    require_labels,
)
from ..messages import InputError, Notice
from ..progress import Progress
from ..results import Comparison
from ..settings import Settings
from ..threads import one_thread
from ..tracks.tracks import Tracks
from .preparation import calibrated
from .steps import Pipeline

# The middle of the lags from which alpha is estimated, where the MSD is known best.
_DEFAULT_LAG_FRAMES = 3
# How the names of the quantities begin that are shares of tracks, and of molecules.
OF_TRACKS = ("weight_", "immobile_fraction")
OF_MOLECULES = ("molecule_share_",)


def _require_comparable(conditions: Mapping[str, Sequence[Tracks]], settings: Settings) -> None:
    if len(conditions) < 2 or not all(conditions.values()):
        raise InputError("A comparison needs at least two conditions, each with some tracks.")
    units: dict[str, str] = {}
    owners: dict[tuple[int, bytes], str] = {}
    for name, sources in conditions.items():
        for tracks in sources:
            units.setdefault(calibrated(tracks, settings).calibration.units["D"], name)
            if tracks.regions is None:
                content = tracks.n_points, tracks.positions[:1000].tobytes()
                if (other := owners.setdefault(content, name)) != name:
                    raise InputError(
                        f"The tracks of {tracks.source} are in both {other} and {name}. "
                        "Put each recording in one condition."
                    )
    if len(units) > 1:
        listed = " but ".join(f"{unit} in {name}" for unit, name in units.items())
        raise InputError(f"D would be in {listed}. Give the calibration (--dt, --pixel-size).")


def _overall(first: Condition, second: Condition, lag: float) -> list[Measured]:
    """Return the means over mobile particles, and the immobile share."""

    def of_both(name: str, terms: Terms, is_share: bool = False) -> Measured:
        return measure(name, first, second, (terms, terms), is_share=is_share)

    found, both = [], (first, second)
    if all("mean_alpha" in group.uncertainty.estimate for group in both):
        found += [of_both(name, {name: 1}) for name in ("mean_alpha", "mean_log_D")]
        # ln MSD = ln 2d + ln D + alpha ln t
        msd = of_both("mean_log_MSD", {"mean_log_D": 1, "mean_alpha": np.log(lag)})
        found.append(msd.shifted(np.log(2 * first.fitted.segments.ndim)))
    if first.mobile and second.mobile and first.other_kinds | second.other_kinds:
        found.append(of_both("mean_log_D_apparent", {"mean_log_D_apparent": 1}))
    if any(group.uncertainty.estimate["immobile"] for group in both):
        found.append(of_both("immobile_fraction", {"immobile": 1}, is_share=True))
        if first.fitted.mapped is not None:
            # A map has no populations to pair, apart from the immobile ones.
            still = (set(range(len(c.fitted.fit.mixture))) - set(c.mobile) for c in both)
            a, b = ({f"molecule_share.{k}": 1.0 for k in ks} or {"immobile": 1.0} for ks in still)
            found.append(measure("molecule_share_immobile", first, second, (a, b), is_share=True))
    return found


def _about_groups(groups: list[Condition]) -> list[Notice]:
    notices = []
    if len({group.uncertainty.estimate["immobile"] > 0 for group in groups}) > 1:
        message = (
            "Only some conditions have an immobile fraction. Means are of mobile particles, so "
            "they may cover different particles; and short tracks can hide slow motion."
        )
        notices.append(Notice("immobile_differs", message))
    if len({frozenset(group.other_kinds) for group in groups}) > 1:
        found = (f"{g.name}: {' and '.join(sorted(g.other_kinds)) or 'none'}" for g in groups)
        message = (
            f"The conditions differ in the kinds of motion found beside diffusion "
            f"({'; '.join(found)}). The mean α and D cover only the particles that have an α. A "
            "kind that was not found may be too rare to show."
        )
        notices.append(Notice("kinds_differ", message))
    return notices


def _measure_pair(
    first: Condition, second: Condition, lag: float, seed: int, progress: Progress
) -> tuple[list[Measured], list[Notice]]:
    """Return all that is compared between two conditions, and a notice of what cannot be."""
    if first.fitted.mapped is not None:
        return _overall(first, second, lag), []
    found, unmatched = match_populations(first, second, lag, seed, progress)
    message = (
        f"{first.name} and {second.name} do not have the same populations, so their "
        f"{'shares' if 'molecule_share' in unmatched else 'shares of tracks'} are not compared. "
        "Their means are."
    )
    notices = [Notice("populations_unmatched", message)] if unmatched else []
    return _overall(first, second, lag) + found, notices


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
    p, tests = table["p_uncorrected"].to_numpy(), _label_tests(table)
    corrected = p.copy()
    for family in (~of_molecules, ~of_tracks) if of_molecules.any() else (~of_molecules,):
        corrected[family] = holm(p[family], tests[family])
    table.insert(table.columns.get_loc("p_uncorrected"), "p_value", corrected)
    logarithms = table[["difference", "low", "high"]][table["quantity"].str.contains("log_")]
    table[["fold_change", "fold_change_low", "fold_change_high"]] = np.exp(logarithms.clip(-99, 99))
    return table


def compare_conditions(
    conditions: Mapping[str, Sequence[Tracks]],
    settings: Settings,
    progress: Progress,
    replicates: Labels | None = None,
) -> Comparison:
    """Fit each condition's recordings, and test every pair of conditions.

    ``replicates`` names, for each condition, the day or dish of each of its recordings.
    """
    _require_comparable(conditions, settings)
    require_labels(conditions, replicates)
    fits, analyses = {}, {}
    for index, (name, sources) in enumerate(conditions.items()):
        step = progress.part(0, 0.9).step(index, len(conditions))
        try:
            analyses[name], fitted, resamples = Pipeline(sources).fit_for_comparison(settings, step)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        fits[name] = fitted, resamples
    if len({fitted.segments.ndim for fitted, _ in fits.values()}) > 1:
        raise InputError(
            "The conditions move in different dimensions. Choose common axes (--axes)."
        )
    longest_frame = max(fitted.fit.mixture.dt for fitted, _ in fits.values())
    lag, rows, notices, measured = (
        settings.msd_lag or _DEFAULT_LAG_FRAMES * longest_frame,
        [],
        [],
        [],
    )
    progress = progress.part(0.9, 1, "Comparing")
    with one_thread():
        groups, by_replicate = make_conditions(fits, replicates, progress)
        for first, second in combinations(groups, 2):
            found, lacking = _measure_pair(first, second, lag, settings.seed, progress)
            notices += lacking
            for each in found:
                test = each.test(first, second, may_pair=by_replicate)
                names = {"quantity": each.name, "first": first.name, "second": second.name}
                rows.append(
                    names | asdict(test) | {"numbered_as_in": each.numbered_as_in or np.nan}
                )
                measured.append((first, second, each))
    if not rows:
        raise InputError(
            "The conditions have no number in common, as when nothing moves in any of them. Fit "
            "each on its own to see what it holds."
        )
    cells = cells_table(groups, measured, replicates)
    notices += about_units(cells, by_replicate) + _about_groups(groups)
    for name, analysis in analyses.items():
        notices += [
            Notice(notice.code, f"{name}: {notice.message}") for notice in analysis.warnings
        ]
    table = _finish_table(pd.DataFrame(rows))
    return Comparison(settings.replace(msd_lag=lag), analyses, table, tuple(notices), cells)
