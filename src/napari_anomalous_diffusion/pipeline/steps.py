"""The steps in order."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

from threadpoolctl import ThreadpoolController

from ..arrays import Array
from ..inference.intervals import Uncertainty
from ..progress import SILENT, Progress
from ..results import Analysis
from ..settings import Settings, of_steps
from ..tracks.tracks import Tracks
from .changes import with_dwell_times
from .fitting import Fitted, fit_mixture
from .heterogeneity import with_spread
from .misfit import with_goodness
from .preparation import Prepared, as_analysis, prepare
from .reporting import with_fit
from .sharpening import with_posteriors
from .uncertainty import uncertainty_of, with_intervals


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
        key = of_steps(settings, "tracks", "segments", "estimates") | {"seed": settings.seed}
        if self._kept is None or self._kept[0] != key:
            self._kept = key, prepare(self.sources, settings, progress)
        return self._kept[1]

    def estimate(self, settings: Settings, progress: Progress = SILENT) -> Analysis:
        with one_thread():
            share = 0.6 if settings.changepoints else 0.1
            prepared = self.prepared(settings, progress.part(0, share))
            base = as_analysis(prepared, settings)
            if settings.method != "exact":
                return base
            return with_posteriors(base, prepared, progress.part(share, 1))

    def fit(
        self,
        settings: Settings,
        progress: Progress = SILENT,
        early: Callable[[Analysis], None] | None = None,
    ) -> Analysis:
        """``early`` is given the populations as soon as they are known, before any check."""
        with one_thread():
            share = 1.0 if settings.quick else 0.45
            analysis, fitted, moving = self._populations(settings, progress.part(0, share))
            if settings.quick:
                return analysis
            if early is not None:
                early(replace(analysis, settings=analysis.settings.replace(quick=True)))
            analysis = _with_intervals(analysis, fitted, moving, progress.part(share, 0.6))[0]
            return _with_checks(analysis, fitted, progress.part(0.6, 1))

    def fit_for_comparison(
        self, settings: Settings, progress: Progress
    ) -> tuple[Analysis, Fitted, Uncertainty]:
        """A comparison needs the resamples even when it is quick."""
        with one_thread():
            analysis, fitted, moving = self._populations(settings, progress.part(0, 0.45))
            analysis, uncertainty = _with_intervals(
                analysis, fitted, moving, progress.part(0.45, 0.6)
            )
            if not settings.quick:
                analysis = _with_checks(analysis, fitted, progress.part(0.6, 1))
            return analysis, fitted, uncertainty

    def _populations(
        self, settings: Settings, progress: Progress
    ) -> tuple[Analysis, Fitted, Array]:
        share = 0.5 if settings.changepoints else 0.1
        prepared = self.prepared(settings, progress.part(0, share))
        fitted = fit_mixture(prepared, settings, progress.part(share, 0.85, "Fitting populations"))
        sorting = progress.part(0.85, 0.9, "Sorting segments")
        analysis = with_fit(as_analysis(prepared, settings), fitted, prepared.moving, sorting)
        is_cut = settings.changepoints or len(prepared.cuts)
        if is_cut and settings.model == "discrete" and len(fitted.fit.mixture) > 1:
            timing = progress.part(0.9, 1, "Timing the stays")
            analysis = with_dwell_times(
                analysis, fitted.fit, fitted.kinetic, prepared.pool, prepared.cuts, timing
            )
        return analysis, fitted, prepared.moving


def _with_intervals(
    analysis: Analysis, fitted: Fitted, moving: Array, progress: Progress
) -> tuple[Analysis, Uncertainty]:
    progress = progress.part(0, 1, "Finding intervals")
    uncertainty = uncertainty_of(fitted, analysis.settings.seed, progress)
    return with_intervals(analysis, fitted, uncertainty, moving, progress), uncertainty


def _with_checks(analysis: Analysis, fitted: Fitted, progress: Progress) -> Analysis:
    analysis = with_goodness(analysis, fitted, progress.part(0, 0.3, "Checking the fit"))
    return with_spread(analysis, fitted, progress.part(0.3, 1, "Testing for a spread"))
