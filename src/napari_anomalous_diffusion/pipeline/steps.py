"""The steps of an analysis, in order."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..inference.checks.jumps import add_jumps
from ..inference.checks.msd_curves import add_msd_curves
from ..inference.selection.fitted import Fitted, fit_segments
from ..inference.uncertainty.intervals import Uncertainty
from ..progress import SILENT, Progress
from ..results import Analysis
from ..settings import Settings, of_steps
from ..threads import one_thread
from ..tracks.tracks import Tracks
from .checks import add_checks
from .draft import Draft
from .dwell_times import add_dwell_times
from .estimates import add_broad_posteriors, start_draft
from .intervals import add_intervals
from .populations import add_populations
from .preparation import Prepared, prepare


class Pipeline:
    """Analyses of some tracks. The segments are kept while their settings stay the same."""

    def __init__(self, sources: Sequence[Tracks]) -> None:
        self.sources = tuple(sources)
        self._kept: tuple[dict[str, object], Prepared] | None = None

    def prepared(self, settings: Settings, progress: Progress = SILENT) -> Prepared:
        """Return the segments for these settings, from memory if they are still the same."""
        key = of_steps(settings, "tracks", "segments", "estimates") | {"seed": settings.seed}
        if self._kept is None or self._kept[0] != key:
            self._kept = key, prepare(self.sources, settings, progress)
        return self._kept[1]

    def estimate(self, settings: Settings, progress: Progress = SILENT) -> Analysis:
        """Estimate alpha and D for each segment."""
        with one_thread():
            share = 0.6 if settings.changepoints else 0.1
            prepared = self.prepared(settings, progress.part(0, share))
            draft = start_draft(prepared, settings)
            if settings.method == "exact":
                add_broad_posteriors(draft, prepared, progress.part(share, 1))
            return draft.analysis()

    def fit(
        self,
        settings: Settings,
        progress: Progress = SILENT,
        early: Callable[[Analysis], None] | None = None,
    ) -> Analysis:
        """Fit the populations. ``early`` is given them as soon as they are known, unchecked."""
        with one_thread():
            share = 1.0 if settings.quick else 0.45
            draft, fitted = self._fit_populations(settings, progress.part(0, share))
            if not settings.quick:
                if early is not None:
                    early(replace(draft.analysis(), settings=draft.settings.replace(quick=True)))
                add_intervals(draft, fitted, progress.part(share, 0.6))
                add_checks(draft, fitted, progress.part(0.6, 1))
            return draft.analysis()

    def fit_for_comparison(
        self, settings: Settings, progress: Progress
    ) -> tuple[Analysis, Fitted, Uncertainty]:
        """Fit the populations and resample them, which a comparison needs even when it is quick."""
        with one_thread():
            draft, fitted = self._fit_populations(settings, progress.part(0, 0.45))
            uncertainty = add_intervals(draft, fitted, progress.part(0.45, 0.6))
            if not settings.quick:
                add_checks(draft, fitted, progress.part(0.6, 1))
            return draft.analysis(), fitted, uncertainty

    def _fit_populations(self, settings: Settings, progress: Progress) -> tuple[Draft, Fitted]:
        share = 0.5 if settings.changepoints else 0.1
        prepared = self.prepared(settings, progress.part(0, share))
        draft = start_draft(prepared, settings)
        segments, estimates = prepared.segments.take(draft.moving), prepared.estimates[draft.moving]
        fitting = progress.part(share, 0.85, "Fitting populations")
        settings = settings.replace(exposure=draft.settings.exposure)  # The files may state it.
        fitted = fit_segments(segments, estimates, len(prepared.cuts), settings, fitting)
        add_populations(draft, fitted, estimates, progress.part(0.85, 0.9, "Sorting segments"))
        add_jumps(draft.plot_data, fitted, settings.seed, progress.part(0.9, 0.9))
        add_msd_curves(
            draft.plot_data, fitted, settings.max_lag, settings.seed, progress.part(0.9, 0.9)
        )
        is_cut = settings.changepoints or len(prepared.cuts)
        if is_cut and fitted.model in ("discrete", "spread") and len(fitted.fit.mixture) > 1:
            add_dwell_times(draft, fitted, progress.part(0.9, 1, "Timing the stays"))
        return draft, fitted
