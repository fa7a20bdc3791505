import gzip
import hashlib
import json
import subprocess
import sys

import pandas as pd
import pytest
import truth
from helpers import two_populations

import napari_anomalous_diffusion as ad

FIT = ("--dt", 0.03, "--pixel-size", 1, "--components", 2, "--method", "tamsd", "--quick")


@pytest.fixture
def tracks(tmp_path):
    two_populations().to_csv(tmp_path / "tracks.csv", index=False)
    return tmp_path / "tracks.csv"


def test_command_and_api_agree(anomdiff, tracks, tmp_path):
    assert anomdiff("fit", tracks, *FIT, "--out", tmp_path / "out").exit_code == 0
    result = ad.fit(tracks, dt=0.03, pixel_size=1, components=2, method="tamsd", quick=True)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/populations.csv"), result.populations)
    segments = pd.read_csv(tmp_path / "out/segments.csv")
    pd.testing.assert_frame_equal(segments, result.segments, check_dtype=False)
    promised = "source track_id first_frame n_points alpha_hat D_hat population probability"
    assert set(promised.split()) <= set(segments)
    document = json.loads((tmp_path / "out/result.json").read_text())
    assert document["format_version"] == 3
    assert document["inputs"][0]["sha256"] == hashlib.sha256(tracks.read_bytes()).hexdigest()


def test_the_answer_comes_first(anomdiff, tracks, tmp_path):
    run = anomdiff("fit", tracks, *FIT, "--out", tmp_path / "out")
    assert run.output.startswith("As measured") and run.stderr.startswith("As measured")
    lines = run.stdout.splitlines()
    assert lines[0] == "Two populations, from 300 tracks."
    assert "share of molecules" in lines[2] and "µm²/s" in lines[2]
    assert [line.split()[:2] for line in lines[3:5]] == [["1", "Mobile"], ["2", "Mobile"]]
    assert lines[6].startswith("As measured, over 30 to 150 ms: D_eff") and "unchecked" in lines[7]


def test_inspect_says_when_it_finds_errors(anomdiff, tracks):
    assert "errors" not in anomdiff("inspect", tracks).stdout.split(": ", 1)[1]
    pd.read_csv(tracks).assign(ep=0.1).to_csv(tracks)
    assert "Localisation errors found" in anomdiff("inspect", tracks).stdout


def test_saved_settings_repeat_the_analysis(anomdiff, tracks, tmp_path):
    anomdiff("fit", tracks, *FIT, "--n-points", 20, "--out", tmp_path / "a")
    anomdiff("fit", tracks, "--settings", tmp_path / "a/result.json", "--out", tmp_path / "b")
    for name in ("segments.csv", "populations.csv", "result.json"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()


def test_command_with_three_conditions(anomdiff, tmp_path):
    for k in range(6):
        (day := tmp_path / f"day{k % 2}").mkdir(exist_ok=True)
        truth.mixture(k, (1, 0.1, 1), 30, 15, 2).to_csv(day / f"{'abc'[k // 2]}.csv")
    conditions = [f"--condition={name}={tmp_path}/*/{name}.csv" for name in "abc"]
    options = "--quick --exposure 0 --components 1 --model discrete --error-spread 0 --overwrite"
    options = [*options.split(), "--localization-error", 0, "--out", tmp_path / "out"]
    outcome = anomdiff("compare", *conditions, *options, "--replicates", "folder")
    table = pd.read_csv(tmp_path / "out/comparison.csv")
    assert table["quantity"][:9].tolist() == ["mean_alpha", "mean_log_D", "mean_log_MSD"] * 3
    assert {"difference", "low", "high", "p_value", "verdict"} <= set(table)
    findings, conditions_table, tests, *_ = outcome.stdout.split("\n\n")
    assert findings.startswith("Against a, fitted as one population:\nb: no difference found")
    assert conditions_table.split()[:2] == ["condition", "replicates"]
    assert tests.split()[:4] == ["quantity", "difference", "p", "verdict"]
    assert pd.read_csv(tmp_path / "out/conditions.csv")["n_replicates"].tolist() == [2] * 3
    assert "a: 2 replicates (2 cells" in outcome.stdout and "paired by name" in outcome.stdout
    assert pd.read_csv(tmp_path / "out/cells.csv")["replicate"].tolist() == ["day0", "day1"] * 3
    assert (tmp_path / "out/conditions/3_c/populations.csv").exists()
    assert "--replicates" not in outcome.stderr
    outcome = anomdiff("compare", *conditions[:2], *options)
    assert "The unit is the cell" in outcome.stdout and "--replicates folder" in outcome.stderr
    assert "No file matches" in anomdiff("compare", "--condition", "a=nope*", *options).stderr


def test_simulate_then_inspect(anomdiff, tmp_path):
    path = tmp_path / "sim.csv"
    anomdiff("simulate", "--population", "1,0.2", "--n-tracks", 7, "--ndim", 3, "--out", path)
    found = json.loads(anomdiff("inspect", path, "--json").stdout)
    assert (found["n_tracks"], found["n_points"], found["ndim"]) == (7, 350, 3)
    assert found["calibration"]["dt"] == 0.03


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--n-points", 500], "No track is long enough"),
        (["--n-points", 4], "too short for a longest lag"),
        (["--dt", -1], "positive number of seconds"),
        (["--dt", "nan"], "positive number of seconds"),
        (["--components", 99], "from 1 to 8"),
        (["--x-column", "nope"], "no column 'nope'"),
        (["--axes", "xyz"], "no z coordinate"),
        (["--settings", "missing.json"], "result.json"),
        (["missing.csv"], "There is no file"),
    ],
)
def test_bad_input_exits_with_a_message(anomdiff, tracks, tmp_path, arguments, message):
    outcome = anomdiff("fit", tracks, *arguments, "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_missing_column_is_named(anomdiff, tmp_path):
    two_populations(n_tracks=3).drop(columns="frame").to_csv(tmp_path / "t.csv")
    outcome = anomdiff("inspect", tmp_path / "t.csv")
    assert outcome.exit_code == 2
    assert "frame number" in outcome.stderr and "--frame-column" in outcome.stderr


def test_misspelt_setting():
    with pytest.raises(ad.InputError, match="Did you mean 'n_points'"):
        ad.Settings(npoints=3)


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import napari_anomalous_diffusion.cli", ["numpy", "pandas", "pydantic"]),
        ("from napari_anomalous_diffusion import *", ["napari", "qtpy"]),
    ],
)
def test_imports_stay_light(statement, unwanted):
    script = f"import sys; {statement}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(unwanted) & set(loaded)


def test_running_out_of_memory_gets_a_message(anomdiff, tracks, tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("napari_anomalous_diffusion.pipeline.steps.prepare", exhausted)
    for command in (["fit"], ["batch", "--jobs", 1]):
        run = anomdiff(*command, tracks, *FIT, "--out", tmp_path / command[0])
        assert run.exit_code == 2 and "ran out of memory. Close other" in run.stderr


@pytest.mark.parametrize("n_rows", [0, 1, 50_000])
def test_a_packed_file_of_one_huge_line_gets_a_message(anomdiff, tmp_path, n_rows):
    rows = "".join(f"{i // 10},{i % 10},0.5,0.25\n" for i in range(n_rows))
    text = "particle,frame,x,y\n" * bool(n_rows) + rows + "1," * 10_000_000 + "\n"
    (tmp_path / "long.csv.gz").write_bytes(gzip.compress(text.encode(), 1))
    run = anomdiff("inspect", tmp_path / "long.csv.gz")
    assert run.exit_code == 2 and "long.csv.gz has a line of over 16,777,216" in run.stderr


def test_a_batch_has_the_plain_numbers(anomdiff, tracks, tmp_path):
    anomdiff("batch", tracks, *FIT, "--min-lag", 2, "--jobs", 1, "--out", tmp_path / "out")
    written = pd.read_csv(tmp_path / "out/tracks/measured.csv").drop(columns="source")
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    pd.testing.assert_frame_equal(summary[written.columns].head(1), written)
