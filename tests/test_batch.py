import os
import signal
import threading
import time

import pandas as pd
import pytest
from helpers import two_populations

OPTIONS = ("--method", "tamsd", "--components", 2, "--quick")


@pytest.fixture
def plate(tmp_path):
    for k in range(4):
        two_populations(k, 60).to_csv(tmp_path / f"well{k}.csv")
    return sorted(tmp_path.glob("*.csv"))


def actions(outcome):
    return [line.split(": ")[1] for line in outcome.stdout.splitlines()[:-1]]


@pytest.mark.slow
def test_a_bad_file_is_reported_and_the_rest_equal_single_fits(anomdiff, plate, tmp_path):
    plate[1].write_text("nonsense")
    outcome = anomdiff("batch", *plate, *OPTIONS, "--jobs", 2, "--out", tmp_path / "out")
    assert outcome.exit_code == 2 and "well1.csv holds no table" in outcome.stderr
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    assert summary["status"].tolist() == ["ok"] * 2 + ["failed"] + ["ok"] * 4
    assert summary.columns[3:7].tolist() == ["population", "weight", "alpha", "D"]
    assert summary["D_apparent_unit"][0] == "px²/frame"
    anomdiff("fit", plate[3], *OPTIONS, "--out", tmp_path / "one")
    assert (
        summary["alpha"][-2:].tolist()
        == pd.read_csv(tmp_path / "one/populations.csv")["alpha"].tolist()
    )


def test_resuming_redoes_only_what_is_missing_or_stale(anomdiff, plate, tmp_path):
    command = ("batch", *OPTIONS, "--jobs", 1, "--out", tmp_path / "out")
    assert actions(anomdiff(*command, *plate[:3])) == ["fitted"] * 3
    before = plate[0].stat()
    two_populations(9, 60).to_csv(plate[0])
    os.utime(plate[0], ns=(before.st_atime_ns, before.st_mtime_ns))
    (tmp_path / "out/well1/data.npz").write_bytes(b"cut off")
    assert actions(anomdiff(*command, *plate)) == ["refitted", "refitted", "kept", "fitted"]
    summary = (tmp_path / "out/summary.csv").read_bytes()
    assert actions(anomdiff(*command, *plate)) == ["kept"] * 4
    assert (tmp_path / "out/summary.csv").read_bytes() == summary
    assert actions(anomdiff(*command, *plate, "--dt", 0.1)) == ["refitted"] * 4


def test_equal_names_in_two_folders_and_results_that_are_not_the_batchs(anomdiff, plate, tmp_path):
    (tmp_path / "day2").mkdir()
    twin = plate[1].rename(tmp_path / "day2/well0.csv")
    anomdiff("fit", plate[2], *OPTIONS, "--out", tmp_path / "out/well2")
    outcome = anomdiff(
        "batch", plate[0], twin, plate[2], *OPTIONS, "--jobs", 1, "--out", tmp_path / "out"
    )
    assert actions(outcome) == ["fitted", "fitted", "failed"]
    assert "already holds results" in outcome.stderr


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_equals_the_serial_run(anomdiff, plate, tmp_path):
    distributed = pytest.importorskip("distributed")
    anomdiff("batch", *plate, *OPTIONS, "--jobs", 1, "--out", tmp_path / "serial")
    place = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(tmp_path / "dask"),
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster,
        cluster.get_client() as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 60
            while not killed and time.monotonic() < deadline:
                for address in [name for name, keys in client.processing().items() if keys][:1]:
                    os.kill(pids[address], getattr(signal, "SIGKILL", signal.SIGTERM))
                    killed.append(address)
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        outcome = anomdiff(
            "batch",
            *plate,
            *OPTIONS,
            "--cluster",
            cluster.scheduler_address,
            "--out",
            tmp_path / "dask_out",
        )
        killer.join()
    assert killed and outcome.exit_code == 0
    assert (tmp_path / "dask_out/summary.csv").read_bytes() == (
        tmp_path / "serial/summary.csv"
    ).read_bytes()
