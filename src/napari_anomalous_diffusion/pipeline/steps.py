"""The steps of an analysis, in order."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..findings import StudyPopulation
from ..progress import SILENT, Progress
from ..results import Analysis
from ..settings import Settings, of_steps
from ..threads import one_thread
from ..tracks.tracks import Tracks
from ..transport.runs import about_unasked_runs
from .fitting import Attempt, choose_model, finish_soundly
from .preparation import Prepared, prepare
from .result import GrowingAnalysis
from .stages import add_broad_posteriors, add_checks, add_dwell_times, add_intervals


class Pipeline:
    """Analyses of some tracks. The segments are kept while their settings stay the same."""

    def __init__(self, sources: Sequence[Tracks]) -> None:
        self.sources = tuple(sources)
        self._kept: tuple[dict[str, object], Prepared] | None = None

    def prepared(self, settings: Settings, progress: Progress = SILENT) -> Prepared:
        """Return the segments for these settings, from memory if they are still the same."""
        key = of_steps(settings, "tracks", "segments", "estimates")
        key |= {"seed": settings.seed, "focal_depth": settings.focal_depth}
        if self._kept is None or self._kept[0] != key:
            self._kept = key, prepare(self.sources, settings, progress)
        return self._kept[1]

    def measure(self, settings: Settings, progress: Progress = SILENT) -> Analysis:
        """Return what needs no fit at all: the plain numbers, and each segment's raw estimates."""
        with one_thread():
            prepared = self.prepared(settings, progress)
            return GrowingAnalysis.start(prepared, settings.replace(spatial_map=False)).analysis()

    def estimate(self, settings: Settings, progress: Progress = SILENT) -> Analysis:
        """Estimate alpha and D for each segment."""
        with one_thread():
            share = 0.6 if settings.changepoints else 0.1
            prepared = self.prepared(settings, progress.part(0, share))
            result = GrowingAnalysis.start(prepared, settings)
            if settings.method == "exact":
                add_broad_posteriors(result, prepared, progress.part(share, 1))
            return result.analysis(progress.part(1, 1))

    def fit(
        self,
        settings: Settings,
        progress: Progress = SILENT,
        early: Callable[[Analysis], None] | None = None,
        of_study: Sequence[StudyPopulation] = (),
    ) -> Analysis:
        """Fit the populations: those ``of_study``, or else those that the tracks support.

        ``early`` is given them as soon as they are known, unchecked.
        """
        with one_thread():
            share = 1.0 if settings.quick else 0.45
            fitting = progress.part(0, share)
            # The populations of a study are a mixture's.
            choosing = settings.replace(switching="off") if of_study else settings
            attempt = self.choose(choosing, fitting.part(0, 0.8))
            result, fitted = finish_soundly(attempt, [*of_study], fitting.part(0.8, 0.9))
            add_dwell_times(result, fitted.model, fitting.part(0.9, 1))
            if not settings.quick:
                if early is not None:
                    early(replace(result.analysis(), settings=result.settings.replace(quick=True)))
                add_intervals(result, fitted.model, progress.part(share, 0.6))
                add_checks(result, fitted, progress.part(0.6, 1))
            return result.analysis(progress.part(1, 1))

    def choose(self, settings: Settings, progress: Progress) -> Attempt:
        """Choose and fit the populations of these tracks alone. BLAS must be held to one thread."""
        share = 0.5 if settings.changepoints else 0.1
        prepared = self.prepared(settings, progress.part(0, share))
        if not settings.runs:
            about_runs = about_unasked_runs(prepared.pool, progress.part(share, share))
            prepared = replace(prepared, notices=prepared.notices + about_runs)
        return choose_model(prepared, settings, progress.part(share, 1))
