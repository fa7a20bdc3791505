"""Running a batch's tasks in local processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any

from ..export import paths
from ..messages import Cure, Message
from .tasks import Finishing, Task, failed, run_task

_MOST_ON_WINDOWS = 61  # Python cannot wait for more processes there.
_CRASHED = Message(
    "The process died on this file, perhaps for lack of memory.",
    (Cure("Close other programs and try again"), Cure("use fewer processes", "jobs")),
)


class _Spawner(SpawnContext):
    """Makes a pool's processes and remembers them, so that they can be told from others."""

    def __init__(self) -> None:
        self.made: list[SpawnProcess] = []

    def Process(self, *args: Any, **kwargs: Any) -> SpawnProcess:  # type: ignore[override]
        self.made.append(SpawnProcess(*args, **kwargs))
        return self.made[-1]


def _follow_parent() -> None:
    """Leave Ctrl+C to the batch, and end with it even if it is killed."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def run_in_processes(tasks: Sequence[Task], jobs: int) -> Finishing:
    """Yield each task with its outcome as it finishes, from at most ``jobs`` local processes."""
    jobs = min(jobs, len(tasks), _MOST_ON_WINDOWS if paths.ON_WINDOWS else jobs)
    spawner = _Spawner()
    lost = []
    pool = ProcessPoolExecutor(jobs, spawner, _follow_parent)
    try:
        futures = {pool.submit(run_task, task): task for task in tasks}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except BrokenProcessPool:
                lost.append(futures[future])
    except BaseException:
        for child in spawner.made:
            if child.is_alive():
                child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    # One dead process takes the pool down; alone, each file shows whether it was the cause.
    for task in lost:
        yield from run_in_processes([task], 1) if len(tasks) > 1 else [(task, failed(_CRASHED))]
