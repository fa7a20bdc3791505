"""The defaults on tracks like those from cells."""

import live_truth
import numpy as np
import pandas as pd
import pytest
import truth
from helpers import codes
from scipy.spatial.transform import Rotation

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.uncertainty.assumptions import Alternative
from napari_anomalous_diffusion.inference.uncertainty.ranges import judge_population

SHORT = {"dt": 0.02, "pixel_size": 1.0, "exposure": 0, "quick": True}
LONG = SHORT | {"dt": truth.DT}
NO_MARGINS = {"alpha": 0, "D_apparent": 0, "time_share": 0}


def only_row(result):
    (row,) = result.populations.to_dict("records")
    return row


@pytest.mark.parametrize("columns", [True, False])
def test_spots_that_differ_in_brightness_are_one_population(columns):
    result = ad.fit(live_truth.scenario_E(0, columns, 600), **LONG)
    assert only_row(result)["alpha"] == pytest.approx(0.6, abs=0.06)
    assert result.summary["localization_error"] == pytest.approx(0.031, abs=0.004)
    assert result.summary["localization_error_spread"] == pytest.approx(0.4, abs=0.07)
    assert ("stated_error_factor" in result.summary) == columns


@pytest.mark.parametrize("model", ["discrete", "continuous", "nonparametric"])
def test_the_released_models_take_each_tracks_error(model):
    options = LONG | {"model": model, "components": "auto" if model == "discrete" else 1}
    result = ad.fit(live_truth.scenario_E(1, True, 250), **options)
    assert only_row(result)["alpha"] == pytest.approx(0.6, abs=0.1)
    assert result.summary["stated_error_factor"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda errors: errors.where(errors.index % 3 > 0),
        lambda errors: errors.where(errors.index % 100 > 0, 0),
        lambda errors: 0 * errors,
        lambda errors: 1000 * errors,
        lambda errors: errors / 0.16,
        lambda errors: errors / 1000,
        lambda errors: 0 * errors + 0.03,
        lambda errors: errors**2,
    ],
    ids=["many blanks", "a few zeros", "all zeros", "nm", "pixels", "mm", "constant", "variances"],
)
def test_a_spoilt_error_column_gets_a_message_and_a_fitted_error(spoil):
    table = live_truth.scenario_E(0, True, 300)
    table = table.assign(x_err=spoil(table["x_err"]), y_err=spoil(table["y_err"]))
    result = ad.fit(table, components=1, **LONG)
    assert "error_column" in codes(result)
    assert ("stated_error_factor" in result.summary) == (0.9 < (table["x_err"] > 0).mean() < 1)
    assert result.summary["localization_error"] == pytest.approx(0.031, abs=0.006)


def test_extreme_stated_errors_are_counted():
    table = live_truth.scenario_E(0, True, 20).assign(x_err=0.03, y_err=0.03)
    table.loc[:6, ["x_err", "y_err"]] = 3.0
    result = ad.estimate(table, exposure=0, localization_error=0.03)
    assert any(n.code == "errors_clipped" and n.message[:8] == "7 of 600" for n in result.warnings)


def test_a_spread_of_D_is_one_population_from_every_step():
    data = live_truth.scenario_S(0)
    result = ad.fit(data, **SHORT)
    row, lengths = only_row(result), data.groupby("particle").size()
    assert (result.summary["model"], result.settings.n_points) == ("spread", "all")
    assert result.segments["n_points"].sum() == lengths[lengths > 1].sum()
    assert (row["alpha"], row["D_spread"]) == pytest.approx((1, 0.8), abs=0.05)
    assert row["D_apparent"] == pytest.approx(0.3, rel=0.07) and row["motion"] == "brownian"
    median_D = row["D_apparent"] * 0.02 ** (1 - row["alpha"])
    assert row["D"] == pytest.approx(median_D * np.exp(row["D_spread"] ** 2 / 2))
    assert "stray_steps" not in codes(result)

    true_D = (0.3 * np.exp(0.8 * np.random.default_rng(0).normal(size=3000)))[lengths > 1]
    held = ad.fit(data, motion="brownian", components=1, **SHORT)
    assert only_row(held)["alpha"] == 1 and only_row(held)["motion"] == "brownian"
    assert (
        0.93
        < ((held.segments["D_low"] < true_D) & (true_D < held.segments["D_high"])).mean()
        < 0.97
    )


def test_the_fit_follows_units_and_ignores_rotation_and_the_order_of_rows():
    table = live_truth.scenario_S(1, 500)
    first = only_row(ad.fit(table, **SHORT))
    table[["x", "y"]] = table[["x", "y"]] @ Rotation.from_euler("z", 1).as_matrix()[:2, :2]
    other = only_row(
        ad.fit(table.sample(frac=1, random_state=0), **SHORT | {"pixel_size": 1e3, "dt": 2})
    )
    assert other["D_apparent"] == pytest.approx(1e4 * first["D_apparent"], rel=0.01)
    assert (other["alpha"], other["D_spread"]) == pytest.approx(
        (first["alpha"], first["D_spread"]), abs=0.01
    )


@pytest.mark.parametrize("exposure", [0, 1])
def test_apparent_D_is_the_true_msd_over_one_frame(exposure):
    data = truth.mixture(0, (0.6, 0.1, 1), 400, 30, 2, exposure=exposure)
    row = only_row(ad.fit(data, localization_error=0, **LONG | {"exposure": exposure}))
    assert row["D_apparent"] == pytest.approx(0.1 * truth.DT**0.6 / truth.DT, rel=0.05)
    assert (row["motion"], row["D_spread"]) == ("subdiffusive", 0)


def test_stuck_particles_are_one_row_however_their_jitter_varies():
    table = ad.fit(live_truth.stuck_and_free(0, 450), **LONG).populations
    assert table["motion"].tolist() == ["immobile", "brownian"]
    np.testing.assert_allclose(table["time_share"], [1 / 3, 2 / 3], atol=0.01)


def test_auto_finds_a_continuum_of_alpha_and_does_not_slice_it():
    result = ad.fit(truth.scenario_B(1, 400), localization_error=0, **LONG)
    assert result.summary["model"] == "continuous"
    assert only_row(result)["alpha_sd"] == pytest.approx(0.2, abs=0.04)


def test_a_flat_continuum_of_D_is_not_sliced():
    rng = np.random.default_rng(0)
    paths = truth.paths(rng, 1.0, np.exp(rng.uniform(-4, -1, 500)), 15, 2, sigma=0.01)
    assert len(ad.fit(truth.table(paths), **LONG).populations) == 1


def test_a_stray_step_neither_moves_nor_loses_its_track():
    table = truth.mixture(0, np.array([(1, 0.01, 0.5), (1, 1, 0.5)]), 400, 12, 2, sigma=0.02)
    clean = ad.fit(table, components=2, **LONG)
    slow = clean.segments.query("population == 1")["track_id"].to_numpy()[:20]
    table.loc[table["particle"].isin(slow) & (table["frame"] > 5), "x"] += 0.8
    result = ad.fit(table, components=2, **LONG)
    assert "stray_steps" not in clean.summary and "stray_steps" in codes(result)
    assert result.summary["stray_steps"]["steps"] == 20 and not result.segments["outlier"].any()
    pd.testing.assert_series_equal(result.segments["population"], clean.segments["population"])
    kept = ad.fit(table, components=2, stray_steps="keep", **LONG).segments.loc[slow]
    assert ((kept["population"] == 2) | kept["outlier"]).all()


def test_ranges_hold_the_truth_and_name_what_they_allow_for():
    result = ad.fit(live_truth.faulty(0, "mislinks", 1000), **SHORT | {"quick": False})
    table, held = result.populations, []
    for name, true in (
        ("alpha", 1),
        ("D_apparent", live_truth.FAULTY_D),
        ("time_share", [0.4, 0.6]),
    ):
        held += [*(table[f"{name}_min"] <= true) & (true <= table[f"{name}_max"])]
        assert (table[f"{name}_min"] <= table[f"{name}_low"]).all()
        assert (table[f"{name}_max"] >= table[f"{name}_high"]).all()
        assert table[f"{name}_verdict"].isin(["firm", "rough"]).all()
    assert sum(held) >= 5  # Of six, each of which should hold nine times in ten.
    assert {"stray steps kept", "every second frame"} <= set(result.summary["rivals"])


def test_a_number_that_an_ignored_camera_spoils_is_not_firm():
    data = truth.mixture(0, (1, 0.05, 1), 400, 30, 2, sigma=0.04)
    row = only_row(ad.fit(data, method="tamsd", components=1, **truth.UNITS))
    assert row["alpha_high"] < 0.8 and row["alpha_max"] > 0.95 and row["alpha_verdict"] != "firm"
    assert row["motion"] == "undetermined"


@pytest.mark.parametrize(
    ("name", "interval", "shift", "expected"),
    [
        ("alpha", (0.9, 1.0), 0.09, (0.9, 1.09, "firm")),
        ("alpha", (0.9, 1.0), -0.11, (0.79, 1.0, "rough")),
        ("alpha", (0.9, 1.0), -0.41, (0.49, 1.0, "undetermined")),
        ("alpha", (0.1, 0.2), -0.15, (0, 2, "undetermined")),
        ("D_apparent", (1, 1.1), np.log(1.5), (1, 1.65, "firm")),
        ("D_apparent", (1, 1.1), np.log(3.6), (1, 3.96, "rough")),
        ("D_apparent", (1, 1.1), -np.inf, (0, 1.1, "undetermined")),
        ("time_share", (0.9, 0.98), 0.1, (0.9, 1, "firm")),
        ("time_share", (0.4, 0.5), 0.15, (0.4, 0.65, "undetermined")),
    ],
)
def test_verdicts_follow_half_the_range(name, interval, shift, expected):
    intervals = {"alpha": (0.9, 1.0), "D_apparent": (1, 1.1), name: interval}
    shifts = np.array([[shift if name == number else 0 for number in NO_MARGINS]])
    verdict = judge_population(0, intervals, [Alternative("another", shifts)], NO_MARGINS, True)[
        name
    ]
    assert (verdict.low, verdict.high) == pytest.approx(expected[:2]) and verdict.word == expected[
        2
    ]


def test_alpha_cannot_be_held_in_a_model_that_lets_it_vary():
    with pytest.raises(ad.InputError, match="--model spread"):
        ad.Settings(motion="brownian", model="continuous")


@pytest.mark.parametrize(("extra", "expected"), [(0, 30), (60, 30), (400, "all")])
def test_a_fixed_length_stays_only_where_it_keeps_nine_steps_in_ten(extra, expected):
    short = truth.mixture(1, (1, 0.1, 1), max(extra, 1), 5, 2)[: 5 * extra]
    data = pd.concat(
        [truth.mixture(0, (1, 0.1, 1), 100, 30, 2), short.assign(particle=short["particle"] + 100)]
    )
    assert ad.estimate(data, localization_error=0, exposure=0).settings.n_points == expected
    assert ad.estimate(data, method="tamsd").settings.n_points == 30


def test_one_long_track_does_not_decide_the_length():
    long = truth.mixture(1, (1, 0.1, 1), 1, 900, 2).assign(particle=999)
    data = pd.concat([truth.mixture(0, (1, 0.1, 1), 300, 12, 2), long])
    assert ad.estimate(data, method="tamsd").settings.n_points == 12


@pytest.mark.slow
def test_halotag_is_a_fast_population_and_a_slow_one(data):
    result = ad.fit(data / "live/nls_region_10.csv", dt=0.00748, pixel_size=0.16, quick=True)
    slow, fast = result.populations.to_dict("records")
    assert 8 < fast["D_apparent"] < 12 and 0.09 < slow["time_share"] < 0.25
    assert result.summary["stated_error_factor"] == pytest.approx(1, abs=0.3)


def test_a_low_alpha_with_the_longest_steps_is_not_called_nearly_still():
    rows = np.array([(0.1, 0.1, 0.5), (1, 0.1, 0.5)])
    result = ad.fit(truth.mixture(0, rows, 200, 30, 1), components=2, **LONG)
    assert sorted(result.populations["motion"]) == ["brownian", "subdiffusive"]
    assert "widened_by" not in result.summary


def test_tracks_of_two_points_are_not_called_immobile():
    data = truth.mixture(0, (1, 5, 1), 500, 2, 2, sigma=0.03)
    row = only_row(ad.fit(data, localization_error=0.03, motion="brownian", **LONG))
    assert row["D_apparent"] == pytest.approx(5, rel=0.12)
    assert only_row(ad.fit(data, **LONG))["motion"] == "undetermined"


def test_populations_forced_on_a_continuum_are_not_called_distinct():
    result = ad.fit(live_truth.scenario_S(0, 300), components=2, **SHORT | {"quick": False})
    assert result.summary["spread"]["verdict"] in ("continuous", "heterogeneous")
    assert "too_many_components" in codes(result)


def test_options_that_override_others_do_not_do_so_silently():
    table = live_truth.scenario_E(0, True, 40)
    known = {"localization_error": 0.03, "exposure": 0, "error_spread": 0.1}
    assert "error_column" in codes(ad.estimate(table, error_column="x_err", **known))
    with pytest.raises(ad.InputError, match="none has 50 points.*--min-points"):
        ad.estimate(table, min_points=50)
