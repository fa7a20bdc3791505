"""An analysis shares its process with napari, and must leave the rest of it alone."""

import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import napari_anomalous_diffusion as ad
from napari_anomalous_diffusion import threads
from napari_anomalous_diffusion.batch import Task, plan_tasks, processes, run_batch
from napari_anomalous_diffusion.export import paths
from napari_anomalous_diffusion.progress import Progress


class BlasOfEachThread(threading.local):
    """Stands in for MKL, or for an OpenBLAS that is built with OpenMP."""

    count = 2

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


def counts():
    return {library.get_num_threads() for library in threads._libraries()}


@pytest.fixture(params=["installed", "of each thread"])
def blas(request, monkeypatch):
    """A BLAS that uses two threads."""
    if request.param == "of each thread":
        libraries = [BlasOfEachThread()]
        monkeypatch.setattr(threads, "_libraries", lambda: libraries)
    before = [(library, library.get_num_threads()) for library in threads._libraries()]
    threads._set_for_process([(library, 2) for library, _ in before])
    if counts() != {2}:
        pytest.skip("this BLAS cannot be given two threads")
    yield request.param
    threads._set_for_process(before)


@pytest.mark.parametrize("first_out", [0, 1])
def test_two_analyses_enter_and_leave_in_any_order(blas, first_out):
    with ThreadPoolExecutor(1) as a, ThreadPoolExecutor(1) as b:
        analyses = [(a, ExitStack()), (b, ExitStack())]
        for thread, stack in analyses:
            thread.submit(stack.enter_context, threads.one_thread()).result()
        if blas == "of each thread":
            assert counts() == {2}
        for thread, stack in (analyses[first_out], analyses[1 - first_out]):
            assert thread.submit(counts).result() == {1}
            thread.submit(stack.close).result()
        assert counts() == a.submit(counts).result() == b.submit(counts).result() == {2}


def test_the_limit_nests_and_is_lifted_by_an_error(blas):
    with pytest.raises(KeyError), threads.one_thread():
        with threads.one_thread():
            assert counts() == {1}
        assert counts() == {1}
        raise KeyError
    assert counts() == {2}


def tasks_for(files, out):
    return plan_tasks(files, out, Task(Path(), out, ad.Settings()))


def test_stopping_a_batch_ends_only_its_own_processes(wells, tmp_path, monkeypatch):
    def interrupted(_):
        own.extend(set(multiprocessing.active_children()) - {other})
        raise KeyboardInterrupt

    own, other = [], multiprocessing.get_context("spawn").Process(target=time.sleep, args=(60,))
    other.start()
    monkeypatch.setattr(processes, "as_completed", interrupted)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_batch(tasks_for(wells, tmp_path / "out"), tmp_path / "out", 2, None, Progress())
        assert len(own) == 2 and not any(child.is_alive() for child in own)
        assert other.is_alive() and not (tmp_path / "out").exists()
    finally:
        other.terminate()
        other.join()


@pytest.mark.parametrize(("on_windows", "expected"), [(True, 61), (False, 96)])
def test_windows_gets_at_most_61_processes(tmp_path, monkeypatch, on_windows, expected):
    sizes = []

    def pool(jobs, *_):
        sizes.append(jobs)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(paths, "ON_WINDOWS", on_windows)
    monkeypatch.setattr(processes, "ProcessPoolExecutor", pool)
    tasks = tasks_for([tmp_path / f"{k}.csv" for k in range(100)], tmp_path)
    assert len(run_batch(tasks, tmp_path, 96, None, Progress())) == 100 and sizes == [expected]
