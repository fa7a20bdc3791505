"""Comparing conditions. Each is fitted on its own, with its own camera and segment length."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import combinations

import numpy as np
import pandas as pd

from ..inference.uncertainty.differences import Difference, holm, welch_test
from ..inference.uncertainty.matching import Condition, match_shares
from ..messages import InputError, Notice
from ..progress import Progress
from ..results import Comparison
from ..settings import Settings
from ..tracks.tracks import Tracks
from .preparation import calibrated
from .steps import Pipeline, one_thread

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


def _overall_tests(first: Condition, second: Condition, lag: float) -> dict[str, Difference]:
    """Test the means over mobile particles and the immobile share, by the quantity's name."""

    def test(**weights: float) -> Difference:
        return welch_test(first.uncertainty, second.uncertainty, [weights, weights])

    tests = {}
    if all("mean_alpha" in group.uncertainty.estimate for group in (first, second)):
        tests = {"mean_alpha": test(mean_alpha=1), "mean_log_D": test(mean_log_D=1)}
        # ln MSD = ln 2d + ln D + alpha ln t
        msd, ln_2d = (
            test(mean_log_D=1, mean_alpha=np.log(lag)),
            np.log(2 * first.fitted.segments.ndim),
        )
        tests["mean_log_MSD"] = replace(
            msd, first_value=msd.first_value + ln_2d, second_value=msd.second_value + ln_2d
        )
    if first.mobile and second.mobile and first.other_kinds | second.other_kinds:
        tests["mean_log_D_apparent"] = test(mean_log_D_apparent=1)
    if any(group.uncertainty.estimate["immobile"] for group in (first, second)):
        tests["immobile_fraction"] = test(immobile=1)
        if first.fitted.mapped is not None:
            # A map has no populations to pair, apart from the immobile one.
            still = [
                {
                    f"molecule_share.{k}": 1.0
                    for k in c.having("molecule_share")
                    if k not in c.mobile
                }
                for c in (first, second)
            ]
            tests["molecule_share_immobile"] = welch_test(
                first.uncertainty, second.uncertainty, [terms or {"immobile": 1} for terms in still]
            )
    return tests


def _about_groups(groups: list[Condition]) -> list[Notice]:
    notices = []
    if alone := [group.name for group in groups if "file" not in group.uncertainty.levels]:
        message = (
            f"Only one recording stands behind {', '.join(alone)}, so tracks are the unit of "
            "replication there. A difference may be between cells, not conditions. Record "
            "several cells for each."
        )
        notices.append(Notice("single_file", message))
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


def _test_pairs(
    groups: list[Condition], lag: float, settings: Settings, progress: Progress
) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the table of differences for every pair of conditions, and what it lacks."""
    rows, notices = [], []
    for first, second in combinations(groups, 2):
        names = {"first": first.name, "second": second.name}
        for quantity, test in _overall_tests(first, second, lag).items():
            rows.append({"quantity": quantity, **names, **asdict(test), "numbered_as_in": np.nan})
        if settings.model == "nonparametric":
            continue
        found = match_shares(first, second, lag, settings.seed, progress)
        for match in (match for matches in found.values() for match in matches or []):
            row = {"quantity": f"{match.quantity}_{match.number}", **names, **asdict(match.test)}
            rows.append(row | {"numbered_as_in": match.numbered_as_in})
        if None in found.values():
            unmatched = "shares" if found["molecule_share"] is None else "shares of tracks"
            message = (
                f"{first.name} and {second.name} do not have the same populations, so their "
                f"{unmatched} are not compared. Their means are."
            )
            notices.append(Notice("populations_unmatched", message))
    table = pd.DataFrame(rows)
    # Shares of tracks and of molecules ask one question twice. Each is corrected with the means.
    of_tracks, of_molecules = (
        table["quantity"].str.startswith(names).to_numpy() for names in (OF_TRACKS, OF_MOLECULES)
    )
    corrected = table["p_uncorrected"].to_numpy(copy=True)
    for family in (~of_molecules, ~of_tracks) if of_molecules.any() else (~of_molecules,):
        corrected[family] = holm(table["p_uncorrected"].to_numpy()[family])
    table.insert(table.columns.get_loc("p_uncorrected"), "p_value", corrected)
    return table, notices


def compare_conditions(
    conditions: Mapping[str, Sequence[Tracks]], settings: Settings, progress: Progress
) -> Comparison:
    """Fit each condition's recordings, and test every pair of conditions."""
    _require_comparable(conditions, settings)
    groups, analyses = [], {}
    for index, (name, sources) in enumerate(conditions.items()):
        step = progress.part(0, 0.9).step(index, len(conditions))
        try:
            analyses[name], fitted, resamples = Pipeline(sources).fit_for_comparison(settings, step)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        groups.append(Condition(name, fitted, resamples))
    if len({group.fitted.segments.ndim for group in groups}) > 1:
        raise InputError(
            "The conditions move in different dimensions. Choose common axes (--axes)."
        )
    lag = settings.msd_lag or _DEFAULT_LAG_FRAMES * max(g.fitted.fit.mixture.dt for g in groups)
    with one_thread():
        table, notices = _test_pairs(groups, lag, settings, progress.part(0.9, 1, "Comparing"))
    notices += _about_groups(groups)
    for name, analysis in analyses.items():
        notices += [
            Notice(notice.code, f"{name}: {notice.message}") for notice in analysis.warnings
        ]
    return Comparison(settings.replace(msd_lag=lag), analyses, table, tuple(notices))
