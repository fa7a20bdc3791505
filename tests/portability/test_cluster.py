"""A Dask cluster on this machine, whose scheduler cannot import the package."""

import asyncio
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pandas as pd
import pytest

from napari_anomalous_diffusion.batch import cluster, tasks

distributed = pytest.importorskip("distributed")

SCHEDULER = """
import asyncio, sys
sys.modules["napari_anomalous_diffusion"] = None
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""


@pytest.fixture
def scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "_POLL_SECONDS", 0.02)
    command = [sys.executable, "-c", SCHEDULER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.address = process.stdout.readline().strip()
            yield process
        finally:
            process.kill()


@contextmanager
def worker(address, folder):
    """Run a worker in a thread of this process, where a test can patch what it runs."""

    async def serve():
        place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        async with distributed.Worker(address, nthreads=1, local_directory=folder, **place):
            while not stop.is_set():
                await asyncio.sleep(0.02)

    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        serving = thread.submit(asyncio.run, serve())
        try:
            yield
        finally:
            stop.set()
        serving.result()


def statuses(folder):
    return pd.read_csv(folder / "summary.csv")["status"].tolist()


def test_a_cluster_without_workers_and_a_killed_scheduler(
    anomdiff, scheduler, wells, quick, tmp_path, monkeypatch
):
    out = tmp_path / "out"
    anomdiff("batch", wells[0], *quick, "--out", out)
    command = ("batch", *quick, "--cluster", scheduler.address, "--out", out)

    outcome = anomdiff(*command, *wells, "--wait", 0.1)
    assert outcome.exit_code == 2 and "has no workers. Waiting" in outcome.stderr
    assert outcome.stderr.count("Start some (dask worker") == 1
    assert statuses(out) == ["ok", "failed", "failed"]

    def read_or_kill(path, *arguments):
        if path.name == "fatal.csv":
            scheduler.kill()
            scheduler.wait()
        return read(path, *arguments)

    read = tasks.read_sources
    monkeypatch.setattr(tasks, "read_sources", read_or_kill)
    with worker(scheduler.address, str(tmp_path / "dask")):
        outcome = anomdiff(*command, *wells)
        assert outcome.exit_code == 0 and statuses(out) == ["ok"] * 3
        outcome = anomdiff(*command, *wells, tmp_path / "fatal.csv")
    assert outcome.exit_code == 2 and statuses(out) == ["ok"] * 3 + ["failed"]
    assert "scheduler at" in outcome.stderr and "again to resume" in outcome.stderr
