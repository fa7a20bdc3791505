"""The steps in order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from ..progress import SILENT, Progress
from ..results import Analysis
from ..settings import Settings, of_steps
from ..tracks.tracks import Tracks
from .fitting import fit_mixture
from .preparation import Prepared, as_analysis, prepare
from .reporting import with_fit
from .sharpening import with_posteriors


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are small: more threads are slower, and would change the last digits."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


class Pipeline:
    """Analyses of some tracks. The segments are kept while their settings stay the same."""

    def __init__(self, sources: Sequence[Tracks]) -> None:
        self.sources = tuple(sources)
        self._kept: tuple[dict[str, object], Prepared] | None = None

    def prepared(self, settings: Settings, progress: Progress = SILENT) -> Prepared:
        key = of_steps(settings, "tracks", "segments", "estimates")
        if self._kept is None or self._kept[0] != key:
            self._kept = key, prepare(self.sources, settings, progress)
        return self._kept[1]

    def estimate(self, settings: Settings, progress: Progress = SILENT) -> Analysis:
        with one_thread():
            prepared = self.prepared(settings, progress.part(0, 0.2))
            base = as_analysis(prepared, settings)
            if settings.method != "exact":
                return base
            return with_posteriors(base, prepared, progress.part(0.2, 1))

    def fit(self, settings: Settings, progress: Progress = SILENT) -> Analysis:
        with one_thread():
            prepared = self.prepared(settings, progress.part(0, 0.05))
            fitted = fit_mixture(
                prepared, settings, progress.part(0.05, 0.9, "Fitting populations")
            )
            base = as_analysis(prepared, settings)
            return with_fit(
                base, fitted, prepared.moving, progress.part(0.9, 1, "Sorting segments")
            )
