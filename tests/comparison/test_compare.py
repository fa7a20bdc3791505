import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes, two_populations
from scipy import stats

import napari_anomalous_diffusion as ad

QUICK = truth.UNITS | {"quick": True, "exposure": 0, "localization_error": 0}


def differences(first, second, **options):
    result = ad.compare({"control": first, "drug": second}, **(QUICK | options))
    return result.differences.set_index("quantity"), result


@pytest.mark.slow
def test_a_shift_in_alpha_is_found_and_the_msd_is_at_the_stated_lag():
    first, second = (truth.mixture(k, (a, 0.1, 1), 3000, 30, 2) for k, a in enumerate((0.8, 0.85)))
    table, result = differences(first, second, msd_lag=0.1)
    assert table["difference"]["mean_alpha"] == pytest.approx(0.05, abs=0.02)
    assert table["p_value"]["mean_alpha"] < 0.001 < table["p_value"]["mean_log_D"]
    assert table["first_value"]["mean_log_MSD"] == pytest.approx(np.log(0.4 * 0.1**0.8), abs=0.03)
    assert "single_file" in codes(result)


@pytest.mark.slow
def test_two_draws_of_one_truth_with_other_lengths_and_errors_give_honest_p_values():
    """Catch p-values that are far too small, by the size of every z score behind them.

    With 5% false positives, the mean square of 72 independent z scores is 1, and exceeds 1.45 with
    a chance of 0.8%. With 20% it is 2.3, and stays under 1.45 with a chance of 0.5%. The benchmark
    compare_lengths measures the rate itself.
    """
    p_values = []
    options = truth.SHARP | {"components": 1, "localization_error": "auto", "motion": "auto"}
    for seed in range(36):
        first = truth.mixture([seed, 0], (0.7, 0.05, 1), 300, 12, 2, sigma=0.02)
        second = truth.mixture([seed, 1], (0.7, 0.05, 1), 120, 30, 2, sigma=0.04)
        # At this lag the errors of alpha and of the MSD are nearly independent.
        table, _ = differences(first, second, **options, msd_lag=0.25)
        p_values += table["p_uncorrected"][["mean_alpha", "mean_log_MSD"]].tolist()
    z_scores = stats.norm.isf(np.array(p_values) / 2)
    assert np.mean(z_scores**2) < 1.45


@pytest.mark.slow
def test_cells_not_tracks_are_the_replicates():
    def cells(alphas, seed):
        return [truth.mixture([seed, k], (a, 0.1, 1), 150, 30, 2) for k, a in enumerate(alphas)]

    first, second = cells([0.7, 0.9, 0.8, 0.76], 0), cells([0.75, 0.95, 0.85, 0.81], 1)
    table, result = differences(first, second)
    assert table["p_uncorrected"]["mean_alpha"] > 0.2 and "single_file" not in codes(result)
    merged = [
        pd.concat(t.assign(particle=t["particle"] + 1000 * k) for k, t in enumerate(g))
        for g in (first, second)
    ]
    assert differences(*merged)[0]["p_uncorrected"]["mean_alpha"] < 0.001


@pytest.mark.slow
def test_weights_of_matched_populations():
    shifted = truth.C + [[0, 0, 0.3], [0, 0, -0.3]]
    row = differences(two_populations(0, 600), truth.mixture(1, shifted, 600, 40, 2))[0].loc[
        "weight_1"
    ]
    assert row["low"] < 0.3 < row["high"] and row["p_value"] < 0.001


def test_a_population_that_only_one_condition_has():
    table, _ = differences(truth.mixture(1, (1, 0.2, 1), 500, 40, 2), two_populations(0, 500))
    row = table.loc["weight_1"]
    assert row["numbered_as_in"] == "drug" and row["first_value"] < 0.03
    assert row["difference"] == pytest.approx(0.4, abs=0.08) and row["p_value"] < 0.001


@pytest.mark.slow
def test_populations_unresolved_in_short_tracks_are_no_difference():
    table, result = differences(truth.scenario_A(0, 20, 120), truth.scenario_A(1, 100, 600))
    assert [len(fit.populations) for fit in result.conditions.values()] == [3, 3]
    assert table.filter(like="weight", axis=0)["p_value"].min() > 0.05


def test_a_condition_with_an_unrelated_population_still_gets_every_row():
    table, result = differences(two_populations(), truth.mixture(1, (1.5, 9, 1), 300, 40, 2))
    assert "populations_unmatched" in codes(result)
    assert table["second_value"]["molecule_share_1"] < 0.01
    assert table["second_value"]["mean_alpha"] == pytest.approx(1.5, abs=0.05)


def test_the_same_tracks_in_two_conditions_or_unlike_units():
    table = two_populations()
    with pytest.raises(ad.InputError, match="in both a and b"):
        ad.compare({"a": table, "b": table})
    with pytest.raises(ad.InputError, match="Give the calibration"):
        ad.compare({"a": table, "b": ad.read_tracks(two_populations(1), dt=1)})


def test_a_population_or_a_kind_that_only_one_condition_has_is_named():
    free = truth.mixture(0, (1, 0.1, 1), 150, 30, 2, sigma=0.02)
    stuck = truth.table(np.random.default_rng(1).normal(0, 0.02, (80, 30, 2)))
    other = truth.mixture(2, (1, 0.1, 1), 150, 30, 2, sigma=0.02)
    with_stuck = pd.concat([other, stuck.assign(particle=stuck["particle"] + 1000)])
    _, result = differences(free, with_stuck, localization_error=0.02)
    assert "populations_unmatched" in codes(result) and "kinds_differ" not in codes(result)
    _, result = differences(free, truth.confined(3, 150, 30, 4), localization_error=0.02)
    (notice,) = [notice for notice in result.warnings if notice.code == "kinds_differ"]
    assert "control: none; drug: confined" in notice.message
    assert "immobile_differs" not in codes(result)
