"""Running work in a thread while the viewer stays live.

The thread never touches Qt: a timer on the GUI thread reads its progress and outcome. That
avoids napari's workers, which lose a RuntimeError and would leave the dock busy for ever.
"""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeAlias

from qtpy.QtCore import QObject, QTimer, Signal

from ..inference.kernels.compiling import announcing
from ..messages import OUT_OF_MEMORY, InputError
from ..presentation.dock import DOCK, DockWords
from ..progress import Progress

Interim: TypeAlias = SimpleQueue[Callable[[], None]]
_POLL_MS = 30  # often enough for the progress bar to look smooth
_log = logging.getLogger(__name__)


class _Cancelled(BaseException):
    """Not an Exception, so that no handler on the way out can swallow it."""


@dataclass
class _Job:
    """What the thread and the GUI share about one piece of work."""

    done: Callable[[Any], None]
    failed: Callable[[Exception], None]
    interim: Interim
    outcome: Future[Any] = field(default_factory=Future)
    cancelled: bool = False
    fraction: float = 0.0
    text: str = ""

    def report(self, fraction: float, text: str) -> None:
        if self.cancelled:
            raise _Cancelled
        self.fraction = max(fraction, self.fraction)
        self.text = text

    def run(self, work: Callable[[Progress], Any]) -> None:
        try:
            with announcing(partial(setattr, self, "text")):
                outcome = work(Progress(self.report))
            self.outcome.set_result(outcome)
        except _Cancelled:
            pass
        except Exception as error:
            self.outcome.set_exception(error)


class Runner(QObject):
    """One job at a time. Starting another, or cancelling, abandons the one before."""

    busy_changed = Signal()
    progressed = Signal(float, str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._job: _Job | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(
        self,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception], None],
        interim: Interim | None = None,
    ) -> None:
        """Run ``work`` in a thread, then give its result to ``done`` or its error to ``failed``.

        Both are called on the GUI thread. So is each function that the work puts on ``interim``,
        which is how it shows an early result.
        """
        self._abandon()
        self._job = _Job(done, failed, interim or SimpleQueue())
        threading.Thread(target=self._job.run, args=(work,), name="anomdiff", daemon=True).start()
        self._timer.start(_POLL_MS)
        self.progressed.emit(0.0, "")
        self.busy_changed.emit()

    def cancel(self) -> None:
        self._abandon()
        self.busy_changed.emit()

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.cancelled = True
        self._job = None
        self._timer.stop()

    def _poll(self) -> None:
        if (job := self._job) is None:
            return
        self.progressed.emit(job.fraction, job.text)
        finished = job.outcome.done()
        try:
            if not job.interim.empty():
                job.interim.get()()
                return
            if not finished:
                return
            self._abandon()
            job.done(job.outcome.result())
        except Exception as error:
            self._abandon()
            job.failed(error)
        self.busy_changed.emit()


def explain(error: Exception, front_end: DockWords = DOCK) -> str:
    """Return what to tell the user about an error. An unexpected one is also logged."""
    if isinstance(error, InputError):
        return front_end.explain(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    _log.error("Unexpected error", exc_info=error)
    return (
        f"Something went wrong in the plugin ({type(error).__name__}: {error}). Your layers are "
        "unchanged. Please report this, with the text in napari's terminal."
    )
