"""Cells and replicates as the units of a comparison."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes
from scipy import stats

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.comparison.differences import between_units, holm
from napari_anomalous_diffusion.comparison.replicates import folder_labels

pytestmark = pytest.mark.no_cover
TOLD = truth.UNITS | truth.SHARP | {"quick": True, "exposure": 0, "components": 1}


def cell(seed, alpha, n_tracks=40):
    return truth.mixture(seed, (alpha, 0.1, 1), n_tracks, 30, 2, sigma=0.02)


def row_of(result, quantity):
    return result.differences.set_index("quantity").loc[quantity]


def test_the_tests_are_scipys():
    rng = np.random.default_rng(0)
    a, b = pd.Series(rng.normal(size=5)), pd.Series(rng.normal(1, 3, size=5))
    for may_pair, first, expected in (
        (False, a, stats.ttest_ind(b, a, equal_var=False)),
        (True, a.sample(frac=1, random_state=0), stats.ttest_rel(b, a)),
        (True, a.set_axis(range(5, 10)), stats.ttest_ind(b, a, equal_var=False)),
        (False, a[:1], stats.ttest_ind(b, a[:1])),
    ):
        found = between_units(first, b, may_pair=may_pair)
        assert found.p_uncorrected == pytest.approx(expected.pvalue)
        assert (found.low, found.high) == pytest.approx(tuple(expected.confidence_interval()))


def test_replicates_that_are_only_partly_paired_give_honest_p_values():
    rng, found = np.random.default_rng(0), 0
    for _ in range(600):
        days = pd.Series(rng.normal(size=6))
        a, b = days[:5] + 0.5 * rng.normal(size=5), days[1:] + 0.5 * rng.normal(size=5)
        found += between_units(a, b, may_pair=True).p_uncorrected < 0.05
    assert 0.01 < found / 600 < 0.08


def test_tied_p_values_each_count_unless_they_are_one_test():
    p = np.array([0.01, 0.01, 0.2])
    np.testing.assert_allclose(holm(p), [0.03, 0.03, 0.2])
    np.testing.assert_allclose(holm(p, np.array([7, 7, 2])), [0.02, 0.02, 0.2])


def test_each_cell_counts_once_and_has_the_value_of_its_own_fit(tmp_path):
    big, small = cell(0, 0.95, 400), [cell(k, 0.7 + 0.03 * k) for k in range(1, 4)]
    conditions = {"a": [big, *small, cell(9, 0.2, 3)], "b": [cell(k, 0.8) for k in range(4, 7)]}
    result = ad.compare(conditions, **TOLD)
    cells = result.cells.query("condition == 'a'")
    own = [ad.fit(table, **TOLD).populations["alpha"][0] for table in (big, *small)]
    np.testing.assert_allclose(cells["mean_alpha"][:4], own, atol=0.04)
    assert row_of(result, "mean_alpha")["first_value"] == pytest.approx(cells["mean_alpha"].mean())
    assert cells["counted"].tolist() == [True] * 4 + [False] and cells["n_tracks"].iloc[-1] == 3
    assert any(
        n.code == "few_tracks" and "table (5) in a (3)" in n.message for n in result.warnings
    )
    D = row_of(result, "mean_log_D")
    assert D["fold_change"] == pytest.approx(np.exp(D["difference"]))
    ad.save(result, tmp_path)
    assert len(pd.read_csv(tmp_path / "cells.csv")) == 8
    pd.testing.assert_frame_equal(ad.load(tmp_path).cells, result.cells, check_dtype=False)


def test_days_are_paired_by_their_folders(tmp_path):
    conditions = {"control": [], "drug": []}
    for day, alpha in enumerate((0.5, 0.8, 1.1)):
        for k, (name, files) in enumerate(2 * list(conditions.items())):
            files.append(tmp_path / f"day{day}" / name / f"{k}.csv")
            files[-1].parent.mkdir(parents=True, exist_ok=True)
            cell([day, k], alpha + 0.2 * (name == "drug")).to_csv(files[-1])
    options = TOLD | {"localization_error": 0.02}
    paired = ad.compare(conditions, replicates="folder", **options)
    means = paired.cells.groupby(["condition", "replicate"])["mean_alpha"].mean()
    assert means["drug"].index.tolist() == ["day0", "day1", "day2"]
    expected = stats.ttest_rel(means["drug"], means["control"]).pvalue
    assert row_of(paired, "mean_alpha")["p_uncorrected"] == pytest.approx(expected)
    assert (
        expected < 0.05 < row_of(ad.compare(conditions, **options), "mean_alpha")["p_uncorrected"]
    )
    with pytest.raises(ad.InputError, match="a replicate for each of the 6 items of drug"):
        ad.compare(conditions, replicates={"control": [1] * 6, "drug": [1]})


def test_folders_name_a_day_wherever_the_condition_stands_in_the_path():
    for pattern in ("data/drug/{}/a.csv", "data/{}/drug/a.csv", "data/{}/drug_a.csv"):
        assert folder_labels([Path(pattern.format(day)) for day in "xxy"]) == ["x", "x", "y"]


def with_stuck(seed, n_stuck, n_tracks):
    D = np.where(np.arange(n_tracks) < n_stuck, 0, 0.1)
    return truth.table(truth.paths(np.random.default_rng(seed), 1.0, D, 30, 2, sigma=0.02))


@pytest.mark.parametrize(("n_tracks", "n_stuck", "differs"), [(40, 10, False), (400, 50, True)])
def test_a_population_that_was_not_seen_is_absent_only_if_it_would_have_shown(
    n_tracks, n_stuck, differs
):
    conditions = {"none": with_stuck(0, 0, n_tracks), "some": with_stuck(1, n_stuck, 500)}
    result = ad.compare(conditions, **TOLD | {"components": "auto"})
    for quantity in ("immobile_fraction", "molecule_share_1"):
        row = row_of(result, quantity)
        assert (row["p_value"] < 0.05) == differs and row["high"] - row["low"] < 0.15


def test_a_cells_share_is_its_own_count_in_a_mixture_and_in_a_map():
    counts = {"a": (6, 18), "b": (12, 30)}
    conditions = {
        name: [with_stuck([ord(name), n], n, 60) for n in each] for name, each in counts.items()
    }
    # A map's slowest cells can take in a few of the stuck particles.
    for options, column, error in (
        ({"components": 2}, "molecule_share_1", 0.01),
        ({"model": "nonparametric", "localization_error": 0.02}, "molecule_share_immobile", 0.08),
    ):
        result = ad.compare(conditions, **TOLD | options)
        np.testing.assert_allclose(result.cells[column], [0.1, 0.3, 0.2, 0.5], atol=error)
        assert "single_file" not in codes(result)


def test_two_conditions_of_one_replicate_each_are_compared_by_their_cells():
    conditions = {name: [cell([ord(name), k], 0.8, 15) for k in range(2)] for name in "abc"}
    replicates = {"a": [1, 1], "b": [1, 1], "c": [1, 2]}
    result = ad.compare(conditions, replicates=replicates, localization_error=0.02, **TOLD)
    a, b = (result.cells.set_index("condition")["mean_alpha"][name] for name in "ab")
    expected = stats.ttest_ind(a, b, equal_var=False).pvalue
    assert result.differences["p_uncorrected"][0] == pytest.approx(expected)
    assert "single_replicate" in codes(result)
