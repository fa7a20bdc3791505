"""Molecules that bind and let go: what is found, what is not, and what is said of it."""

from dataclasses import replace
from functools import cache

import live_truth
import numpy as np
import ordinary_truth
import pandas as pd
import pytest
import truth
from click.testing import CliRunner
from helpers import codes
from nucleus_truth import N1, nucleus
from switching_truth import HARDER, K1, K2, K3, K5, relinked, switching

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.cli import main
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.presentation.comparison.answer import answer_of_comparison
from napari_anomalous_diffusion.presentation.fit.answer import answer_of
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods
from napari_anomalous_diffusion.threads import most_threads

SMALL = replace(K2, D=(0, 0.3), n_molecules=1200)
ON = {"switching": "on", "quick": True}


@cache
def in_full():
    table = switching(0, SMALL, with_states=True)
    return table, ad.fit(table.drop(columns="true_state"), **SMALL.options, steps=True)


def assert_recovers(result, scenario, of_rates):
    count = len(scenario.D)
    assert result.summary["switching"] == "found" and len(result.populations) == count
    true = np.array(scenario.rates)[~np.eye(count, dtype=bool)] / scenario.dt
    found = result.tables["transitions"]["rate"]
    np.testing.assert_allclose(found, true, rtol=of_rates, atol=0.02 * true.max())
    np.testing.assert_allclose(result.populations["molecule_share"], scenario.shares, atol=0.035)
    assert result.populations["D_apparent"].iloc[-1] == pytest.approx(scenario.D[-1], rel=0.06)


@pytest.mark.slow
def test_the_default_fit_finds_the_rates_and_their_ranges_hold_them():
    result = in_full()[1]
    assert_recovers(result, SMALL, 0.2)
    rates, stays = result.tables["transitions"], result.tables["dwell_times"]
    true = np.array([0.1, 0.033]) / SMALL.dt
    assert ((rates["rate_min"] < true) & (true < rates["rate_max"])).all()
    np.testing.assert_allclose(stays["dwell_time"], 1 / rates["rate"])
    np.testing.assert_allclose(stays["dwell_time_min"], 1 / rates["rate_max"])
    assert set(rates["rate_verdict"]) <= {"firm", "rough"}
    flows = result.populations["molecule_share"] * rates["rate"]
    assert flows[0] == pytest.approx(flows[1])
    assert not {"model_misfit", "steps_mismatch", "stray_steps"} & codes(result)
    answer = answer_of(result)
    assert answer.headline.startswith("Two populations that exchange")
    assert answer.table.columns[-1] == "stays for (s)"
    assert "Markov process in continuous time" in describe_methods(result)


def test_each_step_has_its_state_and_the_probabilities_are_honest():
    table, result = in_full()
    steps = result.tables["steps"]
    assert list(steps)[:9] == [
        "source",
        "track_id",
        "frame",
        "x",
        "y",
        "dx",
        "dy",
        "population",
        "probability",
    ]
    ahead = table.groupby("particle").shift(-1)
    true, ahead = table[ahead["x"].notna()], ahead.dropna()
    np.testing.assert_allclose(steps["dx"], ahead["x"] - true["x"])
    # A step runs from the middle of one exposure to that of the next.
    right = steps["population"].to_numpy() == ahead["true_state"].to_numpy() + 1
    assert right.mean() > 0.93
    assert steps["probability"].mean() == pytest.approx(right.mean(), abs=0.02)


def test_the_stays_seen_are_drawn_beside_those_that_the_fit_would_show():
    plots = {plot.name: plot for plot in plots_of(in_full()[1])}
    expected, seen = plots["dwell_times"].for_paper().axes[0].lines[:2]
    for time in (0.2, 0.5):
        at = [line.get_ydata()[line.get_xdata() <= time][-1] for line in (expected, seen)]
        assert at[0] == pytest.approx(at[1], abs=0.06)
    words = " ".join(text.get_text() for text in plots["states"].for_paper().axes[0].texts)
    assert "Bound: 2" in words and "/s" in words


def test_a_saved_result_keeps_its_rates_and_steps(tmp_path):
    result = in_full()[1]
    ad.save(result, tmp_path / "fit")
    again = ad.load(tmp_path / "fit")
    for name in ("transitions", "dwell_times", "steps"):
        pd.testing.assert_frame_equal(again.tables[name], result.tables[name], check_dtype=False)
        assert (tmp_path / "fit" / f"{name}.csv").exists()
    assert answer_of(again).table.equals(answer_of(result).table)


def test_units_row_order_and_rotation_change_nothing():
    table = switching(1, replace(SMALL, n_molecules=500))
    turned = table.assign(
        x=600 * table["x"] + 800 * table["y"], y=600 * table["y"] - 800 * table["x"]
    )
    options = SMALL.options | ON
    plain = ad.fit(table, **options).tables["transitions"]["rate"]
    options |= {"length_unit": "nm", "dt": 2 * SMALL.dt}
    other = ad.fit(turned.sample(frac=1, random_state=0), **options).tables["transitions"]["rate"]
    np.testing.assert_allclose(2 * other, plain, rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        K1,
        replace(K1, memory=1, search_range=0.6),
        replace(K2, D_spread=0.6, sigma_spread=0.2),
        replace(K3, ndim=1),
        replace(K3, ndim=3),
        replace(K5, n_molecules=10_000),
        HARDER["a chain of three states"],
    ],
    ids=["K1", "gaps and range", "spread", "1-D", "3-D", "fast", "three states"],
)
def test_recordings_of_every_kind(scenario):
    assert_recovers(ad.fit(switching(1, scenario), **scenario.options, quick=True), scenario, 0.15)


def test_rates_asked_of_molecules_that_never_change_are_limits():
    table = truth.mixture(0, [(1, 0.01, 0.5), (1, 1, 0.5)], 200, 12, 2, sigma=0.02)
    result = ad.fit(table, **truth.UNITS, exposure=0, switching="on")
    stays = result.tables["dwell_times"]
    assert result.summary["switching"] == "not_found" and "no_rates" in codes(result)
    assert stays["dwell_time"].isna().all() and np.isinf(stays["dwell_time_max"]).all()
    # 1,100 steps with no change rule out a stay of 100 frames, and not one of 1,000.
    assert stays["dwell_time_min"].between(100 * truth.DT, 1000 * truth.DT).all()
    assert answer_of(result).table.iloc[:, -1].str.startswith("over ").all()


def test_too_few_steps_for_rates_get_a_message_and_a_mixture():
    table = truth.mixture(0, [(1, 0.01, 0.5), (1, 1, 0.5)], 100, 3, 2, sigma=0.02)
    result = ad.fit(table, **truth.UNITS, **ON)
    (message,) = (notice.message for notice in result.warnings if notice.code == "no_rates")
    assert "200 such pairs" in message and "have 100" in message and "longer" in message
    assert result.summary["switching"] == "undetermined" and "transitions" not in result.tables


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["auto", "on"])
def test_what_only_looks_like_switching_is_not_found(mode):
    flashes = {"pixel_size": 1.0, "exposure": 0, "dt": 0.02}
    crowded, wrong = relinked(0, nucleus(0, N1, 10_000), 950)
    assert wrong > 0.06
    for table, options in (
        (crowded, N1.camera | {"focal_depth": 0.7}),
        (live_truth.scenario_S(0, 1000), flashes),
        (live_truth.scenario_E(0, columns=False, n_tracks=400), flashes),
        (live_truth.faulty(0, "heavy tails"), flashes),
        ordinary_truth.pixel_locked(0, n_molecules=1500),
    ):
        assert ad.fit(table, **options, switching=mode, quick=True).summary["switching"] != "found"


@pytest.mark.parametrize("freedom", [3, 10])
def test_heavy_tails_are_not_a_fast_state_that_comes_and_goes(freedom):
    rng = np.random.default_rng(freedom)
    scale = 0.2 * np.sqrt((freedom - 2) / rng.chisquare(freedom, (300, 30, 1)))
    paths = np.cumsum(scale * rng.normal(size=(300, 30, 2)), axis=1)
    table = truth.table(paths + rng.normal(0, 0.02, paths.shape))
    result = ad.fit(table, **truth.UNITS, exposure=0, **ON)
    assert result.summary["switching"] == "undetermined"
    true_D = 0.2**2 / (2 * truth.DT)
    # Such a state would have three to five times the true D.
    assert result.populations["D_apparent"].max() < 1.2 * true_D
    assert any("too quick for these frames" in notice.message for notice in result.warnings)


@pytest.mark.slow
def test_heavy_tails_do_not_add_a_third_state():
    table = live_truth.faulty(1000, "heavy tails")
    result = ad.fit(table, dt=live_truth.FAULTY_DT, pixel_size=1, exposure=0)
    low, high = result.populations[["D_apparent_min", "D_apparent_max"]].to_numpy().T
    assert len(low) == 2 and all((low < live_truth.FAULTY_D) & (high > live_truth.FAULTY_D))


def test_molecules_that_only_ever_bind_are_not_made_to_balance():
    rng = np.random.default_rng(0)
    is_free = np.arange(30) < rng.geometric(0.05, (300, 1))
    paths = np.cumsum(0.2 * is_free[..., None] * rng.normal(size=(300, 30, 2)), axis=1)
    table = truth.table(paths + rng.normal(0, 0.02, paths.shape))
    result = ad.fit(table, **truth.UNITS, exposure=0, **ON)
    release, binding = result.tables["transitions"]["rate"] * truth.DT
    assert "rates_unbalanced" in codes(result)
    assert release < 0.003 and binding == pytest.approx(0.05, rel=0.2)


def test_change_points_give_the_same_rates_and_states():
    table = truth.switching(0, [(1, 0.01), (1, 0.5)], 20, 120, 30, 0.02).drop(columns="state")
    options = truth.UNITS | ON | {"exposure": 0, "n_points": "all", "steps": True}
    whole, cut = (ad.fit(table, **options, changepoints=each).tables for each in (False, True))
    np.testing.assert_allclose(cut["transitions"]["rate"], whole["transitions"]["rate"], rtol=0.02)
    assert (cut["steps"]["population"] == whole["steps"]["population"]).mean() > 0.995


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "tamsd"}, "cannot fit switching"),
        ({"model": "continuous"}, "no distinct states"),
        ({"components": 1}, "only one population"),
    ],
)
def test_settings_that_cannot_switch(options, cause):
    with pytest.raises(ad.InputError, match=cause):
        ad.Settings(switching="on", **options)


def test_simulate_and_batch_carry_the_stays(tmp_path):
    def run(command):
        outcome = CliRunner().invoke(main, command.format(tmp_path).split())
        assert outcome.exit_code == 0, outcome.output

    camera = "--dt 0.02 --exposure 0.5 --focal-depth 0.7"
    run(
        "simulate --population 1,0.001,0.3,dwell_time=0.15 --population 1,2,0.7 --n-tracks 1500 "
        f"--bleaching 0.1 --localization-error 0.03 {camera} --out {{0}}/cell.csv"
    )
    run(f"batch {{0}}/cell.csv {camera} --switching on --quick --out {{0}}/out")
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    np.testing.assert_allclose(summary["dwell_time"], [0.15, 0.35], rtol=0.2)
    np.testing.assert_allclose(summary["molecule_share"], [0.3, 0.7], atol=0.04)
    assert summary["rate_to_2"][0] == pytest.approx(1 / summary["dwell_time"][0])
    with pytest.raises(ad.InputError, match="follows from the others"):
        ad.simulate([ad.Population(1, 0.1, dwell_time=1), ad.Population(1, 1, dwell_time=1)])


@pytest.mark.slow
def test_a_drug_that_doubles_the_stay_and_one_that_stops_all_exchange():
    def cells(first_seed, rates):
        scenario = replace(SMALL, rates=rates, n_molecules=700)
        return [switching(first_seed + k, scenario) for k in range(4)]

    conditions = {
        "control": cells(0, ((0, 0.2), (0.1, 0))),
        "slower": cells(10, ((0, 0.1), (0.05, 0))),
        "stopped": cells(20, ((0, 2e-6), (1e-6, 0))),
    }
    result = ad.compare(conditions, **SMALL.options)
    rows = result.differences.query("first == 'control'").set_index(["second", "quantity"])
    stay = rows.loc["slower", "log_dwell_time_1"]
    assert stay["verdict"] == "differs" and stay["fold_change"] == pytest.approx(2, rel=0.2)
    assert rows.loc["slower", "log_rate_2_to_1"]["fold_change"] == pytest.approx(0.5, rel=0.2)
    for quantity in ("molecule_share_1", "log_D_apparent_2"):
        assert (rows.xs(quantity, level=1)["verdict"] != "differs").all()
    answer = answer_of_comparison(result)
    assert "raises the Bound stay" in answer.findings[0]
    assert answer.table["Bound stay (s)"][2].startswith("over ")
    assert np.exp(result.cells["log_dwell_time_1"][:4]).between(0.2, 0.45).all()


@pytest.mark.slow
def test_the_number_of_threads_changes_no_digit(monkeypatch):
    table, expected = in_full()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1" if most_threads() > 1 else "3")
    found = ad.fit(table.drop(columns="true_state"), **SMALL.options, steps=True)
    pd.testing.assert_frame_equal(found.populations, expected.populations, check_exact=True)
    assert found.summary["goodness_of_fit"] == expected.summary["goodness_of_fit"]
