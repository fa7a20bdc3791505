import json

import numpy as np
import pandas as pd
import pytest
import runs_truth
import truth
from helpers import codes
from runs_truth import OPTIONS, cargo, without_runs

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion.inference.kernels import runs as kernel
from napari_anomalous_diffusion.pipeline.steps import Pipeline
from napari_anomalous_diffusion.plots.catalogue import plots_of
from napari_anomalous_diffusion.presentation.comparison.answer import answer_of_comparison
from napari_anomalous_diffusion.presentation.fit.answer import answer_of
from napari_anomalous_diffusion.presentation.methods.paragraph import describe_methods

ONE_FIT = {"model": "discrete", "components": 1, "quick": True}


def runs_of(table, **options):
    settings = ad.Settings(**(OPTIONS | {"runs": True} | options))
    return Pipeline([ad.read_tracks(table, settings)]).measure(settings)


def assert_near(found, true, most=0.2):
    assert found["time_share"] == pytest.approx(true["time_share"], abs=0.03)
    assert found["speed"] == pytest.approx(true["speed"], rel=0.08)
    for name in ("run_length", "run_duration", "pause_duration"):
        assert found[name] == pytest.approx(true[name], rel=most), name


def test_the_filter_gives_the_gaussian_likelihood_of_a_cut_track():
    rng = np.random.default_rng(0)
    frames = np.cumsum(rng.integers(1, 3, 30)).astype(float)
    points = rng.normal(0, 0.3, (30, 2))
    cuts = np.full(30, kernel.CONTINUES, np.int8)
    cuts[[0, 10, 22]] = kernel.PAUSE, kernel.RUN, kernel.PAUSE
    q, r, velocity = 0.02, 0.1, 0.05
    since = frames[1:] - frames[0]
    running = np.clip(frames[1:], frames[10], frames[22]) - frames[10]
    covariance = q * np.minimum.outer(since, since) + velocity * np.outer(running, running)
    covariance += r * (np.eye(29) + 1)
    moved = points[1:] - points[0]
    factor = np.sum(moved * np.linalg.solve(covariance, moved)) / 58
    expected = -np.linalg.slogdet(factor * covariance)[1] - 29 - 2 * kernel._COSTS[kernel.RUN]
    found = kernel._follow(points, frames, cuts, q, r, (velocity, 0.0), np.zeros((30, 2)))
    assert found == pytest.approx((expected, factor))


@pytest.fixture(scope="module")
def scenario_R():
    table, true = cargo(1, n_tracks=100)
    return table, true, ad.fit(table, **OPTIONS, **ONE_FIT, runs=True)


def test_runs_are_found_frame_by_frame_and_their_numbers_hold(scenario_R):
    table, true, result = scenario_R
    found = result.summary["transport"]
    assert_near(found, true)
    assert all(found[f"{name}_low"] < true[name] < found[f"{name}_high"] for name in true)
    runs = result.tables["runs"]
    assert [*runs][:7] == [
        "source",
        "track_id",
        "first_frame",
        "n_points",
        "duration",
        "length",
        "speed",
    ]
    assert runs["length"].tolist() == pytest.approx(runs["speed"] * runs["duration"])
    in_run = np.zeros((100, 500), bool)
    for run in runs.itertuples():
        in_run[run.track_id, run.first_frame :][: run.n_points - 1] = True
    assert np.mean(in_run.ravel() == table["true_run"]) > 0.94
    answer = answer_of(result)
    assert answer.headline.startswith("In runs for") and "shows down to" in answer.findings[-1]
    assert "missed runs" in describe_methods(result)


def test_saved_runs_reopen_with_their_plots(scenario_R, tmp_path):
    ad.save(scenario_R[2], tmp_path)
    again = ad.load(tmp_path)
    assert json.loads((tmp_path / "result.json").read_bytes())["transport"]["speed"] > 0.4
    assert len(pd.read_csv(tmp_path / "runs.csv")) == again.summary["transport"]["n_runs"]
    plots = {plot.name: plot for plot in plots_of(again)}
    assert sum(bar.get_height() for bar in plots["runs"].for_paper().axes[0].patches) == len(
        again.tables["runs"]
    )
    assert plots["cell"].for_paper().axes[1].get_ylabel() == "speed of runs (µm/s)"


@pytest.mark.parametrize("ndim", [1, 3])
def test_other_dimensions_with_gaps_and_stray_points(ndim):
    table, true = cargo(2, n_tracks=80, ndim=ndim)
    rng = np.random.default_rng(0)
    table.loc[rng.random(len(table)) < 0.003, "x"] += 1
    if ndim == 3:
        table["z"] += rng.normal(0, 0.1, len(table))
    assert_near(runs_of(table[rng.random(len(table)) > 0.15]).summary["transport"], true)


def test_units_rotation_and_row_order_change_no_run():
    table, _ = cargo(3, n_tracks=12)
    turned = table.assign(x=6 * table["x"] + 8 * table["y"], y=8 * table["x"] - 6 * table["y"])
    turned = turned.sample(frac=1, random_state=0)
    first = runs_of(table).tables["runs"]
    second = runs_of(turned, length_unit="px", pixel_size=0.1, dt=0.1).tables["runs"]
    assert first["first_frame"].tolist() == second["first_frame"].tolist()
    assert first["speed"].tolist() == pytest.approx(2 * second["speed"], rel=1e-6)


@pytest.mark.parametrize("kind", runs_truth.NO_RUNS)
def test_diffusion_is_no_run(kind):
    result = runs_of(without_runs(1, kind, 60))
    found = result.summary["transport"]
    assert found["time_share"] < 0.02 and found["speed"] is None
    assert "No clear runs" in answer_of(result).further[0]


@pytest.mark.slow
def test_shared_drift_is_no_run_and_runs_one_way_are_no_drift():
    table, true = cargo(4, n_tracks=60)
    table["x"] += 0.15 * runs_truth.DT * table["frame"]
    drifting = runs_of(table)
    assert "drift_under_runs" in codes(drifting)
    assert_near(drifting.summary["transport"], true)
    table, true = cargo(4, n_tracks=60, one_way=True, pause=1.5)
    assert runs_of(table).summary["transport"]["time_share"] == pytest.approx(
        true["time_share"], abs=0.04
    )


def test_runs_that_are_mostly_missed_are_not_timed():
    table, _ = cargo(5, speed=0.6, n_tracks=80, run=0.4, pause=2, sigma=0.06)
    result = runs_of(table)
    assert "runs_not_timed" in codes(result) and result.summary["transport"]["run_length"] is None


def test_short_tracks_get_a_message():
    with pytest.raises(ad.InputError, match="20 points or more, and the longest here has 12"):
        runs_of(without_runs(0, "brownian", 30, 12))


@pytest.mark.slow
def test_the_default_fit_advises_runs_only_where_there_are_some():
    result = ad.fit(cargo(6, n_tracks=25, n_points=300)[0], **OPTIONS, quick=True)
    assert "holds_runs" in codes(result) and "--runs" in answer_of(result).advice
    steady = np.random.default_rng(0).normal(size=(40, 1, 2)) * 0.03 * np.arange(100)[:, None]
    always = truth.table(np.random.default_rng(1).normal(steady, 0.03))
    for table in (without_runs(2, "blurred", 25), always):
        assert "holds_runs" not in codes(ad.fit(table, **OPTIONS, **ONE_FIT))


def test_particles_that_go_nowhere_are_not_directed():
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, (300, 1, 1)) + np.array([0, np.pi / 2])
    creeping = truth.table(rng.normal(0.002 * np.cos(angle) * np.arange(60)[:, None], 0.09))
    result = ad.fit(creeping, **OPTIONS, components=1, quick=True)
    assert "directed" not in result.populations["motion"].tolist()


def test_simulate_and_batch_carry_runs(anomdiff, tmp_path):
    cargo_ = (
        "--population",
        "1,0.0005,0.25,speed=0.5,dwell_time=2",
        "--population",
        "1,0.0005,0.75",
    )
    recording = ("--n-tracks", 60, "--n-points", 400, "--dt", 0.05, "--localization-error", 0.04)
    assert anomdiff("simulate", *cargo_, *recording, "--out", tmp_path / "a.csv").exit_code == 0
    fit = ("--runs", "--quick", "--model", "discrete", "--components", 1, "--jobs", 1)
    assert anomdiff("batch", tmp_path / "a.csv", *fit, "--out", tmp_path / "out").exit_code == 0
    row = pd.read_csv(tmp_path / "out/summary.csv").iloc[0]
    assert row["run_speed"] == pytest.approx(0.5, rel=0.08)
    assert row["run_share_low"] < 0.25 < row["run_share_high"]
    assert row["run_duration"] == pytest.approx(2, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("n_cells", [1, 3])
def test_a_drug_that_slows_runs_and_one_that_stops_them(n_cells, tmp_path):
    def cells(seed, **changes):
        return [cargo([seed, k], n_tracks=40, **changes)[0] for k in range(n_cells)]

    conditions = {"control": cells(0, speed=1), "slower": cells(1, speed=0.6)}
    study = ad.compare(conditions, **OPTIONS, **ONE_FIT, runs=True)
    rows = study.differences.set_index("quantity")
    assert rows.at["log_run_speed", "verdict"] == "differs"
    assert rows.at["log_run_speed", "fold_change"] == pytest.approx(0.6, rel=0.1)
    assert rows.at["run_share", "verdict"] == "no_difference_found"
    assert "slower lowers the speed" in answer_of_comparison(study).findings[0]
    conditions["stopped"] = cells(2, speed=1e-6)
    study = ad.compare(conditions, **OPTIONS, **ONE_FIT, runs=True)
    assert "stopped lowers the time in runs" in answer_of_comparison(study).findings[1]
    ad.save(study, tmp_path, figures=["svg"])
    assert ad.load(tmp_path).cells["run_share"].iloc[-1] < 0.01
