"""From segments to a sound fit: fit, check, and start again where the check says so."""

from ..arrays import Array
from ..inference.checks.soundness import about_steps, step_ratio, wrong_links
from ..inference.selection.fitted import Fitted, fit_segments
from ..inference.uncertainty.ranges import has_failed
from ..notices import Notice
from ..progress import Progress
from ..settings import Settings
from .preparation import Prepared
from .result import GrowingAnalysis
from .stages import add_populations, add_predictions


def _fit_once(
    prepared: Prepared, settings: Settings, wrong: Array | None, progress: Progress
) -> tuple[GrowingAnalysis, Fitted]:
    """Fit all that moves, less the ``wrong`` links: a mask of the segments that move, or None."""
    result = GrowingAnalysis.start(prepared, settings)
    segments = prepared.segments
    if wrong is not None:
        segments = result.leave_out_wrong_links(segments, wrong)
    estimates = prepared.measured.estimates[result.moving]
    # The files may state the exposure, and 3-D tracks show their range of z.
    known = result.settings
    settings = settings.replace(exposure=known.exposure, focal_depth=known.focal_depth)
    fitting = progress.part(0, 0.94, "Fitting populations")
    fitted = fit_segments(
        segments.take(result.moving), estimates, len(prepared.cuts), settings, fitting
    )
    add_populations(result, fitted, progress.part(0.94, 0.97, "Sorting segments"))
    add_predictions(result, fitted.model, estimates, progress.part(0.97, 1, "Sorting segments"))
    result.findings.step_ratio = step_ratio(fitted.model, result.plot_data)
    return result, fitted


def fit_soundly(
    prepared: Prepared, settings: Settings, progress: Progress
) -> tuple[GrowingAnalysis, Fitted]:
    """Fit the populations. Wrong links are left out, and a fit that fails is tried more simply."""
    result, fitted = _fit_once(prepared, settings, None, progress.part(0, 0.9))
    again = progress.part(0.9, 1)
    wrong = None
    if settings.components == "auto" and (found := wrong_links(fitted.model)).any():
        wrong = found
        result, fitted = _fit_once(prepared, settings, wrong, again.step(0, 2))
    errors_varied = fitted.model.fit.recording.error_spread and settings.error_spread == "auto"
    if has_failed(result.findings.step_ratio) and errors_varied:
        simpler = _fit_once(prepared, settings.replace(error_spread=0), wrong, again.step(1, 2))
        if not has_failed(simpler[0].findings.step_ratio):
            result, fitted = simpler
            result.warnings.append(Notice.of("simplified"))
    result.warnings[:0] = about_steps(result.findings.step_ratio)
    return result, fitted
