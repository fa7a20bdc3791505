"""Running a batch's tasks on the workers of a Dask scheduler."""

import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ..messages import InputError, Message
from .tasks import Finishing, Outcome, Task, failed, run_task

_CONNECT_SECONDS = 15  # Time for a busy scheduler, yet a wrong address is soon reported.
_ANSWER_SECONDS = 120  # A scheduler that is silent for this long is taken to be gone.
_POLL_SECONDS = 0.25  # Short beside a fit, and no load on the scheduler.
_RESUME = "Finished results are kept: run the same command again to resume."


@dataclass(frozen=True)
class Cluster:
    """The address of a Dask scheduler, and what to do while it has no workers.

    ``warn`` is told so at once, and the batch gives up after ``wait`` seconds.
    """

    address: str
    wait: float
    warn: Callable[[str], None]


class ClusterLost(InputError):
    """The cluster can run none of the remaining files."""


@dataclass(frozen=True)
class _RunOnLoading:
    """Pickles to bytes that run a task when they are loaded.

    A scheduler unpickles the functions and arguments that it is given. Given only `pickle.loads`
    and bytes, it needs none of our code.
    """

    task: Task

    def __reduce__(self) -> tuple[Callable[[Task], Outcome], tuple[Task]]:
        return run_task, (self.task,)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """Give a client that logs no tracebacks of its own: its failures are put into words here."""
    try:
        import distributed
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Check the address.") from None
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=_CONNECT_SECONDS)
        log.setLevel(level)


def _outcome(future: Any) -> Outcome:
    """Return what became of a file. Raises only if the fault is the scheduler's."""
    if future.status != "error":
        return future.result(timeout=_ANSWER_SECONDS)
    error = future.exception(timeout=_ANSWER_SECONDS)
    if isinstance(error, ImportError | AttributeError):
        return failed(
            Message(
                f"A worker cannot load this package ({error}). Install the same version of "
                "napari-anomalous-diffusion on every worker."
            )
        )
    if type(error).__name__ == "KilledWorker":
        return failed(
            Message("Workers died on this file, perhaps for lack of memory. Give them more.")
        )
    return failed(
        Message(f"The cluster could not run this file: {error!r}. See the workers' logs.")
    )


def _collect(client: Any, pending: dict[Any, Task], cluster: Cluster) -> Finishing:
    """Yield the outcomes of futures, watching for the scheduler and its workers meanwhile."""
    empty_since = None
    while True:
        for future in [future for future in pending if future.done()]:
            yield pending.pop(future), _outcome(future)
        if not pending:
            return
        if client.status != "running":
            raise ConnectionError
        if client.nthreads(callback_timeout=_ANSWER_SECONDS):
            empty_since = None
        elif empty_since is None:
            empty_since = time.monotonic()
            cluster.warn(
                f"The cluster at {cluster.address} has no workers. Waiting up to "
                f"{cluster.wait:g} s for one (--wait)."
            )
        elif time.monotonic() - empty_since >= cluster.wait:
            raise ClusterLost(
                f"The cluster at {cluster.address} had no workers for {cluster.wait:g} s. Start "
                f"some (dask worker {cluster.address}), or give a longer --wait. {_RESUME}"
            )
        time.sleep(_POLL_SECONDS)


def run_on_cluster(tasks: Sequence[Task], cluster: Cluster) -> Finishing:
    """Yield each task with its outcome as it finishes. Raises `ClusterLost` if no more can."""
    with _connected(cluster.address) as client:

        def submit(task: Task) -> Any:
            order = pickle.dumps(_RunOnLoading(task))
            return client.submit(pickle.loads, order, key=f"anomdiff-{uuid.uuid4().hex}")

        try:
            yield from _collect(client, {submit(task): task for task in tasks}, cluster)
        except Exception as error:
            # What Dask raises depends on the call that the loss interrupts.
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ClusterLost(
                f"The connection to the Dask scheduler at {cluster.address} was lost. Start it "
                f"again, or leave out --cluster. {_RESUME}"
            ) from None
